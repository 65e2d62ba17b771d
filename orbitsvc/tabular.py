"""Delimited tables as spreadsheets save them, and the numbers and dates in their cells."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from orbitsvc.errors import InputError

_MAX_TITLE_LINES = 30
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_CLOCK = re.compile(
    r"(.+?)(?:[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?)? ?(?:Z|UTC|GMT)?"
    r"(?:(?<= )([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)


def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    fault: str | None  # why the cells can't be trusted to lie under their headings


@dataclass(frozen=True)
class Table:
    headings: list[str]
    delimiter: str
    header_line: int
    body: str

    @classmethod
    def find(cls, text: str, synonyms: Mapping[str, str], required: Collection[str]) -> "Table | None":
        """The table under the first line that holds the required headings, if there is one."""
        lines = text.split("\n", _MAX_TITLE_LINES)
        for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
            for delimiter in ",;\t|":
                cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
                headings = [synonyms.get(key(cell), key(cell)) for cell in cells]
                if set(required) <= set(headings):
                    if twice := {name for name in synonyms.values() if headings.count(name) > 1}:
                        raise InputError(f"line {index + 1}: two columns both give {min(twice)}")
                    return cls(headings, delimiter, index + 1, "\n".join(lines[index + 1 :]))
        return None

    def rows(self) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(self.body), delimiter=self.delimiter, skipinitialspace=True)
        width = max(index for index, heading in enumerate(self.headings) if heading) + 1
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                    continue
                fault = None
                if len(cells) < width or any(cells[len(self.headings) :]):
                    fault = f"the row has {len(cells)} cells under {width} headings"
                named = dict(zip(self.headings, cells, strict=False))
                yield Row(self.header_line + reader.line_num, named, fault)
        except csv.Error as error:
            raise InputError(f"line {self.header_line + reader.line_num}: {error}") from None


def cell_number(text: str, what: str) -> float:
    """A decimal number with a point or a comma, and no digit grouping."""
    plain = text.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise InputError(f"{what} {text!r} is not a number" if text else f"{what} is missing")
    return value


def _calendar_date(text: str) -> datetime:
    parts = re.findall(r"\d+|[A-Z]+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", text))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        return datetime.strptime("".join(parts), "%Y%j").replace(tzinfo=UTC)
    if len(parts) != 3:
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
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d{1,6})?", text, re.ASCII):
            return datetime.fromisoformat(text + "Z")
        plain = re.sub(r"(?<=\d)([+-]\d\d:?\d\d)$", r" \1", text.upper()) if ":" in text else text.upper()
        if not (match := _CLOCK.fullmatch(plain)):
            raise ValueError
        date, hour, minute, second, half, sign, zone_hour, zone_minute = match.groups()
        day = _calendar_date(date)
        if second is None:
            raise InputError("gives no seconds, and a satellite moves 450 km in a minute")
        hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
        seconds = float(second.replace(",", "."))
        if hours > 23 or int(minute) > 59 or seconds >= 61:
            raise ValueError
        offset = timedelta(hours=int(zone_hour or 0), minutes=int(zone_minute or 0))
        clock = timedelta(hours=hours, minutes=int(minute), seconds=seconds)
        return day + clock + (offset if sign == "-" else -offset)
    except InputError as error:
        raise InputError(f"{what} {text!r} {error}; write it like 2026-08-23T04:05:06.789") from None
    except (ValueError, OverflowError):
        raise InputError(f"{what} {text!r} is not a date and time like 2026-08-23T04:05:06.789") from None
