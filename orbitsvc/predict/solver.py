"""The one event solver: when is a curve inside a region?

No step size is trusted. A stretch of the curve is passed over only when a bound proves that it stays
on one side, or crosses exactly once; otherwise it is halved. Whole pieces are searched, and the
window only clips what they hold, so that moving the window moves no event.
"""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbitsvc.arrays import Floats
from orbitsvc.orbit.compiled import called, inlined, kernel
from orbitsvc.orbit.interpolation import (
    Piece,
    Point,
    curve_limits,
    length,
    piece_at,
    piece_limits,
    position,
    velocity,
)
from orbitsvc.predict.regions import Region, depth, depth_for, distance, settled, strays

_NARROWEST = 2.0**-20  # of a piece: under a millisecond
_TOLERANCE = 1e-6

_VIEW = np.dtype(
    [("origin", float, 3), ("axes", float, (3, 3)), *Region.__annotations__.items()],
)
_MOMENT = [("time", float), ("x", float), ("y", float), ("z", float)]
_ROW = np.dtype([("curve", int), ("view", int), ("start", _MOMENT), ("peak", _MOMENT), ("end", _MOMENT)])


class Views(NamedTuple):
    """Regions, each on its own axes, packed for the kernel."""

    table: NDArray[np.void]
    skylines: Floats


def cones(origins: Floats, axes: Floats, skylines: Sequence[Floats]) -> Views:
    """The sky above each skyline: rows of azimuth and elevation in degrees from 0° to 360°, on SEZ axes."""
    table, parts, first = np.zeros(len(skylines), _VIEW), [np.zeros((0, 3))], 0
    for view, skyline in enumerate(skylines):
        azimuth, elevation = np.radians(skyline).T
        lowest, highest, stop = np.sin(elevation.min()), np.sin(elevation.max()), first
        if lowest < highest:
            part = np.column_stack([azimuth[:-1], elevation[:-1], np.diff(elevation) / np.diff(azimuth)])
            parts += [part - [2 * np.pi, 0, 0], part, part[:1] + np.array([2 * np.pi, 0, 0])]
            stop += 2 * len(part) + 1
        table[view] = (origins[view], axes[view], 1, 0, np.inf, lowest, highest, first, stop)
        first = stop
    return Views(table, np.concatenate(parts))


def cone(elevation_deg: float) -> Views:
    """Directions more than `elevation_deg` above the curve's own xy plane."""
    return cones(np.zeros((1, 3)), np.eye(3)[None], [np.array([[0, elevation_deg], [360, elevation_deg]])])


def cylinder() -> Views:
    """Points within unit distance of the positive z axis."""
    return Views(np.array([((0, 0, 0), np.eye(3), 0, 1, 0, 1, 1, 0, 0)], _VIEW), np.zeros((0, 3)))


@inlined
def _climb(piece: Piece, s: float) -> float:
    """Has the sign of the elevation's rate, and is nearly linear in a flyby."""
    (x, y, z), (vx, vy, vz) = position(piece, s), velocity(piece, s)
    return vz * (x * x + y * y) - z * (x * vx + y * vy)


@called
def _root(
    piece: Piece, region: Region, skylines: Floats, of_climb: np.bool_, a: float, b: float, at_a: float, at_b: float
) -> float:
    """A bracketed root of the depth or the climb, by the Anderson-Björck method."""
    small = 1e-4 * min(abs(at_a), abs(at_b)) + 1e-9 * abs(at_b - at_a)  # a short step alone could be a stall
    for _ in range(100):
        s = b - at_b * (b - a) / (at_b - at_a)
        if abs(s - b) < _TOLERANCE and (abs(at_b) <= small or abs(b - a) < _TOLERANCE):
            return s
        value = _climb(piece, s) if of_climb else depth(region, skylines, position(piece, s))
        if (value > 0) == (at_b > 0):
            damping = 1 - value / at_b
            at_a *= damping if damping > 0 else 0.5
        else:
            a, at_a = b, at_b
        b, at_b = s, value
    return b


@inlined
def _next_edge(
    piece: Piece, region: Region, skylines: Floats, end: Point, s: float, inside: bool
) -> tuple[float, float]:
    """The first crossing after `s`, or infinity; and where to go on from."""
    speed, bend = piece_limits(piece)
    a = position(piece, s)
    depth_a = depth(region, skylines, a)
    if (depth_a > 0) != inside:  # rounding, on the very boundary
        depth_a = 1e-300 if inside else 0.0
    width = 1 - s
    while s < 1:
        width = min(width, 1 - s)
        b = position(piece, s + width) if s + width < 1 else end
        depth_b = depth(region, skylines, b)
        if width > _NARROWEST and not settled(
            region, skylines, a, b, depth_a, depth_b, speed * width, bend * width * width
        ):
            width /= 2
        elif (depth_b > 0) != inside:
            return _root(piece, region, skylines, np.bool_(False), s, s + width, depth_a, depth_b), s + width
        else:
            s, a, depth_a, width = s + width, b, depth_b, 2 * width
    return np.inf, 1.0


@inlined
def _mark(moment: np.void, time: float, point: Point) -> None:
    moment["time"], moment["x"], moment["y"], moment["z"] = time, point[0], point[1], point[2]


@inlined
def _extend(
    row: np.void, piece: Piece, region: Region, skylines: Floats, k: int, a: float, b: float, best: float
) -> float:
    """Add a stretch of a piece to an interval, and return the sine of its highest elevation so far."""
    if best < -1:
        _mark(row["start"], k + a, position(piece, a))
    _mark(row["end"], k + b, position(piece, b))
    climb_a, climb_b = _climb(piece, a), _climb(piece, b)
    summit = _root(piece, region, skylines, np.bool_(True), a, b, climb_a, climb_b) if climb_a > 0 > climb_b else b
    for s in (a, summit):
        point = position(piece, s)
        height = point[2] / length(*point)
        if height > best + 1e-14:
            best = height
            _mark(row["peak"], k + s, point)
    return best


@inlined
def _screen(curves: Floats, curve: int, view: np.void, region: Region, speed: float, bend: float, work: Floats) -> None:
    """Put a curve on a view's axes in `work[0]`, and bound each piece's depth from above and below in `work[1]`."""
    origin, m = view["origin"], view["axes"]
    ox, oy, oz = origin[0], origin[1], origin[2]
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2]
    for k in range(curves.shape[2]):
        x, y, z = curves[curve, 0, k] - ox, curves[curve, 1, k] - oy, curves[curve, 2, k] - oz
        point = xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z
        work[0, 0, k], work[0, 1, k], work[0, 2, k] = point
        work[1, 2, k] = distance(region, point)
    for k in range(curves.shape[2] - 1):
        z_a, z_b, to_a, to_b = work[0, 2, k], work[0, 2, k + 1], work[1, 2, k], work[1, 2, k + 1]
        low, high = region.lowest, region.highest
        top = max(depth_for(region, low, z_a, to_a), depth_for(region, low, z_b, to_b))
        bottom = min(depth_for(region, high, z_a, to_a), depth_for(region, high, z_b, to_b))
        work[1, 0, k] = top + strays(region, low, to_a + to_b, speed, bend)[0]
        work[1, 1, k] = bottom - strays(region, high, to_a + to_b, speed, bend)[1]


@called
def _next_above(ceiling: Floats, first: int, last: int) -> int:
    for k in range(np.uint64(first), np.uint64(last)):  # unsigned, to spare the test for a negative index
        if ceiling[k] > 0:
            return np.int64(k)  # type: ignore[return-value]
    return last


@kernel
def _search(
    curves: Floats, spans: Floats, views: NDArray[np.void], skylines: Floats, peaks: bool, work: Floats,
    out: NDArray[np.void],
) -> int:  # fmt: skip
    """Count the intervals, and write as many as `out` holds."""
    count = 0
    for curve in range(len(curves)):
        opens, closes = spans[curve, 0], spans[curve, 1]
        if closes <= opens:
            continue
        first, last = int(opens), ceil(closes)
        speed, bend = curve_limits(curves, curve, first, last)
        if not bend < np.inf:
            raise ValueError("a knot is not finite")
        for index in range(len(views)):
            view = views[index]
            region = Region(
                view["axial"], view["radius"], view["cap"], view["lowest"], view["highest"], view["first"], view["stop"]
            )
            _screen(curves, curve, view, region, speed, bend, work)
            inside = depth(region, skylines, (work[0, 0, first], work[0, 1, first], work[0, 2, first])) > 0
            best = -2.0  # until an interval has begun
            k = first - 1
            while (k := k + 1 if inside else _next_above(work[1, 0], k + 1, last)) < last:
                within = inside and work[1, 1, k] > 0
                if within and not peaks and first < k < last - 1:
                    continue
                piece, end = piece_at(work, 0, k), (work[0, 0, k + 1], work[0, 1, k + 1], work[0, 2, k + 1])
                since, resume = 0.0, 1.0 if within else 0.0
                while since <= 1:
                    edge = np.inf
                    if resume < 1:
                        edge, resume = _next_edge(piece, region, skylines, end, resume, inside)
                    a, b = max(since, opens - k), min(edge, 1.0, closes - k)
                    if inside and a <= b:
                        row = out[min(count, len(out) - 1)]
                        row["curve"], row["view"] = curve, index
                        if peaks:
                            best = _extend(row, piece, region, skylines, k, a, b, best)
                        else:
                            if best < -1:
                                row["start"]["time"] = k + a
                            row["end"]["time"], best = k + b, 0.0
                    if edge <= 1:
                        count, best, inside = count + (best >= -1), -2.0, not inside
                    since = edge
            count += best >= -1
    return count


def search(curves: Floats, spans: Floats, views: Views, *, peaks: bool = False) -> NDArray[np.void]:
    """Each interval that `curves[curve, xyz, knot]` spends in each view, within `spans[curve]`.

    A row has `curve`, `view`, `start` and `end`, whose `time` is in knots. With `peaks` it also has the
    `peak`, where the elevation is highest, and at all three the point `x`, `y`, `z` on the view's axes.
    """
    work = np.empty((2, 3, curves.shape[2]))
    room = len(curves) * len(views.table) * (curves.shape[2] // 16 + 2) + 1
    while True:
        out = np.empty(room, _ROW)
        count = _search(curves, spans, views.table, views.skylines, peaks, work, out)
        if count <= room:
            return out[:count]
        room = count
