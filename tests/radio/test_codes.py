"""The thresholds of DVB-S2X and the CCSDS codes, against published figures and their own bounds."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom, norm

from orbitsvc.radio import codes, modem


def test_dvb_s2x_has_the_standards_efficiencies_and_obeys_shannon():
    published = {"QPSK 13/45": 0.567805, "8APSK 5/9-L": 1.647211, "16APSK 77/90": 3.386618, "32APSK 2/3-L": 3.289502}
    published |= {"64APSK 5/6": 4.933701, "128APSK 3/4": 5.163248, "256APSK 3/4": 5.900855}
    bits = {each.name: each.bits_per_symbol for each in codes.DVB_S2X}
    assert len(bits) == 28 + 38
    assert {name: bits[name] for name in published} == pytest.approx(published, abs=1e-6)
    assert all(each.esn0_db > 10 * np.log10(2**each.bits_per_symbol - 1) for each in codes.DVB_S2X)


def convolutional_ber(ebn0):
    """The union bound, from the code's spectrum of bit weights."""
    weights = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433, 20: 502690}
    return sum(weight * norm.sf(np.sqrt(distance * ebn0)) for distance, weight in weights.items())


def reed_solomon_ber(ebn0):
    """Hard decisions. A wrong byte stays wrong if 16 or more of the other 254 are."""
    bit = norm.sf(np.sqrt(2 * 223 / 255 * ebn0))
    return bit * binom.sf(15, 254, 1 - (1 - bit) ** 8)


@pytest.mark.parametrize(
    ("name", "ber"), [("convolutional 1/2", convolutional_ber), ("Reed-Solomon", reed_solomon_ber)]
)
def test_a_classic_codes_threshold_follows_from_its_structure(name, ber):
    assert 0 <= codes.CCSDS[name].ebn0_db - brentq(lambda db: ber(10 ** (db / 10)) - 1e-5, 0, 9) < 0.1


@pytest.mark.parametrize(
    ("name", "worse", "better"),
    [
        ("concatenated", (2.3, 2.2337e-5), (2.4, 2.5549e-6)),
        ("turbo 1/2", (1.4, 1.3639e-5), (1.5, 2.0287e-6)),
        ("turbo 1/3", (0.7, 5.6949e-5), (0.8, 5.3367e-6)),
        ("turbo 1/4", (0.5, 3.8013e-5), (0.6, 4.6865e-6)),
        ("turbo 1/6", (0.2, 3.5366e-5), (0.3, 5.4143e-6)),
        ("LDPC 1/2", (1.2, 8.03e-5), (1.3, 3.65e-6)),
    ],
)
def test_a_threshold_is_the_first_published_point_below_one_error_in_100_000(name, worse, better):
    assert codes.CCSDS[name].ebn0_db == next(ebn0_db for ebn0_db, ber in (worse, better) if ber < 1e-5)


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("OQPSK", 9.59), ("msk", 9.59), ("GMSK", 11.26)])
def test_what_the_offset_modulations_need(modulation, ebn0_db):
    assert modem.required_ebn0_db(1e-5, modulation) == pytest.approx(ebn0_db, abs=0.01)
