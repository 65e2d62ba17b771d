"""Tables as CSV and JSON. Arrow turns whole columns into text, which is what makes this fast."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitsvc.base.arrays import Ints
from orbitsvc.elements.catalog import NO_TIME

_ROWS_AT_A_TIME = 50_000
_TEXT, _MILLISECONDS = pa.string(), pa.timestamp("ms")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]')
_COORDINATES = re.compile(r"[+-][\d.]+(, *[+-]?[\d.]+)*")  # a station's name, such as -33.9,18.4


def _csv_cell(text: str) -> str:
    if _FORMULA.match(text) and not _COORDINATES.fullmatch(text):
        text = "'" + text  # a spreadsheet shows this, and would run the bare text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _times(time_us: Ints, quote: bytes) -> Any:
    """2026-08-23T04:05:06.789Z: Arrow's own spelling has a fixed width, so it is mended as a block of bytes."""
    count, missing = len(time_us), time_us == NO_TIME
    plain = pa.array(np.where(missing, 0, time_us + 500) // 1000, _MILLISECONDS).cast(_TEXT)
    block = np.empty((count, 24 + 2 * len(quote)), np.uint8)
    block[:] = np.frombuffer(quote + b" " * 23 + b"Z" + quote, np.uint8)
    block[:, len(quote) : len(quote) + 23] = np.frombuffer(plain.buffers()[2], np.uint8, 23 * count).reshape(-1, 23)
    block[:, len(quote) + 10] = ord("T")
    offsets = np.arange(count + 1, dtype=np.int32) * block.shape[1]
    present = pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(block), present)


class _Names(NamedTuple):
    """A column of text, whose distinct values are escaped once for the whole table."""

    escaped: Any
    codes: Any

    @classmethod
    def of(cls, column: Any, escape: Callable[[str], str]) -> "_Names":
        names = pa.array(column)
        coded = (names.combine_chunks() if isinstance(names, pa.ChunkedArray) else names).dictionary_encode()
        return cls(pa.array(map(escape, coded.dictionary.to_pylist()), _TEXT), coded.indices)


def _literals(table: pd.DataFrame, escape: Callable[[str], str], time_quote: bytes) -> Iterator[list[Any]]:
    """For each block of rows, each column as text, with nulls where a value is missing or not finite.

    All the floats go through Arrow in one call, and all the times in another, since the calls are what a short
    table costs.
    """
    whole: list[Any] = [column.array for _, column in table.items()]
    kinds = [column.dtype.kind for column in whole]
    names = {index: _Names.of(whole[index], escape) for index, kind in enumerate(kinds) if kind not in "fMbiu"}
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        count = min(len(table) - first, _ROWS_AT_A_TIME)
        columns = whole if count == len(table) else [column[first : first + count] for column in whole]
        floats = np.concatenate([[], *(column for column, kind in zip(columns, kinds, strict=True) if kind == "f")])
        stamps = [column.as_unit("us").asi8 for column, kind in zip(columns, kinds, strict=True) if kind == "M"]
        texts = {"f": pa.array(floats, mask=~np.isfinite(floats)).cast(_TEXT)}
        if stamps:
            texts["M"] = _times(np.concatenate(stamps), time_quote)
        literals = []
        for index, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
            if kind in texts:
                literals.append(texts[kind].slice(kinds[:index].count(kind) * count, count))
            elif index in names:
                literals.append(names[index].escaped.take(names[index].codes.slice(first, count)))
            else:
                literals.append(pa.array(column).cast(_TEXT))
        yield literals


@cache
def _scalar(text: str) -> Any:
    return pa.scalar(text, _TEXT)


def _joined(parts: Iterable[Any], between: str, null: str) -> Any:
    return pc.binary_join_element_wise(*parts, _scalar(between), options=pc.JoinOptions("replace", null))


def _bytes(lines: Any) -> memoryview:
    return memoryview(lines.buffers()[2])[: np.frombuffer(lines.buffers()[1], np.int32)[len(lines)]]


def write_csv(table: pd.DataFrame, file: IO[bytes]) -> None:
    file.write(",".join(table.columns).encode() + b"\n")
    for *cells, last in _literals(table, _csv_cell, b""):
        file.write(_bytes(_joined([*cells, _joined([last, _scalar("\n")], "", "")], ",", "")))


def write_json(table: pd.DataFrame, file: IO[bytes]) -> None:
    """An array of row objects, one to a line."""
    leads = [_scalar((", " if index else ",\n{") + f'"{name}": ') for index, name in enumerate(table.columns)]
    file.write(b"[")
    for index, values in enumerate(_literals(table, json.dumps, b'"')):
        block = _bytes(_joined([*chain(*zip(leads, values, strict=True)), _scalar("}")], "", "null"))
        file.write(block if index else block[1:])
    file.write(b"\n]\n")
