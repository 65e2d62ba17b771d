"""Passes from only the knots that lie near one, which for a single station are about a seventh."""

import numpy as np

from orbitsvc.base.arrays import Columns, Floats
from orbitsvc.engine import solver
from orbitsvc.engine.batch import Batch, intervals_of
from orbitsvc.engine.relay import Relay
from orbitsvc.orbit.interpolation import REACH
from orbitsvc.trajectories.protocol import Stretches

MOST_STATIONS = 6  # more of them need most of the knots
_LEAST_KNOTS = 10_000  # fewer are drawn as soon as screened


def _skies(views: solver.Views) -> Floats:
    """Each view's lowest mask is measured from the ellipsoid's normal, and so may be lower from the Earth's radius."""
    origin_km, up = views.table["origin"], views.table["axes"][:, 2]
    radius_km = np.linalg.norm(origin_km, axis=1)
    direction = origin_km / radius_km[:, None]
    tilt = np.arccos(np.minimum((direction * up).sum(axis=1), 1))
    return np.column_stack([direction, radius_km, np.maximum(np.arcsin(views.table["lowest"]) - tilt, -np.pi / 2)])


def passes(batch: Batch, views: solver.Views, *, peaks: bool = False) -> Columns:
    """The rows of `batch.intervals(batch.knots, views)` for the skies of stations, to the last bit.

    The knots that it draws are its own, and go no further. A task that needs `batch.knots` anyway gains nothing here.
    """
    grid_us, stations = batch.grid_us, len(views.table)
    pays = stations <= MOST_STATIONS and len(batch.catalog) * len(grid_us) >= _LEAST_KNOTS
    if not pays or isinstance(batch, Relay) or (screen := batch.fleet.screen) is None:
        return batch.intervals(batch.knots, views, peaks=peaks)
    row, first, stop = screen(grid_us, _skies(views)).T
    layout = Stretches(row, 0 * row, first, stop, np.cumsum(stop - first) - (stop - first))
    knots = batch.drawn(layout)
    from_us = np.maximum(grid_us[first + REACH - 1], batch.life.first_us[row])
    limits_us = np.column_stack([from_us, np.minimum(grid_us[stop - REACH], batch.life.last_us[row])])
    origin_us = np.full(len(row), grid_us[0])
    found = intervals_of(
        knots, layout.curve, origin_us, batch.step_us, limits_us, views, peaks=peaks, shift=layout.place - first
    )
    found["satellite"] = row[found["satellite"]]
    if stations > 1:
        order = np.argsort(found["satellite"] * stations + found["station"], kind="stable")
        return {name: column[order] for name, column in found.items()}
    return found
