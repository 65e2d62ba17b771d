"""What coverage needs to remember of a stretch of time, in a form that joins with the next stretch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbitsvc.base.arrays import Columns, Floats, Ints
from orbitsvc.base.compiled import costing
from orbitsvc.base.times import SECOND_US


@costing(lambda in_view, *_: 4 * in_view.size)
def _accumulate(in_view: NDArray[np.int32], lasts_us: Ints, least: int, out: Floats) -> None:
    covered, seen, most, gaps, head, tail, longest = out[1], out[2], out[3], out[4], out[5], out[6], out[7]
    for time in range(len(lasts_us)):
        span = float(lasts_us[time])
        for point in range(in_view.shape[1] if span else 0):
            count = in_view[time, point]
            gap = span if count < least else 0.0
            covered[point] += span - gap
            seen[point] += span * count
            most[point] = max(most[point], count)
            gaps[point] += (gap > 0) & (tail[point] == 0)
            head[point] += gap if covered[point] == 0 else 0.0
            tail[point] = tail[point] + gap if gap else 0.0
            longest[point] = max(longest[point], tail[point])


class Tally(NamedTuple):
    """An array per field, with a value for each point."""

    passes: Floats
    covered_us: Floats
    seen_us: Floats  # summed over the satellites
    most: Floats
    gaps: Floats
    first_gap_us: Floats  # zero unless the stretch opens with a gap
    last_gap_us: Floats
    longest_gap_us: Floats

    @classmethod
    def of(cls, in_view: NDArray[np.int32], lasts_us: Ints, passes: Ints | int, least: int) -> "Tally":
        """From counts as `[time, point]` and how long each lasts. Fewer than `least` in view is a gap."""
        out = np.zeros((len(cls._fields), in_view.shape[1]))
        out[0] = passes
        _accumulate(np.ascontiguousarray(in_view), lasts_us, least, out)
        return cls(*out)

    def then(self, later: "Tally") -> "Tally":
        across_us = self.last_gap_us + later.first_gap_us
        return Tally(
            self.passes + later.passes,
            self.covered_us + later.covered_us,
            self.seen_us + later.seen_us,
            np.maximum(self.most, later.most),
            self.gaps + later.gaps - ((self.last_gap_us > 0) & (later.first_gap_us > 0)),
            np.where(self.covered_us > 0, self.first_gap_us, across_us),
            np.where(later.covered_us > 0, later.last_gap_us, across_us),
            np.maximum(np.maximum(self.longest_gap_us, later.longest_gap_us), across_us),
        )

    def columns(self, span_us: int) -> Columns:
        return {
            "passes": self.passes.astype(np.int64),
            "covered_fraction": self.covered_us / span_us,
            "max_gap_s": self.longest_gap_us / SECOND_US,
            "mean_gap_s": (span_us - self.covered_us) / np.maximum(self.gaps, 1) / SECOND_US,
            "mean_in_view": self.seen_us / span_us,
            "max_in_view": self.most.astype(np.int64),
        }


def side_by_side(tallies: list[Tally]) -> Tally:
    """The tally of all their points, over the same stretch."""
    return Tally(*np.concatenate(tallies, axis=1))
