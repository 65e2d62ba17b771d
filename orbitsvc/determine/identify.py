"""Which satellite a Doppler curve is of.

Candidates are ranked as they stand, with only the carrier free: once its elements are fitted, a neighbour from the
same launch matches as well as the right one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from orbitsvc.base.arrays import Bools, Floats, Ints
from orbitsvc.base.errors import InputError, summarise
from orbitsvc.base.notices import warn
from orbitsvc.base.tables import WHO, Column, Rows, Table
from orbitsvc.determine import model, residuals
from orbitsvc.determine.measurements import DopplerLike, Measurements, as_measurements, receivers
from orbitsvc.determine.model import FRESH_DAYS
from orbitsvc.determine.residuals import Match
from orbitsvc.elements.catalog import Catalog, CatalogLike, as_catalog, labels
from orbitsvc.engine import runner
from orbitsvc.stations.station import Site, StationsLike
from orbitsvc.trajectories import paths

_STATES_AT_ONCE = 250_000
_GLANCES, _SEARCHED = 3, 40  # points of each pass: to see who is up, and to find whom to judge the outliers by
_MOST_NAMED = 100  # among more candidates than this, most are expected to be below the horizon
_DRIFT_S_DAY2 = 3  # how far from its place a satellite with old elements may be, by the square of their age

CANDIDATES = Table(
    *WHO,
    Column("rms_hz", "The residual, without the outliers", "Residual Hz", "{:,.0f}"),
    Column("carrier_hz", "The frequency sent; the mean, if each file has its own", "Carrier Hz", "{:,.0f}"),
    Column("points", "How many measurements count", kind=int),
    Column("element_age_days", "From the epoch to the farthest measurement", "Age", "{:.1f} d"),
    Column("verdict", "identified, possible or unlikely", kind=str),
    shown="rms_hz carrier_hz? points?? element_age_days verdict",
    rows=Rows.JOINT,
)


class Ranking(NamedTuple):
    table: pd.DataFrame
    matches: list[Match]  # the best, and the runner-up


class _Candidates(NamedTuple):
    objects: Catalog
    trajectories: Sequence[Catalog]  # for each pass
    sites: Sequence[Site]

    def only(self, rows: Ints | Bools | slice) -> "_Candidates":
        return _Candidates(self.objects[rows], [each[rows] for each in self.trajectories], self.sites)

    def judged(self, measured: Measurements, judge: Callable[[model.Heard], Floats | Bools]) -> Floats:
        """What `judge` makes of each, a batch at a time."""
        size = max(_STATES_AT_ONCE // len(measured), 1)
        batches = (self.only(slice(first, first + size)) for first in range(0, len(self.objects), size))
        return np.concatenate([judge(model.heard_at(each.trajectories, self.sites, measured)) for each in batches])

    def curve(self, row: int) -> Callable[[Measurements], Floats]:
        one = self.only(slice(row, row + 1))
        return lambda measured: model.heard_at(one.trajectories, self.sites, measured).ratio[0]


def _in_view(everyone: _Candidates, measured: Measurements) -> tuple[_Candidates, int]:
    """Those that could have been heard, and which of them fits best at first sight."""
    glance, some = measured[measured.spread(_GLANCES)], measured[measured.spread(_SEARCHED)]
    rows = np.flatnonzero(everyone.judged(glance, lambda heard: model.mostly_up(heard.up, glance, 1e-9)))

    def misfit_hz(heard: model.Heard) -> Floats:
        return np.where(model.mostly_up(heard.up, some), residuals.misfit_hz(heard.ratio, some), np.inf)

    rows = rows[model.alive(everyone.only(rows).trajectories, measured)]
    misfits_hz = everyone.only(rows).judged(some, misfit_hz) if len(rows) else np.empty(0)
    if not (seen := np.isfinite(misfits_hz)).any():
        age_days = model.ages_days(everyone.trajectories, measured).min()
        raise InputError(
            f"no candidate is above the horizon during the measurements; {model.doubts(measured, age_days)}"
        )
    if seen.sum() < len(everyone.objects) <= _MOST_NAMED:
        unseen = np.delete(labels(everyone.objects), rows[seen]).tolist()
        warn(summarise("left out for being below the horizon, or without an orbit, during the measurements:", unseen))
    return everyone.only(rows[seen]), int(misfits_hz[seen].argmin())


def _objections(matches: list[Match], age_days: float, close: bool, alone: bool) -> list[str]:
    """Why the best candidate is not identified."""
    best, found = matches[0], []
    if age_days >= FRESH_DAYS:
        found.append(
            f"its elements are {age_days:,.1f} days from the measurements, "
            f"and from {FRESH_DAYS} days on a neighbour may fit better than the right one"
        )
    if best.noise_hz > best.poorest_hz:
        found.append(f"the curve hardly stands out from its noise of {best.noise_hz:,.1f} Hz; measure for longer")
    elif best.rms_hz > best.good_hz:
        found.append(
            f"its residual of {best.rms_hz:,.0f} Hz is poor, where a match leaves under {best.good_hz:,.0f} Hz: "
            "the satellite may not be among these, its transmitter may drift, or the clock or the station may be off"
        )
    if close:
        factor = matches[1].rms_hz / best.rms_hz if best.rms_hz else 1
        needed = f"under {residuals.CLEARLY_WORSE}" if factor <= residuals.CLEARLY_WORSE else "little for so few points"
        found.append(f"{matches[1].label} is only {factor:.2f} times worse, which is {needed}")
    if alone:
        found.append("there is no other candidate to compare it with")
    return found


def rank(satellites: CatalogLike, stations: StationsLike, measured: Measurements) -> Ranking:
    measured.require(0, "to identify a satellite")
    if not len(objects := paths.gathered(as_catalog(satellites), measured.middle_us)):
        raise InputError("there are no candidates to compare the measurements with")
    everyone = _Candidates(objects, model.by_pass(objects, measured), receivers(measured, stations))
    seen, likeliest = _in_view(everyone, measured)
    kept, noise_hz = residuals.screened(seen.curve(likeliest)(measured), measured)
    used = measured[kept]
    used.require(0, "besides the outliers")

    def scores(heard: model.Heard) -> Floats:
        sent_hz = residuals.carriers_hz(heard.ratio, used, kept[kept])
        pace_hz_s = np.abs(np.diff(heard.ratio * sent_hz)[:, steps] / steps_s[steps]).max(axis=1, initial=0)
        rms_hz = residuals.rms(used.frequency_hz - sent_hz * heard.ratio)
        return np.column_stack([rms_hz, sent_hz.mean(axis=1), pace_hz_s])

    steps_s = np.diff(used.time_us) / 1e6
    steps = (np.diff(used.track) == 0) & (steps_s > 0)
    scored = seen.judged(used, scores)
    order = np.argsort(scored[:, 0], kind="stable")
    (rms_hz, carrier_hz, pace_hz_s), age_days = scored[order].T, model.ages_days(seen.trajectories, measured)[order]
    matches = [Match(labels(seen.objects[row])[0], measured, seen.curve(row), kept, noise_hz) for row in order[:2]]
    matches[0].report_outliers()

    close = ~residuals.clearly_worse(rms_hz, rms_hz[0], len(used) - len(used.carriers))
    objections = _objections(matches, age_days[0], bool(close[1:].any()), len(objects) == 1)
    # Old elements can't rule out a satellite whose curve is merely early or late.
    excused = (age_days >= FRESH_DAYS) & (rms_hz <= matches[0].good_hz + pace_hz_s * _DRIFT_S_DAY2 * age_days**2)
    fair_hz = max(matches[0].poorest_hz, 2 * noise_hz)
    possible = (close & (rms_hz <= fair_hz)) | (excused & bool(objections))
    verdict = np.where(possible, "possible", "unlikely").astype(object)
    if objections:
        warn(summarise(f"no satellite is identified. {matches[0].label} fits best, but:", objections))
    else:
        verdict[0] = "identified"
    columns = {"rms_hz": rms_hz, "carrier_hz": carrier_hz, "element_age_days": age_days, "verdict": verdict}
    columns |= {"satellite": order, "points": np.full(len(order), len(used))}
    return Ranking(runner.table(CANDIDATES, seen.objects, [], columns).astype({"verdict": "str"}), matches)


@CANDIDATES.maker
def identify(
    satellites: CatalogLike, stations: StationsLike, doppler: DopplerLike, *, one_carrier: bool = False
) -> pd.DataFrame:
    """The candidates that were above the horizon, by how well they fit measured frequencies, best first.

    `doppler` is files, or tables of `time` and `frequency_hz`. Each has a carrier of its own, unless `one_carrier`.
    Where no verdict is `identified`, a warning says why.
    """
    return rank(satellites, stations, as_measurements(doppler, one_carrier)).table
