"""Quantities along many passes at once, sampled coarsely and refined only where it matters."""

from collections.abc import Callable
from itertools import count
from typing import TypeAlias

import numpy as np

from orbitsvc.arrays import Columns, Floats, Ints, Values, runs
from orbitsvc.link.modem import Rates
from orbitsvc.times import SECOND_US

# Given passes and times, the columns there.
Probe: TypeAlias = Callable[[Ints, Ints], Columns]

_EDGE_US = SECOND_US // 4
_BRACKET_US = SECOND_US
_SECANTS = 12
_PARABOLAS = 2
_FLAT_DB = 1e-7


def _secant_us(time_us: Ints, excess: Floats) -> Ints:
    return np.asarray(time_us[0] + ((time_us[1] - time_us[0]) * excess[0] / (excess[0] - excess[1])).astype(np.int64))


def _narrow(time_us: Ints, excess: Floats, trial_us: Ints, trial: Floats) -> None:
    """In each bracket, put the trial in place of the end that has its sign."""
    end = ((trial >= 0) != (excess[0] >= 0)).astype(int), np.arange(len(trial))
    time_us[end], excess[end] = trial_us, trial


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

    def add(self, row: Ints, time_us: Ints) -> None:
        time_us = np.clip(time_us, self._start_us[row], self._end_us[row])
        known, (keys, first) = self._keys(), np.unique(time_us + self._shift_us[row], return_index=True)
        place = np.searchsorted(known, keys)
        fresh = known[place] != keys
        if not fresh.any():
            return
        row, time_us, place = row[first[fresh]], time_us[first[fresh]], place[fresh] + np.arange(fresh.sum())
        old = np.ones(len(known) + len(place), bool)
        old[place] = False

        def merged(column: Values, values: Values) -> Values:
            result = np.empty(len(old), column.dtype)
            result[old], result[place] = column, values
            return result

        self.row, self.time_us = merged(self.row, row), merged(self.time_us, time_us)
        if self.columns:
            found = self._probe(row, time_us)
            self.columns = {name: merged(column, found[name]) for name, column in self.columns.items()}

    def _keys(self) -> Ints:
        return np.asarray(self.time_us + self._shift_us[self.row])

    def _brackets(self, name: str, levels: Floats) -> tuple[Ints, Floats, Ints, Floats]:
        """Each passing of one of the rising `levels`: its pass and level, and the times and excesses either side."""
        values = self.columns[name]
        band = np.searchsorted(levels, values, side="right")
        gap = np.flatnonzero((band[1:] != band[:-1]) & (self.row[1:] == self.row[:-1]))
        which, place = runs(np.abs(band[gap + 1] - band[gap]))
        sides = gap[which] + np.array([[0], [1]])
        level = levels[band[sides].min(axis=0) + place]
        return self.row[sides[0]], level, self.time_us[sides], values[sides] - level

    def add_crossings(self, name: str, level: float) -> None:
        """Add a node wherever the column passes the level, from a bracket of at most `_BRACKET_US`."""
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
        self.add(row, _secant_us(time_us, excess))

    def add_levels(self, name: str, levels: Floats, probe: Callable[[Ints, Ints], Floats], tolerance: float) -> None:
        """Add a node within `tolerance` of each level that the column passes. `probe` gives that column alone."""
        row, level, time_us, excess = self._brackets(name, levels)
        every_row, found_us, open_ = row, _secant_us(time_us, excess), np.arange(len(row))
        for _ in range(_SECANTS):
            if not len(open_):
                break
            miss = probe(row, found_us[open_]) - level
            _narrow(time_us, excess, found_us[open_], miss)
            found_us[open_] = _secant_us(time_us, excess)
            # Each step shrinks the miss several times over, so the one just taken needs no check.
            far = np.abs(miss) > 5 * tolerance
            row, level, open_, time_us, excess = (each[..., far] for each in (row, level, open_, time_us, excess))
        self.add(every_row, found_us)

    def add_turns(self, name: str) -> None:
        """Add a node at each peak and dip, which may pass a level that the nodes on either side do not."""
        values = self.columns[name]
        rise = np.diff(values)
        turns = (
            (rise[1:] * rise[:-1] <= 0) & (np.abs(rise[1:] - rise[:-1]) > _FLAT_DB) & (self.row[2:] == self.row[:-2])
        )
        if not len(node := np.flatnonzero(turns) + 1):
            return
        row, sign = self.row[node], np.sign(rise[node - 1] - rise[node])
        (ta, tb, tc), (a, b, c) = (array[node + np.array([[-1], [0], [1]])] for array in (self.time_us, values))
        for _ in range(_PARABOLAS):
            left, right = (tb - ta) * (b - c), (tc - tb) * (b - a)
            weight = np.where(left + right == 0, np.inf, 2 * (left + right))
            t = tb + (((tc - tb) * right - (tb - ta) * left) / weight).astype(np.int64)
            value = self._probe(row, t)[name]
            better, before = sign * (value - b) > 0, t < tb
            # Of the old best and the trial, the worse one becomes the bracket's end on its side.
            end_t, end, first = np.where(better, tb, t), np.where(better, b, value), better != before
            ta, a = np.where(first, end_t, ta), np.where(first, end, a)
            tc, c = np.where(first, tc, end_t), np.where(first, c, end)
            tb, b = np.where(better, t, tb), np.where(better, value, b)
        self.add(row, tb)

    def reduced(self, how: np.ufunc, name: str) -> Floats:
        return np.asarray(how.reduceat(self.columns[name], np.searchsorted(self.row, np.arange(len(self._start_us)))))

    def time_above_s(self, name: str, level: float) -> Floats:
        """With the column linear between nodes."""
        above = self.columns[name] >= level
        row, _, time_us, excess = self._brackets(name, np.array([level]))
        # Each stretch adds its end and takes away its start.
        ends_us = np.where(excess[0] >= 0, 1, -1) * (_secant_us(time_us, excess) - self._start_us[row])
        last = np.searchsorted(self.row, np.arange(len(self._start_us)), side="right") - 1
        total_us = np.bincount(row, ends_us, len(last)) + above[last] * (self._end_us - self._start_us)
        return np.asarray(total_us / SECOND_US)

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
