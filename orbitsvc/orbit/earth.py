"""What ephemerides need beyond SGP4's conventions: leap seconds, polar motion and the frames of other programs."""

from functools import cache
from pathlib import Path

import erfa
import numpy as np

from orbitsvc.base.arrays import Floats, Ints
from orbitsvc.base.times import DAY_US, SECOND_US
from orbitsvc.orbit.time import terrestrial_time

_UNIX_EPOCH_MJD = 40587


@cache
def leap_seconds() -> tuple[Ints, Ints]:
    """The UTC from which each value of TAI - UTC holds, and those values, in microseconds. The first holds before."""
    table = erfa.leap_seconds.get()
    table = table[table["year"] >= 1972]
    months = ((table["year"] - 1970) * 12 + table["month"] - 1).astype("M8[M]")
    return months.astype("M8[us]").astype(np.int64), np.rint(table["tai_utc"] * SECOND_US).astype(np.int64)


def tai_utc_us(time_us: Ints | int) -> Ints:
    since_us, offsets_us = leap_seconds()
    return np.asarray(offsets_us[since_us[1:].searchsorted(time_us, "right")])


@cache
def _pole() -> tuple[Floats, Floats, Floats]:
    """Days from 1970, and the pole's x and y in radians, from IERS Bulletin A."""
    from astropy_iers_data import IERS_A_FILE

    text = Path(IERS_A_FILE).read_bytes()
    lines = np.frombuffer(text, np.uint8).reshape(-1, text.index(b"\n") + 1)
    lines = lines[lines[:, 16] != ord(" ")]
    mjd, x, y = (
        np.ascontiguousarray(lines[:, first:stop]).view(f"S{stop - first}").astype(float).ravel()
        for first, stop in ((7, 15), (18, 27), (37, 46))
    )
    return mjd - _UNIX_EPOCH_MJD, x * erfa.DAS2R, y * erfa.DAS2R


def polar_motion(time_us: Ints) -> Floats:
    """Matrices to the ITRF from the frame that turns about the true pole. Outside the table the nearest value holds."""
    days, x, y = _pole()
    return np.asarray(erfa.pom00(np.interp(time_us / DAY_US, days, x), np.interp(time_us / DAY_US, days, y), 0.0))


def gcrs_to_eme2000() -> Floats:
    """The frame bias, which is 0.8 m in low orbit."""
    return np.asarray(erfa.bp00(erfa.DJ00, 0.0)[0])


def gcrs_to_true_of_date(time_us: Ints) -> Floats:
    return np.asarray(erfa.pnm00b(*terrestrial_time(time_us)))


def rotated(matrix: Floats, states: Floats, *, back: bool = False) -> Floats:
    """`states[time, 3 or 6]` in a frame that turns too slowly to add to the velocity."""
    turn = erfa.trxp if back else erfa.rxp
    return np.hstack([turn(matrix, states[:, first : first + 3]) for first in range(0, states.shape[1], 3)])
