"""The budget itself, for one geometry or an array of them. Every table of this package comes from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from orbitsvc.base.arrays import Values
from orbitsvc.base.errors import InputError
from orbitsvc.link.paths import View, cleared
from orbitsvc.link.schema.equipment import Antenna
from orbitsvc.link.schema.file import MEDIUM_K, Link
from orbitsvc.link.schema.leg import Leg
from orbitsvc.link.schema.transponder import Repeater
from orbitsvc.radio import interference, noise, path
from orbitsvc.radio.atmosphere import Attenuation
from orbitsvc.radio.decibels import combined_db, to_db

Items: TypeAlias = dict[str, Values]

_COSMIC_K = 2.7
_BOLTZMANN_DB = noise.density_dbw_hz(1.0)
_SLACK_DB = 0.01
_OVERDRIVEN = "the transponder is driven past saturation or past its curves"


@dataclass
class Sheet:
    """The items of each part of a link, and where each of its models was left."""

    parts: dict[str, Items] = field(default_factory=dict)
    outside: dict[str, Values] = field(default_factory=dict)
    cn0_dbhz: Values = None  # with all noise and interference
    margin_db: Values = None


class Drive(NamedTuple):
    """What a transponder, or an uplink's power control, does to a transmitter."""

    backoff_db: Values = None  # from saturation, in a clear sky
    lowered_db: Values = 0.0  # what the uplink's fade takes off that; negative for a boost
    power_dbw: Values = None  # in place of the transmitter's own, for all carriers in a clear sky


class Step(NamedTuple):
    """A part of the carrier's way: the rows that report it, and what it does to the carrier in all."""

    items: Items
    gain_db: Values


def _antenna(end: Antenna, side: str, leg: Leg, view: View) -> Step:
    """Its gain and what takes away from that. A G/T's antenna counts as 0 dBi."""
    gain_dbi = end.gain_at(leg.frequency_hz, view.off_nadir_deg)
    losses = {"contour": end.contour_loss_db, "pointing": end.pointing_loss_db(leg.frequency_hz)}
    items = {f"{side}_gain": gain_dbi} | {f"{side}_{kind}_loss": loss for kind, loss in losses.items() if loss}
    net_dbi = (0.0 if gain_dbi is None else gain_dbi) - sum(losses.values())
    return Step(items | {f"{side}_net_gain": net_dbi if len(items) > 1 and end.has_gain else None}, net_dbi)


def _clear_path(leg: Leg, view: View, sky: Attenuation) -> Step:
    free_db = path.free_space_loss_db(view.range_km, leg.frequency_hz) if leg.path_loss_db is None else leg.path_loss_db
    fixed = {"polarisation_loss": leg.polarisation_loss_db} | {f"losses.{name}": db for name, db in leg.losses.items()}
    return Step({"path_loss": free_db, **fixed}, -(free_db + sky.gas_db + sum(filter(None, fixed.values()))))


def _weather(link: Link, sky: Attenuation, fade_db: Values) -> Items:
    if link.availability_percent:
        terms = dict(zip(("gas_loss", "cloud_loss", "rain_loss", "scintillation_loss"), sky, strict=False))
        return terms | {"atmosphere_loss": sky.gas_db + fade_db}
    return {"atmosphere_loss": fade_db if link.atmosphere else None}


def temperatures_k(link: Link, name: str, sky: Attenuation, sun_k: Values = 0.0) -> tuple[Values, Values]:
    """The antenna's and the system's. A stated one holds the gas, and a satellite sees the Earth in any weather."""
    receiver = link.legs[name].receiver
    assert receiver
    if name == "uplink":
        return receiver.temperatures_k(receiver.sky_temperature_k or 0.0, 0.0)
    medium_k = link.atmosphere.medium_temperature_k if link.atmosphere else MEDIUM_K
    sky_k = receiver.sky_temperature_k
    if sky_k is None:
        sky_k = noise.through_k(_COSMIC_K if link.availability_percent else 0.0, sky.gas_db, medium_k)
    rain_k = noise.through_k(sky_k, sky.rain_db + sky.cloud_db, medium_k) - sky_k
    return receiver.temperatures_k(sky_k, rain_k + sun_k)


def _carriers_db(leg: Leg | None) -> float:
    return float(to_db(leg.transmitter.carriers or 1)) if leg and leg.transmitter else 0.0


def _saturation_dbw(link: Link) -> float | None:
    """The power at the satellite's receiver that saturates a transponder of known gain."""
    sender = link.downlink.transmitter if link.downlink else None
    if link.transponder and link.transponder.gain_db is not None and sender and sender.saturated_power_dbw is not None:
        return sender.saturated_power_dbw - link.transponder.gain_db
    return None


def _driving_eirp_dbw(link: Link, leg: Leg, loss_db: Values, rx_db: Values) -> Values:
    """One carrier's EIRP that puts the transponder at its stated input back-off."""
    relay = link.transponder
    assert relay and relay.input_backoff_db is not None
    if relay.saturation_flux_dbw_m2 is None:
        saturating_dbw = _saturation_dbw(link) + loss_db - rx_db
    else:
        saturating_dbw = relay.saturation_flux_dbw_m2 - path.flux_dbw_m2(0.0, loss_db, leg.frequency_hz)
    return saturating_dbw - relay.input_backoff_db - _carriers_db(link.downlink)


def _carrier(link: Link, leg: Leg, view: View, sky: Attenuation, drive: Drive) -> Items:
    """From the amplifier to the receiver's reference point."""
    sender, receiver, fade_db = leg.transmitter, leg.receiver, sky.fade_db
    assert sender and receiver
    tx, way, rx = _antenna(sender, "tx", leg, view), _clear_path(leg, view, sky), _antenna(receiver, "rx", leg, view)
    tx_db, rx_db = tx.gain_db - sender.feeder_loss_db, rx.gain_db - receiver.reference_loss_db
    backoff_db: Values = sender.below_saturation_db if drive.backoff_db is None else drive.backoff_db

    if sender.level:
        power_dbw = sender.amplifier_dbw(backoff_db, tx.items["tx_gain"])
    elif drive.power_dbw is not None:
        power_dbw = drive.power_dbw
    else:
        power_dbw = _driving_eirp_dbw(link, leg, -way.gain_db, rx_db) - tx_db + _carriers_db(leg)
    carrier_dbw = power_dbw - _carriers_db(leg) - drive.lowered_db
    eirp_dbw, loss_db = carrier_dbw + tx_db, fade_db - way.gain_db

    items: Items = {}
    if sender.has_gain:
        items["saturated_power"] = None if backoff_db is None else power_dbw + backoff_db
        items |= {"tx_power": carrier_dbw, "tx_feeder_loss": sender.feeder_loss_db or None}
    items |= tx.items | {"eirp": eirp_dbw} | way.items | _weather(link, sky, fade_db) | {"total_loss": loss_db}
    items["flux_density"] = path.flux_dbw_m2(eirp_dbw, loss_db, leg.frequency_hz)
    items |= rx.items | {"rx_feeder_loss": receiver.reference_loss_db or None}
    return items | {"rx_power": path.received_dbw(carrier_dbw, tx_db, loss_db, rx_db)}


def _thermal(link: Link, name: str, view: View, sky: Attenuation, drive: Drive, sun_k: Values = 0.0) -> Items:
    """A leg's items down to its C/N: from a stated C/N, from a G/T, or from a gain and a temperature."""
    leg = link.legs[name]
    receiver, bandwidth_hz = leg.receiver, leg.bandwidth_hz or link.bandwidth_hz
    antenna_k, system_k = temperatures_k(link, name, sky, sun_k) if leg.knows_temperature else (None, None)
    if system_k is not None and np.any(system_k <= 0):
        raise InputError(f"{name}.receiver has a system temperature of 0 K")
    items = _carrier(link, leg, view, sky, drive) if leg.cn_db is None else _weather(link, sky, sky.fade_db)
    items |= {"antenna_temperature": antenna_k, "system_temperature": system_k}

    if leg.cn_db is not None:
        cn0_dbhz = leg.cn_db + to_db(bandwidth_hz) - sky.fade_db - drive.lowered_db
        if system_k is not None:
            cn0_dbhz = cn0_dbhz - to_db(system_k / temperatures_k(link, name, cleared(sky))[1])
    elif receiver and system_k is not None:
        density_dbw_hz = noise.density_dbw_hz(system_k)
        items["g_over_t"] = items["rx_gain"] - receiver.reference_loss_db + _BOLTZMANN_DB - density_dbw_hz
        items["noise_power"] = density_dbw_hz + to_db(bandwidth_hz)
        cn0_dbhz = items["rx_power"] - density_dbw_hz
    else:
        items["g_over_t"] = receiver and receiver.g_over_t_dbk
        cn0_dbhz = items.pop("rx_power") + items["g_over_t"] - _BOLTZMANN_DB
    return items | {"cn0": cn0_dbhz, "bandwidth": bandwidth_hz, "cn": cn0_dbhz - to_db(bandwidth_hz)}


def _interference(leg: Leg, items: Items, sky: Attenuation, weakened_db: Values, own_fade_db: Values = 0.0) -> Items:
    """Each C/I. The carrier has fallen by `weakened_db` against interferers, whose paths lack `own_fade_db`."""
    ratios = {f"interference.{name}": ci_db - weakened_db for name, ci_db in leg.interference.items()}
    if leg.adjacent:
        wanted_dbw, each_db = items["eirp"] - own_fade_db, []
        rx_dbi = items["rx_gain"] if items.get("rx_net_gain") is None else items["rx_net_gain"]
        for other in leg.adjacent:
            # An uplink's EIRP has the wanted dish's gain in it already.
            level_dbw, gain_dbi = (other.power_dbw or 0.0, 0) if other.eirp_dbw is None else (other.eirp_dbw, rx_dbi)
            levels = wanted_dbw, level_dbw, gain_dbi, other.sidelobe_dbi
            each_db.append(interference.adjacent_ci_db(*levels, discrimination_db=other.discrimination_db))
        ratios["adjacent_ci"] = combined_db(*each_db)
    if isolations_db := leg.isolations_db:
        leaks_db = isolations_db if sky.xpd_db is None else [*isolations_db, sky.xpd_db]
        ratios["cross_polar_ci"] = interference.cross_polar_ci_db(*leaks_db, advantage_db=-weakened_db)
    return ratios


def _bent_pipe(link: Link, relay: Repeater, fade_db: Values, sheet: Sheet) -> Drive:
    """Enter its operating point in the sheet. `fade_db` is what power control leaves of the uplink's fade."""
    up, shared_db, saturation_dbw = sheet.parts["uplink"], _carriers_db(link.downlink), _saturation_dbw(link)
    clear_db = relay.stated_backoff_db
    if relay.saturation_flux_dbw_m2 is not None:
        clear_db = relay.saturation_flux_dbw_m2 - up["flux_density"] - fade_db - shared_db
    elif saturation_dbw is not None:
        clear_db = saturation_dbw - up["rx_power"] - fade_db - shared_db
    power_dbw = None if relay.gain_db is None else up["rx_power"] + fade_db + shared_db + relay.gain_db
    if relay.level_control:
        fade_db = 0.0
    items = sheet.parts["transponder"] = {"saturation_power": saturation_dbw}
    # Among other carriers, one that fades leaves the operating point where it is, and sinks towards their products.
    sunk_db = fade_db if shared_db else 0.0
    if clear_db is None:
        drive, input_db = Drive(lowered_db=fade_db, power_dbw=power_dbw), None
    else:
        input_db, backoff_db = clear_db + fade_db - sunk_db, relay.output_at(clear_db)
        items |= {"input_backoff": input_db, "output_backoff": relay.output_at(input_db)}
        drive = Drive(backoff_db, lowered_db=items["output_backoff"] - backoff_db + sunk_db)
        sheet.outside[_OVERDRIVEN] = input_db < relay.least_backoff_db - _SLACK_DB
    if relay.intermodulation is not None:
        items["intermodulation_ci"] = relay.intermodulation_at(input_db) - sunk_db
    return drive


def ratios_db(items: Items) -> list[Values]:
    """Every C/I among the items."""
    return [value for item, value in items.items() if item.endswith("_ci") or item.startswith("interference.")]


def _total_cn0_dbhz(link: Link, parts: Mapping[str, Items]) -> Values:
    """A bent pipe adds the noise and interference of both legs. A regenerative link is as good as its worse one."""
    hertz_db = to_db(link.bandwidth_hz)
    legs = [[parts[name]["cn0"], *(ci_db + hertz_db for ci_db in ratios_db(parts[name]))] for name in link.legs]
    shared = [ci_db + hertz_db for ci_db in (*link.interference.values(), *ratios_db(parts.get("transponder", {})))]
    if link.transponder and link.transponder.regenerative:
        return np.minimum(*(combined_db(*terms, *shared) for terms in legs))
    return combined_db(*(term for terms in legs for term in terms), *shared)


def _enter(sheet: Sheet, name: str, leg: Leg, view: View, sky: Attenuation, items: Items) -> None:
    """Put a leg's items in the sheet, with where it leaves its models."""
    sheet.parts[name] = items
    sheet.outside[f"the {name} is outside the ITU model (5° and up, 95 % and up, to 55 GHz)"] = sky.outside_model
    if span_deg := leg.pattern_deg:
        beyond = (view.off_nadir_deg < span_deg[0]) | (view.off_nadir_deg > span_deg[1])
        sheet.outside[f"the {name} is beyond the ends of its pattern, whose nearest gain was used"] = beyond


def evaluate(link: Link, views: Mapping[str, View], skies: Mapping[str, Attenuation], sun_k: Values = 0.0) -> Sheet:
    """Follow the carrier through the link. `views` and `skies` are by leg, and `sun_k` is the downlink's."""
    sheet, drive = Sheet(), Drive()
    if leg := link.uplink:
        view, sky, fade_db = views["uplink"], skies["uplink"], skies["uplink"].fade_db
        boost_db = np.minimum(fade_db, leg.power_control_db or 0.0)
        items = {"power_control": None if leg.power_control_db is None else boost_db}
        items |= _thermal(link, "uplink", view, sky, Drive(lowered_db=-boost_db)) | {"rain_xpd": sky.xpd_db}
        _enter(sheet, "uplink", leg, view, sky, items | _interference(leg, items, sky, fade_db - boost_db, fade_db))
        if link.transponder and not link.transponder.regenerative:
            drive = _bent_pipe(link, link.transponder, fade_db - boost_db, sheet)
    if leg := link.downlink:
        view, sky = views["downlink"], skies["downlink"]
        items = _thermal(link, "downlink", view, sky, drive, sun_k) | {"rain_xpd": sky.xpd_db}
        _enter(sheet, "downlink", leg, view, sky, items | _interference(leg, items, sky, drive.lowered_db))
    sheet.cn0_dbhz = _total_cn0_dbhz(link, sheet.parts)
    sheet.margin_db = sheet.cn0_dbhz - link.modem.required_cn0_dbhz(link.bandwidth_hz)
    if not np.isfinite(sheet.margin_db).all():
        raise InputError("the link's values are too extreme to give a finite margin; check their units")
    return sheet
