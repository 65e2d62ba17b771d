"""Worked problems of networks, each answered by a link file's budget or by a public formula."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbitsvc.orbit import geometry
from orbitsvc.radio import access, diversity
from tests.link.files import budget

CASES = json.loads((Path(__file__).parents[1] / "cases" / "networks.json").read_text())
STRONG = {"downlink": {"frequency": "2 GHz", "cn": "100 dB"}, "modem": {"required_cn": "10 dB"}}
PSK = {None: "BPSK", 1: "BPSK", 2: "QPSK"}
SOLVERS = {}


def solves(*names):
    """By topic, or by id. A solver takes what a case gives, and returns at least what it expects."""
    return lambda solver: SOLVERS.update(dict.fromkeys(names, solver))


def shared(sharing, modem, changes=None, **options):
    """The leg "access" of a link whose margin is no limit, unless the changes make it one."""
    tables = STRONG | {"modem": STRONG["modem"] | modem, "access": sharing}
    rows = budget(tables, changes, **options).clear
    return rows | {key.removeprefix("access."): value for key, value in rows.items()}


def in_transponder(carriers, total_hz=None, cn0_dbhz=150.0, backoff_db=0.0):
    """The changes that make the downlink one amplifier's, which at saturation gives that C/N0."""
    sender = {"saturated_eirp": f"{cn0_dbhz - 28.59916717} dBW", "output_backoff": f"{backoff_db} dB"}
    sender |= {"carriers": carriers, "total_bandwidth": total_hz and f"{total_hz} Hz"}
    leg = {"frequency": "2 GHz", "path_loss": "200 dB", "transmitter": sender, "receiver": {"g_over_t": "0 dB/K"}}
    return {"downlink": leg}


def framed(given):
    keys = {"frame": "frame", "preamble": "preamble", "guard": "guard_time", "reference_burst": "reference_burst"}
    table = {"kind": "TDMA", "channel_rate": f"{given['channel_rate_bps']} bit/s"}
    for name, value in given.items():
        stem, _, unit = name.rpartition("_")
        if stem in keys:
            table[keys[stem]] = f"{value} {unit}"
    return table | {key: given.get(key) for key in ("bursts", "reference_bursts")}


@solves("tdma_frame")
def _(burst_rate_bps, bits_per_symbol=None, **given):
    rows = shared(framed(given), {"bit_rate": f"{burst_rate_bps} bit/s", "modulation": PSK[bits_per_symbol]})
    return rows | {"throughput_bps": rows["throughput"]}


@solves("fdma_against_tdma")
def _(total_bandwidth_hz, rolloff, bits_per_symbol, guard_band_hz, **given):
    modem = {"modulation": PSK[bits_per_symbol], "roll_off": rolloff}
    apart = shared(
        {"kind": "FDMA", "guard_band": f"{guard_band_hz} Hz"},
        modem | {"bit_rate": f"{given['channel_rate_bps']} bit/s"},
        in_transponder(1, total_bandwidth_hz),
    )
    in_turn = shared(framed(given), modem, {"downlink.bandwidth": f"{total_bandwidth_hz} Hz"})
    found = {"carrier_spacing_hz": apart["carrier_spacing"], "fdma_carriers": apart["channels"]}
    return found | {"burst_rate_bps": in_turn["burst_rate"], "max_bursts": in_turn["max_bursts"]}


@solves("tdma_power")
def _(channel_rate_bps, burst_rate_bps, required_ebn0_db, total_loss_db, gt_dbk, tx_gain_dbi):
    leg = {"frequency": "14 GHz", "bandwidth": "36 MHz", "path_loss": f"{total_loss_db} dB"}
    leg |= {"transmitter": {"power": "1 W", "gain": f"{tx_gain_dbi} dBi"}, "receiver": {"g_over_t": f"{gt_dbk} dB/K"}}

    def solved(kind, rate_bps):
        modem = {"bit_rate": f"{rate_bps} bit/s", "required_ebn0": f"{required_ebn0_db} dB"}
        sharing = {"kind": kind, "channel_rate": f"{channel_rate_bps} bit/s"}
        return budget({"uplink": leg, "modem": modem, "access": sharing}, solve="power").clear

    steady, bursts = solved("FDMA", channel_rate_bps), solved("TDMA", burst_rate_bps)
    powers = {"fdma_power_dbw": steady["solved.tx_power"], "tdma_power_dbw": bursts["solved.tx_power"]}
    return powers | {"burst_penalty_db": bursts["access.burst_penalty"]}


@solves("derived-scpc-1")
def _(total_bandwidth_hz, carrier_spacing_hz, saturated_cn0_dbhz, output_backoff_db, required_cn0_dbhz, activity):
    changes = in_transponder(1, total_bandwidth_hz, saturated_cn0_dbhz, output_backoff_db)
    rows = shared(
        {"kind": "FDMA", "activity": activity},
        {"required_cn": f"{required_cn0_dbhz - 10 * np.log10(carrier_spacing_hz)} dB"},
        changes | {"downlink.bandwidth": f"{carrier_spacing_hz} Hz"},
    )
    return rows | {"carriers": rows["channels"]}


@solves("multibeam-s7")
def _(carriers, carrier_bandwidth_hz, coded_bps_per_hz, code_rate, framing_efficiency, channel_rate_bps):
    rows = shared(
        {"kind": "FDMA", "overhead": 1 - framing_efficiency, "channel_rate": f"{channel_rate_bps} bit/s"},
        {"modulation": "QPSK", "code_rate": code_rate, "roll_off": 2 / coded_bps_per_hz - 1},
        in_transponder(carriers) | {"downlink.bandwidth": f"{carrier_bandwidth_hz} Hz"},
    )
    return rows | {"bit_rate_bps": rows["downlink.bit_rate"]}


@solves("cdma")
def _(bandwidth_hz, rolloff, channel_rate_bps, required_ebn0_db, thermal_ebn0_db=100, activity=None):
    modem = {"bit_rate": f"{channel_rate_bps} bit/s", "modulation": "BPSK", "roll_off": rolloff}
    cn_db = thermal_ebn0_db + 10 * np.log10(channel_rate_bps / bandwidth_hz)
    rows = shared(
        {"kind": "CDMA", "activity": activity},
        modem | {"required_cn": None, "required_ebn0": f"{required_ebn0_db} dB"},
        {"downlink.bandwidth": f"{bandwidth_hz} Hz", "downlink.cn": f"{cn_db} dB"},
    )
    return rows | {"chip_rate_hz": rows["chip_rate"], "processing_gain_db": rows["processing_gain"]}


@solves("aloha")
def _(slotted, bit_rate_bps, load, station_rate_bps, carriers):
    sharing = {"kind": "slotted ALOHA" if slotted else "ALOHA", "load": load, "channel_rate": f"{station_rate_bps} bps"}
    return shared(sharing, {"bit_rate": f"{bit_rate_bps} bit/s", "modulation": "BPSK"}, in_transponder(carriers))


@solves("demand_assignment")
def _(users, traffic_per_user_erlang, blocking, channels):
    sharing = {"kind": "FDMA", "subscribers": users, "traffic": f"{traffic_per_user_erlang} E", "blocking": blocking}
    rows = shared(sharing, {"bit_rate": "64 kbit/s", "modulation": "BPSK"}, in_transponder(channels))
    found = {"traffic_erlang": rows["offered_traffic"], "blocking_with_channels": rows["blocking"]}
    return rows | found | {"max_traffic_erlang": rows["max_traffic"], "max_users": rows["max_subscribers"]}


@solves("pratt-6.10.1")
def _(total_bandwidth_hz, symbol_rate_baud, rolloff, guard_band_hz, reference_carriers, required_cn_db, **cn_db):
    modem = {"symbol_rate": f"{symbol_rate_baud} baud", "modulation": "QPSK", "roll_off": rolloff}
    whole_dbhz = cn_db["downlink_cn_db"] + 10 * np.log10(symbol_rate_baud * reference_carriers)

    def star(carriers):
        hop = {"uplink": {"frequency": "14 GHz", "cn": f"{cn_db['uplink_cn_db']} dB"}, "transponder.kind": "bent-pipe"}
        return shared(
            {"kind": "FDMA", "guard_band": f"{guard_band_hz} Hz"},
            modem | {"required_cn": f"{required_cn_db} dB"},
            in_transponder(carriers, total_bandwidth_hz, whole_dbhz) | hop,
        )

    carriers = int(star(reference_carriers)["channels"])
    full = star(carriers)
    return {
        "carrier_spacing_hz": full["carrier_spacing"],
        "carriers": carriers,
        "downlink_cn_db": full["downlink.cn"],
        "overall_cn_db": full["overall.cn"],
        "uplink_margin_db": full["uplink.max_fade"],
        "downlink_margin_db": full["downlink.margin"],
    }


@solves("pratt-6.10.2")
def _(bits_per_symbol, code_rate, rolloff, total_bandwidth_hz, **given):
    modem, bursts = {"modulation": PSK[bits_per_symbol], "code_rate": code_rate, "roll_off": rolloff}, given["bursts"]
    least_bps = access.tdma_burst_rate_bps(
        given["frame_s"],
        bursts * given["channel_rate_bps"],
        overhead_bits=bursts * given["preamble_symbols"] * bits_per_symbol * code_rate,
        overhead_s=bursts * given["guard_s"],
    )
    least = shared(framed(given), modem | {"bit_rate": f"{least_bps} bit/s"})
    assert least["channels"] == least["max_bursts"] == bursts
    return {
        "symbol_rate_baud": least["downlink.symbol_rate"],
        "occupied_bandwidth_hz": least["downlink.occupied_bandwidth"],
        "burst_penalty_db": least["burst_penalty"],
        "max_bursts": shared(framed(given), modem, {"downlink.bandwidth": f"{total_bandwidth_hz} Hz"})["max_bursts"],
    }


@solves("pratt-6.11-inbound")
def _(efficiency, carriers, bandwidth_hz, required_cn_db, **given):
    units = {"m": "m", "hz": "Hz", "w": "W", "dbi": "dBi", "db": "dB", "k": "K"}
    text = {name.rpartition("_")[0]: f"{value} {units[name.rpartition('_')[2]]}" for name, value in given.items()}
    tables = {
        name: {"frequency": text[name], "range": text["range"], "losses": {"all": text[f"{name}_losses"]}}
        for name in ("uplink", "downlink")
    }
    tables |= {"transponder": {"output_backoff": text["output_backoff"]}}
    changes = {
        "uplink.transmitter": {"power": text["tx_power"], "dish": text["tx_dish"], "efficiency": efficiency},
        "uplink.receiver": {"gain": text["sat_rx_gain"], "system_temperature": text["sat_temp"]},
        "downlink.transmitter": {"saturated_power": text["saturated_power"], "gain": text["sat_tx_gain"]},
        "downlink.transmitter.carriers": carriers,
        "downlink.receiver": {"dish": text["rx_dish"], "efficiency": efficiency, "system_temperature": text["rx_temp"]},
        "atmosphere.uplink_fade": text["uplink_fade"],
        # With one bit to a symbol and the symbol rate as the bandwidth, Eb/N0 is C/N.
        "modem": {"bit_rate": f"{bandwidth_hz} bit/s", "modulation": "BPSK", "required_ebn0": f"{required_cn_db} dB"},
    }
    rows = budget(tables, changes).clear
    found = {f"{name}_cn_db": rows[f"{name}.cn"] for name in ("uplink", "downlink", "overall")}
    return found | {"max_symbol_rate_baud": budget(tables, changes, solve="bit-rate").faded["overall.symbol_rate"]}


@solves("frequency_reuse")
def _(beams, band_hz, polarisations, colours, cochannel_beams=None, sidelobe_db=None, edge_db=None):
    found = access.frequency_reuse(band_hz, beams, colours, polarisations=polarisations)._asdict()
    return found | {"ci_db": cochannel_beams and access.cochannel_ci_db(cochannel_beams, sidelobe_db, edge_db=edge_db)}


@solves("scan_loss")
def _(altitude_m, elevation_deg, scan_exponent, **_):
    sender = {"power": "1 W", "gain": "30 dBi", "pointing": "steered", "scan_exponent": scan_exponent}
    leg = {"frequency": "2 GHz", "bandwidth": "1 MHz", "transmitter": sender, "receiver": {"g_over_t": "0 dB/K"}}
    edge, nadir = (
        budget(STRONG, {"downlink": leg}, altitude_km=altitude_m / 1000, elevation_deg=angle_deg).clear
        for angle_deg in (elevation_deg, 90)
    )
    return {
        "scan_angle_deg": edge["downlink.off_nadir"],
        "extra_path_loss_db": edge["downlink.path_loss"] - nadir["downlink.path_loss"],
        "scan_loss_db": edge["downlink.tx_scan_loss"],
        "edge_penalty_db": nadir["downlink.margin"] - edge["downlink.margin"],
    }


@solves("pratt-8.6")
def _(attenuation_db, separation_m, **path):
    gain_db = diversity.diversity_gain_db(attenuation_db, separation_m / 1000, **path)
    return {"diversity_gain_db": gain_db, "joint_attenuation_db": attenuation_db - gain_db}


@solves("site_diversity")
def _(latitudes_deg, longitudes_deg, altitudes_m, elevations_deg, margins_db, frequency_hz, tilt_deg):
    pytest.importorskip("itur")
    found = diversity.site_diversity(
        latitudes_deg, longitudes_deg, altitudes_m, frequency_hz, elevations_deg, margins_db, tilt_deg=tilt_deg
    )
    first = {"separation_m": 1000 * found.separation_km, "first_site_outage_percent": found.first_outage_percent}
    return found._asdict() | first


@solves("gps_dop")
def _(azimuths_deg, elevations_deg, range_error_m):
    dop = geometry.dilution_of_precision(azimuths_deg, elevations_deg)
    return dop._asdict() | {"position_error_m": dop.pdop * range_error_m}


@solves("constellation_size")
def _(altitude_m, min_elevation_deg, **_):
    cover = altitude_m / 1000, min_elevation_deg
    best = geometry.polar_constellation(*cover)
    sparsest = geometry.polar_constellation(*cover, per_plane=best.min_per_plane)
    return geometry.footprint(*cover)._asdict() | sparsest._asdict() | {"min_satellites": best.satellites}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_each_case_comes_out_within_its_tolerance(case):
    found = (SOLVERS.get(case["id"]) or SOLVERS[case["topic"]])(**case["given"])
    expected = {key: pytest.approx(value, rel=0, abs=case["tolerance"][key]) for key, value in case["expect"].items()}
    assert {key: found[key] for key in expected} == expected
