"""Reading the cache's sets and ephemerides for a time, and for the window that a prediction later asks about."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from orbitsvc.base.arrays import Bools, Ints
from orbitsvc.base.times import DAY_US, Window
from orbitsvc.cache.database import Database
from orbitsvc.cache.ephemerides import Stored, in_force, read_segments
from orbitsvc.cache.history import ELEMENTS, END_OF_TIME_US
from orbitsvc.elements.catalog import Catalog, Key, from_columns, object_ids, object_keys, stacked, tabulated

OF_SOURCES = "+m.source IN (SELECT value FROM json_each(:sources))"
LISTED = "(current OR left_us > :before)"
_MARGIN_US = DAY_US  # for the events that cross a window's ends
_THESE = "SELECT value FROM json_each(:objects)"


def _counts(table: str) -> str:
    """Whether a set was known, and no later forecast speaks for its epoch. A source of lower priority has no say."""
    return f"""{table}.epoch_us < :before AND ({table}.forecast_us ISNULL OR NOT EXISTS (
        SELECT 1 FROM sets n INDEXED BY forecasts
        WHERE n.norad_id = {table}.norad_id AND n.forecast_us BETWEEN {table}.forecast_us AND {table}.epoch_us
        AND (n.forecast_us > {table}.forecast_us OR n.forecast_seen_us > {table}.forecast_seen_us)
        AND json_extract(:priorities, '$.s' || n.source) >= json_extract(:priorities, '$.s' || {table}.source)
    ))"""


def _fields(table: str, final_us: object) -> str:
    elements = ", ".join(f"{table}.{name}" for name in ELEMENTS)
    extras = f"m.source, {table}.track_record, previous_us NOTNULL, {final_us}, {table}.seen_us"
    return f"m.norad_id, name, designator, {elements}, {extras}"


def _beyond(side: str, order: str) -> str:
    return f"""SELECT DISTINCT epoch_us FROM sets o
        WHERE source = m.source AND norad_id = m.norad_id AND epoch_us {side} AND {_counts("o")}
        ORDER BY epoch_us {order} LIMIT 1 OFFSET :more"""


# The hand-over to the newest set, halfway from the one before, may be put off by half a revolution.
_FINAL = f"max(epoch_us, ifnull((epoch_us + previous_us) / 2 + {DAY_US / 2} / max(mean_motion_rev_day, 2), epoch_us))"
_NEWEST_SERVES = f"m.epoch_us <= :settled AND {_counts('m')}"
_CORRECTED = f"""EXISTS (  -- by the same source, which needs no warning at every reading
    SELECT 1 FROM sets c WHERE c.source = s.source AND c.norad_id = s.norad_id AND c.epoch_us = s.epoch_us
    AND c.seen_us > s.seen_us AND {" + ".join(f"abs(c.{name} - s.{name})" for name in ELEMENTS[1:7])} > 0.001
)"""
# Each member's sets from :start to :end and on either side. Mostly its newest serves, with no look at the history.
_SETS = f"""
    SELECT {_fields("m", _FINAL)} FROM members m
    WHERE norad_id IN ({{objects}}) AND {OF_SOURCES} AND {_NEWEST_SERVES}
    UNION ALL
    SELECT {_fields("s", END_OF_TIME_US)} FROM members m CROSS JOIN sets s
    WHERE m.norad_id IN ({{objects}}) AND {OF_SOURCES} AND NOT ({_NEWEST_SERVES})
    AND s.source = m.source AND s.norad_id = m.norad_id
    AND s.epoch_us >= ifnull(({_beyond("<= :start", "DESC")}), -{END_OF_TIME_US})
    AND s.epoch_us <= ifnull(({_beyond("> :end", "ASC")}), {END_OF_TIME_US})
    AND {_counts("s").replace("s.epoch_us <", "+s.epoch_us <", 1)} AND NOT {_CORRECTED}
"""


class Origin(NamedTuple):
    name: str
    priority: float


class Found(NamedTuple):
    """Sets in order of arrival."""

    sets: Catalog
    has_history: Bools  # its source holds others of the object
    final_us: Ints  # from when on none of those can be in force


@dataclass(frozen=True)
class Scope:
    """The part of the cache that a request may draw on: some sources, by their ids, and what was known by a time."""

    sources: Mapping[int, Origin]
    before_us: int = END_OF_TIME_US

    @property
    def values(self) -> dict[str, Any]:
        """For the parameters of this module's queries."""
        priorities = {f"s{source}": origin.priority for source, origin in self.sources.items()}
        return {"sources": json.dumps([*self.sources]), "priorities": json.dumps(priorities), "before": self.before_us}

    def sets_at(self, db: sqlite3.Connection, objects: list[int], time_us: int, *, listed: bool) -> Found:
        """Each source's sets next to a time. With `listed`, of all that a source lists too."""
        return self._sets(db, objects, listed, start=time_us, end=time_us, more=0, settled=time_us)

    def sets_around(self, db: sqlite3.Connection, objects: list[int], window: Window) -> Catalog:
        return self._sets(
            db, objects, False, start=window.start_us, end=window.end_us, more=1, settled=-END_OF_TIME_US
        ).sets

    def _sets(self, db: sqlite3.Connection, objects: list[int], listed: bool, **values: int) -> Found:
        which = (
            f"{_THESE} UNION ALL SELECT norad_id FROM members m WHERE {LISTED} AND {OF_SOURCES}" if listed else _THESE
        )
        found = db.execute(_SETS.format(objects=which), self.values | values | {"objects": json.dumps(objects)})
        columns = list(zip(*sorted(found, key=itemgetter(-1)), strict=True)) or [()] * len(found.description)
        sources, records, has_history, final_us = np.array(columns[-5:-1], float)
        catalog = replace(from_columns(columns[:-5]), track_record=records)
        return Found(self._attributed(catalog, sources.astype(int)), has_history > 0, final_us.astype(np.int64))

    def segments(self, db: sqlite3.Connection, objects: Iterable[list[Stored]], start_us: int, end_us: int) -> Catalog:
        """Of each object's segments, those in force in a span."""
        catalog, stored = read_segments(db, [one for each in objects for one in in_force(each, start_us, end_us)])
        return self._attributed(catalog, np.array([each.source for each in stored], int))

    def _attributed(self, catalog: Catalog, sources: Ints) -> Catalog:
        names, priorities = np.full(max(self.sources) + 1, "", object), np.zeros(max(self.sources) + 1)
        for source, origin in self.sources.items():
            names[source], priorities[source] = origin
        return replace(catalog, source=names[sources], priority=priorities[sources])


@dataclass(frozen=True, eq=False)
class CacheArchive:
    """What the cache holds beyond the one row for each object that it gave out."""

    database: Database
    scope: Scope
    given: Catalog  # in order of number
    sets: Catalog  # those that the rows were chosen from
    settled_us: Ints  # for each row given: from when on those `sets` are all that can be in force
    ephemerides: Mapping[Key, list[Stored]]

    def __repr__(self) -> str:
        return f"<Archive of {self.database.path}>"

    def around(self, objects: Catalog, window: Window) -> Catalog:
        """Every set and segment of these objects that could be in force in the window, in order of arrival.

        A row that its user has changed stands for itself, as does one whose object has left the cache since.
        """
        places = self._places(objects)
        own = np.flatnonzero(places >= 0)
        mine, settled = self.given[places[own]], self.settled_us[places[own]] <= window.start_us
        parts = [self.sets[np.isin(self.sets.norad_id, mine.norad_id[settled])]]
        keys = object_keys(mine) if self.ephemerides else []
        stored = [self.ephemerides[key] for key in dict.fromkeys(keys) if key in self.ephemerides]
        if stored or not settled.all():
            with self.database.reading() as db:
                parts.append(self.scope.sets_around(db, mine.norad_id[~settled].tolist(), window))
                parts.append(self.scope.segments(db, stored, window.start_us - _MARGIN_US, window.end_us + _MARGIN_US))
        found = stacked(parts)
        order = np.argsort(ids := object_ids(mine))
        owners = own[order[ids.searchsorted(object_ids(found), sorter=order)]]
        # One name for all of an object's rows, and the number that it may have gained from a file.
        found = replace(found, **{name: getattr(objects, name)[owners] for name in ("norad_id", "name", "designator")})
        alone = places < 0
        alone[own] = ~np.isin(places[own], places[owners])
        if not alone.any():
            return found
        return stacked([found, replace(objects[alone], archive=np.full(alone.sum(), None))])

    def _places(self, objects: Catalog) -> Ints:
        """Where each row is among those given out, or -1."""
        given = self.given
        places = given.norad_id.searchsorted(objects.norad_id).clip(max=len(given) - 1)
        same = np.ones(len(objects), bool)
        for name in ("norad_id", *ELEMENTS[:8]):
            same &= getattr(given, name)[places] == getattr(objects, name)
        places = np.where(same, places, -1)
        if self.ephemerides:  # whose objects may have no number
            segments = {(each, given.name[row]): row for row, each in enumerate(given.ephemeris) if each}
            for row in np.flatnonzero(tabulated(objects)).tolist():
                places[row] = segments.get((objects.ephemeris[row], objects.name[row]), -1)
        return places
