"""CCSDS Orbit Mean-Elements Messages as JSON, CSV, XML and KVN; also the providers' own JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from orbitsvc.elements.catalog import Catalog, ElementSet, from_rows, to_rows
from orbitsvc.elements.reading import Reading
from orbitsvc.elements.selection import catalogue_number, long_designator
from orbitsvc.elements.tle import read_tle
from orbitsvc.elements.transmitters import is_transmitter, read_transmitter
from orbitsvc.errors import InputError, LimitError
from orbitsvc.files import printable
from orbitsvc.tabular import Table, cell_number, cell_time, key
from orbitsvc.times import from_us, to_us

MAX_NESTING = 32

# In the order of ElementSet's fields.
_KEYWORDS = [
    "NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID", "EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION",
    "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT",
    "CLASSIFICATION_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH",
]  # fmt: skip
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "3", "SGP4", "0.0"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
HEADINGS = {key(keyword): keyword for keyword in [*_KEYWORDS, *_ASSUMED]}

Record: TypeAlias = tuple[int, dict[str, str]]  # its first line, and its keywords


def _count(fields: dict[str, str], keyword: str, default: int) -> int:
    value = cell_number(fields[keyword], keyword) if fields.get(keyword) else default
    if not 0 <= value < 1e9 or value % 1:
        raise InputError(f"{keyword} {fields[keyword]!r} is not a count")
    return int(value)


def _element_set(fields: dict[str, str]) -> ElementSet:
    if fields.get("EPHEMERIS_TYPE") == "4" or "XP" in fields.get("MEAN_ELEMENT_THEORY", "").upper():
        raise InputError("these are SGP4-XP elements (ephemeris type 4), which SGP4 can't propagate")
    for keyword, allowed in _ASSUMED.items():
        if (value := fields.get(keyword)) and value.upper() not in allowed:
            raise InputError(f"{keyword} is {value!r}, and SGP4 needs {allowed[0]}")
    written = fields.get("NORAD_CAT_ID", "")
    if (norad_id := catalogue_number(re.sub(r"\.0$", "", written))) is None:
        fault = f"{written!r} is not a number of up to nine digits" if written else "is missing"
        raise InputError(f"NORAD_CAT_ID {fault}")
    return ElementSet._make(
        [
            norad_id,
            printable(fields.get("OBJECT_NAME", "")),
            printable(long_designator(fields.get("OBJECT_ID", ""))),
            to_us(cell_time(fields.get("EPOCH", ""), "EPOCH"), "EPOCH"),
            *(cell_number(fields.get(keyword, ""), keyword) for keyword in _KEYWORDS[4:11]),
            *(cell_number(fields.get(keyword) or "0", keyword) for keyword in _KEYWORDS[11:13]),
            printable(fields.get("CLASSIFICATION_TYPE") or "U"),
            _count(fields, "ELEMENT_SET_NO", 999),
            _count(fields, "REV_AT_EPOCH", 0),
            "",
            np.nan,
        ]
    )


def _add(records: Iterable[Record], reading: Reading) -> None:
    lines, sets = [], []
    for line, fields in records:
        try:
            sets.append(_element_set(fields))
            lines.append(line)
        except InputError as error:
            reading.skip(line, str(error), fields.get("NORAD_CAT_ID", ""))
    reading.add(from_rows(sets), lines, {})


def _cut_off(reading: Reading, line: int, cause: str) -> None:
    reading.cut_off = True
    reading.skip(line, f"cut off or malformed, so nothing from here on was read: {cause}")


def read_csv(table: Table, reading: Reading) -> None:
    def records() -> Iterator[Record]:
        for row in table.rows():
            if row.fault:
                reading.skip(row.line, row.fault, row.cells.get("NORAD_CAT_ID", ""))
            elif key(row.cells["EPOCH"]) != "epoch":  # files joined end to end repeat the header
                yield row.line, row.cells

    _add(records(), reading)


def read_kvn(text: str, reading: Reading) -> None:
    records: list[Record] = []
    for at, line in enumerate(text.split("\n"), 1):
        name, equals, value = line.partition("=")
        opens = key(name) == "ccsdsommvers"
        keyword = HEADINGS.get(key(name), "")
        if equals and (opens or keyword):
            if opens or not records or keyword in records[-1][1]:
                records.append((at, {}))
            unitless = value if keyword == "OBJECT_NAME" else value.partition("[")[0]
            records[-1][1][keyword] = unitless.strip()
    _add(records, reading)


def read_xml(text: str, reading: Reading) -> None:
    from xml.parsers import expat

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    records: list[Record] = []

    class Target:
        def __init__(self) -> None:
            self.depth, self.line, self.text = 0, 1, ""
            self.fields: dict[str, str] = {}

        def start(self, tag: str, attributes: object) -> None:
            self.depth, self.text = self.depth + 1, ""
            if self.depth > MAX_NESTING:
                raise LimitError(f"the XML exceeds the limit of {MAX_NESTING} levels of nesting")
            if not self.fields:
                self.line = tokens.CurrentLineNumber

        def data(self, text: str) -> None:
            self.text += text

        def end(self, tag: str) -> None:
            self.depth -= 1
            name = key(tag.rpartition("}")[2])
            if name in HEADINGS:
                self.fields[HEADINGS[name]] = self.text.strip()
            elif self.fields and (name in ("segment", "omm", "row", "item") or not self.depth):
                records.append((self.line, self.fields))
                self.fields = {}

    parser: Any = DefusedXMLParser(target=Target(), forbid_dtd=True)
    tokens: expat.XMLParserType = parser.parser
    try:
        parser.feed(re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text))
        parser.close()
    except DefusedXmlException:
        raise InputError("XML with a document type or entities is refused") from None
    except ParseError as error:
        _cut_off(reading, error.position[0], str(error))
    _add(records, reading)


def json_objects(text: str, reading: Reading) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of an array, or of a sequence of them, one by one so that a cut loses only the tail."""
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"|[^][{}"]+', "", text).encode(), np.uint8)
    if np.cumsum(np.isin(brackets, list(b"[{")) * 1 - np.isin(brackets, list(b"]}"))).max() > MAX_NESTING:
        raise LimitError(f"the JSON exceeds the limit of {MAX_NESTING} levels of nesting")
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    token = re.compile(r"[^\s,]").search
    at, counted, line, depth = 0, 0, 1, 0
    while match := token(text, at):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if match[0] in "[]":
            at, depth = match.end(), depth + (1 if match[0] == "[" else -1)
            continue
        try:
            value, at = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            _cut_off(reading, error.lineno, error.msg)
            return
        inner = [each for each in value.values() if isinstance(each, list)] if isinstance(value, dict) else []
        wraps = len(inner) == 1 and inner[0] and all(isinstance(each, dict) for each in inner[0])
        for item in inner[0] if wraps else [value]:
            if isinstance(item, dict):
                yield line, item
            else:
                reading.skip(line, "not a JSON object")
    if depth:
        _cut_off(reading, line, "the array is never closed")


def read_json(text: str, reading: Reading) -> None:
    def records() -> Iterator[Record]:
        for line, item in json_objects(text, reading):
            if is_transmitter(item):
                try:
                    reading.transmitters.append(read_transmitter(item))
                except InputError as error:
                    reading.skip(line, str(error), str(item.get("norad_cat_id") or ""))
                continue
            fields = {
                HEADINGS.get(key(name), key(name)) if name not in _KEYWORDS else name: str(value).strip()
                for name, value in item.items()
                if value is not None
            }
            prefix = "tle" if "tle1" in fields else "tleline"
            if "MEAN_MOTION" in fields or f"{prefix}1" not in fields:
                yield line, fields
                continue
            # SatNOGS may file a set under a temporary number: the one inside the lines is the object's.
            name = fields.get(f"{prefix}0") or fields.get("OBJECT_NAME", "")
            read_tle("\n".join([name, fields[f"{prefix}1"], fields.get(f"{prefix}2", "")]), reading, line - 1)

    _add(records(), reading)


def write_omm(catalog: Catalog) -> str:
    """JSON as CelesTrak serves it, at full precision."""
    records = [
        dict(zip(_KEYWORDS, row, strict=False), EPOCH=f"{from_us(row.epoch_us):%Y-%m-%dT%H:%M:%S.%f}")
        | {"EPHEMERIS_TYPE": 0}
        for row in to_rows(catalog)
    ]
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
