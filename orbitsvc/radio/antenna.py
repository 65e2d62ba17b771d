"""Gain, beamwidth and the losses of an antenna that is off its target or its polarisation."""

from typing import NamedTuple

import numpy as np

from orbitsvc.arrays import Values
from orbitsvc.errors import InputError
from orbitsvc.orbit.constants import LIGHT_SPEED_KM_S
from orbitsvc.radio.decibels import from_db, to_db

__all__ = [
    "Polarisation", "aperture_m2", "beam_gain_dbi", "beamwidth_deg", "beamwidth_for_gain_deg",
    "dish_for_beamwidth_m", "dish_gain_dbi", "pointing_error_deg", "pointing_loss_db", "polarisation",
    "sidelobe_gain_dbi", "spot_diameter_km", "wavelength_m",
]  # fmt: skip

TRACKING_ERROR_BEAMWIDTHS = {"fixed": 0.2, "step": 0.2, "monopulse": 0.1}


def wavelength_m(frequency_hz: Values) -> Values:
    return 1000 * LIGHT_SPEED_KM_S / frequency_hz


def dish_gain_dbi(dish_m: Values, frequency_hz: Values, efficiency: Values) -> Values:
    return to_db(efficiency * (np.pi * dish_m / wavelength_m(frequency_hz)) ** 2)


def aperture_m2(gain_dbi: Values, frequency_hz: Values) -> Values:
    """The effective area of any antenna with that gain."""
    return from_db(gain_dbi) * wavelength_m(frequency_hz) ** 2 / (4 * np.pi)


def beamwidth_deg(dish_m: Values, frequency_hz: Values, *, constant_deg: float = 70.0) -> Values:
    """The full width at half power. The constant depends on how the feed lights the dish."""
    return constant_deg * wavelength_m(frequency_hz) / dish_m


def dish_for_beamwidth_m(width_deg: Values, frequency_hz: Values, *, constant_deg: float = 70.0) -> Values:
    return beamwidth_deg(1.0, frequency_hz, constant_deg=constant_deg) / width_deg


def beam_gain_dbi(width_deg: Values, height_deg: Values, *, constant_deg2: float = 33_000.0) -> Values:
    """The peak gain of a beam with these two half-power widths."""
    return to_db(constant_deg2 / (width_deg * height_deg))


def beamwidth_for_gain_deg(gain_dbi: Values, *, constant_deg2: float = 33_000.0) -> Values:
    """The half-power width of a round beam with this peak gain."""
    return np.sqrt(constant_deg2 / from_db(gain_dbi))


def spot_diameter_km(width_deg: Values, range_km: Values) -> Values:
    """Across the beam, at that range."""
    return 2 * range_km * np.tan(np.radians(width_deg) / 2)


def pointing_error_deg(
    tracking: str, width_deg: Values, *, station_keeping_deg: Values = 0.0, uncertainty_deg: Values = 0.0
) -> Values:
    """The worst error of a "fixed", "step" or "monopulse" mount.

    A fixed one also suffers the diagonal of the station-keeping box, of half-width `station_keeping_deg`,
    and the uncertainty of the satellite's position.
    """
    if tracking not in TRACKING_ERROR_BEAMWIDTHS:
        raise InputError(f"unknown tracking {tracking!r}; use one of {', '.join(TRACKING_ERROR_BEAMWIDTHS)}")
    drift_deg = np.sqrt(2) * station_keeping_deg + uncertainty_deg if tracking == "fixed" else 0.0
    return TRACKING_ERROR_BEAMWIDTHS[tracking] * width_deg + drift_deg


def pointing_loss_db(error_deg: Values, width_deg: Values) -> Values:
    """Within the main lobe, which is to say for errors up to about one beamwidth."""
    return 12 * (error_deg / width_deg) ** 2


def sidelobe_gain_dbi(off_axis_deg: Values, *, constant_dbi: float = 29.0) -> Values:
    """An earth station's envelope outside its main lobe, with a floor of -10 dBi."""
    return np.maximum(constant_dbi - 25 * np.log10(off_axis_deg), -10.0)


class Polarisation(NamedTuple):
    loss_db: Values
    xpd_db: Values  # the wanted polarisation over the orthogonal one


def polarisation(
    angle_deg: Values, *, axial_ratios_db: tuple[Values, Values] = (np.inf, np.inf), same_sense: bool = True
) -> Polarisation:
    """The mismatch between a wave and an antenna whose ellipses' major axes are `angle_deg` apart.

    An axial ratio of 0 dB is circular; the default, infinity, is linear.
    """
    a, b = (from_db(-ratio_db / 2) for ratio_db in axial_ratios_db)
    overlap = (4 if same_sense else -4) * a * b + (1 - a * a) * (1 - b * b) * np.cos(2 * np.radians(angle_deg))
    share = np.clip(0.5 + overlap / (2 * (1 + a * a) * (1 + b * b)), 0, 1)
    with np.errstate(divide="ignore"):
        return Polarisation(to_db(1 / share), to_db(share / (1 - share)))
