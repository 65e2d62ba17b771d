"""The itemised budget for one geometry, clear sky beside rain."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from orbitsvc.base.arrays import Numbers, Values
from orbitsvc.base.constants import EARTH_RADIUS_KM, GEO_RADIUS_KM
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn
from orbitsvc.base.tables import Column, Table
from orbitsvc.base.units import number
from orbitsvc.link.paths import View, view_from, warn_of_gaps
from orbitsvc.link.schema.file import Link, LinkLike, as_link
from orbitsvc.link.schema.leg import Leg
from orbitsvc.link.solve import Design, max_carriers, max_fade_db, power_control_db, solved
from orbitsvc.link.sums import Items, ratios_db
from orbitsvc.orbit.frames import geodetic_to_ecef, sez_to_look
from orbitsvc.radio import modem as formulas
from orbitsvc.radio.decibels import combined_db, from_db, to_db
from orbitsvc.stations.station import Site, StationsLike, as_sites

_PerLeg: TypeAlias = Numbers | Sequence[Numbers | None] | None

_UNITS = {
    item: unit
    for unit, items in {
        "Hz": "frequency bandwidth occupied_bandwidth deviation",
        "km": "range",
        "m": "dish",
        "deg": "azimuth elevation off_nadir",
        "dBW": "saturated_power saturation_power tx_power eirp rx_power noise_power "
        "transmitter.power transmitter.eirp transmitter.saturated_power transmitter.saturated_eirp",
        "W": "tx_power_watts saturated_power_watts",
        "dBi": "tx_gain tx_net_gain rx_gain rx_net_gain",
        "dBW/m2": "flux_density",
        "K": "antenna_temperature system_temperature",
        "dB/K": "g_over_t",
        "dBHz": "cn0 total_cn0 required_cn0",
        "bit/s": "bit_rate coded_bit_rate",
        "baud": "symbol_rate",
        "1/s": "bit_errors",
        "%": "availability delta_t_over_t",
        "count": "carriers max_carriers",
        "ratio": "ber",
        "flag": "outside_model",
    }.items()
    for item in items.split()
}


def _figure(value: float) -> str:
    if value == 0 or 0.01 <= abs(value) < 1e5:
        return f"{value:.2f}"
    return f"{value:,.0f}" if value > 1 else f"{value:.3g}"


BUDGET = Table(
    Column("leg", "The part of the link", kind=str),
    Column("item", "The line of the budget", kind=str),
    Column("value", "In a clear sky", "Clear sky", _figure),
    Column("faded_value", "In the link's rain", "Faded", _figure),
    Column("unit", "Of both values", kind=str),
    shown="leg item value faded_value unit",
)


def checked_margin_db(min_margin_db: Numbers) -> float:
    return number(min_margin_db, "the minimum margin in dB", -100, 100, "dB")


def leg_sites(link: Link, sites: list[Site]) -> dict[str, Site]:
    if len(sites) != len(link.legs):
        needed = "two stations, the uplink's and then the downlink's" if link.two_hop else "one station"
        raise InputError(f"this link takes {needed}, not {len(sites)}")
    return dict(zip(link.legs, sites, strict=True))


def _per_leg(link: Link, value: _PerLeg, what: str, low: float, high: float, unit: str) -> list[float | None]:
    """One value serves every leg, and a pair is the uplink's and the downlink's."""
    values = value if link.two_hop and isinstance(value, tuple | list) and len(value) == 2 else [value] * len(link.legs)
    return [None if each is None else number(each, what, low, high, unit) for each in values]


def _stated_view(link: Link, name: str, range_km: Values, elevation_deg: Values, off_nadir_deg: Values) -> View:
    """The file's own geometry serves unless a range is given."""
    leg = link.legs[name]
    if range_km is None:
        range_km = leg.range_m and leg.range_m / 1000
        elevation_deg = leg.elevation_deg if elevation_deg is None else elevation_deg
    elif leg.path_loss_db is not None:
        raise InputError(f"{name}.path_loss is fixed in the link, so it takes no range")
    if range_km is None and leg.path_loss_db is None and leg.cn_db is None:
        raise InputError(f"the {name} needs a geometry: give --range, or --geo with --at, or {name}.range in the link")
    if link.availability_percent and elevation_deg is None:
        raise InputError(f"atmosphere.availability needs the {name}'s elevation; give --elevation")
    if leg.pattern_deg and off_nadir_deg is None:
        if elevation_deg is None or range_km is None:
            raise InputError(f"the {name}'s pattern needs --off-nadir, or --range and --elevation to work it out from")
        elevation = np.radians(elevation_deg)
        across_km, along_km = EARTH_RADIUS_KM * np.cos(elevation), range_km + EARTH_RADIUS_KM * np.sin(elevation)
        off_nadir_deg = np.degrees(np.arctan2(across_km, along_km))
    return View(range_km, elevation_deg, off_nadir_deg)


def _geostationary_view(name: str, leg: Leg, site: Site, longitude_deg: float) -> tuple[View, float]:
    """The view, and the azimuth."""
    if leg.path_loss_db is not None:
        raise InputError(f"{name}.path_loss is fixed in the link, so it takes no satellite")
    satellite_km = geodetic_to_ecef(0.0, longitude_deg, GEO_RADIUS_KM - EARTH_RADIUS_KM)
    view, azimuth_deg = view_from(site, satellite_km), sez_to_look(site.sez(satellite_km))[0]
    if site.clearance_deg(azimuth_deg, view.elevation_deg) < 0:
        raise InputError(
            f"a satellite at longitude {longitude_deg:g} is below the horizon of {site.station.name!r}, "
            f"at an elevation of {view.elevation_deg:.1f}°"
        )
    return view, azimuth_deg


def _demodulator(design: Design) -> Items:
    """From the C/N0 that reaches the modem to the margin."""
    modem, bandwidth_hz, sheet = design.link.modem, design.link.bandwidth_hz, design.sheet
    cn_db, rates, baud = sheet.cn0_dbhz - to_db(bandwidth_hz), modem.rates(bandwidth_hz), modem.baud(bandwidth_hz)
    items: Items = {"symbol_rate": baud}
    if baud and modem.roll_off is not None:
        items["occupied_bandwidth"] = formulas.occupied_bandwidth_hz(baud, modem.roll_off)
    if rate_bps := rates.at(max(design.spare_db, 0)):
        ebn0_db = sheet.cn0_dbhz - to_db(rate_bps)
        items |= {"bit_rate": rate_bps, "coded_bit_rate": rate_bps / modem.code_rate if modem.code_rate < 1 else None}
        items["esn0" if modem.adaptive else "ebn0"] = sheet.cn0_dbhz - to_db(
            baud if baud and modem.adaptive else rate_bps
        )
        if modem.modulation and modem.code_rate == 1 and not modem.coding_gain_db and modem.required_ebn0_db is None:
            ber = formulas.bit_error_rate(ebn0_db - modem.implementation_loss_db, modem.modulation)
            items |= {"ber": ber, "bit_errors": ber * rate_bps}
    if modem.fm:
        deviation_hz, improvement_db = modem.fm.demodulated(bandwidth_hz)
        snr_db = cn_db + modem.fm.gain_db(bandwidth_hz) - modem.implementation_loss_db
        items |= {"deviation": deviation_hz, "fm_improvement": improvement_db, "snr": snr_db}
    ideal_db = None if modem.adaptive else modem.ideal_ebn0_db
    required_dbhz = modem.required_cn0_dbhz(bandwidth_hz)
    return items | {
        "ideal_ebn0": ideal_db if modem.coding_gain_db or modem.implementation_loss_db else None,
        "coding_gain": modem.coding_gain_db or None,
        "implementation_loss": modem.implementation_loss_db or None,
        "required_ebn0": None if ideal_db is None else required_dbhz - to_db(rate_bps),
        "required_cn0": required_dbhz,
        "required_cn": required_dbhz - to_db(bandwidth_hz),
        "degradation": design.clear.sheet.margin_db - sheet.margin_db if design.link.atmosphere else None,
        "margin": sheet.margin_db,
    }


def _leg_margin(design: Design, name: str) -> Items:
    """How far one leg's C/N can fall while all else holds. Where the rest alone fails, it is the link's margin."""
    link, sheet = design.link, design.sheet
    own, total_dbhz = sheet.parts[name], sheet.cn0_dbhz
    required_dbhz = total_dbhz - sheet.margin_db
    if link.transponder and link.transponder.regenerative:
        others = [ci_db + to_db(link.bandwidth_hz) for ci_db in (*ratios_db(own), *link.interference.values())]
        total_dbhz = combined_db(own["cn0"], *others)
    # These are shares of all the noise that the modem can bear.
    own_share = from_db(required_dbhz - own["cn0"])
    room = 1 - (from_db(required_dbhz - total_dbhz) - own_share)
    margin_db = to_db(room / own_share) if room > 0 else total_dbhz - required_dbhz
    return {"required_cn": own["cn"] - margin_db, "margin": margin_db}


def _limits(design: Design, name: str) -> Items:
    """How many carriers, and how much rain, the leg can bear."""
    link, leg = design.link, design.link.legs[name]
    items: Items = {}
    if leg.transmitter and leg.transmitter.carriers:
        items |= {"carriers": leg.transmitter.carriers, "max_carriers": max_carriers(design, name)}
    if name == "uplink" and link.atmosphere:
        items["power_control_needed"] = power_control_db(design)
    if name == "uplink" or leg.knows_temperature:
        items["max_fade"] = max_fade_db(design, name)
    return items


def _itemised(design: Design, azimuths_deg: dict[str, float]) -> dict[str, Items]:
    link, sheet, legs = design.link, design.sheet, design.link.legs
    parts = {name: dict(items) for name, items in sheet.parts.items()}
    for name, leg in legs.items():
        geometry = dict(zip(("range", "elevation", "off_nadir"), design.views[name], strict=True))
        parts[name] = {"frequency": leg.frequency_hz, "azimuth": azimuths_deg.get(name)} | geometry | parts[name]
    shared: Items = {f"interference.{name}": ci_db for name, ci_db in link.interference.items()}
    hertz_db = to_db(link.bandwidth_hz)
    ratios = [*shared.values(), *(ratio for items in sheet.parts.values() for ratio in ratios_db(items))]
    totals = {"cn0": sheet.cn0_dbhz, "cn": sheet.cn0_dbhz - hertz_db}
    if link.two_hop:
        for name in legs:
            parts[name] |= _limits(design, name) | _leg_margin(design, name)
        sent_dbw, heard_dbw = parts["downlink"].get("tx_power"), parts["uplink"].get("rx_power")
        if "transponder" in parts and sent_dbw is not None and heard_dbw is not None:
            parts["transponder"]["gain"] = sent_dbw - heard_dbw
        last = parts["overall"] = shared
    else:
        ((name, last),) = parts.items()
        last |= {f"overall_{item}": ci_db for item, ci_db in shared.items()} | _limits(design, name)
        totals = {f"total_{item}": value for item, value in totals.items() if ratios}
    if "transponder" in parts or not link.two_hop:
        last["total_ci"] = combined_db(*ratios) if ratios else None
        if adjacent := [parts[name]["adjacent_ci"] for name in legs if legs[name].adjacent]:
            thermal_db = combined_db(*(parts[name]["cn0"] for name in legs)) - hertz_db
            last["delta_t_over_t"] = 100 * from_db(thermal_db - combined_db(*adjacent))
    last |= totals | {"outside_model": 1 if any(sheet.outside.values()) else None} | _demodulator(design)
    return parts


def link_budget(
    link: LinkLike,
    *,
    range_km: _PerLeg = None,
    elevation_deg: _PerLeg = None,
    off_nadir_deg: _PerLeg = None,
    geo_longitude_deg: Numbers | None = None,
    stations: StationsLike | None = None,
    solve: str | None = None,
    solve_leg: str | None = None,
    min_margin_db: float = 0.0,
) -> pd.DataFrame:
    """The budget line by line, as `leg, item, value, faded_value, unit`, where `value` is for a clear sky.

    The geometry is `range_km` and the angles (for two hops, one value or a pair); or an ideal satellite at
    `geo_longitude_deg`, seen from `stations`; or the link file's own. A two-hop link takes two stations,
    the uplink's first, and the ITU atmosphere needs them with any geometry.

    `solve` replaces the file's "power", "dish", "bit-rate" or "availability" by the value that leaves
    `min_margin_db` in rain, or its "backoff" by the best one, and reports that first, as the leg "solved".
    On two hops it takes the uplink's power and the downlink's dish, unless `solve_leg` names the other.
    """
    link = as_link(link)
    sites = {} if stations is None else leg_sites(link, as_sites(stations))
    views, azimuths_deg = {}, {}
    if geo_longitude_deg is None:
        ranges_km = _per_leg(link, range_km, "the range in km", 1, 1e11, "km")
        elevations_deg = _per_leg(link, elevation_deg, "the elevation", -90, 90, "deg")
        off_nadirs_deg = _per_leg(link, off_nadir_deg, "the off-nadir angle", 0, 180, "deg")
        for name, *given in zip(link.legs, ranges_km, elevations_deg, off_nadirs_deg, strict=True):
            views[name] = _stated_view(link, name, *given)
    elif any(given is not None for given in (range_km, elevation_deg, off_nadir_deg)):
        raise InputError("give either a geostationary longitude or a range and its angles, not both")
    elif not sites:
        raise InputError("a geostationary longitude needs the station; give it with --at LAT,LON")
    else:
        longitude_deg = number(geo_longitude_deg, "the geostationary longitude", -180, 360, "deg")
        for name, leg in link.legs.items():
            views[name], azimuths_deg[name] = _geostationary_view(name, leg, sites[name], longitude_deg)

    design = Design(link, views, sites, checked_margin_db(min_margin_db))
    rows = []
    if solve is not None:
        design, found = solved(design, solve, solve_leg)
        rows = [("solved", item, value, value) for item, value in found.items() if value is not None]
    elif solve_leg is not None:
        raise InputError("a leg to solve needs something to solve for")
    clear, faded = _itemised(design.clear, azimuths_deg), _itemised(design, azimuths_deg)
    for name, items in faded.items():
        for item, value in items.items():
            # An item that only rain gives a meaning, such as its XPD, stands in both columns.
            if value is not None:
                rows.append((name, item, value if clear[name].get(item) is None else clear[name][item], value))
    warn_of_gaps(link)
    for fault, in_rain in design.sheet.outside.items():
        if in_rain or design.clear.sheet.outside[fault]:
            warn(fault)
    table = pd.DataFrame(
        [(name, item, float(value), float(faded_value)) for name, item, value, faded_value in rows],
        columns=["leg", "item", "value", "faded_value"],
    )
    return table.assign(unit=[_UNITS.get(item, "dB") for item in table["item"]])
