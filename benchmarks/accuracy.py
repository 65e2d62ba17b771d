"""Passes of real objects of every orbit class, against the brute-force scan of the tests.

This takes some minutes.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import orbitsvc
from benchmarks.passes import spread
from orbitsvc import Catalog, Station
from orbitsvc.errors import listening
from tests.predict import brute

_STEP_S, _MOST_OF_A_CLASS = 10, 150
_HILLS = [(0, 5), (60, 25), (60, 2), (150, 0), (200, 18), (290, -1)]
_STATIONS = [
    Station("Thunder Bay", 48.42, -89.26, 200, min_elevation_deg=10),
    Station("pole", -90, 0, 2835),
    Station("equator, date line", 0, 180, min_elevation_deg=5),
    Station("hills, refracted", 35, 20, 900, horizon=_HILLS, refraction=True),
]


def _classes(catalog: Catalog) -> dict[str, Catalog]:
    motion, e, inclination_deg = catalog.mean_motion_rev_day, catalog.eccentricity, catalog.inclination_deg
    synchronous = (np.abs(motion - 1) < 0.1) & (e < 0.1)
    rules = {
        "decaying": motion > 15.9,
        "LEO": (motion > 11) & (e < 0.02),
        "eccentric LEO": motion > 6.4,
        "GEO, inclined under 0.1°": synchronous & (inclination_deg < 0.1),
        "GEO, inclined more": synchronous,
        "MEO": (motion > 1) & (e < 0.25),
        "Molniya": (np.abs(motion - 2) < 0.2) & (np.abs(inclination_deg - 63.4) < 8),
        "transfer": motion > 1.1,
        "high": motion > 0,
    }
    first = np.argmax(list(rules.values()), axis=0)
    return {name: catalog[first == index] for index, name in enumerate(rules) if (first == index).any()}


def run(elements: Path, start: datetime) -> None:
    end, rows = start + timedelta(days=1), []
    with listening() as notices:
        for kind, members in _classes(orbitsvc.load(elements).nearest(start)).items():
            sample = spread(members, _MOST_OF_A_CLASS)
            table = orbitsvc.find_passes(sample, _STATIONS, start, end)
            for row in np.flatnonzero(~np.isin(sample.norad_id, [each.norad_id for each in notices.skipped])):
                model, own = brute.satrec(sample, row), table[table.norad_id == sample.norad_id[row]]
                for station in _STATIONS:
                    passes = own[own.station == station.name]
                    errors = brute.Scan(model, station, start, end, _STEP_S).errors(passes)
                    rows.append({"class": kind, "norad_id": sample.norad_id[row], "passes": len(passes), **errors})
    totals = {"norad_id": "nunique", "passes": "sum"} | dict.fromkeys(errors, "max")
    worst = pd.DataFrame(rows).groupby("class", sort=False).agg(totals).rename(columns={"norad_id": "objects"})
    print(worst.to_string(float_format="{:.1e}".format))
