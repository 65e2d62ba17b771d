"""Noise temperatures: of stages, of chains of them, and of an antenna under an absorbing sky."""

from collections.abc import Iterable

from orbitsvc.arrays import Values
from orbitsvc.radio.decibels import from_db, to_db

__all__ = [
    "BOLTZMANN_J_K", "REFERENCE_K", "cascade_k", "density_dbw_hz", "figure_to_k", "line_k", "power_dbw", "through_k",
]  # fmt: skip

BOLTZMANN_J_K = 1.380649e-23
REFERENCE_K = 290.0


def density_dbw_hz(temperature_k: Values) -> Values:
    return to_db(BOLTZMANN_J_K * temperature_k)


def power_dbw(temperature_k: Values, bandwidth_hz: Values) -> Values:
    return density_dbw_hz(temperature_k) + to_db(bandwidth_hz)


def figure_to_k(noise_figure_db: Values) -> Values:
    return REFERENCE_K * (from_db(noise_figure_db) - 1)


def line_k(loss_db: Values, physical_k: Values = REFERENCE_K) -> Values:
    """A lossy line's noise temperature, at its input."""
    return physical_k * (from_db(loss_db) - 1)


def cascade_k(stages: Iterable[tuple[Values, Values]]) -> Values:
    """Friis's formula: the temperature at the input of stages, each a pair of temperature and gain in dB."""
    total_k = gain_db = 0.0
    for stage_k, stage_db in stages:
        total_k, gain_db = total_k + stage_k * from_db(-gain_db), gain_db + stage_db
    return total_k


def through_k(behind_k: Values, loss_db: Values, medium_k: Values) -> Values:
    """The temperature seen through an absorber such as rain, which dims what is behind it and glows itself."""
    return medium_k + (behind_k - medium_k) * from_db(-loss_db)
