"""Quantities along many passes at once, sampled coarsely and refined only where it matters."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from orbitsvc.arrays import Columns, Floats, Ints, runs
from orbitsvc.link.modem import Rates
from orbitsvc.times import SECOND_US

# Given passes and times, the columns there.
Probe: TypeAlias = Callable[[Ints, Ints], Columns]

_EDGE_US = SECOND_US // 4
_HALVINGS = 5
_PARABOLAS = 3
_FLAT_DB = 1e-7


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
        row, time_us, place = row[first[fresh]], time_us[first[fresh]], place[fresh]
        self.row, self.time_us = np.insert(self.row, place, row), np.insert(self.time_us, place, time_us)
        if self.columns:
            found = self._probe(row, time_us)
            self.columns = {name: np.insert(column, place, found[name]) for name, column in self.columns.items()}

    def _keys(self) -> Ints:
        return np.asarray(self.time_us + self._shift_us[self.row])

    def add_crossings(self, name: str, levels: Floats) -> None:
        """Add a node wherever the column passes one of the rising `levels`."""
        values = self.columns[name]
        band = np.searchsorted(levels, values, side="right")
        gap = np.flatnonzero((band[1:] != band[:-1]) & (self.row[1:] == self.row[:-1]))
        which, place = runs(np.abs(band[gap + 1] - band[gap]))
        if not len(node := gap[which]):
            return
        row, level = self.row[node], levels[np.minimum(band[node], band[node + 1]) + place]
        early_us, late_us = self.time_us[node], self.time_us[node + 1]
        early, late = values[node] - level, values[node + 1] - level
        for _ in range(_HALVINGS):
            middle_us = (early_us + late_us) // 2
            middle = self._probe(row, middle_us)[name] - level
            later = (middle >= 0) == (early >= 0)
            early_us, early = np.where(later, middle_us, early_us), np.where(later, middle, early)
            late_us, late = np.where(later, late_us, middle_us), np.where(later, late, middle)
        self.add(row, early_us + ((late_us - early_us) * early / (early - late)).astype(np.int64))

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
