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

from orbitsvc.base.arrays import Floats, Ints
from orbitsvc.base.compiled import called, costing, inlined, lanes, where
from orbitsvc.engine.regions import Region, depth, depth_for, distance, settled, strays
from orbitsvc.orbit.interpolation import (
    REACH,
    Piece,
    Point,
    curve_limits,
    length,
    piece_at,
    piece_limits,
    position,
    velocity,
)

_NARROWEST = 2.0**-20  # of a piece: under a millisecond
_TOLERANCE = 1e-6
_NOT_BEGUN = -2.0  # below the sine of any elevation

_VIEW = np.dtype(
    [("origin", float, 3), ("axes", float, (3, 3)), *Region.__annotations__.items()],
)
_MOMENT = [("time", float), ("x", float), ("y", float), ("z", float)]
_SPAN = np.dtype(
    [("curve", int), ("shift", int), ("first_view", int), ("stop_view", int), ("opens", float), ("closes", float)]
)
_ROW = np.dtype([("span", int), ("view", int), ("start", _MOMENT), ("peak", _MOMENT), ("end", _MOMENT)])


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


class _Stretch(NamedTuple):
    """The knots around one span, on one view's axes. Time counts from the first of them."""

    points: Floats  # [1, xyz, knot]
    distance: Floats
    ceiling: Floats  # over the piece that follows each knot, the depth stays below this
    floor: Floats  # and above this
    origin: int  # the first knot's place in the curve
    knots: int
    opens: float
    closes: float


class _Progress(NamedTuple):
    rows: int  # finished so far
    inside: bool
    best: float  # the sine of the open interval's highest elevation, or `_NOT_BEGUN`


@inlined
def _knot(stretch: _Stretch, k: int) -> Point:
    return stretch.points[0, 0, k], stretch.points[0, 1, k], stretch.points[0, 2, k]


@inlined
def _whole_vectors(count: int) -> int:
    """A short loop would spend most of its time on the turns that don't fill a vector."""
    return (count + 3) & ~3


@inlined
def _turn(curves: Floats, span: np.void, view: np.void, region: Region, stretch: _Stretch) -> None:
    """Fill the stretch's points and distances."""
    origin, m, curve, first = view["origin"], view["axes"], span["curve"], stretch.origin + span["shift"]
    ox, oy, oz = origin[0], origin[1], origin[2]
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2]
    xs, ys, zs = curves[curve, 0, first:], curves[curve, 1, first:], curves[curve, 2, first:]
    for k in lanes(min(_whole_vectors(stretch.knots), len(xs))):
        x, y, z = xs[k] - ox, ys[k] - oy, zs[k] - oz
        point = xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z
        stretch.points[0, 0, k], stretch.points[0, 1, k], stretch.points[0, 2, k] = point
        stretch.distance[k] = distance(region, point)


@inlined
def _bound(region: Region, speed: float, bend: float, stretch: _Stretch) -> None:
    """Fill the stretch's ceiling and floor."""
    low, high = region.lowest, region.highest
    for piece in lanes(_whole_vectors(stretch.knots - 2 * REACH + 1)):
        k = piece + REACH - 1
        z_a, z_b = stretch.points[0, 2, k], stretch.points[0, 2, k + 1]
        to_a, to_b = stretch.distance[k], stretch.distance[k + 1]
        top_a, top_b = depth_for(region, low, z_a, to_a), depth_for(region, low, z_b, to_b)
        bottom_a, bottom_b = depth_for(region, high, z_a, to_a), depth_for(region, high, z_b, to_b)
        top, bottom = where(top_a > top_b, top_a, top_b), where(bottom_a < bottom_b, bottom_a, bottom_b)
        stretch.ceiling[k] = top + strays(region, low, to_a + to_b, speed, bend)[0]
        stretch.floor[k] = bottom - strays(region, high, to_a + to_b, speed, bend)[1]


@called
def _next_above(ceiling: Floats, first: int, last: int) -> int:
    for k in range(np.uint64(first), np.uint64(last)):  # unsigned, to spare the test for a negative index
        if ceiling[k] > 0:
            return np.int64(k)  # type: ignore[return-value]
    return last


@inlined
def _extend(
    row: np.void, piece: Piece, region: Region, skylines: Floats, peaks: bool, knot: int, a: float, b: float,
    best: float,
) -> float:  # fmt: skip
    """Add the part of a piece from `a` to `b` to an interval, and return the interval's new `best`."""
    if not peaks:
        if best == _NOT_BEGUN:
            row["start"]["time"] = knot + a
        row["end"]["time"] = knot + b
        return 0.0
    if best == _NOT_BEGUN:
        _mark(row["start"], knot + a, position(piece, a))
    _mark(row["end"], knot + b, position(piece, b))
    climb_a, climb_b = _climb(piece, a), _climb(piece, b)
    summit = _root(piece, region, skylines, np.bool_(True), a, b, climb_a, climb_b) if climb_a > 0 > climb_b else b
    for s in (a, summit):
        point = position(piece, s)
        height = point[2] / length(*point)
        if height > best + 1e-14:
            best = height
            _mark(row["peak"], knot + s, point)
    return best


@inlined
def _cross(
    stretch: _Stretch, k: int, region: Region, skylines: Floats, peaks: bool, progress: _Progress, out: NDArray[np.void]
) -> _Progress:
    """Go through the piece after knot `k`, from edge to edge."""
    rows, inside, best = progress
    piece, since, resume = piece_at(stretch.points, 0, k), 0.0, 1.0 if inside and stretch.floor[k] > 0 else 0.0
    while since <= 1:
        edge = np.inf
        if resume < 1:
            edge, resume = _next_edge(piece, region, skylines, _knot(stretch, k + 1), resume, inside)
        a, b = max(since, stretch.opens - k), min(edge, 1.0, stretch.closes - k)
        if inside and a <= b:
            best = _extend(out[min(rows, len(out) - 1)], piece, region, skylines, peaks, stretch.origin + k, a, b, best)
        if edge <= 1:
            rows, inside, best = rows + (best != _NOT_BEGUN), not inside, _NOT_BEGUN
        since = edge
    return _Progress(rows, inside, best)


@inlined
def _walk(stretch: _Stretch, region: Region, skylines: Floats, peaks: bool, rows: int, out: NDArray[np.void]) -> int:
    """Write the stretch's intervals after the first `rows` of `out`, and return how many there are then."""
    first, last = int(stretch.opens), ceil(stretch.closes)
    progress, k = _Progress(rows, depth(region, skylines, _knot(stretch, first)) > 0, _NOT_BEGUN), first - 1
    while (k := k + 1 if progress.inside else _next_above(stretch.ceiling, k + 1, last)) < last:
        uneventful = progress.inside and not peaks and stretch.floor[k] > 0 and first < k < last - 1
        if not uneventful:
            progress = _cross(stretch, k, region, skylines, peaks, progress, out)
    return progress.rows + (progress.best != _NOT_BEGUN)


def _cost_us(curves: Floats, spans: NDArray[np.void], *_: object) -> float:
    knots = np.maximum(spans["closes"] - spans["opens"], 0)
    return float((150 + 12 * knots) @ (spans["stop_view"] - spans["first_view"]))


@costing(_cost_us)
def _search(
    curves: Floats, spans: NDArray[np.void], views: NDArray[np.void], skylines: Floats, peaks: bool, points: Floats,
    distance: Floats, ceiling: Floats, floor: Floats, out: NDArray[np.void],
) -> int:  # fmt: skip
    """Count the intervals, and write as many as `out` holds. The four arrays before it are a `_Stretch`'s."""
    rows = 0
    for number in range(len(spans)):
        span = spans[number]
        opens, closes = span["opens"], span["closes"]
        if closes <= opens:
            continue
        speed, bend = curve_limits(curves, span["curve"], int(opens) + span["shift"], ceil(closes) + span["shift"])
        if not bend < np.inf:
            raise ValueError("a knot is not finite")
        origin = int(opens) - REACH + 1
        knots = ceil(closes) + REACH - origin
        stretch = _Stretch(points, distance, ceiling, floor, origin, knots, opens - origin, closes - origin)
        for index in range(span["first_view"], span["stop_view"]):
            view, before = views[index], rows
            region = Region(
                view["axial"], view["radius"], view["cap"], view["lowest"], view["highest"], view["first"], view["stop"]
            )
            _turn(curves, span, view, region, stretch)
            _bound(region, speed, bend, stretch)
            rows = _walk(stretch, region, skylines, peaks, rows, out)
            for row in range(before, min(rows, len(out))):
                out[row]["span"], out[row]["view"] = number, index
    return rows


def search(
    curves: Floats, curve: Ints, limits: Floats, views: Views, *, view: Ints | None = None, peaks: bool = False,
    shift: Ints | int = 0,
) -> NDArray[np.void]:  # fmt: skip
    """The intervals that `curves[curve, xyz, knot]` spend in views, by span, view and time.

    Span n is the part of `curve[n]` between `limits[n]`, in knots. It is searched in `view[n]`, or else in every view.
    Its time 0 is at the curve's knot `shift[n]`, so that times round alike wherever the knots are kept.
    A row has `span`, `view`, `start` and `end`, whose `time` is in knots. With `peaks` it also has the
    `peak`, where the elevation is highest, and at all three the point `x`, `y`, `z` on the view's axes.
    """
    spans = np.empty(len(curve), _SPAN)
    spans["curve"], spans["shift"], (spans["opens"], spans["closes"]) = curve, shift, limits.T
    spans["first_view"], spans["stop_view"] = (0, len(views.table)) if view is None else (view, view + 1)
    lengths = np.maximum(spans["closes"] - spans["opens"], 0)
    knots = ceil(lengths.max(initial=0)) + 4 * REACH
    points, (distances, ceiling, floor) = np.empty((1, 3, knots)), np.empty((3, knots))
    room = int((lengths / 16 + 2) @ (spans["stop_view"] - spans["first_view"])) + 1
    while True:
        out = np.empty(room, _ROW)
        count = _search(curves, spans, views.table, views.skylines, peaks, points, distances, ceiling, floor, out)
        if count < room:  # the last row is also where those that don't fit are written
            return out[:count]
        room = count + 1
