import os
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from orbitsvc.reports import delivery
from tests.reports.receivers import NAME, REPORT, sent


def test_a_webhook_is_retried_under_one_key_until_it_takes_the_report(webhook):
    webhook.statuses = [503, 429, 204]
    parcel = sent(webhook=webhook.url)
    assert (parcel.owed, parcel.failures) == ({}, [])
    assert [(post.body["report"], post.body["html"]) for post in webhook.posts] == [(NAME, "<p>Tromsø")] * 3
    assert {post.key for post in webhook.posts} == {delivery.stem(REPORT)}
    assert "@everyone" not in webhook.posts[0].body["text"]


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (404, 1), (302, 1)])
def test_retries_are_bounded_and_the_error_keeps_the_address_secret(webhook, status, tries):
    webhook.status = status
    parcel = sent(webhook=webhook.url)
    assert [*parcel.failures, *parcel.owed.values()] == [f"the webhook at 127.0.0.1 failed: status {status}"]
    assert (len(webhook.posts), bool(parcel.owed)) == (tries, tries > 1)


def test_a_short_retry_after_is_waited_for(webhook):
    webhook.statuses, webhook.retry_after = [429], "1"
    sent(webhook=webhook.url, patience=SimpleNamespace(wait=(waits_s := []).append))
    assert (waits_s, len(webhook.posts)) == ([1], 2)


def test_a_long_retry_after_ends_the_tries_for_now(webhook):
    until_s = int(time.time()) + 3600
    webhook.status, webhook.retry_after = 503, formatdate(until_s, usegmt=True)
    assert sent(webhook=webhook.url).paused_until["webhook"] == pytest.approx(until_s, abs=30)
    assert len(webhook.posts) == 1


def test_two_reports_of_one_second_are_both_kept(tmp_path):
    assert delivery.save_in(REPORT, tmp_path) != delivery.save_in(REPORT, tmp_path)
    assert len(delivery.saved_files(tmp_path, NAME)) == 4


def test_only_abandoned_partial_files_are_cleared(tmp_path):
    abandoned, foreign, fresh = (tmp_path / f".{name}.partial" for name in ("a" * 32, "notes", "b" * 32))
    for path in (abandoned, foreign):
        path.touch()
        os.utime(path, (0, 0))
    fresh.touch()
    delivery.prune(tmp_path, NAME, 3600)
    assert set(tmp_path.iterdir()) == {foreign, fresh}


def test_pruning_takes_only_this_report_s_old_files(tmp_path):
    old = delivery.save(REPORT, tmp_path / f"{delivery.stem(REPORT)}.html")
    assert old.parent == tmp_path
    kept = [tmp_path / "notes.html", tmp_path / "daily-20260101T000000Z.html"]
    for path in [*tmp_path.iterdir(), *kept]:
        path.touch()
        os.utime(path, (0, 0))
    kept.append(tmp_path / old.name.replace("2026", "2027"))
    kept[-1].touch()
    delivery.prune(tmp_path, NAME, 3600)
    assert set(tmp_path.iterdir()) == set(kept)
