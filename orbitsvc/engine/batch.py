"""A batch of satellites over a window: propagated once to knots, which all stations and events share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitsvc.base.arrays import Bools, Columns, Floats, Ints
from orbitsvc.base.constants import EARTH_RADIUS_KM
from orbitsvc.base.times import SECOND_US, Window
from orbitsvc.elements.catalog import Catalog
from orbitsvc.engine import solver
from orbitsvc.orbit import interpolation
from orbitsvc.orbit.sun import earth_fixed_sun_km
from orbitsvc.stations.station import Site
from orbitsvc.trajectories.fleet import Fleet
from orbitsvc.trajectories.protocol import Life
from orbitsvc.trajectories.sgp4.lifetime import BROKEN

_STENCIL = 2 * interpolation.REACH
# The next value of a polynomial of degree 7, from the eight before it.
_EXTRAPOLATION = np.array([-1.0, 8, -28, 56, -70, 56, -28, 8])


def sky_views(sites: Sequence[Site]) -> solver.Views:
    origins, axes = np.array([site.position_km for site in sites]), np.array([site.axes for site in sites])
    return solver.cones(origins, axes, [site.skyline for site in sites])


@dataclass(frozen=True)
class Batch:
    catalog: Catalog
    window: Window
    step_us: int

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.catalog)

    @cached_property
    def life(self) -> Life:
        return self.fleet.life(self.window.start_us, self.window.end_us)

    @cached_property
    def knot_us(self) -> Ints:
        """On a grid that is fixed in time, so that every window sees the same curve."""
        first, last = self.window.start_us // self.step_us, self.window.end_us // self.step_us
        return np.arange(first - _STENCIL + 1, last + _STENCIL + 1) * self.step_us

    @cached_property
    def knots(self) -> Floats:
        """Earth-fixed positions, as `[satellite, xyz, knot]`."""
        knots = self.fleet.earth_fixed(self.knot_us)
        knots[self.life.first_us > self.life.last_us] = EARTH_RADIUS_KM
        for row in np.flatnonzero(~np.isfinite(knots[:, 0].sum(axis=1))).tolist():
            self._continue_past_failure(row, knots[row])
        return knots

    def _continue_past_failure(self, row: int, curve: Floats) -> None:
        """Interpolating up to a satellite's end needs knots beyond it, where SGP4 has none: extrapolate."""
        life = self.life
        middle = np.clip(self.catalog.epoch_us[row], life.first_us[row], life.last_us[row])
        anchor = int((middle - self.knot_us[0]) // self.step_us)
        gaps = np.flatnonzero(~np.isfinite(curve[0]))
        first, stop = gaps[gaps < anchor].max(initial=-1) + 1, gaps[gaps > anchor].min(initial=curve.shape[1])
        first += first == anchor and anchor in gaps
        lasts_us = self.knot_us[0] + np.array([first - 1, stop]) * self.step_us
        if stop - first < _STENCIL or lasts_us[0] > life.first_us[row] or lasts_us[1] < life.last_us[row]:
            # SGP4 fails too near the epoch to draw a curve, or failed briefly between the days' checks.
            life.ends.append((row, BROKEN, int(middle)))
            life.last_us[row], curve[:] = life.first_us[row] - 1, EARTH_RADIUS_KM
            return
        for side, edge in ((curve, stop), (curve[:, ::-1], curve.shape[1] - first)):
            for k in range(edge, curve.shape[1]):
                side[:, k] = side[:, k - _STENCIL : k] @ _EXTRAPOLATION if k <= edge + _STENCIL else side[:, k - 1]

    @cached_property
    def sun_km(self) -> Floats:
        """The Earth-fixed Sun, as `[knot, xyz]`."""
        return earth_fixed_sun_km(self.knot_us)

    def sun_at(self, time_us: Ints) -> Floats:
        return self.sample(np.zeros_like(time_us), time_us, np.ascontiguousarray(self.sun_km.T[None]))

    def clipped(self, rows: Columns) -> tuple[Bools, Bools]:
        """Whether each row's `start`, and its `end`, is that of the window or of its satellite's life."""
        first_us, last_us = self.life.first_us[rows["satellite"]], self.life.last_us[rows["satellite"]]
        return rows["start"] == first_us, rows["end"] == last_us

    def _in_knots(self, time_us: Ints) -> Floats:
        return np.asarray((time_us - self.knot_us[0]) / self.step_us)

    def sample(self, satellite: Ints, time_us: Ints, curves: Floats | None = None) -> Floats:
        """Points on the satellites' paths, or on other curves over the same knots, as `[pair, xyz]`."""
        curves = self.knots if curves is None else curves
        return np.asarray(interpolation.sample(curves, satellite, self._in_knots(time_us))[0])

    def motion(self, satellite: Ints, time_us: Ints) -> Floats:
        """Earth-fixed position, and its own first two derivatives, which SGP4's velocity is not quite."""
        per_second = (SECOND_US / self.step_us) ** np.arange(3)[:, None, None]
        return interpolation.sample(self.knots, satellite, self._in_knots(time_us), derivatives=True) * per_second

    def intervals(self, curves: Floats, views: solver.Views, *, peaks: bool = False, mortal: bool = True) -> Columns:
        """When each curve is in each view, to the millisecond, by satellite, station and time.

        The columns are `satellite`, `station`, `start`, `end` and the two `_clipped`; with `peaks`, also
        `peak` and the three `_point`s. Curves that are not `mortal` belong to no satellite.
        """
        limits_us = np.column_stack(self.life[:2]) if mortal else np.tile(
            [self.window.start_us, self.window.end_us], (len(curves), 1)
        )  # fmt: skip
        spans = self._in_knots(limits_us)
        rows = solver.search(curves, np.arange(len(spans)), spans, views, peaks=peaks)
        curve = rows["span"].copy()
        found: Columns = {"satellite": curve, "station": rows["view"].copy()}
        first_us, last_us = limits_us[:, 0][curve], limits_us[:, 1][curve]
        for moment in ("start", "end", "peak")[: 2 + peaks]:
            time_ms = np.rint(rows[moment]["time"] * (self.step_us // 1000)).astype(np.int64)
            found[moment] = np.minimum(np.maximum(self.knot_us[0] + 1000 * time_ms, first_us), last_us)
            if peaks:
                found[f"{moment}_point"] = np.array([rows[moment][axis] for axis in "xyz"]).T
        for side, (moment, limit_us) in enumerate((("start", first_us), ("end", last_us))):
            clipped = found[f"{moment}_clipped"] = rows[moment]["time"] == spans[:, side][curve]
            np.copyto(found[moment], limit_us, where=clipped)
        lasting = found["end"] > found["start"]
        return found if lasting.all() else {name: column[lasting] for name, column in found.items()}
