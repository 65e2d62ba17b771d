"""Skyfield as a second opinion, on the UT1 that astropy reads from the IERS table."""

import numpy as np
from astropy.time import Time
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.nutationlib import iau2000b_radians

from tests.predict import brute, sunlight


def quick(times):
    """With the short series for nutation, which is good to a milliarcsecond and many times faster."""
    times._nutation_angles_radians = iau2000b_radians(times)
    return times


def times(column, shift_s=0.0):
    """UT1 - UTC is held at its value for the middle time, which costs under a millisecond in a day."""
    instants = list(column.dt.to_pydatetime())
    with sunlight.offline():
        middle = Time(instants[len(instants) // 2])
        delta_t = (middle.tt.jd1 - middle.ut1.jd1 + middle.tt.jd2 - middle.ut1.jd2) * 86400
    return quick(load.timescale(delta_t=delta_t, builtin=True).from_datetimes(instants) + shift_s / 86400)


def satellite(catalog, row=0):
    return EarthSatellite.from_satrec(brute.satrec(catalog, row), load.timescale(builtin=True))


def site(station):
    return wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)


def range_rate_km_s(catalog, station, column, *, differenced=False):
    path = satellite(catalog) - site(station)
    if differenced:
        before, after = (path.at(times(column, shift_s)).distance().km for shift_s in (-0.1, 0.1))
        return (after - before) / 0.2
    return np.asarray(path.at(times(column)).frame_latlon_and_rates(site(station))[5].km_per_s)
