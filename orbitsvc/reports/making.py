"""Making the config's reports, and seeing each run through to its readers."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from orbitsvc.base import times
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import listening
from orbitsvc.commands.context import Context
from orbitsvc.commands.filters import FILTER_NAMES, is_given
from orbitsvc.commands.options import Shared
from orbitsvc.commands.request import Request
from orbitsvc.config import ReportConfig
from orbitsvc.reports import delivery, runs
from orbitsvc.reports.outbox import Outbox, Parcel
from orbitsvc.reports.page import Report, render_report
from orbitsvc.reports.runs import Run
from orbitsvc.reports.survey import survey

__all__ = ["Reporter", "Run", "deliver", "folder_of", "make"]


def folder_of(context: Context, entry: ReportConfig) -> Path:
    return entry.directory or context.cache.directory / "reports"


def _laid_over(entry: ReportConfig, typed: Shared) -> dict[str, Any]:
    """The entry's filter and alarm, but for what is typed."""
    opposites = {"day": "night", "night": "day", "sunlit": "eclipsed", "eclipsed": "sunlit"}
    return {
        name: getattr(entry, name)
        for name in (*FILTER_NAMES, "alarm")
        if not any(is_given(getattr(typed, each)) for each in (name, opposites.get(name, name)))
    }


def _options(entry: ReportConfig, typed: dict[str, Any]) -> dict[str, Any]:
    options = entry.model_dump(include={"plan", "partial", "min_contact", "exclusive", "link", "crossings"})
    options["changeover"] = entry.changeover and f"{entry.changeover:f}s"
    options["min_margin"] = None if entry.min_margin is None else f"{entry.min_margin}dB"
    priorities = [*typed.get("priority", []), *(f"{name}={weight}" for name, weight in entry.priorities.items())]
    return {name: value for name, value in (options | typed | {"priority": priorities}).items() if value}


def make(context: Context, entry: ReportConfig, typed: Shared | None = None, **options: Any) -> Report:
    """What is `typed` wins over the config. A satellite that has gone missing is noted, and the rest go on."""
    typed = typed or Shared()
    typed = replace(typed, tz=typed.tz or entry.timezone, **_laid_over(entry, typed))
    request = Request(context, typed)
    open_ended = typed.next_passes and "duration" not in entry.model_fields_set
    found, missing = request.present(entry.satellites) if entry.satellites else ([], [])
    if missing and not found:
        raise InputError(missing[0])
    typed = replace(
        typed,
        satellite=found,
        station=typed.station if request.has_stations else entry.stations,
        duration=typed.duration if request.has_span or open_ended else f"{entry.duration:f}s",
    )
    missing += runs.unrecorded_trouble(context.cache)
    return render_report(survey(Request(context, typed), entry.name, missing, **_options(entry, options)))


def _saved(context: Context, entry: ReportConfig, report: Report, due: datetime) -> Parcel:
    """Writes the report's files, and gives what is still to be sent."""
    folder, parcel = folder_of(context, entry), Parcel.addressed(entry, report, due)
    try:
        try:
            delivery.prune(folder, entry.name, entry.keep)  # first, since that may make the room
        finally:
            parcel.output = delivery.save_in(report, folder).name
    except OSError as error:
        parcel.failures.append(f"can't write to {folder}: {error.strerror}")
    return parcel


def deliver(context: Context, entry: ReportConfig, report: Report) -> tuple[Path | None, list[str]]:
    """The saved page, and what failed. Nothing is kept for later, since someone is there to read the failures."""
    parcel = _saved(context, entry, report, report.made)
    for way in list(parcel.owed):
        parcel.send(way, entry, context.config.smtp if context.config else None, threading.Event())
    page = folder_of(context, entry) / parcel.output if parcel.output else None
    return page, [*parcel.failures, *filter(None, parcel.owed.values())]


class Reporter:
    """One report's runs in a server. Each is delivered at least once, and any failure is the run's `error`."""

    def __init__(self, context: Context, entry: ReportConfig, stop: threading.Event) -> None:
        self.context, self.entry, self.stop = context, entry, stop
        self.outbox = Outbox(context.cache.directory / "outbox", entry.name)

    def is_owed(self, due: datetime) -> bool:
        # In this order, since a run is recorded before its parcel goes.
        return not self.outbox.holds(due) and runs.is_owed(self.context.cache, self.entry, due)

    def run(self, due: datetime) -> Run:
        try:
            with listening():
                parcel = _saved(self.context, self.entry, make(self.context, self.entry), due)
        except Exception as error:
            return runs.record(self.context.cache, self.entry, Run(due, times.now(), runs.cause(error), None))
        return self._send(parcel, self.stop)

    def resend(self) -> Iterator[Run]:
        """One more try for each earlier run whose time has come."""
        for parcel in self.outbox.ready():
            if not self.stop.is_set():
                yield self._send(parcel, None)

    def _send(self, parcel: Parcel, patience: threading.Event | None) -> Run:
        smtp = self.context.config.smtp if self.context.config else None
        for way in list(parcel.owed):
            self.outbox.keep(parcel)
            if self.outbox.is_paused(way):
                parcel.owed[way] = parcel.owed[way] or f"the {way} has asked for a pause"
            else:
                parcel.send(way, self.entry, smtp, patience)
        if not self.stop.is_set() and self.outbox.is_hopeless(parcel, self.entry.duration):
            parcel.give_up()
        errors = [*parcel.failures, *(f"{error} (to be tried again)" for error in parcel.owed.values())]
        run = Run(parcel.due, times.now(), "; ".join(errors) or None, parcel.output)
        try:
            return runs.record(self.context.cache, self.entry, run)
        finally:
            self.outbox.put_back(parcel)

    def tidy(self) -> None:
        for folder in (folder_of(self.context, self.entry), self.outbox.folder):
            delivery.clear_partial_files(folder)
        runs.catch_up(self.context.cache, self.entry)
