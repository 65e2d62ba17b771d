"""Julian dates, UT1 and sidereal time.

UT1 comes from the table in the installed astropy-iers-data, and outside it the nearest value holds.
A `time` is an aware datetime, a Time of astropy or Skyfield, or an array of them; datetime64 is UTC.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import erfa
import numpy as np

from orbitsvc.base.arguments import formula
from orbitsvc.base.arrays import Floats, Ints, Numbers, Values
from orbitsvc.base.errors import InputError
from orbitsvc.base.times import DAY_US, UNIX_EPOCH_JD, TimeLike, to_us

__all__ = ["julian_date", "sidereal_time_deg"]

TimesLike: TypeAlias = TimeLike | np.datetime64 | Iterable[TimeLike | np.datetime64]

_UNIX_EPOCH_MJD = 40587


@cache
def _iers() -> tuple[Floats, Floats, Floats]:
    """Days from 1970; UT1 - TAI, which is smooth; and TAI - UTC. Astropy's reader takes 100 times longer."""
    from astropy_iers_data import IERS_A_FILE

    text = Path(IERS_A_FILE).read_bytes()
    lines = np.frombuffer(text, np.uint8).reshape(-1, text.index(b"\n") + 1)
    fields = lines[lines[:, 57] != ord(" "), 58:68]  # such as -0.1234567
    digits = np.maximum(fields[:, [1, *range(3, 10)]], ord("0")) - ord("0")
    ut1_utc_s = np.where(fields[:, 0] == ord("-"), -1, 1) * (digits @ 10 ** np.arange(7, -1, -1)) / 1e7
    tai_utc_s = 12 + np.cumsum(np.rint(np.diff(ut1_utc_s, prepend=ut1_utc_s[0])))  # 12 s when it starts, in 1973
    days = np.arange(len(fields), dtype=np.float64) + (float(text[7:15]) - _UNIX_EPOCH_MJD)
    return days, ut1_utc_s - tai_utc_s, tai_utc_s


def _tai_utc_s(time_us: Values) -> Values:
    days, _, tai_utc_s = _iers()
    return tai_utc_s[np.clip(time_us // DAY_US - int(days[0]), 0, len(days) - 1)]


def ut1_utc_s(time_us: Values) -> Values:
    days, ut1_tai_s, _ = _iers()
    return np.interp(time_us / DAY_US, days, ut1_tai_s) + _tai_utc_s(time_us)


def ut1(time_us: Values) -> tuple[Values, Values]:
    """A two-part Julian date."""
    return time_us // DAY_US + UNIX_EPOCH_JD, time_us % DAY_US / DAY_US + ut1_utc_s(time_us) / 86400


def terrestrial_time(time_us: Values) -> tuple[Values, Values]:
    """A two-part Julian date."""
    return UNIX_EPOCH_JD, time_us / DAY_US + (_tai_utc_s(time_us) + 32.184) / 86400


def sidereal_rad(time_us: Values) -> Floats:
    return np.asarray(erfa.gmst82(*ut1(time_us)))


def instants_us(time: Any) -> Ints:
    dtype: Any = getattr(time, "dtype", None)
    zoned = getattr(dtype, "tz", None) is not None  # a column or an index of pandas
    if zoned or (isinstance(time, np.ndarray | np.datetime64) and dtype.kind == "M"):
        array = time.to_numpy("M8[us]") if zoned else np.asarray(time, "M8[us]")
        if np.isnat(array).any():
            raise InputError("a time is missing (NaT)")
        return np.asarray(array.astype(np.int64))
    if isinstance(time, list | tuple) or len(getattr(time, "shape", [])):
        items = time.iloc if hasattr(time, "iloc") else time
        return np.array([instants_us(items[k]) for k in range(len(time))], np.int64)
    return np.asarray(to_us(time))


def julian_date(time: TimesLike) -> Values:
    """The Julian date of UTC, in days, with the shape of `time`. One float resolves about 40 µs."""
    return UNIX_EPOCH_JD + instants_us(time) / DAY_US


@formula
def sidereal_time_deg(time: TimesLike, longitude_deg: Numbers = 0.0) -> Values:
    """Mean sidereal time (GMST 1982 of UT1) in [0, 360), at Greenwich or at a longitude east of it."""
    return (np.degrees(sidereal_rad(instants_us(time))) + longitude_deg) % 360 % 360  # the first may round up to 360
