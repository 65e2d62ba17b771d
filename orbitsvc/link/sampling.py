"""Quantities along many passes at once, sampled coarsely and refined only where it matters."""

from collections.abc import Callable
from itertools import count
from typing import TypeAlias

import numpy as np

from orbitsvc.base.arrays import Bools, Columns, Floats, Ints, Values, concatenate, runs, take
from orbitsvc.base.times import SECOND_US
from orbitsvc.link.schema.modem import Rates

# Given passes and times, the columns there.
Probe: TypeAlias = Callable[[Ints, Ints], Columns]

_EDGE_US = SECOND_US // 4
_BRACKET_US = SECOND_US
_SECANTS = 12
_ROUGH_US = 8 * SECOND_US
_FINEST_US = 1000
_RECORD_DB = 0.02
_FLAT_DB = 1e-7
_SIDES = np.array([[0], [1]])


def _secant_us(time_us: Ints, excess: Floats) -> Ints:
    return np.asarray(time_us[0] + ((time_us[1] - time_us[0]) * excess[0] / (excess[0] - excess[1])).astype(np.int64))


def _narrow(time_us: Ints, excess: Floats, trial_us: Ints, trial: Floats) -> None:
    """In each bracket, put the trial in place of the end that has its sign."""
    end = ((trial >= 0) != (excess[0] >= 0)).astype(int), np.arange(len(trial))
    time_us[end], excess[end] = trial_us, trial


def _may_turn(slope: Floats, bend: Floats, width_us: Ints) -> Bools:
    """Whether a gap's slope may change sign, or its chord put a crossing more than about a second out."""
    return np.asarray(np.abs(slope) < bend * np.maximum(width_us / (16 * SECOND_US), 1))


def _halves(ends: Values, middle: Values) -> Values:
    return np.hstack([[ends[0], middle], [middle, ends[1]]])


class Samples:
    """Nodes in order of pass and time. Each pass is cut evenly, and has one more node just inside each end."""

    def __init__(self, probe: Probe, start_us: Ints, end_us: Ints, step_us: int, more: tuple[Ints, Ints]) -> None:
        self._probe, self._start_us, self._end_us = probe, start_us, end_us
        span_us = end_us - start_us
        # The passes are laid end to end, so that one number orders the nodes of them all.
        self._shift_us = np.cumsum(span_us + 1) - end_us
        steps, each = np.maximum(-(-span_us // step_us), 4), np.arange(len(span_us))
        row, place = runs(steps + 1)
        even_us = start_us[row] + np.rint(place * (span_us / steps)[row]).astype(np.int64)
        self.row, self.time_us = row, even_us
        self.columns: Columns = {}
        self.add(
            np.concatenate([each, each, more[0]]), np.concatenate([start_us + _EDGE_US, end_us - _EDGE_US, more[1]])
        )
        self.columns = probe(self.row, self.time_us)

    def add(self, row: Ints, time_us: Ints, probed: Columns | None = None) -> None:
        time_us = np.clip(time_us, self._start_us[row], self._end_us[row])
        known, (keys, first) = self._keys(), np.unique(time_us + self._shift_us[row], return_index=True)
        place = np.searchsorted(known, keys)
        fresh = known[place] != keys
        if not fresh.any():
            return
        row, time_us, place = row[first[fresh]], time_us[first[fresh]], place[fresh] + np.arange(fresh.sum())
        old = np.ones(len(known) + len(place), bool)
        old[place] = False
        kept = np.flatnonzero(old)

        def merged(column: Values, values: Values) -> Values:
            result = np.empty(len(old), column.dtype)
            result[kept], result[place] = column, values
            return result

        self.row, self.time_us = merged(self.row, row), merged(self.time_us, time_us)
        if self.columns:
            found = take(probed, first[fresh]) if probed else self._probe(row, time_us)
            self.columns = {name: merged(column, found[name]) for name, column in self.columns.items()}

    def _keys(self) -> Ints:
        return np.asarray(self.time_us + self._shift_us[self.row])

    def _brackets(self, name: str, levels: Floats) -> tuple[Ints, Floats, Ints, Floats]:
        """Each passing of one of the rising `levels`: its pass and level, and the times and excesses either side."""
        values = self.columns[name]
        band = (values >= levels[0]).view(np.int8) if len(levels) == 1 else np.searchsorted(levels, values, "right")
        gap = np.flatnonzero((band[1:] != band[:-1]) & (self.row[1:] == self.row[:-1]))
        which, place = runs(np.abs(band[gap + 1] - band[gap], dtype=np.int64))
        sides = gap[which] + _SIDES
        level = levels[band[sides].min(axis=0) + place]
        return self.row[sides[0]], level, self.time_us[sides], values[sides] - level

    def time_above_s(self, name: str, level: float) -> Floats:
        """Each pass's time at or above the level, with every crossing bracketed to `_BRACKET_US`."""
        row, _, time_us, excess = self._brackets(name, np.array([level]))
        for turn in count():
            if not len(wide := np.flatnonzero(time_us[1] - time_us[0] > _BRACKET_US)):
                break
            ends_us, ends = time_us[:, wide], excess[:, wide]
            # A secant kept off the ends usually closes the bracket in two steps. Halving always does in the end.
            trial_us = _secant_us(ends_us, ends) if turn < 3 else ends_us.sum(axis=0) // 2
            trial_us = np.clip(trial_us, ends_us[0] + _BRACKET_US, ends_us[1] - _BRACKET_US)
            _narrow(ends_us, ends, trial_us, self._probe(row[wide], trial_us)[name] - level)
            time_us[:, wide], excess[:, wide] = ends_us, ends
        # Each stretch adds its end and takes away its start.
        edges_us = np.where(excess[0] >= 0, 1, -1) * (_secant_us(time_us, excess) - self._start_us[row])
        last = np.searchsorted(self.row, np.arange(len(self._start_us)), side="right") - 1
        to_end_us = (self.columns[name][last] >= level) * (self._end_us - self._start_us)
        return np.asarray((np.bincount(row, edges_us, len(last)) + to_end_us) / SECOND_US)

    def add_levels(self, name: str, levels: Floats, probe: Callable[[Ints, Ints], Floats], tolerance: float) -> None:
        """Add a node within `tolerance` of each level that the column passes. `probe` gives that column alone.

        The column is then dropped.
        """
        row, level, time_us, excess = self._brackets(name, levels)
        del self.columns[name]
        every_row, found_us, open_ = row, _secant_us(time_us, excess), np.arange(len(row))
        for _ in range(_SECANTS):
            if not len(open_):
                break
            miss = probe(row, found_us[open_]) - level
            _narrow(time_us, excess, found_us[open_], miss)
            found_us[open_] = _secant_us(time_us, excess)
            # Each step shrinks the miss several times over, so the one just taken needs no check.
            far = np.abs(miss) > 5 * tolerance
            row, level, open_, time_us, excess = row[far], level[far], open_[far], time_us[:, far], excess[:, far]
        self.add(every_row, found_us)

    def add_turns(self, name: str, levels: Floats) -> None:
        """Halve each gap in which the column may turn, for as long as that could pass a level or set a record.

        The change of slope at a gap's ends bounds how far the column strays from the chord, at a corner too.
        The first of the rising `levels` is resolved finely, and the others to `_ROUGH_US`.
        """
        values, steps_us, inside = self.columns[name], np.diff(self.time_us), self.row[1:] == self.row[:-1]
        least, most = self.reduced(np.minimum, name), self.reduced(np.maximum, name)
        slope = np.diff(values) / np.where(inside, steps_us, 1)
        bend = np.abs(np.diff(slope)) * (inside[1:] & inside[:-1])
        gap = np.flatnonzero(inside & _may_turn(slope, np.append(0, bend) + np.append(bend, 0), steps_us))
        # A gap is its two ends and the slopes beyond them. Beyond a pass, its own slope stands in.
        row, time_us, ends = self.row[gap], self.time_us[gap + _SIDES], values[gap + _SIDES]
        beside = np.clip(gap + 2 * _SIDES - 1, 0, len(slope) - 1)
        beyond, found = slope[np.where(inside[beside], beside, gap)], []
        while True:
            width_us = time_us[1] - time_us[0]
            slope = (ends[1] - ends[0]) / width_us
            bend = np.abs(beyond - slope).sum(axis=0)
            low, high = ends.min(axis=0) - bend * width_us / 4, ends.max(axis=0) + bend * width_us / 4
            under, over = np.searchsorted(levels, low), np.searchsorted(levels, high)
            crosses = (under != over) & (width_us > np.where(under, _ROUGH_US, _BRACKET_US / 2))
            record = ((low < least[row] - _RECORD_DB) | (high > most[row] + _RECORD_DB)) & (width_us > _FINEST_US)
            if not len(split := np.flatnonzero((crosses | record) & _may_turn(slope, bend, width_us))):
                break
            row, time_us, ends, beyond = row[split], time_us.take(split, 1), ends.take(split, 1), beyond.take(split, 1)
            middle_us = time_us.sum(axis=0) // 2
            found.append({"row": row, "time": middle_us} | self._probe(row, middle_us))
            middle = found[-1][name]
            np.minimum.at(least, row, middle)
            np.maximum.at(most, row, middle)
            left, right = (middle - ends) / (middle_us - time_us)
            row, time_us, ends = np.tile(row, 2), _halves(time_us, middle_us), _halves(ends, middle)
            beyond = np.hstack([[beyond[0], right], [left, beyond[1]]])
        if found:
            columns = concatenate(found)
            self.add(columns["row"], columns["time"], columns)

    def reduced(self, how: np.ufunc, name: str) -> Floats:
        return np.asarray(how.reduceat(self.columns[name], np.searchsorted(self.row, np.arange(len(self._start_us)))))

    def integral(self, name: str, rates: Rates, level: float) -> Floats:
        """Each pass's sum over time of the rate that the column's excess over `level` pays for."""
        spare = self.columns[name] - level
        # With the column linear between nodes, the mean rate is a difference of the rates' own integral.
        costs = np.append(rates.cost_db, max(spare.max(initial=0), rates.cost_db[-1]) + 1)
        area = np.interp(spare, costs, np.append(0, np.cumsum(rates.bit_rate_bps * np.diff(costs))))
        rise = np.diff(spare)
        flat = np.abs(rise) < _FLAT_DB
        mean = np.diff(area) / np.where(flat, 1, rise)
        mean[flat] = rates.at(spare[1:][flat])
        seconds = np.diff(self.time_us) * (self.row[1:] == self.row[:-1]) / SECOND_US
        return np.bincount(self.row[1:], mean * seconds, len(self._start_us)).astype(float)
