"""Tables as CSV, JSON and Parquet. Arrow turns whole columns into text, which is what makes this fast."""

import json
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitsvc.elements.catalog import NO_TIME

_ROWS_AT_A_TIME = 50_000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_COORDINATES = re.compile(r"[+-][\d.]+(, *[+-]?[\d.]+)*")  # a station's name, such as -33.9,18.4


def _csv_cell(text: str) -> str:
    if _FORMULA.match(text) and not _COORDINATES.fullmatch(text):
        text = "'" + text  # a spreadsheet shows this, and would run the bare text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,";\t\r\n]', text) else text


def _times(column: "pd.Series[Any]", quote: bytes) -> Any:
    """2026-08-23T04:05:06.789Z: Arrow's own spelling has a fixed width, so it is mended as a block of bytes."""
    time_us = column.array.as_unit("us").asi8
    missing = time_us == NO_TIME
    plain = pa.array(np.where(missing, 0, time_us + 500) // 1000, pa.timestamp("ms")).cast(pa.string())
    block = np.tile(np.frombuffer(quote + b" " * 23 + b"Z" + quote, np.uint8), (len(column), 1))
    block[:, len(quote) : len(quote) + 23] = np.frombuffer(plain.buffers()[2], np.uint8, 23 * len(column)).reshape(
        -1, 23
    )
    block[:, len(quote) + 10] = ord("T")
    offsets = np.arange(len(column) + 1, dtype=np.int32) * block.shape[1]
    present = pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.StringArray.from_buffers(len(column), pa.py_buffer(offsets), pa.py_buffer(block), present)


def _literals(column: "pd.Series[Any]", escape: Callable[[str], str], time_quote: bytes) -> Any:
    """A column as text, with nulls where a value is missing or not finite."""
    if column.dtype.kind == "M":
        return _times(column, time_quote)
    if column.dtype.kind == "f":
        values = column.to_numpy(float)
        return pa.array(values, mask=~np.isfinite(values)).cast(pa.string())
    if column.dtype.kind in "biu":
        return pa.array(column.array).cast(pa.string())
    codes, distinct = column.array.factorize()
    return pa.array([escape(str(text)) for text in distinct], pa.string()).take(pa.array(codes, mask=codes < 0))


def _lines(
    table: pd.DataFrame, leads: list[str], tail: str, null: str, escape: Callable[[str], str], time_quote: bytes
) -> Iterator[memoryview]:
    """Blocks of rows, each row being every column's lead and value, and then the tail."""
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        rows = table if len(table) <= _ROWS_AT_A_TIME else table.iloc[first : first + _ROWS_AT_A_TIME]
        parts = []
        for lead, (_, column) in zip(leads, rows.items(), strict=True):
            parts += [pa.scalar(lead, pa.string()), _literals(column, escape, time_quote)]
        lines = pc.binary_join_element_wise(*parts, tail, "", null_handling="replace", null_replacement=null)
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


def write_parquet(table: pd.DataFrame, file: IO[bytes]) -> None:
    import pyarrow.parquet as pq

    repeating = [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False), file, use_dictionary=repeating)
