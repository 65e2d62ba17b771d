import json
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from orbitsvc import InputError
from orbitsvc.radio import atmosphere

pytestmark = pytest.mark.skipif(not find_spec("itur"), reason="needs the itu extra")
LONDON = 51.5, -0.14, 30.0


def test_the_itu_validation_rows_are_met_within_0_02_db(data):
    cases = json.loads((data / "truth" / "itu_p618.json").read_text())["cases"]
    assert len(cases) == 32
    for case in cases:
        given = case["inputs"]
        sky = atmosphere.climate(
            given["latitude_deg"],
            given["longitude_deg"],
            given["station_height_km"] * 1000,
            given["frequency_ghz"] * 1e9,
            100 - given["exceedance_percent"],
            dish_m=given["antenna_diameter_m"],
            efficiency=given["antenna_efficiency"],
            tilt_deg=given["polarization_tilt_deg"],
        ).at(given["elevation_deg"])
        assert {term: getattr(sky, term) for term in case["expected"]} == pytest.approx(case["expected"], abs=0.02)


@pytest.mark.parametrize(("site", "ghz", "outage"), [(LONDON, 8.2, 0.5), ((1.3, 103.8, 20.0), 30, 0.01)])
def test_the_table_against_elevation_is_the_model_itself(site, ghz, outage):
    elevation_deg = np.array([5, 5.025, 7.77, 24.9, 25.1, 61.3, 90])
    sky = atmosphere.climate(*site, ghz * 1e9, 100 - outage, dish_m=2).at(elevation_deg)
    with atmosphere._itur() as itur:
        whole = itur.atmospheric_attenuation_slant_path(*site[:2], ghz, elevation_deg, outage, 2, hs=site[2] / 1000)
    assert sky.total_db == pytest.approx(whole.value, abs=0.01)
    assert not sky.outside_model.any()


def test_below_5_degrees_the_value_holds_and_is_flagged():
    sky = atmosphere.climate(*LONDON, 12e9, 99.9).at(np.array([-2, 0, 4.9, 5]))
    assert (sky.total_db == sky.total_db[-1]).all()
    assert sky.outside_model.tolist() == [True, True, True, False]


@pytest.mark.parametrize(("hertz", "percent"), [(12e9, 90), (70e9, 99.9)])
def test_an_availability_or_frequency_beyond_the_model_is_flagged(hertz, percent):
    assert atmosphere.climate(*LONDON, hertz, percent).at(30).outside_model


@pytest.mark.parametrize(
    "site", [(78.2, 15.4, 450), (-89, 0, 2800), (-23, -67.7, 9000), (31.5, 35.5, -400), (0, 180, 0)]
)
@pytest.mark.parametrize("dish_m", [0.1, 70])
def test_polar_high_and_sunken_sites_have_finite_losses(site, dish_m):
    sky = atmosphere.climate(*site, 20e9, 99.99, dish_m=dish_m, xpd=True).at(np.linspace(0, 90, 19))
    assert np.isfinite(sky[:5]).all()
    assert (np.array(sky[:4]) >= 0).all()


def test_a_site_that_the_maps_lack_is_refused():
    with pytest.raises(InputError, match=r"no data at -90, 0; give atmosphere\.fade"):
        atmosphere.climate(-90, 0, 2800, 12e9, 99.9)


def test_below_1_ghz_there_is_no_loss():
    assert atmosphere.climate(*LONDON, 437e6, 99.9).at(10).total_db == 0


def test_rain_xpd_is_refused_below_4_ghz():
    with pytest.raises(InputError, match="between 4 and 55"):
        atmosphere.rain_xpd_db(3, 2e9, 30, 99.9)


def test_loading_itur_leaves_numpys_error_handling_and_the_warning_filters_alone():
    script = """
import sys, warnings, numpy
from orbitsvc.radio.atmosphere import climate
before = numpy.geterr(), list(warnings.filters)
climate(51.5, 0, 0, 12e9, 99.9, dish_m=30, xpd=True)
print("itur" in sys.modules, before == (numpy.geterr(), warnings.filters))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("True True\n", "")
