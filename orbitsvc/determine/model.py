"""What a receiver hears of a carrier. Arrays run over candidates first, and then over the measurements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitsvc.base.arrays import Bools, Floats, Ints
from orbitsvc.base.constants import EARTH_ROTATION_RAD_S
from orbitsvc.base.times import DAY_US, Window, iso
from orbitsvc.determine.measurements import Measurements
from orbitsvc.elements.catalog import NO_TIME, Catalog, stacked
from orbitsvc.orbit.frames import dot, norm
from orbitsvc.orbit.time import sidereal_rad
from orbitsvc.predict.doppler import received_hz
from orbitsvc.stations.station import Site
from orbitsvc.trajectories import paths
from orbitsvc.trajectories.fleet import Fleet

FRESH_DAYS = 2
_KNOTS = 300  # a few seconds apart in low orbit, which keeps a spline within a part in 10⁹
_LOWEST_HEARD = np.sin(np.radians(-3))  # refraction, a hilltop and old elements each lower the horizon


class Motion(NamedTuple):
    """Earth-fixed, as `[candidate, time, xyz]`; NaN where a trajectory has no answer."""

    position_km: Floats
    velocity_km_s: Floats


class Heard(NamedTuple):
    ratio: Floats  # of the frequency received to that sent
    up: Bools


def motion(trajectories: Catalog, time_us: Ints) -> Motion:
    x, y, z, vx, vy, vz = np.moveaxis(Fleet(trajectories).states(np.ascontiguousarray(time_us)), 1, 0)
    cosine, sine = np.cos(turn := sidereal_rad(time_us)), np.sin(turn)
    x, y, vx, vy = cosine * x + sine * y, cosine * y - sine * x, cosine * vx + sine * vy, cosine * vy - sine * vx
    fixed = np.array([x, y, z, vx + EARTH_ROTATION_RAD_S * y, vy - EARTH_ROTATION_RAD_S * x, vz])
    return Motion(np.moveaxis(fixed[:3], 0, -1), np.moveaxis(fixed[3:], 0, -1))


def heard(moving: Motion, place_km: Floats) -> Heard:
    sight_km = moving.position_km - place_km
    range_km = norm(sight_km)
    ratio = received_hz(1.0, dot(sight_km, moving.velocity_km_s) / range_km)
    return Heard(np.asarray(ratio), np.asarray(dot(sight_km, place_km) > _LOWEST_HEARD * range_km * norm(place_km)))


def _through_a_pass(trajectories: Catalog, site: Site, time_us: Ints) -> Heard:
    """Dense measurements are served by a spline through fewer knots."""
    if len(time_us) <= 3 * _KNOTS or time_us[-1] - time_us[0] < _KNOTS:
        return heard(motion(trajectories, time_us), site.position_km)
    from scipy.interpolate import CubicSpline

    since_us = time_us - time_us[0]
    knots_us = np.linspace(0, since_us[-1], _KNOTS).astype(np.int64)
    ratio, up = heard(motion(trajectories, time_us[0] + knots_us), site.position_km)
    between = CubicSpline(knots_us, np.nan_to_num(ratio), axis=1)(since_us)
    between[np.isnan(ratio).any(axis=1)] = np.nan
    return Heard(between, up[:, knots_us.searchsorted(since_us)])


def heard_at(trajectories: Sequence[Catalog], sites: Sequence[Site], measured: Measurements) -> Heard:
    """Each pass has its own trajectories of the same candidates, and its own station."""
    parts = []
    for rows in measured.tracks:
        track = measured.track[rows[0]]
        parts.append(_through_a_pass(trajectories[track], sites[track], measured.time_us[rows]))
    return Heard(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def mostly_up(up: Bools, measured: Measurements, share: float = 0.5) -> Bools:
    """The candidates that are above the horizon for this share of each file."""
    return np.asarray(np.all([up[..., measured.file == k].mean(-1) >= share for k in np.unique(measured.file)], axis=0))


def in_force(objects: Catalog, time_us: int) -> Catalog:
    """Each object's trajectory at a time. One that has none then keeps its row, which will give no states."""
    if not len(rows := np.flatnonzero(paths.has_path(objects))):
        return objects
    stints = paths.stints_of(objects[rows], Window(time_us, time_us))
    now = np.flatnonzero((stints.first_us <= time_us) & (time_us < stints.last_us))
    chosen = np.arange(len(objects))
    chosen[rows[stints.owner[now]]] = len(objects) + now
    return stacked([objects, stints.catalog])[chosen]


def by_pass(objects: Catalog, measured: Measurements) -> list[Catalog]:
    """A pass comes whole from the trajectory in force at its middle."""
    return [in_force(objects, int(measured.time_us[rows[len(rows) // 2]])) for rows in measured.tracks]


def alive(trajectories: Sequence[Catalog], measured: Measurements) -> Bools:
    """The candidates whose trajectories hold through every pass."""
    holds = []
    for catalog, rows in zip(trajectories, measured.tracks, strict=True):
        first_us, last_us = measured.time_us[rows[[0, -1]]].tolist()
        life = Fleet(catalog).life(first_us, last_us)
        holds.append((life.first_us <= first_us) & (last_us <= life.last_us))
    return np.asarray(np.all(holds, axis=0))


def ages_days(trajectories: Sequence[Catalog], measured: Measurements) -> Floats:
    """The farthest that a measurement lies from the epoch of the set used for it; zero for an ephemeris."""
    ages = []
    for catalog, rows in zip(trajectories, measured.tracks, strict=True):
        epoch_us = np.where(catalog.epoch_us == NO_TIME, np.nan, catalog.epoch_us)
        ages.append(np.nan_to_num(np.abs(measured.time_us[rows[[0, -1]], None] - epoch_us).max(axis=0)))
    return np.asarray(np.max(ages, axis=0) / DAY_US)


def doubts(measured: Measurements, age_days: float, also: str = "the station's place") -> str:
    """The tail of a message about measurements that make no sense."""
    first, last = iso(measured.window.start_us), iso(measured.window.end_us)
    if age_days >= FRESH_DAYS:
        also = f"the elements, which are {age_days:,.1f} days from them"
    return f"check the unit and zone of the times, which are read as {first} to {last}, and {also}"
