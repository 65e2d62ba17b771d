import json
from pathlib import Path

import pytest

from orbitsvc.elements.omm import write_omm
from tests import world
from tests.elements.provider import Provider, Reply

PASSES = "passes ISS --at 48.42,-89.26 --start 2026-08-23 --format csv"


@pytest.fixture
def celestrak(monkeypatch):
    with Provider(write_omm(world.catalog())) as provider:
        monkeypatch.setenv("ORBITSVC_CELESTRAK_URL", provider.url)
        yield provider


def test_fetched_elements_serve_on_after_the_provider_stops(cli, celestrak):
    assert cli("fetch stations").status == 0
    before = cli(PASSES).rows
    celestrak.stop()
    assert cli(PASSES).rows == before != []
    assert cli(PASSES, "--group", "stations").rows == before
    assert len(celestrak.paths) == 1


def test_a_group_is_fetched_when_first_asked_for(cli, celestrak):
    assert cli(PASSES, "--group", "stations").rows
    assert "GROUP=stations" in celestrak.paths[0]


def test_a_refusal_fails_the_fetch_and_keeps_the_cache(cli, celestrak):
    cli("import active.tle")
    celestrak.reply = Reply("Invalid query: GROUP=nonsense not found")
    done = cli("fetch nonsense")
    assert done.status == 1
    assert "Invalid query" in done.err
    assert len(cli("list --format csv").rows) == 44


def test_a_damaged_record_is_reported_unless_strict_refuses_it(cli):
    Path("bad.tle").write_text(Path("active.tle").read_text().replace("51.6300", "51.6400"))
    done = cli("list --elements bad.tle --format csv")
    assert len(done.rows) == 43
    assert "bad.tle" in done.err
    assert "checksum" in done.err
    assert cli("import bad.tle --strict").status == 2
    assert len(cli("list --elements bad.tle --format csv --ignore-checksums").rows) == 44


@pytest.mark.parametrize("suffix", ["tle", "omm"])
def test_listed_elements_give_the_same_passes(cli, suffix):
    assert cli(f"list --elements active.tle --output copy.{suffix}").status == 0
    assert cli(PASSES, "--elements", f"copy.{suffix}").rows == cli(PASSES, "--elements", "active.tle").rows


def test_a_walker_constellation_goes_through_the_cache_with_nine_digit_numbers(cli):
    assert cli("walker 53:24/4/1 --altitude 550km --epoch 2026-08-23 --output w.json").status == 0
    assert cli("import w.json").status == 0
    rows = cli("passes 900000024 --at 40,0 --start 2026-08-23 --format csv").rows
    assert {row["name"] for row in rows} == {"WALKER 4-6"}


def test_doppler_offers_the_known_transmitters_and_tunes_within_a_passband(cli):
    Path("rs.json").write_text(write_omm(world.catalog(iss_name="RS-45 & BREEZE-KM R/B")))
    band = {"uplink_low": 145_935_000, "uplink_high": 145_995_000, "downlink_low": 435_610_000, "invert": True}
    records = [
        {"description": "CW beacon", "downlink_low": 435_605_000},
        {"description": "Old beacon", "downlink_low": 435_000_000, "status": "inactive"},
        {"description": "Transponder", "downlink_high": 435_670_000, **band},
    ]
    Path("db.json").write_text(json.dumps([{"uuid": str(each), "norad_cat_id": 25544, **each} for each in records]))
    cli("import rs.json db.json")
    line = "doppler rs-45 --at 48.42,-89.26 --start 2026-08-23 --next --format csv"
    assert " 2  Transponder (down 435.6400 MHz, up 145.9650 MHz)" in cli(line).err
    several = cli(f"{line} --transmitter beacon").err
    assert "'beacon' matches 2" in several
    assert "Transponder" not in several
    by_flags = cli(f"{line} --downlink 435.66MHz --uplink 145.945MHz").rows
    assert cli(f"{line} --transmitter 2 --downlink 435.66MHz").rows == by_flags
    assert "no passband" in cli(f"{line} --transmitter 2 --downlink 435.7MHz").err
