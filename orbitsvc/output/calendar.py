"""Passes, contacts, eclipses and sun transits as iCalendar events."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import IO, Any

import pandas as pd
from icalendar import Alarm, Calendar, Event, Timezone, TimezoneStandard

from orbitsvc import __version__
from orbitsvc.base import times
from orbitsvc.base.files import printable
from orbitsvc.predict.error_bars import plus_minus

_KINDS = {"passes": "pass", "plan": "contact", "eclipses": "eclipse", "sun-transits": "sun transit"}
_DETAILS = {
    "max_elevation_deg": "Highest elevation {:.1f}°",
    "aos_azimuth_deg": "Rises at azimuth {:.0f}°",
    "los_azimuth_deg": "Sets at azimuth {:.0f}°",
    "visible_start_azimuth_deg": "Visible from azimuth {:.0f}°",
    "visible_end_azimuth_deg": "Visible until azimuth {:.0f}°",
    "visible_max_elevation_deg": "Highest while visible {:.1f}°",
    "min_separation_deg": "{:.2f}° from the Sun's centre at its nearest",
    "cn_loss_db": "Loss in C/N {:.1f} dB",
    "element_epoch": "From elements of {:%Y-%m-%d %H:%M} UTC",
}


def edges(table: pd.DataFrame) -> tuple[str, str]:
    return ("aos", "los") if "aos" in table else ("start", "end")


def subjects(table: pd.DataFrame, command: str) -> list[str]:
    """What each event is about, apart from its time. A name can change, so the number stands for it."""
    stations = table["station"] if "station" in table else [""] * len(table)
    return [
        f"{command} {name if pd.isna(number) else number} {station}"
        for number, name, station in zip(table["norad_id"], table["name"], stations, strict=True)
    ]


def uid(subject: str, anchor: object) -> str:
    return f"{hashlib.sha256(f'{subject} {anchor}'.encode()).hexdigest()[:32]}@orbitsvc"


def _hourly_uids(table: pd.DataFrame, command: str) -> list[str]:
    """From the hour in which each event ends, which fresh elements seldom change."""
    seen: Counter[tuple[str, Any]] = Counter()
    uids = []
    for key in zip(subjects(table, command), table[edges(table)[1]].dt.floor("h"), strict=True):
        seen[key] += 1
        uids.append(uid(key[0], f"{key[1]} {seen[key]}"))
    return uids


def _utc() -> Timezone:
    """RFC 5545 (3.6) wants at least one component in a calendar, and this one shows as nothing."""
    zone, rule = Timezone(), TimezoneStandard()
    zone.add("tzid", "UTC")
    rule.add("dtstart", datetime(1970, 1, 1))
    rule.add("tzoffsetfrom", timedelta(0))
    rule.add("tzoffsetto", timedelta(0))
    zone.add_component(rule)
    return zone


def _alarm(summary: str, before_s: float) -> Alarm:
    alarm = Alarm()
    alarm.add("action", "DISPLAY")
    alarm.add("description", summary)
    alarm.add("trigger", timedelta(seconds=-round(before_s)))
    return alarm


def write_ics(
    table: pd.DataFrame, file: IO[bytes], command: str, uids: Sequence[str] | None = None, alarm_s: float | None = None
) -> None:
    """With `alarm_s`, each event has a reminder that long before it starts."""
    calendar, stamp, (first, last) = Calendar(), times.now(), edges(table)
    calendar.add("prodid", f"-//orbitsvc//orbitsvc {__version__}//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"orbitsvc {command}")
    for row, event_uid in zip(table.to_dict("records"), uids or _hourly_uids(table, command), strict=True):
        peak_deg = row.get("visible_max_elevation_deg", row.get("max_elevation_deg"))
        peak = "" if peak_deg is None else f", {peak_deg:.0f}°"
        details = [text.format(row[name]) for name, text in _DETAILS.items() if pd.notna(row.get(name))]
        if pd.notna(row.get("timing_error_s")):
            details.append(f"Rise and set within {plus_minus(row['timing_error_s'])}, nine times in ten")
        if row.get(f"{first}_clipped") or row.get(f"{last}_clipped"):
            details.append("Cut short where the prediction begins or ends")
        event = Event()
        event.add("uid", event_uid)
        event.add("dtstamp", stamp)
        event.add("dtstart", row.get("visible_start", row[first]).floor("s").to_pydatetime())
        event.add("dtend", row.get("visible_end", row[last]).ceil("s").to_pydatetime())
        event.add("summary", summary := printable(f"{row['name']} {_KINDS[command]}{peak}"))
        event.add("description", "\n".join(details))
        if "station" in row:
            event.add("location", printable(row["station"]))
        if alarm_s is not None:
            event.add_component(_alarm(summary, alarm_s))
        calendar.add_component(event)
    if table.empty:
        calendar.add_component(_utc())
    file.write(calendar.to_ical())
