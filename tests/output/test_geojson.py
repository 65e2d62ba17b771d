import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

from orbitsvc import Catalog, ground_track
from orbitsvc.output.geojson import track_geojson
from tests.predict.orbits import HOUR, START, orbit

RADIUS_KM = 6378.137
PROBES = np.random.default_rng(0).uniform([-180, -90], [180, 90], (4000, 2))


def features(table):
    collection = json.loads(json.dumps(track_geojson(table), allow_nan=False))
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def table_of(longitudes, latitudes, radius_km=1000):
    time = pd.date_range(START, periods=len(longitudes), freq="min")
    place = {"longitude_deg": longitudes, "latitude_deg": latitudes, "altitude_km": 500}
    return pd.DataFrame({"norad_id": 1, "name": "SAT", "time": time, **place, "footprint_radius_km": radius_km})


def parts(feature):
    geometry = feature["geometry"]
    return geometry["coordinates"] if geometry["type"].startswith("Multi") else [geometry["coordinates"]]


def angle_deg(points, centre):
    (longitude, latitude), (east, north) = np.radians(points).T, np.radians(centre)
    cosine = np.sin(latitude) * np.sin(north) + np.cos(latitude) * np.cos(north) * np.cos(longitude - east)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def assert_footprint(centre, radius_deg):
    """RFC 7946's rules for polygons, and that it holds what lies within the radius and nothing else."""
    _, footprint = features(table_of([centre[0]], [centre[1]], np.radians(radius_deg) * RADIUS_KM))
    inside = np.zeros(len(PROBES), int)
    for polygon in parts(footprint):
        for index, ring in enumerate(map(np.array, polygon)):
            assert len(ring) >= 4
            assert (ring[0] == ring[-1]).all()
            assert (abs(ring) <= [180, 90]).all()
            (x, y), (next_x, next_y) = ring[:-1].T, ring[1:].T
            assert (np.sum(x * next_y - next_x * y) > 0) == (index == 0), "shells turn left, and holes right"
            assert (abs(y[abs(next_x - x) > 180.001]) == 90).all(), "only a pole's edge spans the map"
            inside += Path(ring).contains_points(PROBES) * (-1 if index else 1)
    beyond_deg = angle_deg(PROBES, centre) - radius_deg
    clear = abs(beyond_deg) > 0.3
    assert (inside[clear] == (beyond_deg[clear] < 0)).all()
    return footprint


@pytest.mark.parametrize("radius_deg", [0.5, 20, 81.3, 90, 100, 170])
@pytest.mark.parametrize("latitude_deg", [-90, -75, -70, 0, 8.7, 45, 70.01, 89.9, 90])
@pytest.mark.parametrize("longitude_deg", [-180, -160, 0, 33, 179.9])
def test_a_footprint_holds_just_the_places_within_its_radius(longitude_deg, latitude_deg, radius_deg):
    assert_footprint((longitude_deg, latitude_deg), radius_deg)


def test_random_footprints_hold_just_the_places_within_their_radius():
    for *centre, radius_deg in np.random.default_rng(1).uniform([-180, -90, 1], [180, 90, 120], (200, 3)):
        assert_footprint(centre, radius_deg)


def test_a_footprint_on_the_date_line_is_cut_in_two():
    footprint = assert_footprint((175, 10), 20)
    assert footprint["geometry"]["type"] == "MultiPolygon"
    assert sorted(np.sign(np.array(ring)[:, 0]).mean() for (ring,) in parts(footprint)) == [-1, 1]


@pytest.mark.parametrize("pole_deg", [90, -90])
def test_a_footprint_over_a_pole_closes_through_it(pole_deg):
    ((ring,),) = parts(assert_footprint((40, pole_deg * 0.9), 20))
    assert [180, pole_deg] in ring
    assert [-180, pole_deg] in ring


@pytest.mark.parametrize("side", [1, -1])
def test_a_track_is_cut_where_it_meets_the_date_line(side):
    track, _ = features(table_of([side * 170, side * 178, -side * 174], [0, 10, 30]))
    assert track["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[side * 170, 0], [side * 178, 10], [side * 180, 15]], [[-side * 180, 15], [-side * 174, 30]]],
    }


def test_a_track_that_ends_on_the_date_line_leaves_no_line_of_one_point():
    track, _ = features(table_of([170, -180], [0, 10]))
    assert track["geometry"] == {"type": "LineString", "coordinates": [[170, 0], [180, 10]]}


def test_each_satellite_has_a_track_through_its_rows_and_a_footprint_at_the_first():
    catalog = orbit(500, 0, 51) + orbit(800, 0, 98, number=2) + Catalog.geostationary(-75)
    table = ground_track(catalog, START, START + 5 * HOUR, step_s=60)
    found = features(table.sort_values("time", kind="stable"))
    assert [(each["properties"]["norad_id"], each["properties"]["kind"]) for each in found] == [
        (number, kind) for number in (1, 2, None) for kind in ("track", "footprint")
    ]
    for number, track in ((1, found[0]), (2, found[2])):
        assert all(abs(np.diff(line, axis=0)[:, 0]).max() < 180 for line in parts(track))
        points = np.vstack(parts(track))
        expected = table.loc[table["norad_id"] == number, ["longitude_deg", "latitude_deg"]].to_numpy()
        assert points[abs(points[:, 0]) < 180] == pytest.approx(expected, abs=1e-5)
        assert track["properties"]["end"] == "2026-08-23T05:00:00.000Z"
    assert found[4]["geometry"] == {"type": "Point", "coordinates": [-75, 0]}


def test_no_rows_give_no_features_and_no_radius_no_footprint():
    assert features(table_of([0], [0]).head(0)) == []
    assert len(features(table_of([10], [10], 0))) == 1
