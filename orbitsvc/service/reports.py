"""Making and delivering the config's reports, and the record of their runs."""

import threading
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from orbitsvc import times
from orbitsvc.config import ReportConfig
from orbitsvc.elements.cache import Cache
from orbitsvc.errors import InputError, OrbitsvcError, listening
from orbitsvc.output.report import Report, render_report
from orbitsvc.query.context import Context
from orbitsvc.query.options import Shared
from orbitsvc.query.request import Request
from orbitsvc.query.survey import survey
from orbitsvc.service import delivery

_RUNS_KEPT = 1000


@dataclass(frozen=True)
class Run:
    due: datetime
    finished: datetime | None
    error: str | None
    output: str | None


def folder_of(context: Context, entry: ReportConfig) -> Path:
    return entry.directory or context.cache.directory / "reports"


def make(context: Context, entry: ReportConfig, typed: Shared | None = None, **options: Any) -> Report:
    """What is `typed` wins over the config. A satellite that has gone missing is noted, and the rest go on."""
    typed = typed or Shared()
    request = Request(context, typed)
    typed = replace(
        typed,
        station=typed.station if request.has_stations else entry.stations,
        duration=typed.duration if request.has_span else f"{entry.duration:f}s",
        tz=typed.tz or entry.timezone,
    )
    found, missing = [], []
    for pattern in entry.satellites:
        try:
            with listening():
                Request(context, replace(typed, satellite=[pattern])).element_sets  # noqa: B018
            found.append(pattern)
        except InputError as error:
            missing.append(str(error))
    if missing and not found:
        raise InputError(missing[0])
    options = {"plan": entry.plan, "changeover": entry.changeover and f"{entry.changeover:f}s", **options}
    return render_report(survey(Request(context, replace(typed, satellite=found)), entry.name, missing, **options))


def deliver(
    context: Context, entry: ReportConfig, report: Report, stop: threading.Event
) -> tuple[Path | None, list[str]]:
    """The saved page, and what failed. No way of delivery waits on another's success."""
    folder, page, failures = folder_of(context, entry), None, []
    try:
        page = delivery.save(report, folder / f"{delivery.stem(report)}.html")
        delivery.prune(folder, entry.name, entry.keep)
    except OSError as error:
        failures.append(f"can't write to {folder}: {error.strerror}")
    sends = [partial(delivery.post, report, entry.webhook, stop)] if entry.webhook else []
    if entry.email and context.config and context.config.smtp:
        sends.append(partial(delivery.mail, report, context.config.smtp, entry.email, stop))
    for send in sends:
        try:
            send()
        except OrbitsvcError as error:
            failures.append(str(error))
    return page, failures


def _job(entry: ReportConfig) -> str:
    return f"report:{entry.name}"


def begin_record(cache: Cache, entry: ReportConfig, now: datetime) -> None:
    """Mark when a report was first scheduled, since nothing before that counts as missed."""
    with cache.connect() as db:
        db.execute(
            """INSERT INTO job_runs (job, due_us) SELECT :job, :now
               WHERE NOT EXISTS (SELECT 1 FROM job_runs WHERE job = :job)""",
            {"job": _job(entry), "now": times.to_us(now)},
        )


def is_owed(cache: Cache, entry: ReportConfig, due: datetime) -> bool:
    """A run that was killed before it finished is still owed."""
    with cache.connect() as db:
        settled = "SELECT 1 FROM job_runs WHERE job = ? AND due_us >= ? AND (finished_us OR started_us IS NULL)"
        return db.execute(settled, (_job(entry), times.to_us(due))).fetchone() is None


def run(context: Context, entry: ReportConfig, due: datetime, stop: threading.Event) -> Run:
    """Make, deliver and record a report. Any failure is the run's `error`."""
    key, page = (_job(entry), times.to_us(due)), None
    with context.cache.connect() as db:
        db.execute("REPLACE INTO job_runs (job, due_us, started_us) VALUES (?, ?, ?)", (*key, times.to_us(times.now())))
    try:
        page, failures = deliver(context, entry, make(context, entry), stop)
    except Exception as error:
        failures = [str(error) if isinstance(error, OrbitsvcError) else repr(error)]
    finished = times.now()
    outcome = Run(due, finished, "; ".join(failures) or None, page.name if page else None)
    with context.cache.connect() as db:
        db.execute(
            "UPDATE job_runs SET finished_us = ?, error = ?, output = ? WHERE job = ? AND due_us = ?",
            (times.to_us(finished), outcome.error, outcome.output, *key),
        )
        db.execute(
            """DELETE FROM job_runs WHERE job = :job AND due_us <
               (SELECT due_us FROM job_runs WHERE job = :job ORDER BY due_us DESC LIMIT 1 OFFSET :kept)""",
            {"job": key[0], "kept": _RUNS_KEPT},
        )
    return outcome


def last_run(cache: Cache, entry: ReportConfig) -> Run | None:
    with cache.connect() as db:
        row = db.execute(
            """SELECT due_us, finished_us, error, output FROM job_runs
               WHERE job = ? AND finished_us ORDER BY due_us DESC LIMIT 1""",
            (_job(entry),),
        ).fetchone()
    return Run(times.from_us(row[0]), times.from_us(row[1]), *row[2:]) if row else None
