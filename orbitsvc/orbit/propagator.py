"""SGP4 for a whole catalogue: the fast kernel where it holds, and the `sgp4` package for the rest."""

from functools import cached_property
from typing import Any

import numpy as np

from orbitsvc.arrays import Floats, Ints
from orbitsvc.elements.catalog import Catalog, ideal, to_rows, to_satrec
from orbitsvc.orbit import near_earth
from orbitsvc.orbit.constants import GEO_RADIUS_KM
from orbitsvc.orbit.frames import ecef_to_ijk
from orbitsvc.orbit.time import sidereal_rad
from orbitsvc.times import DAY_US, UNIX_EPOCH_JD

DEEP_SPACE_PERIOD_MIN = 225
_ERROR_DECAYED = 6


def _work(time_us: Ints) -> Floats:
    return np.empty((near_earth.WORK_ROWS, len(time_us)))


class Propagator:
    """Raw SGP4, which goes on answering after a satellite's end: `lifetime` tells where to stop."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        angles_deg = (
            catalog.inclination_deg, catalog.raan_deg, catalog.argument_of_perigee_deg, catalog.mean_anomaly_deg
        )  # fmt: skip
        motion = catalog.mean_motion_rev_day * (2 * np.pi / 1440)
        self._elements = np.column_stack([motion, catalog.eccentricity, *np.radians(angles_deg), catalog.bstar])
        self._epoch_us = np.ascontiguousarray(catalog.epoch_us)
        terms = np.empty((len(near_earth.Decay._fields), len(catalog)))
        near_earth.decay_terms(self._elements, terms)
        self.decay = near_earth.Decay(*terms)
        self.ideal = ideal(catalog)
        self.deep = 2 * np.pi / self.decay.motion >= DEEP_SPACE_PERIOD_MIN
        self.fast = ~self.deep & (catalog.eccentricity <= near_earth.MAX_ECCENTRICITY)

    @cached_property
    def _satrecs(self) -> dict[int, Any]:
        rows = np.flatnonzero(~self.fast & ~self.ideal)
        return dict(zip(rows.tolist(), map(to_satrec, to_rows(self.catalog[rows])), strict=True))

    def _reference(self, rows: Ints, time_us: Ints) -> Floats:
        from sgp4.api import SatrecArray

        day, within_us = np.divmod(time_us, DAY_US)
        satrecs = SatrecArray([self._satrecs[row] for row in rows.tolist()])
        error, position, velocity = satrecs.sgp4(day + UNIX_EPOCH_JD, within_us / DAY_US)
        position[(error != 0) & (error != _ERROR_DECAYED)] = np.nan
        return np.concatenate([position, velocity], axis=2).transpose(0, 2, 1)

    def _slots(self, rows: Ints) -> Floats:
        longitude = np.radians(self.catalog.geo_longitude_deg[rows])
        return np.asarray(GEO_RADIUS_KM * np.column_stack([np.cos(longitude), np.sin(longitude), 0 * longitude]))

    def states(self, time_us: Ints, rows: Ints | None = None) -> Floats:
        """TEME position and velocity as `[satellite, 6, time]`, with x NaN where SGP4 has no answer."""
        rows = np.arange(len(self.catalog)) if rows is None else rows
        fast, still = self.fast[rows], self.ideal[rows]
        out = np.empty((len(rows), 6, len(time_us)))
        if fast.any():
            near_earth.states(self._elements[rows], self._epoch_us[rows], time_us, _work(time_us), out)
        if (slow := ~fast & ~still).any():
            out[slow] = self._reference(rows[slow], time_us)
        if still.any():
            state = ecef_to_ijk(self._slots(rows[still])[:, None], np.zeros(3), np.degrees(sidereal_rad(time_us)))
            out[still] = np.concatenate(state, axis=2).transpose(0, 2, 1)
        return out

    def earth_fixed(self, time_us: Ints) -> Floats:
        """ECEF positions as `[satellite, xyz, time]`."""
        rotation = sidereal_rad(time_us)
        out = np.empty((len(self.catalog), 3, len(time_us)))
        if self.fast.any():
            near_earth.positions(self._elements, self._epoch_us, time_us, rotation, _work(time_us), out)
        if len(slow := np.flatnonzero(~self.fast & ~self.ideal)):
            x, y, z = self._reference(slow, time_us)[:, :3].transpose(1, 0, 2)
            cosine, sine = np.cos(rotation), np.sin(rotation)
            out[slow] = np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=1)
        if len(still := np.flatnonzero(self.ideal)):
            out[still] = self._slots(still)[:, :, None]
        return out
