"""The contacts that one station is to work, and where to point and tune at each moment of one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orbitsvc.base.arrays import Floats
from orbitsvc.base.errors import InputError, plural
from orbitsvc.base.notices import listening
from orbitsvc.base.times import SECOND_US, Window, from_us, iso
from orbitsvc.elements.catalog import Catalog, labels
from orbitsvc.operations.plan import catalog_rows, instants_of
from orbitsvc.operations.tracking.hamlib import Tuning
from orbitsvc.predict.doppler import Nominal, received_hz, transmit_hz
from orbitsvc.predict.passes import find_passes
from orbitsvc.predict.series import look_angles
from orbitsvc.stations.station import Station

_MOST_SAMPLES = 20_000


@dataclass(frozen=True)
class Contact:
    satellite: Catalog
    window: Window
    downlink_hz: float | None
    uplink_hz: float | None

    @property
    def name(self) -> str:
        return str(labels(self.satellite)[0])


def contacts_of(
    catalog: Catalog, station: Station, window: Window, plan: pd.DataFrame | None, downlink_hz: Any, uplink_hz: Any
) -> list[Contact]:
    """The station's rows of a plan, or else the one satellite's passes, cut to the window and in order."""
    legs_hz = Nominal.of(downlink_hz, "downlink").hz(catalog), Nominal.of(uplink_hz, "uplink").hz(catalog)
    if plan is None:
        if len(catalog) != 1:
            raise InputError(
                f"one antenna follows one satellite, and {plural(len(catalog), 'satellite')} were selected; "
                "choose one, or follow a plan (--plan)"
            )
        passes = find_passes(catalog, station, from_us(window.start_us), from_us(window.end_us))
        plan = passes.rename(columns={"aos": "start", "los": "end"})
    if missing := [name for name in ("norad_id", "name", "station", "start", "end") if name not in plan]:
        raise InputError(f"the plan has no {missing[0]} column; make it with plan_contacts")
    if len(plan) and not all(isinstance(plan[name].dtype, pd.DatetimeTZDtype) for name in ("start", "end")):
        raise InputError("the plan's start and end must be timezone-aware times")
    plan = plan[plan["station"] == station.name].sort_values("start")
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
            contacts.append(Contact(catalog[row], span, down, up))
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

    def _at(self, time_s: float, values: Floats) -> float:
        return float(np.interp(time_s, self._time_s, values))

    def sky_deg(self, time_s: float) -> tuple[float, float]:
        return self._at(time_s, self._sky_deg[0]) % 360, self._at(time_s, self._sky_deg[1])

    def tuning(self, time_s: float) -> Tuning:
        rate, down, up = self._at(time_s, self._range_rate_km_s), self.contact.downlink_hz, self.contact.uplink_hz
        return Tuning(down and received_hz(down, rate), up and transmit_hz(up, rate))
