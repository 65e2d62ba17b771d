"""The order of a horizon's points, which decides on which side of a wall the sky is."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from orbitsvc.base.notices import warn

Point: TypeAlias = tuple[float, float]  # azimuth and elevation, in degrees


def _has_wall(points: list[Point]) -> bool:
    return any(a[0] == b[0] and a[1] != b[1] for a, b in pairwise(points))


def _from_north(points: list[Point]) -> list[Point] | None:
    """The same ring begun at its lowest azimuth, if it goes once round clockwise."""
    falls = [at for at in range(len(points)) if points[at][0] < points[at - 1][0]]
    if len(falls) > 1:
        return None
    start = falls[0] if falls else 0
    if start and points[start - 1][0] - points[start][0] < 180 and _has_wall(points):
        return None  # a short step back is likelier than a long one forward through north
    return points[start:] + points[:start]


def _lowest_edge(points: list[Point]) -> list[Point]:
    """The bottom of an outline that runs from its least azimuth to its greatest, and doesn't cross itself."""
    azimuths = np.unique([azimuth for azimuth, _ in points])
    before, after = np.full((2, len(azimuths)), np.inf)  # the elevation on either side of each azimuth
    for edge in pairwise(points):
        (left, left_deg), (right, right_deg) = sorted(edge)
        first, last = np.searchsorted(azimuths, [left, right])
        heights = np.interp(azimuths[first : last + 1], [left, right], [left_deg, right_deg])
        after[first:last] = np.minimum(after[first:last], heights[:-1])
        before[first + 1 : last + 1] = np.minimum(before[first + 1 : last + 1], heights[1:])
    before[0], after[-1] = points[0][1], points[-1][1]
    sides = zip(azimuths.tolist(), before.tolist(), after.tolist(), strict=True)
    return [(azimuth, height) for azimuth, *heights in sides for height in dict.fromkeys(heights)]


def _untangled(points: list[Point], what: str) -> list[Point]:
    """Points whose azimuths both rise and fall: an outline with overhangs, or a list in no order."""
    azimuths = [azimuth for azimuth, _ in points]
    if _has_wall(points) and {azimuths[0], azimuths[-1]} == {min(azimuths), max(azimuths)}:
        warn(
            f"{what} doubles back in azimuth, and a horizon can have no overhang: "
            "its lowest edge is used, and all the sky above that counts as open"
        )
        return _lowest_edge(points if azimuths[0] < azimuths[-1] else points[::-1])
    warn(f"{what} doubles back or is out of order; its points are joined in order of azimuth, with no overhang")
    return sorted(points, key=lambda point: point[0])


def clockwise(given: Sequence[Point], what: str) -> list[Point]:
    """The points in an order that a stable sort by azimuth leaves true; as given, if theirs is one."""
    points = [(azimuth + 360 * (azimuth < 0), elevation) for azimuth, elevation in given]
    ring = _from_north(points) or _from_north(points[::-1])
    if ring is None:
        return _untangled(points, what)
    return list(given) if ring == sorted(points, key=lambda point: point[0]) else ring
