"""The commands about frequencies and contacts."""

from typing import Annotated, Any

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.commands.budgets import MinMargin, plan_link
from orbitsvc.commands.command import Step, command, given
from orbitsvc.commands.equipment import DownlinkLo, UplinkLo, converters_of, doppler_with_equipment
from orbitsvc.commands.frequencies import DownlinkOffset, Mode, Stated, Tone, UplinkOffset, tune
from orbitsvc.commands.geometry import step_s
from orbitsvc.commands.options import FILTERS, SATELLITES, STATIONS, TIME, Option, Text, Texts
from orbitsvc.commands.request import Job, Request

Downlink = Annotated[Text, Option("What the satellite sends, such as 437.8MHz.", "FREQ")]
Uplink = Annotated[Text, Option("What the satellite is to hear.", "FREQ")]
TransmitterName = Annotated[Text, Option("One of the satellite's SatNOGS records, by number or words.", "WHICH")]
Transponder = Annotated[Text, Option("A linear transponder's two centre frequencies.", "UP:DOWN")]
Inverting = Annotated[bool, Option("The transponder inverts.")]
Priority = Annotated[Texts, Option("Such as 'NOAA*=2'. Default: the config's, else 1.", "SAT=N")]
Changeover = Annotated[str, Option("The time that a station needs between contacts.", "SPAN")]
Partial = Annotated[bool, Option("Keep the free part of a pass that loses.")]
Exclusive = Annotated[bool, Option("A satellite talks to one station at a time.")]
MinContact = Annotated[str, Option("The shortest contact worth making.", "SPAN")]


@command(
    "doppler",
    "predict.doppler:DOPPLER",
    SATELLITES,
    STATIONS,
    TIME,
    FILTERS,
    formats=("gr-satellites", "chirp"),
    plot=True,
    in_parts=True,
)
def doppler(
    request: Request,
    downlink: Downlink = None,
    uplink: Uplink = None,
    transmitter: TransmitterName = None,
    transponder: Transponder = None,
    inverting: Inverting = False,
    mode: Mode = None,
    tone: Tone = None,
    downlink_offset: DownlinkOffset = None,
    uplink_offset: UplinkOffset = None,
    downlink_lo: DownlinkLo = None,
    uplink_lo: UplinkLo = None,
    step: Step = "10s",
    channel_step: Annotated[Text, Option("List when to retune between channels this far apart.", "FREQ")] = None,
    next: Annotated[bool, Option("Only each satellite's first pass at each station.")] = False,
    rotator_path: Annotated[bool, Option("Add the path for the station's rotator.")] = False,
) -> Job:
    """What frequency to tune through each pass."""
    typed = Stated.typed(
        downlink, uplink, transmitter, transponder, inverting, mode, tone, downlink_offset, uplink_offset
    )
    stations, tuned = request.stations, tune(request, typed)
    request.catalog = tuned.catalog
    _ = request.end  # found from the passes, as a table of retunings doesn't show that the window cut one
    if channel_step:
        warn_of_idle("with --channel-step, which gives a row at each retuning", step=step != "10s")
    options: dict[str, Any] = {
        "downlink_hz": tuned.downlink_hz,
        "uplink_hz": tuned.uplink_hz,
        "step_s": step_s(step),
        "channel_step_hz": given(units.hertz, channel_step, "the channel step"),
        "next_pass": next,
    }
    converters = converters_of(request, tuned, downlink_lo, uplink_lo)
    if not (rotator_path or converters):
        return request.job(orbitsvc.doppler_table, stations, **options)
    rotators = {station.name: request.context.rotator(station) or orbitsvc.Rotator() for station in stations}
    options |= {"converters": converters, "rotators": rotators if rotator_path else {}}
    return request.job(
        doppler_with_equipment, stations, breadth=len(stations) * (5000 if rotator_path else 1), **options
    )


def _as_catalogued(request: Request, pattern: str) -> str:
    from orbitsvc.predict.slots import slot_name

    return name if (name := slot_name(pattern)) in request.catalog.name else pattern


def priorities(request: Request, typed: Texts) -> dict[Any, float]:
    """Patterns and weights: those typed, which win, and then the config's."""
    weights: dict[Any, float] = {}
    for text in typed or []:
        pattern, equals, weight = text.rpartition("=")
        if not equals:
            raise InputError(f"a priority is SATELLITE=WEIGHT, such as 'NOAA*=2', not {text!r}")
        weights.setdefault(
            _as_catalogued(request, pattern), units.number(weight, f"the priority of {pattern!r}", 0, 1e6)
        )
    for key, weight in request.context.setting(request.catalog, "priority").items():
        weights.setdefault(key, weight)
    return weights


@command("plan", "operations.plan:PLAN", SATELLITES, STATIONS, TIME, FILTERS, formats=("ics",), plot=True)
def plan(
    request: Request,
    priority: Priority = None,
    changeover: Changeover = "0s",
    partial: Partial = False,
    min_contact: MinContact = "0s",
    link: Annotated[
        Text, Option("Maximise data volume over this link, not time. Default: each station's.", "LINK")
    ] = None,
    min_margin: MinMargin = "0dB",
    exclusive: Exclusive = False,
    time_limit: Annotated[str, Option("For the solver of an exclusive plan.", "SPAN", local=True)] = "30s",
) -> Job:
    """The best schedule of contacts for one antenna a station."""
    if not exclusive:
        warn_of_idle("without --exclusive", time_limit=time_limit != "30s")
    elif len(request.stations) == 1:
        warn_of_idle("with one station", exclusive=True)
    return request.job(
        orbitsvc.plan_contacts,
        request.stations,
        breadth=len(request.stations) * (100 if exclusive else 10),
        priorities=priorities(request, priority),
        changeover_s=units.seconds(changeover, "the changeover", bare=True),
        partial=partial,
        min_contact_s=units.seconds(min_contact, "the minimum contact", bare=True),
        link=plan_link(request, link),
        min_margin_db=units.level_db(min_margin, "the minimum margin"),
        exclusive=exclusive,
        time_limit_s=units.seconds(time_limit, "the time limit", bare=True),
    )
