"""Delimited tables as spreadsheets save them, and the numbers and dates in their cells."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from orbitsvc.base.errors import InputError

# A spreadsheet's errors, such as #N/A, #DIV/0! and a cell of ####, begin no comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]{3,8}[!?]|#{2,}[,;\t]\s*[-\d])|//)")

_DELIMITERS = ",;\t|"
_UNIT_SIGNS = str.maketrans(
    dict.fromkeys("°º˚", "deg") | dict.fromkeys("'′’", "min") | dict.fromkeys("″”", "sec") | {"%": "percent"}
)
_MAX_TITLE_LINES = 30
_MAX_LINES_IN_A_ROW = 50
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_CLOCK = re.compile(
    r"(.+?)(?:[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?)? ?(?:Z|UTC|GMT)?"
    r"(?:(?<= )([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)


@lru_cache(maxsize=512)
def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def unit_key(heading: str) -> str:
    """A key that keeps what accented letters and the signs of units say: "Höhe (°)" is "hohedeg"."""
    return key(unicodedata.normalize("NFKD", heading.translate(_UNIT_SIGNS)))


def heading_lines(text: str) -> Iterator["Delimited"]:
    """Each table that the text would be, were one of its first lines the headings. Comments come last."""
    lines = text.split("\n", _MAX_TITLE_LINES)
    for index, line in sorted(enumerate(lines[:_MAX_TITLE_LINES]), key=lambda each: bool(COMMENT.match(each[1]))):
        body = "\n".join(lines[index + 1 :])
        for delimiter in _DELIMITERS:
            if len(cells := _split(line, delimiter)) > 1:
                yield Delimited([cell.strip() for cell in cells], delimiter, index + 1, body)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    fault: str | None  # why the cells can't be trusted to lie under their headings
    values: list[str]  # the cells by position, for headings that repeat or are blank
    commented: bool  # a whole row behind a comment's mark, outside quotes


@dataclass(frozen=True)
class Delimited:
    headings: list[str]
    delimiter: str
    header_line: int
    body: str

    @classmethod
    def find(cls, text: str, synonyms: Mapping[str, str], required: Collection[str]) -> "Delimited | None":
        """The table under the first line that holds the required headings, if there is one."""
        lines = text.split("\n", _MAX_TITLE_LINES)
        for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
            for delimiter in filter(line.__contains__, _DELIMITERS):
                headings = [synonyms.get(key(cell), key(cell)) for cell in _split(line, delimiter)]
                if set(required) <= set(headings):
                    if twice := {name for name in synonyms.values() if headings.count(name) > 1}:
                        raise InputError(f"line {index + 1}: two columns both give {min(twice)}")
                    return cls(headings, delimiter, index + 1, "\n".join(lines[index + 1 :]))
        return None

    def label(self, index: int) -> str:
        """A column, as a message names it."""
        return repr(self.headings[index]) if self.headings[index] else f"column {index + 1}"

    def rows(self) -> Iterator[Row]:
        lines, at = self.body.split("\n"), 0
        width = max(index for index, heading in enumerate(self.headings) if heading) + 1
        while at < len(lines):
            raw, used = self._cells(lines, at)
            commented = bool(COMMENT.match(lines[at]))
            at, line = at + used, self.header_line + at + 1
            cells = [cell.strip() for cell in raw]
            if not any(cells) or (
                cells[0].startswith("#") and COMMENT.match(cells[0]) and (len(cells) < width or not any(cells[1:]))
            ):
                continue
            fault = None
            if len(cells) < width or any(cells[len(self.headings) :]):
                fault = f"the row has {len(cells)} cells under {width} headings"
            yield Row(line, dict(zip(self.headings, cells, strict=False)), fault, cells, commented)

    def _cells(self, lines: list[str], at: int) -> tuple[list[str], int]:
        """A row, and the lines that it takes. A stray quote must not swallow the rows below."""
        if '"' in lines[at]:
            nearby = (line + "\n" for line in lines[at : at + _MAX_LINES_IN_A_ROW])
            reader = csv.reader(nearby, delimiter=self.delimiter, skipinitialspace=True)
            with suppress(csv.Error):
                cells = next(reader)
                if not any("\n" in cell and cell.count(self.delimiter) >= len(self.headings) - 1 for cell in cells):
                    return cells, reader.line_num
        return lines[at].split(self.delimiter), 1


def ignored(labels: Collection[str]) -> str:
    """The message about columns that had no effect."""
    return f"{', '.join(labels)} {'is' if len(labels) == 1 else 'are'} ignored"


def cell_number(text: str, what: str) -> float:
    """A decimal number with a point or a comma, and no digit grouping."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text or not text.isascii():
        raise InputError(f"{what} {text!r} is not a number" if text else f"{what} is missing")
    return value


def _calendar_date(text: str) -> datetime:
    parts = re.findall(r"\d+|[A-Z]+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", text))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        date = datetime(int(parts[0]), 1, 1, tzinfo=UTC) + timedelta(days=int(parts[1]) - 1)
        if date.year == int(parts[0]):
            return date
    if len(parts) != 3 or ":" in text:
        raise ValueError
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif len(parts[2]) != 4:
        raise InputError("has no four-digit year, so the order of its parts is ambiguous")
    else:
        day, month, year = parts
        if day.isalpha() or (month.isdigit() and int(month) > 12):
            day, month = month, day
        elif month.isdigit() and 12 >= int(day) != int(month) and "." not in text:
            raise InputError("is ambiguous: the day or the month could come first")
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(int(year), month_number, int(day), tzinfo=UTC)


def cell_time(text: str, what: str) -> datetime:
    """A date and time in any unambiguous spelling, UTC unless it says otherwise."""
    if not text:
        raise InputError(f"{what} is missing")
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d{1,6})?", text, re.ASCII):
            return datetime.fromisoformat(text + "Z")
        plain = re.sub(r"(?<=\d)([+-]\d\d:?\d\d)$", r" \1", text.upper()) if ":" in text else text.upper()
        if len(plain) > 80 or not (match := _CLOCK.fullmatch(plain)):
            raise ValueError
        date, hour, minute, second, half, sign, zone_hour, zone_minute = match.groups()
        day = _calendar_date(date)
        if second is None:
            raise InputError("gives no seconds, and a satellite moves 450 km in a minute")
        hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
        seconds = float(second.replace(",", "."))
        if hours > 23 or int(minute) > 59 or seconds >= 61 or int(zone_hour or 0) > 14:
            raise ValueError
        offset = timedelta(hours=int(zone_hour or 0), minutes=int(zone_minute or 0))
        clock = timedelta(hours=hours, minutes=int(minute), seconds=seconds)
        return day + clock + (offset if sign == "-" else -offset)
    except InputError as error:
        raise InputError(f"{what} {text!r} {error}; write it like 2026-08-23T04:05:06.789") from None
    except (ValueError, OverflowError):
        raise InputError(f"{what} {text!r} is not a date and time like 2026-08-23T04:05:06.789") from None
