"""What kind of orbit each element set describes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orbitsvc.base.arrays import Bools, Floats
from orbitsvc.base.constants import EARTH_RADIUS_KM
from orbitsvc.base.tables import TRAJECTORY, WHO, Column, Table, moment, optional
from orbitsvc.base.times import DAY_US, TimeLike, Window, to_us
from orbitsvc.elements.catalog import NO_TIME, Catalog, labels, object_ids, stacked, tabulated
from orbitsvc.orbit import kepler

if TYPE_CHECKING:
    import pandas as pd

_AHEAD_US = 30 * DAY_US

ORBITS = Table(
    *WHO,
    Column("designator", "The launch and the piece", kind=str),
    moment("epoch", "Of the elements"),
    Column("age_days", "From that epoch", "Age", "{:z.1f} d"),
    Column("source", "Where the elements came from", kind=str),
    Column("orbit_class", "LEO, MEO, GEO, GSO or HEO", "Class", kind=str),
    Column("period_s", "Of one revolution", style=lambda seconds: f"{seconds / 60:.1f} min"),
    Column("apogee_km", "Above the equator's radius", "Apo km", "{:,.0f}"),
    Column("perigee_km", "Above the equator's radius", "Peri km", "{:,.0f}"),
    Column("inclination_deg", "To the equator", "Incl", "{:.1f}°"),
    Column(
        "longitude_deg",
        "East, beneath a GEO satellite at that time",
        "Lon",
        lambda east: f"{abs(east):.1f}°{'W' if east < 0 else 'E'}",
    ),
    *optional(
        moment("valid_from", "The start of a segment of an ephemeris"), moment("valid_to", "The end of that segment")
    ),
    shown="epoch?? age_days valid_from valid_to orbit_class longitude_deg period_s? perigee_km apogee_km "
    "inclination_deg source???",
)


def _heights_km(catalog: Catalog) -> tuple[Any, Any]:
    axis_km = kepler.semi_major_axis_km(86400 / catalog.mean_motion_rev_day)
    perigee_km, apogee_km = kepler.apsides_km(axis_km, catalog.eccentricity)
    return perigee_km - EARTH_RADIUS_KM, apogee_km - EARTH_RADIUS_KM


def synchronous(catalog: Catalog) -> Bools:
    return np.asarray(np.abs(catalog.mean_motion_rev_day / 1.0027379 - 1) < 0.01)


def orbit_classes(catalog: Catalog) -> NDArray[np.str_]:
    """LEO stays under 2,000 km. GEO is near-circular, inclined under 20° and within 1 % of the Earth's rate,
    and GSO is any other orbit at that rate. HEO is eccentric, or beyond GEO; MEO is the rest."""
    classes = {
        "LEO": _heights_km(catalog)[1] < 2000,
        "GEO": synchronous(catalog) & (catalog.eccentricity < 0.05) & (catalog.inclination_deg < 20),
        "GSO": synchronous(catalog),
        "HEO": (catalog.eccentricity > 0.25) | (catalog.mean_motion_rev_day < 1),
    }
    return np.select(list(classes.values()), list(classes), "MEO")


def _geo_longitudes_deg(catalog: Catalog, time_us: int) -> Floats:
    """NaN for any other orbit, and where the trajectory doesn't hold."""
    longitude_deg = np.full(len(catalog), np.nan)
    if len(rows := np.flatnonzero(orbit_classes(catalog) == "GEO")):
        from orbitsvc.trajectories.fleet import Fleet  # which needs the classes of orbits

        life = Fleet(catalog[rows]).life(time_us, time_us)
        rows = rows[life.first_us <= life.last_us]
        x_km, y_km, _ = Fleet(catalog[rows]).earth_fixed(np.array([time_us]))[:, :, 0].T
        longitude_deg[rows] = np.degrees(np.arctan2(y_km, x_km)).round(9)
    return longitude_deg


def summarise_orbits(catalog: Catalog, time: TimeLike) -> "pd.DataFrame":
    """A row per set. The apsides are heights above the equator's radius, from the mean elements."""
    perigee_km, apogee_km = _heights_km(catalog)
    table = catalog.to_frame()
    return (
        table[["norad_id", "name", "designator", "epoch"]]
        .assign(
            name=labels(catalog),
            age_days=(to_us(time) - np.where(catalog.epoch_us == NO_TIME, np.nan, catalog.epoch_us)) / DAY_US,
            source=catalog.source,
            orbit_class=orbit_classes(catalog),
            period_s=86400 / catalog.mean_motion_rev_day,
            apogee_km=apogee_km,
            perigee_km=perigee_km,
            inclination_deg=catalog.inclination_deg,
            longitude_deg=_geo_longitudes_deg(catalog, to_us(time)),
        )
        .join(table.filter(["valid_from", "valid_to", TRAJECTORY.name]))
        .astype(dict.fromkeys(["name", "designator", "source", "orbit_class"], "str"))
    )


def list_orbits(catalog: Catalog, time: TimeLike) -> "pd.DataFrame":
    """For a row per object: each one's set, and then the segments of its ephemerides."""
    from orbitsvc.trajectories.paths import history  # which needs the classes of orbits

    rows = history(catalog, Window(to_us(time), to_us(time) + _AHEAD_US))
    if tabulated(rows).any():
        ids, segments = object_ids(catalog), rows[tabulated(rows)]
        segments = segments[np.argsort([each.first_us for each in segments.ephemeris], kind="stable")]
        kept = ~tabulated(catalog) | ~np.isin(ids, object_ids(segments))
        place = {each: row for row, each in enumerate(ids.tolist())}
        places = [*np.flatnonzero(kept), *(place[each] for each in object_ids(segments).tolist())]
        catalog = stacked([catalog[kept], segments])[np.argsort(places, kind="stable")]
    return summarise_orbits(catalog, time)
