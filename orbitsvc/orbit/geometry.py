"""Footprints, slant ranges and shadows on a spherical Earth, for sizing a system by hand."""

from typing import NamedTuple

import numpy as np

from orbitsvc.base.arguments import formula
from orbitsvc.base.arrays import Numbers, Values
from orbitsvc.base.constants import EARTH_RADIUS_KM
from orbitsvc.base.errors import InputError
from orbitsvc.orbit.frames import angle_deg, cross

__all__ = ["Footprint", "beta_angle_deg", "critical_beta_deg", "eclipse_fraction", "footprint"]


class Footprint(NamedTuple):
    central_angle_deg: Values  # at the Earth's centre, from the subsatellite point to the edge
    radius_km: Values  # the same, along the ground
    off_nadir_deg: Values  # at the satellite, to the edge
    slant_range_km: Values  # to the edge


def _within_90(angle_deg: Values, what: str) -> None:
    if np.any(np.abs(angle_deg) > 90):
        raise InputError(f"{what} must be between -90° and 90°")


def footprint_radius_km(altitude_km: Values, elevation_deg: Values) -> Values:
    """The radius of `footprint`, unchecked: an altitude below the sphere counts as zero."""
    elevation, radius_km = np.radians(elevation_deg), np.maximum(altitude_km, 0) + EARTH_RADIUS_KM
    return (np.arccos(EARTH_RADIUS_KM * np.cos(elevation) / radius_km) - elevation) * EARTH_RADIUS_KM


@formula
def footprint(altitude_km: Numbers, elevation_deg: Numbers = 0.0) -> Footprint:
    """The circle on the ground from which a satellite stands at `elevation_deg`.

    On a sphere of the equator's radius R, the central angle is acos(R cos ε / (R + h)) - ε.
    """
    if np.any(np.less(altitude_km, 0)):
        raise InputError("the altitude must not be negative")
    _within_90(elevation_deg, "the elevation")
    radius_km = footprint_radius_km(altitude_km, elevation_deg)
    central = radius_km / EARTH_RADIUS_KM
    chord2 = 4 * EARTH_RADIUS_KM * np.add(EARTH_RADIUS_KM, altitude_km) * np.sin(central / 2) ** 2
    central_deg = np.degrees(central)
    return Footprint(central_deg, radius_km, 90 - central_deg - elevation_deg, np.sqrt(np.square(altitude_km) + chord2))


@formula
def beta_angle_deg(position_km: Numbers, velocity_km_s: Numbers, sun_km: Numbers) -> Values:
    """The Sun's angle from the orbit's plane, positive on the side of the angular momentum. All in IJK.

    Each vector has shape (..., 3), and the result (...).
    """
    return 90 - angle_deg(cross(position_km, velocity_km_s), sun_km)


@formula
def critical_beta_deg(altitude_km: Numbers) -> Values:
    """asin(R / (R + h)), the beta angle beyond which a circular orbit misses a cylindrical shadow."""
    return footprint(altitude_km).off_nadir_deg


@formula
def eclipse_fraction(altitude_km: Numbers, beta_deg: Numbers) -> Values:
    """acos(cos β* / cos β) / π, the share of a circular orbit in a cylindrical shadow; β* is `critical_beta_deg`."""
    _within_90(beta_deg, "the beta angle")
    cosine = np.cos(np.radians(critical_beta_deg(altitude_km))) / np.cos(np.radians(beta_deg))
    return np.arccos(np.minimum(cosine, 1)) / np.pi
