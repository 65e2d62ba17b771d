"""Event UIDs that outlast a refresh of the elements.

No rounding of a time can do that, since some event always sits on the boundary. So the cache remembers
the events that it has served, and one that comes back at nearly the same time keeps its UID.
"""

import sqlite3
from itertools import chain, count

import pandas as pd

from orbitsvc.base import times
from orbitsvc.base.errors import OrbitsvcError
from orbitsvc.base.notices import warn
from orbitsvc.cache.cache import Cache
from orbitsvc.cache.database import transaction
from orbitsvc.operations.plan import instants_of
from orbitsvc.output.calendar import edges, subjects, uid

_SLACK_US = 20 * times.MINUTE_US
_MEMORY_US = 30 * times.DAY_US
_PATIENCE_MS = 200

Event = tuple[str, int, int]  # its subject, start and end


def _recall(db: sqlite3.Connection, events: list[Event]) -> list[str]:
    """A new event is named for the minute of its end, so it tends to keep its UID even if it can't be remembered."""
    uids = dict[str, None]()
    for subject, start_us, end_us in events:
        near = db.execute(
            """SELECT uid FROM calendar_events WHERE subject = ?1 AND end_us > ?2 - ?4 AND start_us < ?3 + ?4
               ORDER BY min(end_us, ?3) - max(start_us, ?2) DESC""",
            (subject, start_us, end_us, _SLACK_US),
        )
        fresh = (uid(subject, f"{end_us // times.MINUTE_US} {number}") for number in count())
        uids[next(each for each in chain((row[0] for row in near.fetchall()), fresh) if each not in uids)] = None
    return list(uids)


def _recall_and_remember(db: sqlite3.Connection, events: list[Event]) -> list[str]:
    now_us, (usual_ms,) = times.to_us(times.now()), db.execute("PRAGMA busy_timeout").fetchone()
    db.execute(f"PRAGMA busy_timeout = {_PATIENCE_MS}")
    try:
        with transaction(db):
            db.execute("DELETE FROM calendar_events WHERE seen_us < ?", (now_us - _MEMORY_US,))
            uids = _recall(db, events)
            rows = [(name, *event, now_us) for name, event in zip(uids, events, strict=True)]
            db.executemany("REPLACE INTO calendar_events VALUES (?, ?, ?, ?, ?)", rows)
    finally:
        db.execute(f"PRAGMA busy_timeout = {usual_ms}")
    return uids


def lasting_uids(cache: Cache, table: pd.DataFrame, command: str) -> list[str]:
    """A cache that is busy, full or read-only still gives the UIDs that it knows."""
    starts_us, ends_us = (instants_of(table[edge]).tolist() for edge in edges(table))
    events = list(zip(subjects(table, command), starts_us, ends_us, strict=True))
    try:
        with cache.database.connect() as db:
            return _recall_and_remember(db, events)
    except OrbitsvcError:
        warn("the cache can't be written just now, so new events may change their UIDs with the next elements")
    with cache.database.reading() as db:
        return _recall(db, events)
