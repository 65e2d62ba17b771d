"""Telling apart the objects that share a number which no catalogue gave them.

Everything else knows an object by its number, so all but one of them get a provisional number.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orbitsvc.base.arrays import Bools, Ints
from orbitsvc.base.errors import summarise
from orbitsvc.base.notices import warn

if TYPE_CHECKING:
    from orbitsvc.elements.catalog import Catalog

FIRST_MADE_UP = 900_000_000  # from here on, numbers are those of designs and of objects not yet catalogued
_MADE_UP_NUMBERS = 10**8


def designed(catalog: "Catalog") -> Bools:
    """Exact circles with no drag and no launch, as `walker` makes and no fit to observations does."""
    found: Bools = (catalog.eccentricity == 0) & (catalog.bstar == 0) & (catalog.norad_id >= 0)
    found[found] = catalog.designator[found] == ""
    return found


def placeholders(catalog: "Catalog") -> Bools:
    """The rows whose number anyone may have used. The 80000s are left out: analysts track real objects by them."""
    number = catalog.norad_id
    block = number // 10_000
    found: Bools = (number == 0) | (block == 7) | (block == 9) | (number >= FIRST_MADE_UP) | designed(catalog)
    return found


def _label(name: str, designator: str) -> str:
    """A name without its case, punctuation and remarks such as [+]; else the designator."""
    return re.sub(r"\[.*?\]|(?<!\d)[\W_]|[\W_](?!\d)", "", name).casefold() or designator


def _provisional(number: int, identity: str, taken: Container[int] = ()) -> int:
    """The same in every run, so that an object keeps its history."""
    offset = zlib.crc32(f"{number} {identity}".encode(errors="replace"))
    while (found := FIRST_MADE_UP + offset % _MADE_UP_NUMBERS) in taken:
        offset += 1
    return found


class _Holders:
    """The labels under which each number is in use."""

    def __init__(self, objects: Iterable[tuple[int, str, str]]) -> None:
        self.labels: dict[int, set[str]] = defaultdict(set)
        for number, name, designator in objects:
            self.labels[number].add(_label(name, designator))

    def number_for(self, number: int, label: str, orbit: str = "") -> int:
        others: set[int] = set()
        while self.labels.get(found := _provisional(number, label + orbit, others), {label}) != {label}:
            others.add(found)
        self.labels[found].add(label)
        return found


def _objects(catalog: "Catalog") -> Iterable[tuple[int, str, str]]:
    return zip(catalog.norad_id.tolist(), catalog.name, catalog.designator, strict=True)


def _orbit(catalog: "Catalog", row: int) -> str:
    angles = catalog.inclination_deg[row], catalog.raan_deg[row], catalog.mean_anomaly_deg[row]
    return " {:.5f} {:.4f} {:.4f} {:.4f}".format(catalog.mean_motion_rev_day[row], *angles)


def _renumbered(catalog: "Catalog", numbers: Ints, *, quiet: bool = False) -> "Catalog":
    if not len(changed := np.flatnonzero(numbers != catalog.norad_id)):
        return catalog
    if not quiet:
        names = {row: catalog.name[row] or catalog.designator[row] for row in changed}
        lines = dict.fromkeys(f"{name} ({catalog.norad_id[row]}) is {numbers[row]}" for row, name in names.items())
        warn(summarise("different objects share a number, so these got provisional ones:", list(lines)))
    return replace(catalog, norad_id=numbers)


def kept_apart(catalog: "Catalog", *, by_orbit: bool = True) -> "Catalog":
    """With a number for each object. A catalogued object keeps its own, and otherwise the first does.

    Placeholders differ by name; `by_orbit`, designs of one name differ by their orbits too.
    """
    if not (doubtful := placeholders(catalog)).any():
        return catalog
    values, counts = np.unique(catalog.norad_id, return_counts=True)
    rows = np.flatnonzero(np.isin(catalog.norad_id, np.intersect1d(values[counts > 1], catalog.norad_id[doubtful])))
    if not len(rows):
        return catalog
    holders, numbers, design = _Holders(_objects(catalog)), catalog.norad_id.copy(), designed(catalog) & by_orbit
    first_label: dict[int, str] = {}
    first_orbit: dict[tuple[int, str, int], str] = {}
    for row in rows[np.argsort(doubtful[rows], kind="stable")].tolist():
        number, label = int(numbers[row]), _label(catalog.name[row], catalog.designator[row])
        if not doubtful[row]:
            first_label.setdefault(number, label)
            continue
        orbit = _orbit(catalog, row) if design[row] else ""
        epoch_us = 0 if number >= FIRST_MADE_UP else int(catalog.epoch_us[row])  # a real number may have a history
        if orbit and first_orbit.setdefault((number, label, epoch_us), orbit) != orbit:
            numbers[row] = holders.number_for(number, label, orbit)
        elif label and first_label.setdefault(number, label) != label:
            numbers[row] = holders.number_for(number, label)
    return _renumbered(catalog, numbers)


def as_known(catalog: "Catalog", known: Iterable[tuple[int, str, str]], *, quiet: bool = False) -> "Catalog":
    """With numbers that agree with those of the `known` objects, each a number, a name and a designator."""
    holders, numbers = _Holders(known), catalog.norad_id.copy()
    # A file that lists two objects in another order has moved the one that kept its number before.
    moved = {(_provisional(n, label), label): n for n, labels in holders.labels.items() for label in labels}
    for row in np.flatnonzero(placeholders(catalog)).tolist():
        number, label = int(numbers[row]), _label(catalog.name[row], catalog.designator[row])
        held = holders.labels.get(number, set()) - {""}
        if label and label not in held:
            numbers[row] = moved.get((number, label), holders.number_for(number, label) if held else number)
    return _renumbered(catalog, numbers, quiet=quiet)


def joined(catalog: "Catalog") -> "Catalog":
    """With each ephemeris that has no number of its own under that of the rows with its designator.

    Those that stay without one are known by name, so each designator among them gets one name, and its own.
    """
    if not (unnumbered := np.flatnonzero(catalog.norad_id < 0)).size or not any(catalog.designator[unnumbered]):
        return catalog
    numbers, names = catalog.norad_id.copy(), catalog.name.copy()
    numbered = np.flatnonzero(numbers >= 0)
    numbered = numbered[np.argsort(~placeholders(catalog)[numbered], kind="stable")]  # a catalogued number wins
    number_of = dict(zip(catalog.designator[numbered], numbers[numbered].tolist(), strict=True))
    name_of: dict[str, str] = {}
    for row in unnumbered.tolist():
        if not (designator := catalog.designator[row]):
            continue
        if designator in number_of:
            numbers[row] = number_of[designator]
        elif designator in name_of:
            names[row] = name_of[designator]
        else:
            taken = names[row] in name_of.values()
            names[row] = name_of[designator] = f"{names[row]} ({designator})" if taken else names[row]
    return replace(catalog, norad_id=numbers, name=names)
