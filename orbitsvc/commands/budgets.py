"""The commands about links."""

from typing import Annotated, Any, Literal

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.commands.command import LinkName, Step, command
from orbitsvc.commands.geometry import step_s
from orbitsvc.commands.options import SATELLITES, STATIONS, TIME, Number, Option, Text
from orbitsvc.commands.request import Job, Request

MinMargin = Annotated[str, Option("The margin that the link must keep.", "DB")]


def _link_job(request: Request, function: str, name: Text, min_margin: str, **options: Any) -> Job:
    options["min_margin_db"] = units.level_db(min_margin, "the minimum margin")
    options["breadth"] = 10 * len(request.stations)
    if link := request.link(name):
        return request.job(getattr(orbitsvc, function), request.stations, link=link, **options)
    names = request.context.setting(request.catalog, "link")
    if not names:
        raise InputError("no link was given; use --link (over HTTP, link=NAME), or name one under [[satellites]]")
    options["catalog"] = request.having(names, "a link")
    links = {key: request.context.link(each) for key, each in names.items()}
    if len(set(names.values())) == 1:
        return request.job(getattr(orbitsvc, function), request.stations, link=links.popitem()[1], **options)
    from orbitsvc.commands.links import with_own_links

    return request.job(with_own_links, request.stations, prediction=function, links=links, **options)


@command("link", "link.passes:BUDGETS", SATELLITES, STATIONS, TIME, plot=True, in_parts=True, on_cluster=True)
def link_passes(request: Request, link: LinkName = None, min_margin: MinMargin = "0dB") -> Job:
    """Each pass's margin, usable time and data volume."""
    return _link_job(request, "pass_budgets", link, min_margin)


@command("link-series", "link.passes:SERIES", SATELLITES, STATIONS, TIME, plot=True, in_parts=True)
def link_series(request: Request, link: LinkName = None, step: Step = "10s", min_margin: MinMargin = "0dB") -> Job:
    """The link's losses and margin through each pass."""
    return _link_job(request, "link_series", link, min_margin, step_s=step_s(step))


@command("budget", "link.budget:BUDGET", "at", "stations", "station")
def budget(
    request: Request,
    link: Annotated[
        Text, Option("A link's name in the config; on the command line also a file.", "FILE", argument=True)
    ] = None,
    range: Annotated[Text, Option("The slant range, such as 2000km.", "LENGTH")] = None,
    elevation: Annotated[Number, Option("The satellite's elevation.", "DEG")] = None,
    off_nadir: Annotated[Number, Option("The station's angle from the satellite's nadir.", "DEG")] = None,
    geo: Annotated[Text, Option("In place of a range: a GEO longitude, seen from a station.", "LON")] = None,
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

    if (chosen := request.link(link)) is None:
        raise InputError("no link was given; name a link file, or an example such as hrpt")
    if geo is None and not chosen.availability_percent:
        places = {name: getattr(request.typed, name) for name in ("at", "stations", "station")}
        warn_of_idle("without --geo, or atmosphere.availability in the link", **places)
    options = {
        "range_km": None if range is None else units.slant_metres(range, "the range") / 1000,
        "elevation_deg": elevation,
        "off_nadir_deg": off_nadir,
        "geo_longitude_deg": None if geo is None else parse_longitude(geo),
        "stations": request.stations if request.has_stations or geo is not None else None,
        "solve": solve,
        "solve_leg": solve_leg,
        "min_margin_db": units.level_db(min_margin, "the minimum margin"),
    }
    return Job(orbitsvc.link_budget, (chosen,), options)
