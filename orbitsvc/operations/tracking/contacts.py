"""The contacts that one station is to work, and where to point and tune at each moment of one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orbitsvc.base.arrays import Floats
from orbitsvc.base.errors import InputError, plural
from orbitsvc.base.modes import leg_modes, mirrored, mode_name, tone_hertz
from orbitsvc.base.notices import listening
from orbitsvc.base.times import SECOND_US, Window, from_us, iso
from orbitsvc.base.units import number
from orbitsvc.elements.catalog import Catalog, Key, check_keys, labels, object_keys
from orbitsvc.operations.plan import catalog_rows, instants_of, kept_contacts
from orbitsvc.operations.tracking.hamlib import Tuning
from orbitsvc.predict.doppler import Nominal, received_hz, transmit_hz
from orbitsvc.predict.filters import PassFilter
from orbitsvc.predict.passes import find_passes
from orbitsvc.predict.series import look_angles
from orbitsvc.stations.station import Station

_MOST_SAMPLES = 20_000


class Setup(NamedTuple):
    """What the radio needs for one satellite, beside its frequencies."""

    mode: str | None = None
    tone_hz: float | None = None
    downlink_lo_hz: float | None = None
    uplink_lo_hz: float | None = None


def setups(catalog: Catalog, mode: Any, tone_hz: Any, downlink_lo_hz: Any, uplink_lo_hz: Any) -> Callable[[Key], Setup]:
    """Each satellite's, from values that are either for all or in a mapping by satellite."""

    def by_key(given: Any, read: Callable[[Any], Any]) -> dict[Key | None, Any]:
        if not isinstance(given, Mapping):
            return {} if given is None else {None: read(given)}
        check_keys(catalog, given, "modes, tones and oscillators")
        return {key: read(value) for key, value in given.items() if value is not None}

    oscillators = [
        by_key(each, lambda hz: number(hz, "a local oscillator", unit="Hz")) for each in (downlink_lo_hz, uplink_lo_hz)
    ]
    settings = [by_key(mode, mode_name), by_key(tone_hz, tone_hertz), *oscillators]
    return lambda key: Setup._make(each.get(key, each.get(None)) for each in settings)


@dataclass(frozen=True)
class Contact:
    satellite: Catalog
    window: Window
    downlink_hz: float | None
    uplink_hz: float | None
    setup: Setup

    @property
    def name(self) -> str:
        return str(labels(self.satellite)[0])


def contacts_of(
    catalog: Catalog,
    station: Station,
    window: Window,
    plan: pd.DataFrame | None,
    downlink_hz: Any,
    uplink_hz: Any,
    setup_of: Callable[[Key], Setup],
    keep: PassFilter | None = None,
) -> list[Contact]:
    """The station's rows of a plan, or else the one satellite's passes, cut to the window and in order."""
    legs_hz = [
        Nominal.of(hz, leg, catalog).hz(catalog) for hz, leg in ((downlink_hz, "downlink"), (uplink_hz, "uplink"))
    ]
    if plan is None:
        if len(catalog) != 1:
            raise InputError(
                f"one antenna follows one satellite, and {plural(len(catalog), 'satellite')} were selected; "
                "choose one, or follow a plan (--plan)"
            )
        passes = find_passes(catalog, station, from_us(window.start_us), from_us(window.end_us), keep=keep)
        plan, keep = passes.rename(columns={"aos": "start", "los": "end"}), None
    if missing := [name for name in ("norad_id", "name", "station", "start", "end") if name not in plan]:
        raise InputError(f"the plan has no {missing[0]} column; make it with plan_contacts")
    if len(plan) and not all(isinstance(plan[name].dtype, pd.DatetimeTZDtype) for name in ("start", "end")):
        raise InputError("the plan's start and end must be timezone-aware times")
    plan = plan[plan["station"] == station.name].sort_values("start")
    plan = plan if keep is None else kept_contacts(plan, keep, catalog, station, window)
    rows, contacts = catalog_rows(catalog, plan), list[Contact]()
    for row, name, start_us, end_us in zip(
        rows.tolist(), plan["name"], instants_of(plan["start"]).tolist(), instants_of(plan["end"]).tolist(), strict=True
    ):
        if row < 0:
            raise InputError(f"the plan has a contact with {name}, which is not among the satellites given")
        span = Window(max(start_us, window.start_us), min(end_us, window.end_us))
        if span.end_us - span.start_us >= SECOND_US:
            if contacts and span.start_us < contacts[-1].window.end_us:
                raise InputError(f"the plan has {contacts[-1].name} and {name} at once, at {iso(span.start_us)}")
            down, up = (None if np.isnan(leg[row]) else float(leg[row]) for leg in legs_hz)
            contacts.append(Contact(catalog[row], span, down, up, setup_of(object_keys(catalog[row])[0])))
    return contacts


class Track:
    """A contact, worked out ahead. Before its start and after its end, it holds still."""

    def __init__(self, contact: Contact, station: Station) -> None:
        self.contact = contact
        start_us, end_us = contact.window.start_us, contact.window.end_us
        step_us = (end_us - start_us) // min((end_us - start_us) // SECOND_US + 1, _MOST_SAMPLES)
        with listening():  # what there is to say of the elements was said when the passes were found
            look = look_angles(
                contact.satellite, station, from_us(start_us), from_us(end_us), step_s=step_us / SECOND_US, threads=1
            )
        if look.empty:
            raise InputError(f"SGP4 fails for {contact.name} before its contact at {iso(start_us)}; plan it again")
        self._time_s = instants_of(look["time"]) / SECOND_US
        self._range_rate_km_s = look["range_rate_km_s"].to_numpy()
        self._sky_deg = np.unwrap(look["azimuth_deg"].to_numpy(), period=360), look["elevation_deg"].to_numpy()
        self.max_elevation_deg = float(self._sky_deg[1].max())

    def _at(self, time_s: float, values: Floats) -> float:
        return float(np.interp(time_s, self._time_s, values))

    def sky_deg(self, time_s: float) -> tuple[float, float]:
        return self._at(time_s, self._sky_deg[0]) % 360, self._at(time_s, self._sky_deg[1])

    def tuning(self, time_s: float) -> Tuning:
        """At the radio. An oscillator above the signal turns the spectrum over, and the sidebands with it."""
        rate, contact, setup = self._at(time_s, self._range_rate_km_s), self.contact, self.contact.setup
        down, up = contact.downlink_hz, contact.uplink_hz
        down = down and received_hz(down, rate) - (setup.downlink_lo_hz or 0)
        up = up and transmit_hz(up, rate) - (setup.uplink_lo_hz or 0)
        legs = zip(leg_modes(setup.mode), (down, up), strict=True)
        down_mode, up_mode = (mirrored(mode) if mode and hz and hz < 0 else mode for mode, hz in legs)
        modes, start_us = (down_mode, up_mode), contact.window.start_us
        return Tuning(down and abs(down), up and abs(up), modes=modes, tone_hz=setup.tone_hz, contact=start_us)
