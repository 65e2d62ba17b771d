"""Brute force for what lies between satellites: the `sgp4` package and Skyfield, sampled finely and then bisected."""

import numpy as np
from sgp4.api import jday
from skyfield.api import Star, load, wgs84
from skyfield.sgp4lib import TEME, theta_GMST1982

from tests.predict import brute
from tests.predict.orbits import START

SCALE = load.timescale(builtin=True)
A_KM, B_KM = 6378.137, 6356.752314245
_DAY, _FRACTION = jday(*START.timetuple()[:6])


def state(model, seconds):
    error, position, velocity = model.sgp4_array(np.full(len(seconds), _DAY), _FRACTION + seconds / 86400)
    assert not error.any()
    return position, velocity


def earth_fixed(position, seconds):
    midnight_s, noon_s = brute._ut1_utc_s(_DAY)
    ut1_s = midnight_s + (noon_s - midnight_s) * seconds / 43200
    angle = theta_GMST1982(_DAY, _FRACTION + (seconds + ut1_s) / 86400)[0]
    x, y, z = position.T
    return np.column_stack([np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x, z])


def horizon_axes(station):
    """North, east and up, and the place."""
    north, east = np.radians([station.latitude_deg, station.longitude_deg])
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    eastward = np.array([-np.sin(east), np.cos(east), 0])
    place = wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m).itrs_xyz.km
    return np.array([np.cross(up, eastward), eastward, up]), place


def sight(model, station):
    axes, place = horizon_axes(station)
    return lambda seconds: (earth_fixed(state(model, seconds)[0], seconds) - place) @ axes.T


def star_sight(ra_deg, dec_deg, station, earth_velocity_c):
    """To first order, aberration adds the Earth's velocity to the direction."""
    star = Star(ra_hours=ra_deg / 15, dec_degrees=dec_deg)._position_au
    inertial = TEME.rotation_at(SCALE.from_datetime(START)) @ (star / np.linalg.norm(star) + earth_velocity_c)
    return lambda seconds: earth_fixed(np.tile(inertial, (len(seconds), 1)), seconds) @ horizon_axes(station)[0].T


def angle_deg(a, b):
    (ax, ay, az), (bx, by, bz) = a.T, b.T
    across = np.sqrt((ay * bz - az * by) ** 2 + (az * bx - ax * bz) ** 2 + (ax * by - ay * bx) ** 2)
    return np.degrees(np.arctan2(across, ax * bx + ay * by + az * bz))


def height_km(a, b):
    """Of the line's lowest point above the ellipsoid, found by parabolas from its point nearest to the centre."""
    length2 = ((b - a) ** 2).sum(axis=1) + 1e-12  # the two may be in one place
    share, step = np.clip((a * (a - b)).sum(axis=1) / length2, 0, 1), 5 / np.sqrt(length2)

    def height(share):
        x, y, z = (a + share[:, None] * (b - a)).T
        axial, north = np.hypot(x, y), np.arctan2(z, np.hypot(x, y) * (B_KM / A_KM) ** 2)
        return axial * np.cos(north) + z * np.sin(north) - np.hypot(A_KM * np.cos(north), B_KM * np.sin(north))

    for _ in range(2):
        left, middle, right = (height(share + side * step) for side in (-1, 0, 1))
        vertex = (left - right) / (2 * np.maximum(left + right - 2 * middle, 1e-12))
        share = np.clip(share + step * np.clip(vertex, -10, 10), 0, 1)  # deep in the Earth it is no parabola
    return height(share)


def intervals(room, span_s, step_s):
    """Where `room(seconds)` is positive, as rows of start and end."""
    seconds = np.arange(0, span_s + step_s / 2, step_s)
    inside = room(seconds) > 0
    change = np.flatnonzero(inside[1:] != inside[:-1])
    low, high = seconds[change], seconds[change + 1]
    for _ in range(16 * bool(len(low))):
        middle = (low + high) / 2
        same = (room(middle) > 0) == inside[change]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.concatenate([[0.0] * int(inside[0]), low, [span_s] * int(inside[-1])]).reshape(-1, 2)


def edges_s(table):
    return np.column_stack([(table[edge] - START).dt.total_seconds() for edge in ("start", "end")])
