"""Tables as CSV, JSON and Parquet. Arrow turns whole columns into text, which is what makes this fast."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitsvc.base.arrays import Ints
from orbitsvc.elements.catalog import NO_TIME

_ROWS_AT_A_TIME = 50_000
_TEXT, _MILLISECONDS = pa.string(), pa.timestamp("ms")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_COORDINATES = re.compile(r"[+-][\d.]+(, *[+-]?[\d.]+)*")  # a station's name, such as -33.9,18.4


def _csv_cell(text: str) -> str:
    if _FORMULA.match(text) and not _COORDINATES.fullmatch(text):
        text = "'" + text  # a spreadsheet shows this, and would run the bare text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,";\t\r\n]', text) else text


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


def _literals(table: pd.DataFrame, escape: Callable[[str], str], time_quote: bytes) -> list[Any]:
    """Each column as text, with nulls where a value is missing or not finite.

    All the floats go through Arrow in one call, and all the times in another, since the calls are what a short
    table costs.
    """
    columns: list[Any] = [column.array for _, column in table.items()]
    kinds, count = [column.dtype.kind for column in columns], len(table)
    floats = np.concatenate([[], *(column for column, kind in zip(columns, kinds, strict=True) if kind == "f")])
    stamps = [column.as_unit("us").asi8 for column, kind in zip(columns, kinds, strict=True) if kind == "M"]
    texts = {"f": pa.array(floats, mask=~np.isfinite(floats)).cast(_TEXT)}
    if stamps:
        texts["M"] = _times(np.concatenate(stamps), time_quote)
    literals = []
    for index, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        if kind in texts:
            literals.append(texts[kind].slice(kinds[:index].count(kind) * count, count))
        elif kind in "biu":
            literals.append(pa.array(column).cast(_TEXT))
        else:
            names = pa.array(column)
            coded = (names.combine_chunks() if isinstance(names, pa.ChunkedArray) else names).dictionary_encode()
            literals.append(pa.array(map(escape, coded.dictionary.to_pylist()), _TEXT).take(coded.indices))
    return literals


@cache
def _scalar(text: str) -> Any:
    return pa.scalar(text, _TEXT)


def _lines(
    table: pd.DataFrame, leads: list[str], tail: str, null: str, escape: Callable[[str], str], time_quote: bytes
) -> Iterator[memoryview]:
    """Blocks of rows, each row being every column's lead and value, and then the tail."""
    joining = pc.JoinOptions("replace", null)
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        rows = table if len(table) <= _ROWS_AT_A_TIME else table.iloc[first : first + _ROWS_AT_A_TIME]
        parts = chain(*zip(map(_scalar, leads), _literals(rows, escape, time_quote), strict=True))
        lines = pc.binary_join_element_wise(*parts, _scalar(tail), _scalar(""), options=joining)
        size = np.frombuffer(lines.buffers()[1], np.int32)[len(lines)]
        yield memoryview(lines.buffers()[2])[:size]


def write_csv(table: pd.DataFrame, file: IO[bytes]) -> None:
    file.write(",".join(table.columns).encode() + b"\n")
    for block in _lines(table, ["", *[","] * (table.shape[1] - 1)], "\n", "", _csv_cell, b""):
        file.write(block)


def write_json(table: pd.DataFrame, file: IO[bytes]) -> None:
    """An array of row objects, one to a line."""
    leads = [(", " if index else ",\n{") + f'"{name}": ' for index, name in enumerate(table.columns)]
    file.write(b"[")
    for index, block in enumerate(_lines(table, leads, "}", "null", json.dumps, b'"')):
        file.write(block if index else block[1:])
    file.write(b"\n]\n")
