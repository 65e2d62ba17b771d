"""A segment of an ephemeris as a curve, in SGP4's frame and on the ground's."""

import numpy as np

from orbitsvc.base.arrays import Floats, Ints
from orbitsvc.base.constants import EARTH_ROTATION_RAD_S
from orbitsvc.base.times import SECOND_US
from orbitsvc.elements.ephemeris import Segment
from orbitsvc.orbit.earth import polar_motion, rotated, tai_utc_us
from orbitsvc.orbit.frames import ecef_to_ijk, gcrs_to_ijk_matrix, ijk_to_ecef
from orbitsvc.orbit.piecewise import Piecewise
from orbitsvc.orbit.time import sidereal_rad


class Tabulated:
    """Interpolates in TEME, where an orbit is smoothest. Nothing here checks that a time lies within the span."""

    def __init__(self, segment: Segment) -> None:
        self._origin_us, self._wobbles = segment.first_us, segment.frame != "SGP4"
        time_us, states = segment.time_us, segment.states
        if segment.frame == "GCRF":
            states = rotated(gcrs_to_ijk_matrix(time_us), states)
        elif segment.frame == "ITRF":
            turning = rotated(polar_motion(time_us), states, back=True)
            inertial = ecef_to_ijk(turning[:, :3], turning[:, -3:], self._sidereal_deg(time_us))
            states = np.hstack(inertial)[:, : states.shape[1]]
        self._path = Piecewise((time_us - self._origin_us) / SECOND_US, states)
        self.error_km = self._path.error_km

    def _sidereal_deg(self, time_us: Ints) -> Floats:
        """For the segment's own count of time, which takes no leap second."""
        leaps_s = (tai_utc_us(time_us) - tai_utc_us(self._origin_us)) / SECOND_US
        return np.asarray(np.degrees(sidereal_rad(time_us) - leaps_s * EARTH_ROTATION_RAD_S))

    def inertial(self, time_us: Ints) -> Floats:
        """TEME, as `[time, 6]`."""
        return self._path((time_us - self._origin_us) / SECOND_US)

    def earth_fixed(self, time_us: Ints) -> Floats:
        """ITRF, as `[time, 6]`."""
        states = self.inertial(time_us)
        turning = np.hstack(ijk_to_ecef(states[:, :3], states[:, 3:], self._sidereal_deg(time_us)))
        return rotated(polar_motion(time_us), turning) if self._wobbles else turning
