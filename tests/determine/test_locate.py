import pytest

import orbitsvc
from orbitsvc import InputError, OrbitsvcError, OrbitsvcWarning
from tests import world
from tests.determine.listening import NOAA, curves, km_from, smog_p, spoilt


def test_two_passes_give_one_place_despite_outliers():
    first, second = curves(0)[:2]
    with pytest.warns(OrbitsvcWarning, match="left out 3 outliers"):
        table = orbitsvc.locate(NOAA, [spoilt(first, [0, 20, 31], 3000), second])
    assert km_from(table) == pytest.approx([0], abs=0.03)


def test_one_pass_gives_both_sides_of_the_track():
    with pytest.warns(OrbitsvcWarning, match="can't choose between 2 places"):
        table = orbitsvc.locate(NOAA, curves()[0])
    near_km, far_km = sorted(km_from(table))
    assert near_km < 15 < 100 < far_km


def test_each_file_finds_its_satellite():
    table = orbitsvc.locate(world.catalog().select(33591, 44909), [curves(5, number=44909)[0], curves(5)[0]])
    assert table["satellites"].tolist() == ["RS-44, NOAA 19"]
    assert km_from(table) < 2


def test_the_error_covers_the_truth_nine_times_in_ten():
    tables = [orbitsvc.locate(NOAA, [each[::4] for each in curves(50, seed)[:2]]) for seed in range(40)]
    ratios = sorted(km_from(table)[0] / table["error_km"][0] for table in tables)
    assert ratios[31] < 1
    assert ratios[37] > 0.8


def test_senseless_measurements_give_no_place():
    first, second = curves()[:2]
    with pytest.raises(InputError, match="too few points"):
        orbitsvc.locate(NOAA, first[:6])
    with pytest.raises(InputError, match="several sites"):
        orbitsvc.locate(NOAA, [first.assign(station="A"), second.assign(station="B")])
    with pytest.raises(OrbitsvcError, match="did not converge"):
        orbitsvc.locate(NOAA, first.assign(frequency_hz=first["frequency_hz"].values[::-1]))


def test_real_receivers_are_found(data):
    candidates, _, files = smog_p(data, "0*8650")
    assert km_from(orbitsvc.locate(candidates.select(44832), files), -34.7207, 138.6928) < 15
    delfi = orbitsvc.load(data / "truth" / "delfi-pq_spacetrack_2022-01-22.tle")
    with pytest.warns(OrbitsvcWarning, match="mirror"):
        table = orbitsvc.locate(delfi, data / "truth" / "2022-01-22_ATA_DELFI-PQ.dat")
    assert len(table) == 2
    assert km_from(table, 40.8175, -121.4733).min() < 5
