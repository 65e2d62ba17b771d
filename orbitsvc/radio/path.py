"""From one antenna to the other, in free space."""

import numpy as np

from orbitsvc.arrays import Values
from orbitsvc.radio.antenna import aperture_m2, wavelength_m
from orbitsvc.radio.decibels import to_db

__all__ = ["flux_dbw_m2", "free_space_loss_db", "isotropic_area_dbm2", "received_dbw"]


def free_space_loss_db(range_km: Values, frequency_hz: Values) -> Values:
    return 20 * np.log10(4000 * np.pi / wavelength_m(frequency_hz) * range_km)


def received_dbw(power_dbw: Values, tx_gain_dbi: Values, loss_db: Values, rx_gain_dbi: Values) -> Values:
    """Friis's transmission equation. It serves for power densities too."""
    return power_dbw + tx_gain_dbi + rx_gain_dbi - loss_db


def isotropic_area_dbm2(frequency_hz: Values) -> Values:
    return to_db(aperture_m2(0.0, frequency_hz))


def flux_dbw_m2(eirp_dbw: Values, loss_db: Values, frequency_hz: Values) -> Values:
    """The flux density at the end of a path whose loss, that of free space included, is `loss_db`."""
    return eirp_dbw - isotropic_area_dbm2(frequency_hz) - loss_db
