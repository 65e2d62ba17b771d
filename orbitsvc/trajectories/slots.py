"""Ideal geostationary satellites, which hang still over the equator for ever."""

import numpy as np

from orbitsvc.base.arrays import Floats, Ints
from orbitsvc.base.constants import GEO_RADIUS_KM
from orbitsvc.elements.catalog import Catalog
from orbitsvc.orbit.frames import ecef_to_ijk
from orbitsvc.orbit.time import sidereal_rad
from orbitsvc.trajectories.protocol import Life, Stretches


class Slots:
    def __init__(self, catalog: Catalog) -> None:
        longitude = np.radians(catalog.geo_longitude_deg)
        self._position_km = GEO_RADIUS_KM * np.column_stack([np.cos(longitude), np.sin(longitude), 0 * longitude])

    @staticmethod
    def knot_steps_s(catalog: Catalog) -> Ints:
        return np.full(len(catalog), 900)  # it is the Sun that moves

    def life(self, first_us: Ints, last_us: Ints) -> Life:
        return Life(first_us, last_us, [])

    def states(self, stretches: Stretches, time_us: Ints, out: Floats) -> None:
        sidereal_deg = np.degrees(sidereal_rad(time_us))
        for row, curve, first, stop, place in zip(*stretches, strict=True):
            state = ecef_to_ijk(self._position_km[row], np.zeros(3), sidereal_deg[first:stop])
            out[curve, :, place : place + stop - first] = np.hstack(state).T

    def earth_fixed(self, stretches: Stretches, time_us: Ints, out: Floats) -> None:
        for row, curve, first, stop, place in zip(*stretches, strict=True):
            out[curve, :, place : place + stop - first] = self._position_km[row, :, None]
