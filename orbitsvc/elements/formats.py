"""Telling an element file's format from its content."""

import io
import os
import re
from dataclasses import replace
from typing import IO, Any

import numpy as np

from orbitsvc.elements import omm
from orbitsvc.elements.catalog import Catalog, join
from orbitsvc.elements.reading import Reading
from orbitsvc.elements.tle import read_tle
from orbitsvc.errors import InputError, warn
from orbitsvc.files import MAX_BYTES, PathLike, decode, read_bytes, unpack
from orbitsvc.tabular import Table


def _read_text(text: str, reading: Reading) -> None:
    head = text[:20_000].lstrip()
    if re.match(r"\{|\[\s*([\[\]{]|$)", head):
        omm.read_json(text, reading)
    elif re.search(r"<(!doctype html|html|body>\s*<(?!segment))", head[:1000], re.IGNORECASE) and "<omm" not in head:
        raise InputError("this is a web page, not elements")
    elif re.match(r"<(\?xml|!|(\w+:)?(ndm|omm|xml)\b)", head):
        omm.read_xml(text, reading)
    elif re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head, re.MULTILINE | re.IGNORECASE):
        omm.read_kvn(text, reading)
    elif table := Table.find(text, omm.HEADINGS, ["EPOCH", "MEAN_MOTION"]):
        omm.read_csv(table, reading)
    else:
        read_tle(text, reading)


def read(data: bytes, name: str, *, ignore_checksums: bool = False) -> Reading:
    if not data.strip():
        raise InputError(f"{name} is empty")
    reading = Reading(name, verify=not ignore_checksums)
    for reading.file, content in unpack(data, name):
        before = len(reading.parts) + len(reading.damage)
        try:
            _read_text(decode(content), reading)
        except InputError as error:
            raise type(error)(f"{reading.file}: {error}") from None
        if reading.file != name and len(reading.parts) + len(reading.damage) == before:
            warn(f"{reading.file} holds no elements")
    return reading


def load(*files: PathLike | IO[Any], strict: bool = False, ignore_checksums: bool = False) -> Catalog:
    """Read TLE, or OMM as JSON, CSV, XML or KVN, plain or in gzip or zip, from paths or open files.

    The format is told from the content. A damaged record is skipped with a warning that gives its
    file, line and cause, or with `strict` is an error.
    """
    catalogs = []
    for file in files:
        if isinstance(file, str | os.PathLike):
            name, data = "standard input" if file == "-" else str(file), read_bytes(file)
        elif isinstance(file, io.IOBase):
            name, content = str(getattr(file, "name", "the stream")), file.read(MAX_BYTES + 1)
            data = content.encode() if isinstance(content, str) else content
        else:
            raise InputError(f"load() takes paths and open files, not {type(file).__name__}")
        catalog = read(data, name, ignore_checksums=ignore_checksums).result(name, strict=strict)
        catalogs.append(replace(catalog, source=np.array([os.path.basename(name)] * len(catalog), object)))
    if not catalogs:
        raise InputError("load() needs a file of elements")
    return join(catalogs)
