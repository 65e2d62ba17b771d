"""Finding objects in the cache, and choosing the one row for each that `Cache.load` gives."""

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbitsvc.base.arrays import Bools
from orbitsvc.base.times import DAY_US
from orbitsvc.cache.archive import LISTED, OF_SOURCES, CacheArchive, Found, Scope
from orbitsvc.cache.database import Database
from orbitsvc.cache.ephemerides import Stored, by_object, stored_segments
from orbitsvc.cache.history import END_OF_TIME_US
from orbitsvc.cache.known import directory_from
from orbitsvc.elements.catalog import NO_NUMBER, Catalog, Key, matching, object_keys, stacked
from orbitsvc.elements.choice import choose_sets
from orbitsvc.elements.identity import kept_apart
from orbitsvc.elements.selection import Directory, Pattern
from orbitsvc.trajectories.claims import PRIORITY_DAYS

Patterns = Sequence[Pattern | Iterable[Pattern]]


def ephemerides_of(db: sqlite3.Connection, scope: Scope) -> dict[Key, list[Stored]]:
    within = (each for each in stored_segments(db) if each.source in scope.sources and each.issued_us < scope.before_us)
    return by_object(within)


@dataclass(frozen=True)
class Index:
    """Who is in a scope, under every name that a source gives them."""

    directory: Directory
    ephemerides: Mapping[Key, list[Stored]]

    @classmethod
    def of(cls, db: sqlite3.Connection, scope: Scope) -> "Index":
        query = f"SELECT norad_id, name, designator, ifnull({LISTED}, 0) FROM members m WHERE {OF_SOURCES}"
        rows = db.execute(query, scope.values).fetchall()
        rows += dict.fromkeys((*each[-3:], True) for each in stored_segments(db) if each.source in scope.sources)
        return cls(directory_from(rows), ephemerides_of(db, scope))

    def find(self, satellites: Patterns) -> tuple[dict[Key, str], list[int]]:
        """The objects that match, with a label for each, and those of them that no source lists."""
        known = self.directory
        rows = np.flatnonzero(known.find(satellites))
        pairs = zip(known.norad_id[rows].tolist(), known.name[rows], strict=True)
        found: dict[Key, str] = {(name if n == NO_NUMBER else n): name or str(n) for n, name in pairs}
        return found, known.norad_id[rows[~known.listed[rows]]].tolist()


def _best_sets(found: Found, satellites: Patterns, time_us: int) -> tuple[Catalog, Bools]:
    """Each object's set, and whether that is kept apart from another object which the cache holds under its number."""
    stored = found.sets
    candidates = kept_apart(stored, by_orbit=False)  # release 0.1 let two sources mean two objects by one number
    shared = np.isin(stored.norad_id, stored.norad_id[stored.norad_id != candidates.norad_id])
    apart = candidates.norad_id[shared]
    if satellites and shared.any() and (wanted := matching(candidates, satellites)).any():
        candidates = candidates[wanted | ~shared]
    fresh = np.abs(candidates.epoch_us - time_us) <= PRIORITY_DAYS * DAY_US
    best = choose_sets(candidates, time_us, np.where(fresh, candidates.priority, -np.inf))
    return best, np.isin(best.norad_id, apart)


def _nearest_segments(segments: Catalog, time_us: int) -> Catalog:
    away_us = [max(each.first_us - time_us, time_us - each.last_us, 0) for each in segments.ephemeris]
    return choose_sets(segments, time_us, -np.array(away_us, float), quiet=True)


def choose(
    db: sqlite3.Connection,
    database: Database,
    scope: Scope,
    found: Found,
    ephemerides: Mapping[Key, list[Stored]],
    satellites: Patterns,
    time_us: int,
) -> Catalog:
    """One row for each object, in order of number. Those of which the cache holds more refer to an archive."""
    if not (ephemerides or found.has_history.any()) and (np.diff(np.sort(found.sets.norad_id)) > 0).all():
        return found.sets[np.argsort(found.sets.norad_id)]
    rows, apart = _best_sets(found, satellites, time_us)
    numbers, counts = np.unique(found.sets.norad_id, return_counts=True)
    several = np.setdiff1d(np.r_[numbers[counts > 1], found.sets.norad_id[found.has_history]], rows.norad_id[apart])
    if setless := ephemerides.keys() - numbers.tolist() if ephemerides else ():
        segments = scope.segments(db, [ephemerides[key] for key in setless], time_us, time_us)
        rows = stacked([rows, _nearest_segments(segments, time_us)])
    if not (np.diff(rows.norad_id) > 0).all():
        rows = rows[np.lexsort([rows.name.astype(str), rows.norad_id])]
    more = np.isin(rows.norad_id, several)
    if ephemerides:
        for row in np.flatnonzero(rows.name == "").tolist():
            if own := ephemerides.get(int(rows.norad_id[row])):
                rows.name[row] = own[-1].name
        counts = np.array([len(ephemerides.get(key, ())) for key in object_keys(rows)])
        more |= counts + np.isin(rows.norad_id, numbers) > 1
    if not more.any():
        return rows
    given, sets = rows[more], found.sets
    archived = np.isin(sets.norad_id, given.norad_id)
    settled_us = np.full(len(given), -END_OF_TIME_US)
    np.maximum.at(settled_us, given.norad_id.searchsorted(sets.norad_id[archived]), found.final_us[archived])
    archives = np.full(len(rows), None)
    archives[more] = CacheArchive(database, scope, given, sets[archived], settled_us, ephemerides)
    return replace(rows, archive=archives)
