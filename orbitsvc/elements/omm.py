"""CCSDS Orbit Mean-Elements Messages as JSON, CSV, XML and KVN; also the providers' own JSON."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from orbitsvc.elements.catalog import FIRST_MADE_UP, Catalog, ElementSet, from_rows, rows_to_write
from orbitsvc.elements.reading import Reading
from orbitsvc.elements.selection import catalogue_number, long_designator
from orbitsvc.elements.tle import Found, plain_name, read_sets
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
    "EPHEMERIS_TYPE": ("0", "2", "3", "SGP4", "0.0", "+0", "00"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
HEADINGS = {key(keyword): keyword for keyword in [*_KEYWORDS, *_ASSUMED]}

Record: TypeAlias = tuple[int, dict[str, str]]  # its first line, and its keywords


def _whole(text: str) -> str:
    """An integer without the thousands separators or the ".0" that a spreadsheet adds."""
    if text.isdigit():
        return text
    grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", text) and not text.endswith(".000")
    return re.sub(r"\D" if grouped else r"[.,]00?$", "", text)


def _count(fields: dict[str, str], keyword: str, default: int) -> int:
    value = cell_number(_whole(fields[keyword]), keyword) if fields.get(keyword) else default
    if not 0 <= value < 1e9 or value % 1:
        raise InputError(f"{keyword} {fields[keyword]!r} is not a count")
    return int(value)


def _number(fields: dict[str, str]) -> int:
    """The standard lets a message omit the number, as before a launch. Then one is made from the name."""
    written, identity = fields.get("NORAD_CAT_ID"), fields.get("OBJECT_NAME", "") + fields.get("OBJECT_ID", "")
    if written is None and identity:
        return FIRST_MADE_UP + zlib.crc32(identity.encode(errors="replace")) % 10**8
    if (norad_id := catalogue_number(_whole(written or ""))) is None:
        fault = f"{written!r} is not a number of up to nine digits" if written else "is missing"
        raise InputError(f"NORAD_CAT_ID {fault}")
    return norad_id


def _element_set(fields: dict[str, str]) -> ElementSet:
    if fields.get("EPHEMERIS_TYPE") in ("4", "+4", "4.0") or "XP" in fields.get("MEAN_ELEMENT_THEORY", "").upper():
        raise InputError("these are SGP4-XP elements (ephemeris type 4), which SGP4 can't propagate")
    for keyword, allowed in _ASSUMED.items():
        if (value := fields.get(keyword)) and value.upper() not in allowed:
            raise InputError(f"{keyword} is {value!r}, and SGP4 needs {allowed[0]}")
    return ElementSet._make(
        [
            _number(fields),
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
            if "NORAD_CAT_ID" not in fields:
                reading.unnumbered[sets[-1].norad_id] = sets[-1].name or sets[-1].designator
        except InputError as error:
            reading.skip(line, str(error), fields.get("NORAD_CAT_ID", ""))
    if sets:
        reading.add(from_rows(sets), lines, {})


def _cut_off(reading: Reading, line: int, cause: str) -> None:
    reading.cut_off = True
    reading.skip(line, f"cut off or malformed, so nothing from here on was read: {cause}")


def _too_deep() -> LimitError:
    return LimitError(f"the limit of {MAX_NESTING} levels of nesting is exceeded")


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
            self.depth, self.line = 0, 1
            self.text: list[str] = []
            self.fields: dict[str, str] = {}

        def start(self, tag: str, attributes: object) -> None:
            self.depth, self.text = self.depth + 1, []
            if self.depth > MAX_NESTING:
                raise _too_deep()
            if not self.fields:
                self.line = tokens.CurrentLineNumber

        def data(self, text: str) -> None:
            self.text.append(text)

        def end(self, tag: str) -> None:
            self.depth -= 1
            name = key(tag.rpartition("}")[2])
            if name in HEADINGS:
                self.fields[HEADINGS[name]] = "".join(self.text).strip()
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


def _check_nesting(value: Any, depth: int) -> None:
    if depth > MAX_NESTING:
        raise _too_deep()
    for each in value.values() if isinstance(value, dict) else value:
        if type(each) in (dict, list):
            _check_nesting(each, depth + 1)


def _unwrapped(value: Any) -> list[Any]:
    """The records of an envelope such as {"data": [...]}; else the value itself."""
    if not isinstance(value, dict) or "MEAN_MOTION" in value:
        return [value]
    inner = [each for each in value.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
    return [item for each in inner for item in each] or [value]


def json_objects(text: str, reading: Reading) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of an array, or of a sequence of them, one by one so that a cut loses only the tail."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    token = re.compile(r"[^\s,]").search
    at, counted, line, depth = 0, 0, 1, 0
    while match := token(text, at):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if match[0] in "[]":
            at, depth = match.end(), depth + (1 if match[0] == "[" else -1)
            _check_nesting([], abs(depth))
            continue
        try:
            value, at = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            _cut_off(reading, error.lineno, error.msg)
            return
        except RecursionError:
            raise _too_deep() from None
        _check_nesting([value], depth)
        for item in _unwrapped(value):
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
            prefix = next((each for each in ("tle", "tleline", "line") if f"{each}1" in fields), None)
            if "MEAN_MOTION" in fields or prefix is None:
                yield line, fields
                continue
            # SatNOGS may file a set under a temporary number: the one inside the lines is the object's.
            name = fields.get(f"{prefix}0") or fields.get("OBJECT_NAME") or fields.get("name", "")
            first, second = (printable(fields.get(prefix + kind, "")) for kind in "12")
            sets.append((line, plain_name(name), first, second))

    sets: list[Found] = []
    _add(records(), reading)
    read_sets(sets, reading)


def write_omm(catalog: Catalog) -> str:
    """JSON as CelesTrak serves it, at full precision."""
    records = [
        dict(zip(_KEYWORDS, row, strict=False), EPOCH=f"{from_us(row.epoch_us):%Y-%m-%dT%H:%M:%S.%f}")
        | {"EPHEMERIS_TYPE": 0}
        for row in rows_to_write(catalog)
    ]
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
