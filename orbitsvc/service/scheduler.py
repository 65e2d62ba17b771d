"""The jobs: refreshing sources and making reports. Of several servers on one cache, one runs them."""

import logging
import random
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler
from filelock import FileLock, Timeout

from orbitsvc import times
from orbitsvc.config import Config, ReportConfig, SourceConfig
from orbitsvc.elements.fetch import fetch
from orbitsvc.errors import Notices, listening
from orbitsvc.query.context import Context
from orbitsvc.service import reports
from orbitsvc.service.cron import Cron

log = logging.getLogger("orbitsvc")

_TAKEOVER_S = 3
_MOST_JITTER_S = 300
_FIRST_REFRESH_PATIENCE_S = 120


def cron_of(entry: ReportConfig) -> Cron | None:
    return Cron(entry.cron, times.zone(entry.timezone)) if entry.cron else None


class Scheduler:
    def __init__(self, context: Context, config: Config, on_result: Callable[[str, bool], None]) -> None:
        self.context, self.config, self.on_result = context, config, on_result
        self.stopping = threading.Event()
        self._refreshed = {source.name: threading.Event() for source in config.sources}
        # The operating system frees this lock when its holder dies, however that happens.
        self._lock = FileLock(context.cache.directory / ".jobs.lock", thread_local=False)
        self._jobs = BackgroundScheduler(
            timezone=UTC,
            job_defaults={"misfire_grace_time": None, "coalesce": True},
            executors={"default": {"type": "threadpool", "max_workers": len(config.sources) + len(config.reports) + 1}},
        )

    @property
    def leading(self) -> bool:
        return self._lock.is_locked

    def start(self) -> None:
        self.context.cache.directory.mkdir(parents=True, exist_ok=True)
        self._jobs.add_job(self._try_to_lead, "interval", seconds=_TAKEOVER_S, id="lead")
        self._try_to_lead()
        if not self.leading:
            log.info("another server runs the jobs of this cache; this one takes over if that stops")
        self._jobs.start()

    def stop(self) -> None:
        """Waits for the jobs that are under way."""
        self.stopping.set()
        self._jobs.pause()
        self._jobs._lookup_executor("default").shutdown()  # the scheduler's own wait holds a lock that jobs need
        self._jobs.shutdown(wait=False)
        self._lock.release(force=True)

    def _try_to_lead(self) -> None:
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            return
        self._jobs.remove_job("lead")
        now = datetime.now(UTC)
        for source in self.config.sources:
            every = {"seconds": source.every, "next_run_time": now}
            self._jobs.add_job(self._refresh, "interval", [source], id=f"source:{source.name}", **every)
        for entry in self.config.reports:
            if cron := cron_of(entry):
                reports.begin_record(self.context.cache, entry, now)
                self._jobs.add_job(self._report, cron, [entry, cron], id=f"report:{entry.name}", next_run_time=now)

    def _refresh(self, source: SourceConfig) -> None:
        job, cache = f"source:{source.name}", self.context.cache
        try:
            with listening(Notices(on_warning=lambda message: log.warning("%s", message))):
                update = fetch(cache, source, scheduled=True)
        except Exception:
            self.on_result(job, False)
            raise
        finally:
            self._refreshed[source.name].set()
        if update.fetched:
            self.on_result(job, not update.error)
            log.log(logging.WARNING if update.error else logging.INFO, "%s", update)
        due = next(status.next_due for status in cache.status() if status.name == source.name)
        now, jitter_s = datetime.now(UTC), random.uniform(0, min(source.every / 20, _MOST_JITTER_S))
        with suppress(JobLookupError):
            self._jobs.modify_job(job, next_run_time=max(due or now, now) + timedelta(seconds=0.1 + jitter_s))

    def _report(self, entry: ReportConfig, cron: Cron) -> None:
        for refreshed in self._refreshed.values():  # so that a missed report isn't made from old elements
            refreshed.wait(_FIRST_REFRESH_PATIENCE_S)
        due = cron.latest(datetime.now(UTC))
        if due and not self.stopping.is_set() and reports.is_owed(self.context.cache, entry, due):
            self.run_report(entry, due)

    def run_report(self, entry: ReportConfig, due: datetime) -> reports.Run:
        run = reports.run(self.context, entry, due, self.stopping)
        self.on_result(f"report:{entry.name}", not run.error)
        log.log(logging.WARNING if run.error else logging.INFO, "report %s: %s", entry.name, run.error or run.output)
        return run
