"""The commands about links."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn, warn_of_idle
from orbitsvc.commands.command import LinkName, Step, command
from orbitsvc.commands.geometry import step_s
from orbitsvc.commands.options import FILTERS, ORBITS, PLACES, SATELLITES, STATIONS, TIME, Number, Option, Text
from orbitsvc.commands.request import Job, Request

if TYPE_CHECKING:
    from orbitsvc.link.choice import LinksLike
    from orbitsvc.link.schema.file import Link

MinMargin = Annotated[str, Option("The margin that the link must keep.", "DB")]


_NO_LINK = "no link was given; use --link (over HTTP, link=NAME), or name one under [[stations]] or [[satellites]]"


def _link_job(request: Request, function: str, name: Text, min_margin: str, **options: Any) -> Job:
    from orbitsvc.commands.links import configured_links

    options["min_margin_db"] = units.level_db(min_margin, "the minimum margin")
    if (link := request.link(name)) is None:
        options["link"] = choice = configured_links(request)
        if not (choice.by_satellite or choice.by_station):
            raise InputError(_NO_LINK)
        if not choice.by_station:
            options["catalog"] = request.having(dict(choice.by_satellite), "a link")
    options.setdefault("link", link)
    return request.job(getattr(orbitsvc, function), request.stations, breadth=10 * len(request.stations), **options)


def plan_link(request: Request, name: Text) -> "LinksLike | None":
    """A plan goes by data volume with the link that is named, or if its stations have links of their own."""
    if link := request.link(name):
        return link
    if not (request.context.config and any(each.link for each in request.context.config.stations)):
        return None
    from orbitsvc.commands.links import configured_links

    choice = configured_links(request)
    if 0 < len(choice.by_station) < len(request.stations):
        warn("the plan goes by time and not by data, since only some of its stations have a link")
    return choice if len(choice.by_station) == len(request.stations) else None


def _own_link(request: Request, has_satellite: bool) -> "Link":
    """The one link that the config gives the budget's stations and satellite."""
    from orbitsvc.commands.links import configured_links

    links = []
    if request.has_stations or (has_satellite and request.context.stations):
        about = request if has_satellite else request.about(orbitsvc.Catalog.geostationary(0)[:0])
        links = [group.link for group in configured_links(about).groups(about.catalog, about.stations)]
    if len(links) > 1:
        raise InputError("these stations and satellites have different links; choose one of each, or name a link")
    if not (links and links[0]):
        raise InputError("no link was given; name a link file, or an example such as hrpt")
    return links[0]


@command("link", "link.passes:BUDGETS", SATELLITES, STATIONS, TIME, FILTERS, plot=True, in_parts=True, on_cluster=True)
def link_passes(request: Request, link: LinkName = None, min_margin: MinMargin = "0dB") -> Job:
    """Each pass's margin, usable time and data volume."""
    return _link_job(request, "pass_budgets", link, min_margin)


@command("link-series", "link.passes:SERIES", SATELLITES, STATIONS, TIME, FILTERS, plot=True, in_parts=True)
def link_series(request: Request, link: LinkName = None, step: Step = "10s", min_margin: MinMargin = "0dB") -> Job:
    """The link's losses and margin through each pass."""
    return _link_job(request, "link_series", link, min_margin, step_s=step_s(step))


def _second_station(request: Request, text: str) -> "list[orbitsvc.Station]":
    """One of the config or of --stations, by its name; or else a place, as --at takes it."""
    from orbitsvc.stations.places import parse_place

    listed = [each for path in request.typed.stations or [] for each in orbitsvc.load_stations(path)]
    known = listed or request.context.stations
    if not known or ("," in text and text.casefold() not in [each.name.casefold() for each in known]):
        return [parse_place(text)]
    return replace(request, typed=replace(request.typed, at=None, station=[text])).stations


@command("budget", "link.budget:BUDGET", *ORBITS, *PLACES, "start", "tz", formats=("html",))
def budget(
    request: Request,
    link: Annotated[
        Text, Option("A link's name in the config; on the command line also a file.", "FILE", argument=True)
    ] = None,
    range: Annotated[Text, Option("The slant range, such as 2000km.", "LENGTH")] = None,
    altitude: Annotated[Text, Option("The satellite's height, in place of a range.", "LENGTH")] = None,
    elevation: Annotated[Number, Option("The satellite's elevation.", "DEG")] = None,
    off_nadir: Annotated[Number, Option("The station's angle from the satellite's nadir.", "DEG")] = None,
    geo: Annotated[Text, Option("In place of a range: a GEO longitude, seen from a station.", "LON")] = None,
    satellite: Annotated[
        Text, Option("In place of a range: one satellite, at --start or its next pass.", "NAME")
    ] = None,
    diversity: Annotated[
        Text, Option("A second station, for site diversity in rain: its name, or LAT,LON.", "STATION")
    ] = None,
    solve: Annotated[
        Literal["power", "dish", "bit-rate", "availability", "backoff"] | None,
        Option("power, dish, bit-rate, availability or backoff.", "WHAT"),
    ] = None,
    solve_leg: Annotated[
        Literal["uplink", "downlink"] | None, Option("Of two hops, the one to solve: uplink or downlink.", "LEG")
    ] = None,
    min_margin: MinMargin = "0dB",
) -> Job:
    """The itemised link budget for one geometry, clear sky beside rain."""
    from orbitsvc.stations.places import parse_longitude

    if satellite is None:
        warn_of_idle("without --satellite", **request.typed.some(*ORBITS, "start"))
    else:
        request.typed = replace(request.typed, satellite=[satellite])
    chosen = request.link(link) or _own_link(request, satellite is not None)
    aimed = geo is not None or satellite is not None
    if not aimed and diversity is None and not chosen.availability_percent and (link or request.posted_link):
        warn_of_idle(
            "without --geo, --satellite, or atmosphere.availability in the link", **request.typed.some(*PLACES)
        )
    options = {
        "range_km": None if range is None else units.slant_metres(range, "the range") / 1000,
        "altitude_km": None if altitude is None else units.slant_metres(altitude, "the altitude") / 1000,
        "elevation_deg": elevation,
        "off_nadir_deg": off_nadir,
        "geo_longitude_deg": None if geo is None else parse_longitude(geo),
        "satellite": None if satellite is None else request.catalog,
        "time": None if satellite is None else request.start,
        "stations": request.stations if request.has_stations or aimed else None,
        "diversity": None if diversity is None else _second_station(request, diversity),
        "solve": solve,
        "solve_leg": solve_leg,
        "min_margin_db": units.level_db(min_margin, "the minimum margin"),
    }
    return Job(orbitsvc.link_budget, (chosen,), options)
