"""Every way to write a command's result."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING

from orbitsvc.base.errors import InputError, LimitError
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.commands.command import Command
from orbitsvc.commands.request import Request

if TYPE_CHECKING:
    import pandas as pd

MAX_EVENTS = 100_000


@dataclass(frozen=True)
class Format:
    media_type: str
    suffixes: tuple[str, ...]


FORMATS = {
    "table": Format("text/plain", (".txt",)),
    "csv": Format("text/csv", (".csv",)),
    "json": Format("application/json", (".json",)),
    "parquet": Format("application/vnd.apache.parquet", (".parquet", ".pq")),
    "ics": Format("text/calendar", (".ics", ".ical")),
    "geojson": Format("application/geo+json", (".geojson",)),
    "gr-satellites": Format("text/plain", (".txt",)),
    "oem": Format("text/plain", (".oem",)),
    "chirp": Format("text/csv", (".csv",)),
    "html": Format("text/html", (".html", ".htm")),
    "omm": Format("application/json", (".omm",)),
    "tle": Format("text/plain", (".tle", ".3le")),
}


def formats_of(command: Command) -> tuple[str, ...]:
    return ("table", "csv", "json", "parquet", *command.formats)


def _gr_satellites(table: pd.DataFrame, request: Request) -> str:
    if request.own.get("channel_step"):
        raise InputError("gr-satellites draws a line between a file's offsets, so it takes no channel step")
    if len(table[["name", "station"]].drop_duplicates()) > 1 or table["downlink_hz"].isna().any():
        raise InputError("a gr-satellites file holds the downlink of one satellite at one station")
    warn_of_idle("in a gr-satellites file", rotator_path=request.own.get("rotator_path"))
    rows = table.drop_duplicates("time").sort_values("time")
    offsets = zip(rows["time"], rows["downlink_shift_hz"], strict=True)
    return "".join(f"{time.timestamp():.3f} {shift_hz:.3f}\n" for time, shift_hz in offsets)


def _text(table: pd.DataFrame, form: str, command: Command, request: Request, width: int) -> str:
    if form == "gr-satellites":
        return _gr_satellites(table, request)
    if form == "chirp":
        from orbitsvc.output.chirp import chirp_csv

        return chirp_csv(table, request)
    if form == "html":
        from orbitsvc.output.budget_page import budget_page

        return budget_page(table, command, request)
    if form == "geojson":
        from orbitsvc.output.geojson import track_geojson

        return json.dumps(track_geojson(table)) + "\n"
    if form == "oem":
        from orbitsvc.base.times import Window
        from orbitsvc.orbit.time import instants_us
        from orbitsvc.output.oem import write_oem

        span = Window.of(request.start, request.end, instant=True)
        return write_oem(request.catalog, span, instants_us(table["time"]), request.own.get("frame", "ijk"))
    if form in ("omm", "tle"):
        from orbitsvc.elements.formats import omm, tle

        return (omm.write_omm if form == "omm" else tle.write_tle)(request.catalog)
    from orbitsvc.output.display import as_text, display

    if not len(table):
        return ""
    window = (request.start, request.end) if len(table.filter(like="_clipped").columns) else ()
    stations = request.stations if "station" in table or (command.name == "budget" and request.has_stations) else []
    return as_text(display(table, command.table.fitting(table), request.zone, window=window, stations=stations), width)


def write(
    table: pd.DataFrame, form: str, file: IO[bytes], command: Command, request: Request, width: int = 200
) -> None:
    if command.name == "doppler" and form != "chirp":
        warn_of_idle("without --format chirp", mode=request.own.get("mode"), tone=request.own.get("tone"))
    if form == "parquet":
        from orbitsvc.base.parquet import write_parquet

        write_parquet(table, file)
    elif form in ("csv", "json"):
        from orbitsvc.output import records

        (records.write_csv if form == "csv" else records.write_json)(table, file)
    elif form == "ics":
        from orbitsvc.output.calendar import write_ics

        if len(table) > MAX_EVENTS:
            raise LimitError(f"{len(table):,} events exceed a calendar's limit of {MAX_EVENTS:,}; use CSV")
        write_ics(table, file, command.name, alarm_s=request.alarm_s)
    else:
        file.write(_text(table, form, command, request, width).encode())
