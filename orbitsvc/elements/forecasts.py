"""Forecasts as element sets: CelesTrak's supplemental data, in which each edition supersedes the last."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from orbitsvc.base.arrays import Bools, Ints
from orbitsvc.elements.catalog import NO_TIME, Catalog

_SEGMENT = re.compile(r"\s*\[segment\s*(\d+)\]", re.IGNORECASE)


def without_segment(name: str) -> str:
    """ISS from ISS [Segment 56]."""
    return _SEGMENT.sub("", name) if "[" in name else name


def _editions(catalog: Catalog, also: Bools | None = None) -> dict[int, list[list[int]]]:
    """Each object's editions, as rows, as read. One ends with its file, or where a segment's number recurs."""
    editions: dict[int, list[list[int]]] = defaultdict(list)
    begun: dict[tuple[int, str], tuple[list[int], set[int]]] = {}
    labelled = np.array(["[" in name for name in catalog.name], bool)
    for row in np.flatnonzero(labelled if also is None else labelled | also).tolist():
        label = _SEGMENT.search(catalog.name[row])
        if not label and (also is None or not also[row]):
            continue
        key, segment = (int(catalog.norad_id[row]), catalog.source[row]), int(label[1]) if label else -1 - row
        if key not in begun or segment in begun[key][1]:
            begun[key] = [], set()
            editions[key[0]].append(begun[key][0])
        begun[key][0].append(row)
        begun[key][1].add(segment)
    return editions


def forecast_starts(catalog: Catalog, also: Bools | None = None) -> Ints:
    """The first epoch of each row's edition, or NO_TIME. Forecasts are the rows named as segments, and `also`."""
    starts = np.full(len(catalog), NO_TIME)
    for editions in _editions(catalog, also).values():
        for rows in editions:
            starts[rows] = catalog.epoch_us[rows].min()
    return starts


def current_forecasts(catalog: Catalog) -> Catalog:
    """Without the segments from which on a later edition speaks. That begins later, or else was read later."""
    superseded = np.zeros(len(catalog), bool)
    for editions in _editions(catalog).values():
        editions.sort(key=lambda rows: catalog.epoch_us[rows].min())
        for older, newer in pairwise(editions):
            superseded[older] = catalog.epoch_us[older] >= catalog.epoch_us[newer].min()
    return catalog[~superseded] if superseded.any() else catalog
