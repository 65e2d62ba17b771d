"""Event UIDs that outlast a refresh of the elements.

No rounding of a time can do that, since some event always sits on the boundary. So the cache remembers
the events that it has served, and one that comes back at nearly the same time keeps its UID.
"""

import pandas as pd

from orbitsvc import times
from orbitsvc.elements.cache import Cache
from orbitsvc.operations.plan import instants_of
from orbitsvc.output.calendar import edges, subjects, uid

_SLACK_US = 20 * times.MINUTE_US
_MEMORY_US = 30 * times.DAY_US


def lasting_uids(cache: Cache, table: pd.DataFrame, command: str) -> list[str]:
    starts_us, ends_us = (instants_of(table[edge]).tolist() for edge in edges(table))
    now_us, uids = times.to_us(times.now()), dict[str, None]()
    with cache.database.writing() as db:
        db.execute("DELETE FROM calendar_events WHERE seen_us < ?", (now_us - _MEMORY_US,))
        for subject, start_us, end_us in zip(subjects(table, command), starts_us, ends_us, strict=True):
            near = db.execute(
                """SELECT uid FROM calendar_events WHERE subject = ?1 AND end_us > ?2 - ?4 AND start_us < ?3 + ?4
                   ORDER BY min(end_us, ?3) - max(start_us, ?2) DESC""",
                (subject, start_us, end_us, _SLACK_US),
            )
            known = next((each for (each,) in near.fetchall() if each not in uids), None)
            uids[event := known or uid(subject, f"{start_us} {len(uids)}")] = None
            db.execute(
                "REPLACE INTO calendar_events VALUES (?, ?, ?, ?, ?)", (event, subject, start_us, end_us, now_us)
            )
    return list(uids)
