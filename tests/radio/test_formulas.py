"""The formulas that the textbook cases leave out, against the standard, simulation and physical law."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbitsvc import InputError
from orbitsvc.radio import antenna, interference, modem, noise

MODULATIONS = ["BPSK", "QPSK", "8PSK", "FSK", "coherent FSK"]


def test_the_dvb_s2_table_is_the_standards():
    rows = json.loads((Path(__file__).parents[1] / "cases" / "dvbs2.json").read_text())["modcods"]
    assert len(rows) == 28
    names = [f"{row['modulation']} {row['code_rate']}" for row in rows]
    assert list(modem.DVB_S2) == [
        (name, pytest.approx(row["spectral_efficiency_bit_per_symbol"], abs=1e-6), row["esn0_db"])
        for name, row in zip(names, rows, strict=True)
    ]
    useful = sorted((row["esn0_db"], name) for name, row in zip(names, rows, strict=True) if not row["dominated"])
    assert [each.name for each in modem.DVB_S2_LADDER] == [name for _, name in useful]


def simulated_ber(modulation, ebn0_db, count=400_000):
    """Send the symbol whose bits are all 0, with a bit's energy 1, and count the bits that come out 1."""
    sigma = np.sqrt(0.5 / 10 ** (ebn0_db / 10))
    mark, space = np.random.default_rng(5).normal(0, sigma, (2, count, 2)) @ [1, 1j]
    if "FSK" in modulation:
        detect = np.abs if modulation == "FSK" else np.real
        return np.mean(detect(space) > detect(1 + mark))
    bits = {"BPSK": 1, "QPSK": 2, "8PSK": 3}[modulation]
    heard = np.rint(np.angle(np.sqrt(bits) + mark) / (2 * np.pi) * 2**bits).astype(int) % 2**bits
    gray = heard ^ heard >> 1
    return np.mean([gray >> bit & 1 for bit in range(bits)])


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_error_rates_match_a_simulated_channel(modulation):
    assert modem.bit_error_rate(4.0, modulation) == pytest.approx(simulated_ber(modulation, 4.0), rel=0.04)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_required_ebn0_inverts_the_error_rate(modulation):
    rates = np.logspace(-30, -1, 30)
    assert modem.bit_error_rate(modem.required_ebn0_db(rates, modulation), modulation) == pytest.approx(rates, 1e-9, 0)


@pytest.mark.parametrize(
    ("rate", "modulation"), [(0, "BPSK"), (0.5, "FSK"), (0.4, "8PSK"), (np.array([0.1, 2]), "QPSK")]
)
def test_an_error_rate_that_no_ebn0_gives_is_refused(rate, modulation):
    with pytest.raises(InputError, match="error rate"):
        modem.required_ebn0_db(rate, modulation)


def test_an_unknown_modulation_lists_the_known():
    with pytest.raises(InputError, match="BPSK, QPSK, 8PSK"):
        modem.bit_error_rate(10, "16QAM")


@pytest.mark.parametrize("same_sense", [True, False])
def test_polarisation_loss_is_the_overlap_of_the_two_jones_vectors(same_sense):
    for angle_deg, first_db, second_db in np.random.default_rng(1).uniform(0, [180, 20, 20], (20, 3)):
        cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
        wave = np.array([10 ** (first_db / 20), 1j])
        feed = np.array([[cos, -sin], [sin, cos]]) @ [10 ** (second_db / 20), 1j if same_sense else -1j]
        share = abs(np.vdot(wave, feed) / np.linalg.norm(wave) / np.linalg.norm(feed)) ** 2
        found = antenna.polarisation(angle_deg, axial_ratios_db=(first_db, second_db), same_sense=same_sense)
        assert found.loss_db == pytest.approx(-10 * np.log10(share))


def test_half_a_beamwidth_off_loses_half_the_power():
    assert antenna.pointing_loss_db(0.6, 1.2) == pytest.approx(3, abs=0.02)


def test_an_unknown_mount_is_refused():
    with pytest.raises(InputError, match="fixed, step, monopulse"):
        antenna.pointing_error_deg("manual", 1.0)


def test_the_sidelobe_envelope_has_its_floor():
    assert antenna.sidelobe_gain_dbi(np.array([1, 10, 90])).tolist() == [29, 4, -10]


def test_a_line_in_thermal_equilibrium_leaves_the_temperature_as_it_is():
    assert noise.through_k(290, 7, 290) == pytest.approx(290)
    assert noise.line_k(3.0) == pytest.approx(noise.figure_to_k(3.0))


def test_coordination_is_needed_above_six_percent():
    # A transmission gain of -10 dB makes the link 150 K, and -218.6 dBW/Hz is 10 K.
    wanted, quiet = (-180, -190), -400
    found = interference.coordination(wanted, (quiet, -218.6), (500, np.array([100, 120])))
    assert found.rise_fraction == pytest.approx([10 / 150, 10 / 170], rel=1e-3)
    assert found.needed.tolist() == [True, False]
