from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from orbitsvc.reports.cron import Cron


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


@pytest.mark.parametrize(
    ("expression", "start", "due"),
    [
        ("0 6 * * 0", "2026-08-20T00:00", ["2026-08-23T10:00", "2026-08-30T10:00"]),  # Sundays
        ("0 6 * * 7", "2026-08-20T00:00", ["2026-08-23T10:00"]),
        ("0 6 * * 1-5", "2026-08-21T00:00", ["2026-08-21T10:00", "2026-08-24T10:00"]),
        ("0 6 1 * mon", "2026-08-30T00:00", ["2026-08-31T10:00", "2026-09-01T10:00", "2026-09-07T10:00"]),
        ("0 6 * * *", "2026-03-07T00:00", ["2026-03-07T11:00", "2026-03-08T10:00"]),
        ("30 2 * * *", "2026-03-07T00:00", ["2026-03-07T07:30", "2026-03-08T07:00", "2026-03-09T06:30"]),  # skipped
        ("30 1 * * *", "2026-11-01T00:00", ["2026-11-01T05:30", "2026-11-02T06:30"]),  # repeated
        ("30 1 * * *", "2026-11-01T06:10", ["2026-11-02T06:30"]),
        ("30 * * * *", "2026-11-01T05:00", ["2026-11-01T05:30", "2026-11-01T06:30", "2026-11-01T07:30"]),
    ],
)
def test_a_schedule_in_toronto_fires_as_cron_does(expression, start, due):
    cron, last = Cron(expression, ZoneInfo("America/Toronto")), None
    for time in map(utc, due):
        assert cron.get_next_fire_time(last, last or utc(start)) == time
        assert cron.latest(time) == cron.latest(time + timedelta(minutes=45)) == time
        assert last is None or cron.latest(time - timedelta(seconds=1)) == last
        last = time
