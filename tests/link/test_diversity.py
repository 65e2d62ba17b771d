from pathlib import Path

import pytest

from orbitsvc import InputError, Station
from orbitsvc.radio.diversity import site_diversity
from tests.link.files import TORONTO, budget, example

pytest.importorskip("itur")

MILAN, EAST = Station("Milan", 45.5, 9.2, 120), Station("East", 45.5, 9.45, 110)
MUNICH = Station("Munich", 48.1, 11.6, 500)
FEEDER = {"uplink": {"frequency": "19.7 GHz", "bandwidth": "1 MHz", "cn": "18 dB"}, "modem": {"required_cn": "10 dB"}}


def test_a_budget_gives_the_availability_of_two_gateways_with_its_own_margin():
    """The figures are those of the case itu-diversity-1."""
    rows = budget(FEEDER, stations=MILAN, diversity=EAST, elevation_deg=37).faded
    items = "separation", "second_max_fade", "first_outage", "joint_outage"
    assert [rows[f"diversity.{item}"] for item in items] == pytest.approx([19.5395, 8, 0.0522792, 0.0033262], rel=1e-3)
    assert rows["diversity.joint_availability"] == pytest.approx(99.99667, abs=1e-5)


@pytest.mark.parametrize(("stations", "leg"), [([MILAN, MUNICH], "uplink"), ([MUNICH, MILAN], "downlink")])
def test_the_second_site_backs_the_nearest_station_with_its_own_view_and_margin(stations, leg):
    tables, turin = example("vsat-inbound"), Station("Turin", 45.0, 7.7, 240)
    rows = budget(tables, stations=stations, diversity=turin, geo_longitude_deg=30).clear
    moved = budget(tables, stations=[turin if each is MILAN else each for each in stations], geo_longitude_deg=30).clear
    assert rows["diversity.frequency"] == rows[f"{leg}.frequency"]
    assert rows["diversity.second_elevation"] == pytest.approx(moved[f"{leg}.elevation"])
    assert rows["diversity.second_max_fade"] == moved[f"{leg}.max_fade"] < rows["diversity.first_max_fade"]


def test_both_are_never_out_more_often_than_either_and_less_so_further_apart():
    near, far = (site_diversity(45.5, [9.2, east], 100, 20e9, 37, [3, 12]) for east in (9.21, 10))
    assert far.joint_outage_percent < near.joint_outage_percent <= near.second_outage_percent


def test_an_outage_beyond_the_model_is_flagged():
    rows, _, warnings = budget(FEEDER, {"uplink.cn": "90 dB"}, stations=MILAN, diversity=EAST, elevation_deg=37)
    assert (rows["diversity.first_outage"], rows["diversity.outside_model"]) == (0.001, 1)
    assert any("site diversity is outside" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"stations": None}, "needs the first station"),
        ({}, {"elevation_deg": None}, "needs the uplink's elevation"),
        ({}, {"diversity": MILAN}, "at least 300 m apart"),
        ({}, {"diversity": [EAST, MUNICH]}, "one more station, not 2"),
        ({}, {"diversity": TORONTO, "elevation_deg": None, "geo_longitude_deg": 30}, "below the horizon of 'Toronto'"),
        ({"uplink.cn": "9 dB"}, {}, "no margin even in a clear sky"),
        ({"uplink.frequency": "400 MHz"}, {}, "between 1 and 55"),
        (example("vsat-inbound"), {}, "stations at different places"),
    ],
)
def test_what_cannot_be_answered_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        budget(FEEDER, changes, **{"stations": MILAN, "diversity": EAST, "elevation_deg": 37} | options)


def test_the_flag_takes_a_place_or_a_stations_name(cli):
    Path("sites.csv").write_text("name,latitude,longitude\nMunich,48.1,11.6\nMilan,45.5,9.2\nEast,45.5,9.45\n")
    line = "budget vsat-outbound --geo 10E --stations sites.csv --station Munich --station Milan --format csv"
    placed, named = cli(line, "--diversity", "45.5,9.45"), cli(line, "--diversity", "east")
    assert "diversity,separation,19.539" in placed.out
    assert named == placed
    assert "diversity" not in cli(line).out
