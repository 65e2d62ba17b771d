"""The sets of the past and of forecasts: which of them count, and what each is kept with."""

import sqlite3
from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from orbitsvc.base.times import DAY_US
from orbitsvc.elements.catalog import ElementSet, from_columns

ELEMENTS = ElementSet._fields[3:16]  # what `sets` and `members` both hold
END_OF_TIME_US = 2**62
_OBJECTS_AT_ONCE = 2000
_ORBIT = ELEMENTS[:9]
_SCORED = np.dtype(
    [(name, int) for name in ("source", "digest", "seen_us", "norad_id")]
    + [("record", float), ("wanted", bool), ("epoch_us", int)]
    + [(name, float) for name in _ORBIT[1:]]
)

_OWN_SETS = "source = members.source AND norad_id = members.norad_id"
_REPEATED = "seen_us, forecast_us, forecast_seen_us, track_record"
_OF_NEWEST = f"""SELECT {_REPEATED}, (SELECT max(epoch_us) FROM sets WHERE {_OWN_SETS} AND epoch_us < members.epoch_us)
    FROM sets WHERE {_OWN_SETS} AND epoch_us = members.epoch_us ORDER BY seen_us DESC LIMIT 1"""


def refresh_members(db: sqlite3.Connection, which: str = "true") -> None:
    """Copy to each member what is kept with its newest set."""
    fields = f"({_REPEATED}, previous_us)"
    db.execute(f"UPDATE members SET {fields} = ({_OF_NEWEST}) WHERE {which} AND {fields} IS NOT ({_OF_NEWEST})")


def mark_forecasts(
    db: sqlite3.Connection, source: int, sets: list[tuple[int, int, int, int]], now_us: int, *, fetched: bool
) -> None:
    """Record the edition of sets, each a number, its edition's first epoch, its own epoch and a digest."""
    same = f"source = {source} AND norad_id = ?1"
    this = f"{same} AND forecast_us IS ?2 AND epoch_us = ?3 AND digest = ?4"
    for edition, group in groupby(sorted(sets), itemgetter(0, 1)):
        rows = list(group)
        if fetched:  # a launch that is brought forward: the provider's last word holds, though it begins earlier
            db.execute(f"UPDATE sets SET forecast_us = ?2 WHERE {same} AND forecast_us > max(?2, {now_us})", edition)
        query = f"SELECT max(forecast_seen_us) FROM sets INDEXED BY forecasts WHERE {same} AND forecast_us = ?2"
        last_us = db.execute(query, edition).fetchone()[0] or 0
        repeated = f"SELECT 1 FROM sets WHERE {this} AND forecast_seen_us = {last_us}"
        if not all(db.execute(repeated, row).fetchone() for row in rows):
            db.executemany(
                f"""UPDATE sets SET forecast_us = ?2, forecast_seen_us = {max(now_us, last_us + 1)}
                    WHERE {same} AND epoch_us = ?3 AND digest = ?4 AND ifnull(forecast_us, ?2) <= ?2""",
                rows,
            )


def mark_unscored(db: sqlite3.Connection, sets: str) -> None:
    """Note that track records change from the `sets` on, a condition for those that came or will go."""
    db.execute(
        f"""INSERT INTO unscored SELECT norad_id, min(epoch_us) FROM sets WHERE {sets} GROUP BY norad_id
            ON CONFLICT DO UPDATE SET since_us = min(since_us, excluded.since_us)"""
    )


def unscored(db: sqlite3.Connection, among: Collection[int] | None = None) -> Iterator[list[int]]:
    """The objects that wait for `score`, in batches that fit in memory."""
    waiting = [number for (number,) in db.execute("SELECT norad_id FROM unscored") if among is None or number in among]
    return (waiting[first : first + _OBJECTS_AT_ONCE] for first in range(0, len(waiting), _OBJECTS_AT_ONCE))


def score(db: sqlite3.Connection, objects: list[int]) -> None:
    """Work out the track records that these objects wait for, from the sets of all sources.

    A forecast's later segments are left out: they agree with one another, whatever the satellite then does.
    """
    these = f"norad_id IN (SELECT value FROM json_each('{objects}'))"
    several = f"""SELECT 1 FROM members WHERE {these} GROUP BY norad_id
        HAVING max(previous_us NOTNULL OR track_record NOTNULL) OR min(epoch_us) < max(epoch_us)"""
    if db.execute(several).fetchone():  # else spare the loading of Numba
        _score(db, these)
        refresh_members(db, these)
    db.execute(f"DELETE FROM unscored WHERE {these}")


def _score(db: sqlite3.Connection, these: str) -> None:
    from orbitsvc.trajectories.track_record import LOOKBACK_DAYS, track_records

    found = db.execute(
        f"""SELECT source, digest, seen_us, u.norad_id, ifnull(track_record, -1), epoch_us >= since_us,
                {", ".join(_ORBIT)}
            FROM (SELECT * FROM unscored WHERE {these}) u CROSS JOIN (SELECT source AS id, norad_id FROM members) m
            CROSS JOIN sets s WHERE m.norad_id = u.norad_id AND source = id AND s.norad_id = u.norad_id
            AND epoch_us >= since_us - {LOOKBACK_DAYS * DAY_US}
            AND ifnull(forecast_us, epoch_us) = epoch_us"""
    )
    rows = np.fromiter(found, _SCORED)
    rows = rows[np.argsort(rows["seen_us"], kind="stable")]
    if not rows["wanted"].any():
        return
    blank = np.full(len(rows), "", object)
    history = from_columns([rows["norad_id"], blank, blank, *(rows[name] for name in _ORBIT)])
    records = np.nan_to_num(track_records(history, rows["wanted"]), nan=-1)
    changed = rows["wanted"] & (records != rows["record"])
    rows["record"] = records
    changes = rows[changed][["record", "source", "norad_id", "epoch_us", "digest"]].tolist()
    this = "source = ? AND norad_id = ? AND epoch_us = ? AND digest = ?"
    db.executemany(f"UPDATE sets SET track_record = nullif(?, -1) WHERE {this}", changes)
