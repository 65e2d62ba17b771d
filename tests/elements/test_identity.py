"""Satellites are told apart by number, and none is lost in silence for sharing one."""

from dataclasses import replace
from pathlib import Path

import pytest

import orbitsvc
from orbitsvc.config import Config
from orbitsvc.elements.cache import Cache
from orbitsvc.elements.catalog import as_catalog
from orbitsvc.elements.tle import write_tle
from orbitsvc.times import DAY_US
from tests import world


def shell(epoch=world.EPOCH, **design):
    return orbitsvc.walker(6, 2, 1, epoch=epoch, **{"altitude_km": 550, "inclination_deg": 53} | design)


@pytest.mark.parametrize("other", [{"altitude_km": 1200}, {"inclination_deg": 97, "epoch": "2026-08-24T00:00Z"}])
def test_two_shells_with_the_same_numbers_give_a_warning(other):
    with pytest.warns(orbitsvc.OrbitsvcWarning, match="6 element sets.*--first-number"):
        (shell() + shell(**other)).nearest(world.EPOCH)


@pytest.mark.filterwarnings("error")
def test_copies_and_history_give_none():
    real = world.catalog()
    history = replace(real, epoch_us=real.epoch_us - DAY_US, mean_anomaly_deg=real.mean_anomaly_deg / 2)
    assert len((shell() + shell() + real + real + history).nearest(world.EPOCH)) == 6 + len(real)


def test_large_numbers_survive_a_trip_through_skyfield():
    assert as_catalog(shell().to_skyfield()).norad_id.tolist() == list(range(900_000_001, 900_000_007))


def test_load_cache_follows_the_priorities_of_the_config(folder, monkeypatch):
    iss = world.catalog().select("ISS")
    Path("old.tle").write_text(write_tle(replace(iss, epoch_us=iss.epoch_us - DAY_US)))
    Cache().add("old.tle", source="trusted")
    Cache().add("active.tle")
    Path("my.toml").write_text('sources = [{ name = "trusted", kind = "file", path = "old.tle", priority = 1 }]')
    assert orbitsvc.load_cache("ISS", time=world.EPOCH).source.tolist() == ["active"]
    assert orbitsvc.load_cache("ISS", time=world.EPOCH, config="my.toml").source.tolist() == ["trusted"]


@pytest.mark.parametrize("keep", ["6M", "6m"])
def test_history_is_not_pruned_by_minutes_meant_as_months(keep):
    with pytest.raises(orbitsvc.InputError, match="months"):
        Config.checked({"keep": keep}, "the config")
