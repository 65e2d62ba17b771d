import numpy as np
import pandas as pd
import pytest
from skyfield.api import load, wgs84

from orbitsvc import OrbitsvcWarning
from orbitsvc.determine.fit import fit_elements
from tests.determine.listening import CARRIER_HZ, NOAA, STATION, curves

pytestmark = pytest.mark.filterwarnings("ignore:a good fit is no proof")


def test_dense_measurements_lose_nothing_to_the_spline():
    times = pd.date_range(curves()[0]["time"][0], periods=1200, freq="500ms")
    place, moments = wgs84.latlon(48.42, -89.26), load.timescale(builtin=True).from_datetimes(times.to_pydatetime())
    rate_km_s = (NOAA.to_skyfield()[0] - place).at(moments).frame_latlon_and_rates(place)[5].km_per_s
    curve = pd.DataFrame({"time": times, "frequency_hz": CARRIER_HZ * (1 - rate_km_s / 299792.458)})
    assert fit_elements(NOAA, doppler=curve, stations=STATION).rms_hz < 0.05


def test_a_wandering_carrier_is_not_taken_for_noise():
    curve = curves(10)[0]
    curve["frequency_hz"] += 400 * np.sin(np.arange(60) / 2.5)
    with pytest.warns(OrbitsvcWarning, match="is poor"):
        fit_elements(NOAA, doppler=curve, stations=STATION)
