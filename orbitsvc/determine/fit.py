"""An element set that fits an ephemeris, or Doppler measurements."""

import io
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from orbitsvc.base.arrays import Ints
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import listening, warn
from orbitsvc.base.times import TimeLike, Window
from orbitsvc.base.units import whole
from orbitsvc.determine import to_ephemeris
from orbitsvc.determine.measurements import DopplerLike, Measurements, as_measurements, receivers
from orbitsvc.determine.residuals import Match, rms
from orbitsvc.determine.to_doppler import Problem
from orbitsvc.elements.catalog import Catalog, CatalogLike, as_catalog, ideal, labels, tabulated
from orbitsvc.elements.formats.detection import load
from orbitsvc.elements.formats.tle import write_tle
from orbitsvc.elements.identity import FIRST_MADE_UP
from orbitsvc.orbit.frames import ecef_to_geodetic, norm
from orbitsvc.stations.station import StationsLike
from orbitsvc.trajectories import paths

_STAND_IN = 99999
_ORBIT = (
    "mean_motion_rev_day", "eccentricity", "inclination_deg", "raan_deg", "argument_of_perigee_deg", "mean_anomaly_deg"
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class ElementFit:
    """A fitted set, the names of the elements that were `free`, and how far it is from what it was fitted to.

    For an ephemeris there is `rms_km`; `residuals` has `time`, `altitude_km`, `radial_km`, `along_km` and `across_km`.
    For measurements there is `rms_hz`; it has `time`, `file`, `frequency_hz`, `residual_hz` and `outlier`.
    """

    elements: Catalog
    free: tuple[str, ...]
    residuals: pd.DataFrame = field(repr=False)
    rms_km: float | None = None
    rms_hz: float | None = None


def only_one(satellite: CatalogLike, time_us: int = 0) -> Catalog:
    if len(objects := paths.gathered(as_catalog(satellite), time_us)) != 1:
        some = f": {', '.join(labels(objects)[:5])}{', ...' * (len(objects) > 5)}" if len(objects) else ""
        raise InputError(f"a fit is of one satellite, so name one; there are {len(objects):,}{some}")
    if ideal(objects).any():
        raise InputError("an ideal geostationary satellite has no ephemeris or elements to fit")
    return objects


def _as_written(elements: Catalog, satellite: Catalog, number: int | None, form: str) -> Catalog:
    """Under the satellite's names, and for a TLE with just the digits that it holds."""
    if number is None and not 0 <= (number := int(satellite.norad_id[0])) < FIRST_MADE_UP:
        number = _STAND_IN
        warn(f"{labels(satellite)[0]} has no catalogue number, so it is written as {number}; --number gives another")
    named = replace(elements, norad_id=np.array([number]), name=satellite.name, designator=satellite.designator)
    if form == "tle":
        with listening():
            named = load(io.StringIO(write_tle(named)))
    unknown = {"archive": np.full(1, None), "track_record": np.full(1, np.nan), "source": np.full(1, "fit", object)}
    return replace(named, **unknown)


def _times(time_us: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_us.view("M8[us]"), tz="UTC")


def _checked(number: int | None, form: str) -> int | None:
    if form not in ("omm", "tle"):
        raise InputError(f"elements are written as omm or tle, not as {form!r}")
    return None if number is None else whole(number, "the catalogue number", 1, 999_999_999)


def _fit_ephemeris(
    satellite: Catalog, start: TimeLike | None, end: TimeLike | None, number: int | None, form: str
) -> ElementFit:
    samples = to_ephemeris.sampled(satellite, start, end)
    found, has_drag = to_ephemeris.fitted(samples)
    misses_km = samples.misses_km(elements := _as_written(found, satellite, number, form))[0]
    to_ephemeris.warn_of_misfit(samples, elements, rms_km := float(rms(norm(misses_km))))
    altitude_km = ecef_to_geodetic(samples.states[:, :3])[2]  # which no turn about the pole changes
    table = pd.DataFrame(
        {"time": _times(samples.time_us), "altitude_km": altitude_km, **samples.in_orbit_frame(misses_km)}
    )
    return ElementFit(elements, (*_ORBIT, *["bstar"] * has_drag), table, rms_km=rms_km)


def fit_doppler(
    satellite: CatalogLike, stations: StationsLike, measured: Measurements, number: int | None, form: str
) -> tuple[ElementFit, list[Match]]:
    """The fit; and how it matches the measurements, and how the set that it started from does."""
    number, one = _checked(number, form), only_one(satellite, measured.middle_us)
    measured.require(1, "to fit elements")
    known = paths.history(one, Window(measured.middle_us, measured.middle_us))
    if tabulated(known).all():
        raise InputError(f"{labels(one)[0]} has no elements to start from; first fit some to its ephemeris")
    start = known[~tabulated(known)].nearest(_times(np.array([measured.middle_us]))[0])
    problem = Problem(start, receivers(measured, stations), measured)
    found, free, kept = problem.improved()
    elements = _as_written(found, one, number, form)
    after, before = problem.match(elements, "Fitted", kept), problem.match(start, "Starting set", kept)
    after.report_outliers()
    if after.rms_hz > after.good_hz:
        warn(
            f"the residual of {after.rms_hz:,.0f} Hz is poor, where a match leaves under {after.good_hz:,.0f} Hz: "
            "the transmitter may drift, or this may be another satellite"
        )
    warn("a good fit is no proof of identity: a neighbour's elements can be made to fit as well. `identify` tells")
    columns = {"file": np.array(measured.names)[measured.file], "frequency_hz": measured.frequency_hz}
    table = pd.DataFrame({"time": _times(measured.time_us), **columns, "residual_hz": after.residuals_hz})
    return ElementFit(elements, free, table.assign(outlier=~kept), rms_hz=after.rms_hz), [after, before]


def fit_elements(
    satellite: CatalogLike,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    *,
    doppler: DopplerLike | None = None,
    stations: StationsLike | None = None,
    one_carrier: bool = False,
    number: int | None = None,
    format: str = "omm",
) -> ElementFit:
    """Fit SGP4's elements to one satellite's ephemeris, or improve its set by `doppler` as measured at `stations`.

    The window on an ephemeris is a day, by default from now if it covers that and else from its start; the epoch is
    the window's start. With `format="tle"` the elements, and so the residuals, have only the digits of a TLE.
    """
    if doppler is None:
        if stations is not None or one_carrier:
            raise InputError("stations and one_carrier are for a fit to `doppler`")
        return _fit_ephemeris(only_one(satellite), start, end, _checked(number, format), format)
    if start is not None or end is not None or stations is None:
        raise InputError("a fit to `doppler` takes the `stations` that measured it, and no start or end")
    return fit_doppler(satellite, stations, as_measurements(doppler, one_carrier), number, format)[0]
