"""What kind of orbit each element set describes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orbitsvc.base.arrays import Bools
from orbitsvc.base.constants import EARTH_RADIUS_KM
from orbitsvc.orbit import kepler

if TYPE_CHECKING:
    from orbitsvc.elements.catalog import Catalog


def _heights_km(catalog: "Catalog") -> tuple[Any, Any]:
    axis_km = kepler.semi_major_axis_km(86400 / catalog.mean_motion_rev_day)
    perigee_km, apogee_km = kepler.apsides_km(axis_km, catalog.eccentricity)
    return perigee_km - EARTH_RADIUS_KM, apogee_km - EARTH_RADIUS_KM


def synchronous(catalog: "Catalog") -> Bools:
    return np.asarray(np.abs(catalog.mean_motion_rev_day / 1.0027379 - 1) < 0.01)


def orbit_classes(catalog: "Catalog") -> NDArray[np.str_]:
    """LEO stays under 2,000 km. GEO is near-circular, inclined under 20° and within 1 % of the Earth's rate,
    and GSO is any other orbit at that rate. HEO is eccentric, or beyond GEO; MEO is the rest."""
    classes = {
        "LEO": _heights_km(catalog)[1] < 2000,
        "GEO": synchronous(catalog) & (catalog.eccentricity < 0.05) & (catalog.inclination_deg < 20),
        "GSO": synchronous(catalog),
        "HEO": (catalog.eccentricity > 0.25) | (catalog.mean_motion_rev_day < 1),
    }
    return np.select(list(classes.values()), list(classes), "MEO")


def orbit_columns(catalog: "Catalog") -> dict[str, Any]:
    """The apsides are heights above the equator's radius, from the mean elements."""
    perigee_km, apogee_km = _heights_km(catalog)
    return {
        "orbit_class": orbit_classes(catalog),
        "period_s": 86400 / catalog.mean_motion_rev_day,
        "apogee_km": apogee_km,
        "perigee_km": perigee_km,
    }
