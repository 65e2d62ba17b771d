"""Decibels of power, and sums of the things that they measure."""

import numpy as np

from orbitsvc.arrays import Values

__all__ = ["combined_db", "from_db", "to_db"]

_NEPERS_PER_DB = np.log(10) / 10


def to_db(ratio: Values) -> Values:
    return 10 * np.log10(ratio)


def from_db(value_db: Values) -> Values:
    return np.exp(_NEPERS_PER_DB * value_db)


def combined_db(*ratios_db: Values) -> Values:
    """A carrier's ratio to the sum of several noises or interferers, from its ratio to each."""
    return ratios_db[0] if len(ratios_db) == 1 else -to_db(sum(from_db(-ratio) for ratio in ratios_db))
