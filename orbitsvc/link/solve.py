"""A budget turned round: the power, dish, bit rate, availability or back-off that gives a margin."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from orbitsvc.base.arrays import Floats, Values
from orbitsvc.base.errors import InputError, suggest
from orbitsvc.base.lazy import lazy
from orbitsvc.base.notices import warn
from orbitsvc.link.paths import View, cleared, weather
from orbitsvc.link.schema.fields import Section, key_of
from orbitsvc.link.schema.file import Link
from orbitsvc.link.sums import OVERDRIVEN, Items, Ledger, evaluate
from orbitsvc.radio.antenna import wavelength_m
from orbitsvc.radio.atmosphere import LEAST_AVAILABILITY, MOST_AVAILABILITY, Attenuation
from orbitsvc.radio.decibels import from_db
from orbitsvc.stations.station import Site

AnySection = TypeVar("AnySection", bound=Section)

_LARGEST_DISH_M = 100.0
_DEEPEST_DB = 200.0


def changed(table: AnySection, key: str, value: Any) -> AnySection:
    """A copy with one field, named by its dotted path, replaced without being checked."""
    first, _, rest = key.partition(".")
    return table.model_copy(update={first: changed(getattr(table, first), rest, value) if rest else value})


@dataclass(frozen=True)
class Design:
    """A link in one geometry, and the margin that it is to keep."""

    link: Link
    views: Mapping[str, View]
    sites: Mapping[str, Site]
    min_margin_db: float
    known_skies: Mapping[str, Attenuation] | None = None

    @lazy
    def skies(self) -> Mapping[str, Attenuation]:
        return self.known_skies or {
            name: weather(self.link, name, self.sites.get(name), xpd=leg.tilt_deg is not None).at(view.elevation_deg)
            for (name, leg), view in zip(self.link.legs.items(), self.views.values(), strict=True)
        }

    def under(self, skies: Mapping[str, Attenuation]) -> Self:
        return replace(self, known_skies=skies)

    @lazy
    def clear(self) -> "Design":
        return self.under({name: cleared(sky) for name, sky in self.skies.items()})

    def set(self, key: str, value: Any, *, new_sky: bool = False) -> Self:
        return replace(self, link=changed(self.link, key, value), known_skies=None if new_sky else self.skies)

    @lazy
    def ledger(self) -> Ledger:
        return evaluate(self.link, self.views, self.skies)

    @property
    def spare_db(self) -> float:
        return float(self.ledger.margin_db) - self.min_margin_db

    @property
    def overloaded(self) -> bool:
        """Whether it lacks its margin, or overdrives a transponder in a clear sky."""
        return self.spare_db < -1e-9 or bool(self.clear.ledger.outside.get(OVERDRIVEN, 0) > 0)


def first_closing(trial: Callable[[float], Design], values: Floats) -> float | None:
    """The first value, along `values` or between them, at which the link keeps its margin."""
    from scipy.optimize import brentq

    for place, value in enumerate(values):
        if trial(value).spare_db >= 0:
            return float(brentq(lambda x: trial(x).spare_db, values[place - 1], value, xtol=1e-10) if place else value)
    return None


def _closed(trial: Callable[[float], Design], values: Floats, what: str) -> float:
    if (value := first_closing(trial, values)) is None:
        best = max(map(trial, values), key=lambda design: design.spare_db)
        raise InputError(
            f"no {what} gives a margin of {best.min_margin_db:g} dB; the best is {best.ledger.margin_db:.2f} dB"
        )
    if value == values[0]:
        warn(f"the link has {trial(value).spare_db:.2f} dB to spare at the limit of the {what}, so that limit is given")
    return value


def _power(design: Design, name: str | None) -> tuple[Design, Items]:
    levels = {name: leg.transmitter.level for name, leg in design.link.legs.items() if leg.transmitter}
    name = name or next((name for name, level in levels.items() if level), [*design.link.legs][-1])
    if not (level := levels.get(name)):
        raise InputError(f"{name}.transmitter has no power or eirp of its own to solve for")

    def trial(level_dbw: Values) -> Design:
        return design.set(f"{name}.transmitter.{level}", level_dbw)

    levels_dbw = np.arange(-150.0, 151)
    first = np.argmax(trial(levels_dbw).ledger.margin_db >= design.min_margin_db)  # all at once, to start close by
    level_dbw = _closed(trial, levels_dbw[max(first - 2, 0) :], f"{name} power")
    solved = trial(level_dbw)
    items = solved.clear.ledger.parts[name]
    found = {key: items.get(key) for key in ("tx_power", "saturated_power", "eirp")}
    watts = {f"{key}_watts": from_db(dbw) for key, dbw in found.items() if key != "eirp" and dbw is not None}
    return solved, {f"transmitter.{key_of(level)}": level_dbw} | found | watts


def _dish(design: Design, name: str | None) -> tuple[Design, Items]:
    name = name or [*design.link.legs][-1]
    leg, side = design.link.legs[name], "transmitter" if name == "uplink" else "receiver"
    end = getattr(leg, side)
    if not end or not end.dish_m or end.beamwidth_deg:
        raise InputError(f"solving for the dish needs {name}.{side}.dish and efficiency, and no beamwidth")
    if name == "uplink" and "power" not in (end.level or ""):
        raise InputError("the uplink's EIRP is fixed whatever its dish; give uplink.transmitter.power")

    def trial(dish_m: float) -> Design:
        return design.set(f"{name}.{side}.dish_m", dish_m, new_sky=True)

    sizes_m = np.geomspace(wavelength_m(leg.frequency_hz), _LARGEST_DISH_M, 60)
    dish_m = _closed(trial, sizes_m, f"dish from one wavelength to {_LARGEST_DISH_M:g} m")
    return trial(dish_m), {"dish": dish_m}


def _bit_rate(design: Design, name: str | None) -> tuple[Design, Items]:
    link, modem = design.link, design.link.modem
    if modem.ideal_ebn0_db is None:
        raise InputError("solving for the bit rate needs modem.required_ebn0, ber, code, modcod or adaptive")
    if not link.stated_bandwidth_hz and any(leg.cn_db is not None for leg in link.legs.values()):
        raise InputError("solving for the bit rate needs the bandwidth in which cn is given")
    if modem.adaptive:
        if design.spare_db < 0:
            raise InputError(
                f"even the most robust {modem.adaptive} setting is {-design.spare_db:.2f} dB short of the margin"
            )
        return design, {"bit_rate": modem.rates(link.bandwidth_hz).at(design.spare_db)}

    def trial(rate_db: float) -> Design:
        return design.set("modem.bit_rate_bps", from_db(rate_db))

    widths_hz = [leg.bandwidth_hz for leg in link.legs.values() if leg.bandwidth_hz]
    most_bps = min(modem.most_bps(min(widths_hz)) if widths_hz else np.inf, 1e13)
    rate_db = _closed(trial, 10 * np.log10([most_bps, 1e-3]), "bit rate that the bandwidth can pass")
    if modem.baud(link.bandwidth_hz) is None and np.isclose(from_db(rate_db), most_bps):
        warn(
            "that rate is Shannon's limit for the modem's Eb/N0 in the bandwidth; give modem.modulation for a real one"
        )
    return trial(rate_db), {"bit_rate": from_db(rate_db)}


def _availability(design: Design, name: str | None) -> tuple[Design, Items]:
    if not design.link.availability_percent:
        raise InputError("solving for the availability needs the ITU model; set atmosphere.availability to any value")

    def trial(percent: float) -> Design:
        return design.set("atmosphere.availability_percent", percent, new_sky=True)

    span = f"availability from {LEAST_AVAILABILITY:g} to {MOST_AVAILABILITY:g} %"
    percent = _closed(trial, np.array([MOST_AVAILABILITY, 99.99, 99.9, 99, LEAST_AVAILABILITY]), span)
    return trial(percent), {"availability": percent}


def _backoff(design: Design, name: str | None) -> tuple[Design, Items]:
    """The uplink's level moves with the input back-off, since it is what sets it."""
    link = design.link
    present_db = design.clear.ledger.parts.get("transponder", {}).get("input_backoff")
    if present_db is None or not (link.transponder and isinstance(link.transponder.intermodulation, tuple)):
        raise InputError("solving for the back-off needs transponder.intermodulation as a curve against it")
    assert link.uplink and link.downlink
    sender = link.uplink.transmitter
    moving = [
        ("transponder.input_backoff_db", link.transponder.input_backoff_db, 1),
        ("transponder.output_backoff_db", link.transponder.output_backoff_db, 1),
        ("uplink.cn_db", link.uplink.cn_db, -1),
    ]
    if sender and sender.level:
        moving.append((f"uplink.transmitter.{sender.level}", getattr(sender, sender.level), -1))
    if link.downlink.cn_db is not None:
        raise InputError("solving for the back-off needs the downlink's transmitter, in place of downlink.cn")

    def trial(backoff_db: Values) -> Design:
        moved = design
        for key, value, sign in moving:
            moved = moved if value is None else moved.set(key, value + sign * (backoff_db - present_db))
        return moved

    lowest_db = link.transponder.least_backoff_db
    backoffs_db = np.arange(lowest_db, max(link.transponder.intermodulation[-1][0], lowest_db) + 10, 0.001)
    best = trial(float(backoffs_db[np.argmax(trial(backoffs_db).ledger.margin_db)]))
    items = best.clear.ledger.parts["transponder"]
    return best, {key: items[key] for key in ("input_backoff", "output_backoff")}


_SOLVERS = {"power": _power, "dish": _dish, "bit-rate": _bit_rate, "availability": _availability, "backoff": _backoff}


def solved(design: Design, unknown: str, leg: str | None) -> tuple[Design, Items]:
    """The design with the unknown put right, and the rows that report it."""
    if unknown not in _SOLVERS:
        hint = suggest(str(unknown), _SOLVERS, 1) or f"; use one of {', '.join(_SOLVERS)}"
        raise InputError(f"can't solve for {unknown!r}{hint}")
    if leg is not None and leg not in design.link.legs:
        raise InputError(f"the leg to solve must be {' or '.join(design.link.legs)}, not {leg!r}")
    return _SOLVERS[unknown](design, leg)


def max_fade_db(design: Design, name: str) -> float:
    """The deepest rain on this leg alone through which the link keeps its margin."""
    clear = design.clear

    def trial(fade_db: float) -> Design:
        return clear.under({**clear.skies, name: clear.skies[name]._replace(rain_db=fade_db)})

    return first_closing(trial, np.array([_DEEPEST_DB, 0.0])) or 0.0


def power_control_db(design: Design) -> float | None:
    """The least boost of the uplink that keeps the margin in its fade; None if none does."""
    fade_db = float(design.skies["uplink"].fade_db)
    return first_closing(lambda boost_db: design.set("uplink.power_control_db", boost_db), np.linspace(0, fade_db, 20))


def max_carriers(design: Design, name: str) -> int:
    """The most that can share the leg's amplifier and bandwidth, keep the margin, and not overdrive a transponder."""

    def fails(count: int) -> bool:
        return design.set(f"{name}.transmitter.carriers", count).overloaded

    # Too few may fail too, by taking all of an uplink's power, so the search starts from the file's count.
    most, present = design.link.carriers_that_fit(name), design.link.carriers(name)
    return bisect_left(range(1, most + 1), True, lo=0 if present > most or fails(present) else present, key=fails)
