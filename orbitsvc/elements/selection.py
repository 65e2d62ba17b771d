"""Finding satellites by number, designator, name or glob."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from orbitsvc.arrays import Bools, Ints
from orbitsvc.errors import InputError, plural, suggest, warn

Pattern: TypeAlias = str | int

ALPHA5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"


def catalogue_number(text: str) -> int | None:
    """A number of up to nine digits, or one in Alpha-5."""
    if re.fullmatch(r"\+?0*\d{1,9}", text, re.ASCII):
        return int(text[-9:])
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text, re.ASCII):
        return ALPHA5.index(text[0]) * 10_000 + int(text[1:])
    return None


def full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= 57 else 2000)


def long_designator(text: str) -> str:
    """1998-067A from 98067A; anything else as it is."""
    if len(text) > 5 and text[:5].isascii() and text[:5].isdigit() and text[5:].isalpha():
        return f"{full_year(int(text[:2]))}-{text[2:]}"
    return text


def _fold(name: str) -> str:
    return " ".join(name.upper().split())


@dataclass(frozen=True)
class Directory:
    """Who is who. Rows that are not `listed` answer to their own name or number, but to no glob."""

    norad_id: Ints
    name: NDArray[np.object_]
    designator: NDArray[np.object_]
    listed: Bools

    def find(self, satellites: Iterable[Pattern | Iterable[Pattern]], *, required: bool = True) -> Bools:
        """A mask of every row of the objects that match."""
        found = np.zeros(len(self.norad_id), bool)
        for each in satellites:
            if isinstance(each, Iterable) and not isinstance(each, str):
                found |= self.find(each, required=required)
            elif rows := self._match(_fold(str(each))):
                numbers = self.norad_id[rows]
                found |= np.isin(self.norad_id, np.unique(numbers[numbers >= 0]))
                found[rows] = True
            elif required:
                hint = "" if str(each).isdigit() else self._near(str(each))
                among = plural(len(set(self.norad_id[self.listed])), "object")
                raise InputError(f"no satellite matches {each!r} among {among}{hint}")
        return found

    def _match(self, text: str) -> list[int]:
        if not text:
            return []
        number = catalogue_number(text)
        if number is not None and (rows := np.flatnonzero(self.norad_id == number).tolist()):
            return list(rows)
        designator = long_designator(text)
        if re.fullmatch(r"\d{4}-\d{3}[A-Z]+", designator) and designator in self.designator:
            return list(np.flatnonzero(self.designator == designator).tolist())
        if text not in self._names and re.search(r"[*?\[]", text):
            glob = re.compile(fnmatch.translate(text)).match
            rows = [row for name, named in self._names.items() if glob(name) for row in named]
            if not rows and text[:4].isdigit():
                rows = [row for row, launch in enumerate(self.designator) if glob(launch)]
            return [row for row in rows if self.listed[row]]
        rows = self._names.get(text) or self._parts.get(text, [])
        if (count := len(set(self.norad_id[rows]))) > 1:
            rows = [min(rows, key=lambda row: (not self.listed[row], self.norad_id[row]))]
            warn(f"{text!r} matches {count} objects; using {self.name[rows[0]]} ({self.norad_id[rows[0]]})")
        return list(rows)

    def _near(self, text: str) -> str:
        start = _fold(text).rstrip("*")
        begun = [name for name in self._names if start and name.startswith(start)]
        if begun:
            return f"; did you mean {begun[0]!r}, or {start + '*'!r} for all that start so?"
        return suggest(text, [*self._names, *self._parts])

    @cached_property
    def _names(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, name in enumerate(self.name):
            rows[_fold(name)].append(row)
        return dict(rows)

    @cached_property
    def _parts(self) -> dict[str, list[int]]:
        """What stands before, and inside, each name's parentheses; failing those, either side of its ampersand."""
        rows: dict[str, list[int]] = defaultdict(list)
        for name, named in self._names.items():
            if "(" in name:
                for part in [name.partition("(")[0], *re.findall(r"\((.*?)\)", name)]:
                    rows[part.strip()] += named
        joined = {part: named for name, named in self._names.items() if " & " in name for part in name.split(" & ")}
        return joined | rows
