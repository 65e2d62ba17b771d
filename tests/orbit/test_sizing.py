"""The formulas that size a system, against brute force."""

import numpy as np
import pytest
from numpy.linalg import inv, norm

from orbitsvc import InputError
from orbitsvc.orbit import frames, geometry, kepler

EARTH_KM, MU, LIGHT_KM_S = 6378.137, 398600.4418, 299792.458


def test_the_anomaly_at_a_radius_inverts_the_conic_out_to_both_apsides():
    anomaly_deg = np.array([0, 1, 90, 151, 180])
    radius_km = 26600 * (1 - 0.74**2) / (1 + 0.74 * np.cos(np.radians(anomaly_deg)))
    assert kepler.true_anomaly_at_radius_deg(radius_km, 26600, 0.74) == pytest.approx(anomaly_deg, abs=1e-5)


def test_neighbouring_slots_look_further_apart_from_beneath_them():
    slots_km = frames.geodetic_to_ecef(0, [-1, 1], 42164 - EARTH_KM)
    half = np.arctan2(42164 * np.sin(np.radians(1)), 42164 * np.cos(np.radians(1)) - EARTH_KM)
    assert geometry.separation_deg([[0, 0, 0], [EARTH_KM, 0, 0]], *slots_km) == pytest.approx([2, 2 * np.degrees(half)])


@pytest.mark.parametrize(
    ("altitude_km", "aside_deg", "mask_deg", "inclination_deg"),
    [(500, 0, 0, None), (800, 12, 10, None), (1400, 5, 5, 0), (322, 0, 0, 180), (60000, 20, 5, 0)],
)
def test_an_ideal_pass_is_that_of_a_scanned_orbit(altitude_km, aside_deg, mask_deg, inclination_deg):
    radius_km, aside = EARTH_KM + altitude_km, np.radians(aside_deg)
    spin = {None: 0, 0: 7.292116e-5, 180: -7.292116e-5}[inclination_deg]
    arc, up = np.linspace(-1.6, 1.6, 100_001), np.array([np.cos(aside), 0, np.sin(aside)])
    time_s = arc / abs(np.sqrt(MU / radius_km**3) - spin)
    sight_km = radius_km * np.c_[np.cos(arc), np.sin(arc), 0 * arc] - EARTH_KM * up
    elevation_deg = np.degrees(np.arcsin(np.minimum(sight_km @ up / norm(sight_km, axis=1), 1)))
    rate_km_s, seen = np.gradient(norm(sight_km, axis=1), time_s), elevation_deg >= mask_deg
    hertz = rate_km_s * 437e6 / LIGHT_KM_S
    expected = np.ptp(time_s[seen]), rate_km_s[seen].max(), hertz[seen].max(), np.gradient(hertz, time_s).max()
    angles = {"min_elevation_deg": mask_deg, "max_elevation_deg": elevation_deg.max()}
    found = geometry.ideal_pass(altitude_km, 437e6, inclination_deg=inclination_deg, **angles)
    assert found == pytest.approx(expected, rel=5e-4)


def widest_gap_deg(planes, per_plane, reach_deg, street_deg):
    """The farthest that a place on the globe is from every satellite, with the planes spaced as streets allow."""
    node_deg = (
        np.arange(planes) * 180 * (reach_deg + street_deg) / ((planes - 1) * (reach_deg + street_deg) + 2 * street_deg)
    )
    places = frames.look_to_sez(*np.random.default_rng(1).uniform([0, -90], [360, 90], (4000, 2)).T)
    slots = np.arange(per_plane) + np.c_[np.arange(planes)] / 2 + np.linspace(0, 1, 7)[:, None, None]
    satellites = frames.look_to_sez(np.c_[node_deg], slots * 360 / per_plane).reshape(7, -1, 3)
    return np.degrees(np.arccos((satellites @ places.T).max(axis=1).min()))


@pytest.mark.parametrize(("altitude_km", "mask_deg"), [(780, 8.2), (1400, 20), (10000, 10)])
def test_a_polar_constellation_covers_the_globe_and_no_other_count_to_a_plane_is_smaller(altitude_km, mask_deg):
    best, reach_deg = geometry.polar_constellation(altitude_km, mask_deg), geometry.footprint(altitude_km, mask_deg)[0]
    assert widest_gap_deg(best.planes, best.per_plane, reach_deg, best.street_half_width_deg) <= reach_deg
    others = geometry.polar_constellation(altitude_km, mask_deg, per_plane=np.arange(best.min_per_plane, 200))
    assert others.satellites.min() == best.satellites


def test_iridiums_orbit_takes_its_six_planes_of_eleven():
    found = geometry.polar_constellation([780, 1400], [8.2, 20])
    assert (found.planes[0], found.per_plane[0]) == (6, 11)


def test_each_sky_of_a_batch_has_the_dilution_of_its_own_satellites_in_view():
    rng = np.random.default_rng(2)
    azimuth_deg, elevation_deg = rng.uniform(0, 360, (5, 8, 9)), rng.uniform(-60, 90, (5, 8, 9))
    elevation_deg[..., 0] = np.nan
    found = np.stack(geometry.dilution_of_precision(azimuth_deg, elevation_deg, min_elevation_deg=10), axis=-1)
    enough = (elevation_deg >= 10).sum(axis=-1) >= 4
    assert 5 < enough.sum() < 35
    assert np.isnan(found[~enough]).all()
    for azimuths, elevations, dops in zip(azimuth_deg[enough], elevation_deg[enough], found[enough], strict=True):
        az, el = np.radians([azimuths, elevations])[:, elevations >= 10]
        rows = np.c_[np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el), np.ones(len(el))]
        e, n, u, t = np.diag(inv(rows.T @ rows))
        assert dops**2 == pytest.approx([e + n + u + t, e + n + u, e + n, u, t])


def test_a_cone_of_satellites_fixes_nothing_and_an_empty_sky_has_no_dilution():
    assert geometry.dilution_of_precision([0, 70, 180, 270], 30).pdop == np.inf
    assert np.isnan(geometry.dilution_of_precision([], []).pdop)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kepler.true_anomaly_at_radius_deg(500, 8000, 0.1), "between those of perigee and apogee"),
        (lambda: kepler.true_anomaly_at_radius_deg(8000, 8000, 0), "circular"),
        (lambda: geometry.separation_deg([0, 0], [1, 0], [0, 1]), "x, y and z"),
        (lambda: geometry.separation_deg([1, 0, 0], [1, 0, 0], [0, 1, 0]), "no direction"),
        (lambda: geometry.ideal_pass(500, 1e9, min_elevation_deg=10, max_elevation_deg=5), "above the mask"),
        (lambda: geometry.ideal_pass(35786, 1e9, inclination_deg=0), "no pass"),
        (lambda: geometry.polar_constellation(1400, 20, per_plane=9), "leaves gaps"),
        (lambda: geometry.polar_constellation(1400, 90), "too small"),
    ],
)
def test_what_is_impossible_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
