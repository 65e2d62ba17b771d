"""How many satellites each point of a grid sees, by drawing footprints in place of testing points.

Along a parallel, the ellipsoid shares its points and their verticals with one sphere, centred on the
axis. So the points of that parallel which see a satellite are exactly one arc, with a closed form.
"""

from dataclasses import dataclass
from math import acos, asin, atan2, ceil, cos, floor, pi, sin, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbitsvc.base.arrays import Floats, Ints
from orbitsvc.base.compiled import inlined, kernel
from orbitsvc.base.constants import EARTH_POLAR_RADIUS_KM
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import check_rows
from orbitsvc.base.units import number
from orbitsvc.engine.batch import Batch
from orbitsvc.orbit.frames import geodetic_to_ecef, wrap_deg

_TILT = np.radians(0.25)  # more than the vertical ever leans from the direction of the Earth's centre


@dataclass(frozen=True)
class Grid:
    """The centres of equal cells: each latitude with each longitude, which go east and may pass 180°."""

    latitude_deg: Floats
    longitude_deg: Floats
    height_deg: float
    width_deg: float

    @classmethod
    def of(cls, grid_deg: float, region: Any) -> "Grid":
        """Cells of `grid_deg`, made a little smaller where that doesn't divide the region."""
        grid_deg = number(grid_deg, "the grid's spacing in degrees", 0.001, 180, "deg")
        try:
            south, west, north, east = (-90, -180, 90, 180) if region is None else region
        except (TypeError, ValueError):
            raise InputError(f"the region must be south, west, north and east in degrees, not {region!r}") from None
        south, north = (number(edge, "a latitude of the region", -90, 90, "deg") for edge in (south, north))
        west, east = (number(edge, "a longitude of the region", -180, 360, "deg") for edge in (west, east))
        if north <= south:
            raise InputError(f"the region's north edge ({north:g}) must be north of its south edge ({south:g})")
        if east == west:
            raise InputError(f"the region's west and east edges are both {west:g}; all longitudes are -180 to 180")
        tall, wide = north - south, (east - west) % 360 or 360
        rows, columns = (max(ceil(extent / grid_deg - 1e-9), 1) for extent in (tall, wide))
        check_rows(rows * columns, "use a coarser grid or a smaller region")
        height, width = tall / rows, wide / columns
        return cls(south + (np.arange(rows) + 0.5) * height, west + (np.arange(columns) + 0.5) * width, height, width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latitude_deg), len(self.longitude_deg)

    def points(self) -> dict[str, Floats]:
        latitude_deg, longitude_deg = np.meshgrid(self.latitude_deg, wrap_deg(self.longitude_deg), indexing="ij")
        return {"latitude_deg": latitude_deg.ravel().round(9), "longitude_deg": longitude_deg.ravel().round(9)}


@inlined
def _half_arc(parallels: Floats, row: int, axial: float, z: float, sin_mask: float) -> float:
    """How far in longitude, either way, a satellite is seen along a parallel; negative if nowhere."""
    sine, cosine, radius, centre = parallels[row, 0], parallels[row, 1], parallels[row, 2], parallels[row, 3]
    z -= centre
    lift = radius * sin_mask
    slant = sqrt(lift * lift + axial * axial + z * z - radius * radius) - lift
    least_cosine = (radius + slant * sin_mask - z * sine) / (axial * cosine)
    return -1.0 if not (least_cosine < 1 and slant > 0) else pi if least_cosine <= -1 else acos(least_cosine)


@inlined
def _columns(centre: float, half: float, per_rad: float, count: int) -> tuple[int, int]:
    """The first column in an arc and the one after its last, which exceeds `count` if the arc wraps."""
    if half < 0 or half >= pi:
        return 0, 0 if half < 0 else count
    left = centre - half if centre >= half else centre - half + 2 * pi
    right, first = left + 2 * half, min(ceil(left * per_rad), count)
    if right < 2 * pi:
        return first, min(floor(right * per_rad) + 1, count)
    return first, count + min(floor((right - 2 * pi) * per_rad) + 1, first)


@inlined
def _paint(steps: NDArray[np.int32], time: int, row: int, first: int, stop: int, amount: int) -> None:
    """Add to a run of columns, in an array that holds differences along the row."""
    count = steps.shape[2] - 1
    if first < stop:
        if first >= count:
            first, stop = first - count, stop - count
        elif stop > count:
            steps[time, row, 0] += amount
            stop -= count
        steps[time, row, first] += amount
        steps[time, row, stop] -= amount


@kernel
def _draw(
    positions: Floats, spans: Ints, parallels: Floats, layout: Floats, before: Ints,
    seen: NDArray[np.int32], stayed: NDArray[np.int32],
) -> None:  # fmt: skip
    """Paint each footprint in `seen[time]`, and what it shares with the one before it in `stayed[0]`."""
    south, height, west, per_rad, mask = layout[0], layout[1], layout[2], 1 / layout[3], layout[4]
    rows, count, sin_mask, low_mask = len(parallels), seen.shape[2] - 1, sin(mask), max(mask - _TILT, -pi / 2)
    touch = EARTH_POLAR_RADIUS_KM * cos(low_mask)
    for satellite in range(len(positions)):
        for row in range(rows):
            before[row, 0] = -2
        for time in range(spans[satellite, 0], spans[satellite, 1]):
            x, y, z = positions[satellite, 0, time], positions[satellite, 1, time], positions[satellite, 2, time]
            axial, radius = sqrt(x * x + y * y), sqrt(x * x + y * y + z * z)
            if not touch < radius < np.inf:
                continue
            latitude, reach = asin(z / radius) - south, acos(touch / radius) - low_mask + _TILT
            centre = (atan2(y, x) - west) % (2 * pi)
            for row in range(
                max(ceil((latitude - reach) / height), 0), min(floor((latitude + reach) / height) + 1, rows)
            ):
                first, stop = _columns(centre, _half_arc(parallels, row, axial, z, sin_mask), per_rad, count)
                _paint(seen, time, row, first, stop, 1)
                if before[row, 0] == time - 1:
                    for turn in (-count, 0, count):
                        _paint(stayed, 0, row, max(first, before[row, 1] + turn), min(stop, before[row, 2] + turn), 1)
                before[row, 0], before[row, 1], before[row, 2] = time, first, stop


class Canvas:
    """Gathers the footprints of batch after batch, at the same times."""

    def __init__(self, grid: Grid, time_us: Ints, mask_deg: float) -> None:
        self._time_us = time_us
        latitude = np.radians(grid.latitude_deg)
        axial_km, _, z_km = geodetic_to_ecef(grid.latitude_deg, 0).T
        radius_km = axial_km / np.cos(latitude)
        centre_km = z_km - radius_km * np.sin(latitude)
        self._parallels = np.column_stack([np.sin(latitude), np.cos(latitude), radius_km, centre_km])
        self._layout = np.radians(
            [grid.latitude_deg[0], grid.height_deg, grid.longitude_deg[0], grid.width_deg, mask_deg]
        )
        rows, columns = grid.shape
        self._seen, self._stayed = (np.zeros((times, rows, columns + 1), np.int32) for times in (len(time_us), 1))

    def draw(self, batch: Batch) -> None:
        positions, before = batch.earth_fixed(self._time_us), np.empty((len(self._parallels), 3), np.int64)
        _, owner, first, stop, _ = batch.in_force(self._time_us)
        spans = np.tile([len(self._time_us), 0], (len(positions), 1))
        np.minimum.at(spans[:, 0], owner, first)
        np.maximum.at(spans[:, 1], owner, stop)
        _draw(positions, spans, self._parallels, self._layout, before, self._seen, self._stayed)

    def counts(self) -> tuple[NDArray[np.int32], Ints]:
        """The satellites in view as `[time, point]`, and at each point the rises after the first time."""
        seen, stayed = (
            steps[..., :-1].cumsum(axis=2, dtype=np.int32).reshape(len(steps), -1)
            for steps in (self._seen, self._stayed)
        )
        return seen, seen[1:].sum(axis=0, dtype=np.int64) - stayed[0]
