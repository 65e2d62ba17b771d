from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import orbitsvc
from orbitsvc import Catalog, InputError, OrbitsvcWarning, Station, Transponder, doppler_table, find_passes
from tests.predict import peer
from tests.predict.orbits import DAY, HOUR, START, fleet, orbit

SITE, OTHER = Station("Thunder Bay", 48.42, -89.26, 200), Station("Quito", 0, -78, 2800, min_elevation_deg=5)
LEO = orbit(500, 0.001, 97)
C_KM_S, UHF, VHF = 299_792.458, 437e6, 145.9e6
RS_44 = Transponder(downlink_hz=435.640e6, uplink_hz=145.965e6, inverting=True)


@pytest.mark.parametrize(
    ("shape", "differenced"),
    [
        ((400, 0.0005, 51.6), False),
        ((800, 0.001, 98), False),
        ((1200, 0.02, 82), False),
        ((20200, 0.005, 55), False),
        ((400, 0.25, 60), True),
        ((600, 0.72, 63, 0, 60), True),
        ((250, 0.73, 27, 0, 90), True),
    ],
)
def test_doppler_matches_skyfield_within_a_hertz(shape, differenced):
    catalog = orbit(*shape)
    table = doppler_table(catalog, SITE, START, START + DAY, downlink_hz=UHF, uplink_hz=UHF, step_s=60)
    rate_km_s = peer.range_rate_km_s(catalog, SITE, table.time, differenced=differenced)
    assert_allclose(table.downlink_shift_hz, -UHF * rate_km_s / C_KM_S, rtol=0, atol=1)
    assert_allclose(table.downlink_hz - UHF, table.downlink_shift_hz)
    assert_allclose(table.uplink_hz * (1 - rate_km_s / C_KM_S), UHF, rtol=0, atol=1)
    assert_allclose(table.delay_ms, table.range_km / 299.792458)


def test_the_measured_pass_of_delfi_pq_is_matched_with_only_the_carrier_fitted(data):
    mjd, heard_hz = np.loadtxt(data / "truth" / "2022-01-22_ATA_DELFI-PQ.dat", usecols=(0, 1)).T
    start = datetime(1858, 11, 17, tzinfo=UTC) + timedelta(days=mjd[0])
    catalog = orbitsvc.load(data / "truth" / "delfi-pq_spacetrack_2022-01-22.tle")
    array = Station("Allen Telescope Array", 40.8175, -121.4733, 1008)
    table = doppler_table(catalog, array, start, start + HOUR / 2, downlink_hz=436.65e6, step_s=0.1)
    predicted_hz = np.interp((mjd - mjd[0]) * 86400, (table.time - start).dt.total_seconds(), table.downlink_hz)
    assert np.ptp(heard_hz) > 5000
    assert np.std(heard_hz - predicted_hz) < 75


def test_the_rate_is_the_slope_of_the_frequency():
    table = doppler_table(LEO, SITE, START, START + DAY, downlink_hz=UHF, step_s=0.25, next_pass=True)[1:-1]
    assert table.downlink_rate_hz_s.min() < -20
    assert_allclose(table.downlink_rate_hz_s[1:-1], np.gradient(table.downlink_hz, 0.25)[1:-1], atol=0.02)
    assert table.uplink_hz.isna().all()


def test_rows_fall_on_round_times_and_on_the_edges_of_every_pass():
    catalog, start = LEO + orbit(900, 0.01, 60, number=2), START + timedelta(seconds=3.3)
    table = doppler_table(catalog, [SITE, OTHER], start, START + DAY, downlink_hz=UHF, step_s=30)
    passes = find_passes(catalog, [SITE, OTHER], start, START + DAY)
    groups = table.groupby(["norad_id", "station", "aos"]).time
    assert groups.ngroups == len(passes) > 10
    for each in passes.itertuples():
        between = pd.date_range(each.aos.ceil("30s"), each.los, freq="30s")
        assert groups.get_group((each.norad_id, each.station, each.aos)).tolist() == sorted(
            {each.aos, *between, each.los}
        )
    first = doppler_table(catalog, [SITE, OTHER], start, START + DAY, downlink_hz=UHF, step_s=30, next_pass=True)
    earliest = table.aos == table.groupby(["norad_id", "station"]).aos.transform("min")
    pd.testing.assert_frame_equal(first, table[earliest].reset_index(drop=True))


@pytest.mark.parametrize("chosen", [{"downlink_hz": 435.66e6}, {"uplink_hz": 145.945e6}])
def test_through_an_inverting_transponder_the_legs_sum_to_a_constant_at_the_satellite(chosen):
    pair = RS_44.tune(**chosen)
    assert (pair.downlink_hz, pair.uplink_hz) == (435.66e6, 145.945e6)
    table = doppler_table(LEO, SITE, START, START + DAY, downlink_hz=pair.downlink_hz, uplink_hz=pair.uplink_hz)
    factor = 1 - peer.range_rate_km_s(LEO, SITE, table.time) / C_KM_S
    assert_allclose((581.605e6 - table.uplink_hz * factor) * factor, table.downlink_hz, rtol=0, atol=1)


def test_a_transponder_that_does_not_invert_keeps_the_difference():
    linear = Transponder(downlink_hz=29.45e6, uplink_hz=145.9e6)
    assert linear.tune(downlink_hz=29.47e6).uplink_hz == 145.92e6
    assert linear.tune(uplink_hz=145.87e6).downlink_hz == 29.42e6
    assert linear.tune() == linear
    assert linear.tune(downlink_hz=29.4e6, uplink_hz=145.95e6) == Transponder(29.4e6, 145.95e6)


def test_tuning_one_leg_to_the_other_s_band_is_refused():
    with pytest.raises(InputError, match=r"145\.95 MHz is outside the downlink passband around 435\.64 MHz"):
        RS_44.tune(downlink_hz=145.95e6)


@pytest.mark.parametrize(
    ("catalog", "channel_hz", "within_s"), [(LEO, 5000, 0.01), (LEO, 100, 0.2), (orbit(600, 0.72, 63, 0, 270), 1000, 1)]
)
def test_channel_steps_are_the_moments_at_which_the_nearest_channel_changes(catalog, channel_hz, within_s):
    options = {"downlink_hz": UHF, "uplink_hz": VHF, "next_pass": True}
    table = doppler_table(catalog, SITE, START, START + DAY, channel_step_hz=channel_hz, **options)
    scan = doppler_table(catalog, SITE, START, START + DAY, step_s=within_s, **options)
    channels = (scan[["downlink_hz", "uplink_hz"]] / channel_hz).round() * channel_hz
    held = table.iloc[np.searchsorted(table.time, scan.time, "right") - 1]
    assert len(table) >= 3
    assert (held[["downlink_hz", "uplink_hz"]].to_numpy() == channels.to_numpy()).all()
    assert len(table) == 1 + channels.diff().abs().sum().sum() / channel_hz


def test_a_retune_comes_when_the_true_frequency_is_halfway_between_channels():
    table = doppler_table(LEO, SITE, START, START + DAY, downlink_hz=UHF, channel_step_hz=5000, next_pass=True)
    true_hz = UHF * (1 - peer.range_rate_km_s(LEO, SITE, table.time) / C_KM_S)
    assert_allclose(true_hz[1:], table.downlink_hz[1:] + 2500, rtol=0, atol=1)


def test_each_satellite_may_have_its_own_frequency():
    catalog = fleet(np.random.default_rng(2), 3, ["meo"]) + Catalog.geostationary(-75)
    with pytest.warns(OrbitsvcWarning, match="no frequency was given for 1 satellite:\n  SAT 2"):
        table = doppler_table(
            catalog, OTHER, START, START + DAY, downlink_hz={1: UHF, 3: VHF, catalog.name[-1]: 1.7e9}, step_s=900
        )
    nominal_hz = (table.downlink_hz - table.downlink_shift_hz).groupby(table.name, sort=False).mean()
    assert_allclose(nominal_hz, [UHF, np.nan, VHF, 1.7e9])


def test_an_ideal_slot_has_no_shift_and_needs_no_retuning():
    slot = Catalog.geostationary(-75)
    table = doppler_table(slot, SITE, START, START + HOUR, downlink_hz=12e9, step_s=600)
    assert_allclose(table.downlink_shift_hz, np.zeros(7), atol=1e-3)
    assert len(doppler_table(slot, SITE, START, START + DAY, downlink_hz=12e9, channel_step_hz=5000)) == 1
    # Exactly between two channels, where rounding errors could flip it to and fro.
    assert len(doppler_table(slot, SITE, START, START + DAY, downlink_hz=12e9 + 2500, channel_step_hz=5000)) == 1
