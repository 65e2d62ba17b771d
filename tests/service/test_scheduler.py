import time
from contextlib import contextmanager
from datetime import timedelta

import pytest

from orbitsvc import times
from orbitsvc.service import reports, scheduler
from tests.world import eventually

MONTHLY = 'cron = "0 0 1 * *", duration = "1h"'
REPORTS = f"""reports = [{{ name = "bad", satellites = "NOTHING", {MONTHLY} }},
                         {{ name = "good", satellites = "GOES*", {MONTHLY} }}]"""
BOTH_RAN = [("report:bad", False), ("report:good", True)]


@contextmanager
def running(context, results):
    jobs = scheduler.Scheduler(context, context.config, lambda *result: results.append(result))
    jobs.start()
    try:
        yield jobs
    finally:
        jobs.stop()


@pytest.fixture
def start_and_stop(monkeypatch):
    """Gives the jobs' results, once each report has been looked at."""
    asked, is_owed = [], reports.is_owed
    monkeypatch.setattr(reports, "is_owed", lambda *arguments: asked.append(arguments) or is_owed(*arguments))

    def cycle(context):
        asked.clear()
        with running(context, results := []):
            eventually(lambda: len(asked) == len(context.config.reports))
        return sorted(results)

    return cycle


def down_for_a_year(context):
    for entry in context.config.reports:
        reports.begin_record(context.cache, entry, times.now() - timedelta(days=365))
    return context


def test_a_new_report_has_missed_nothing(configured, start_and_stop):
    assert start_and_stop(configured(REPORTS)) == []


def test_missed_reports_run_once_each_whatever_fails_and_a_restart_repeats_none(configured, start_and_stop):
    context = down_for_a_year(configured(REPORTS))
    assert start_and_stop(context) == BOTH_RAN
    assert start_and_stop(context) == []
    assert reports.last_run(context.cache, context.config.reports[1]).due.day == 1


def test_a_run_that_was_killed_is_made_again(configured, start_and_stop):
    context = down_for_a_year(configured(REPORTS))
    start_and_stop(context)
    with context.cache.connect() as db:
        db.execute("UPDATE job_runs SET finished_us = NULL WHERE job = 'report:good'")
    assert start_and_stop(context) == [("report:good", True)]


def test_of_two_servers_one_runs_the_jobs_until_it_stops(configured, monkeypatch):
    monkeypatch.setattr(scheduler, "_TAKEOVER_S", 0.05)
    context, first, second = down_for_a_year(configured(REPORTS)), [], []
    leader = running(context, first)
    leader.__enter__()
    with running(context, second) as follower:
        eventually(lambda: len(first) == 2)
        time.sleep(0.2)
        assert not follower.leading
        leader.__exit__(None, None, None)
        eventually(lambda: follower.leading)
    assert (sorted(first), second) == (BOTH_RAN, [])
