"""The commands about satellites that see, or hide, each other."""

from typing import Annotated, Any

import orbitsvc
from orbitsvc.base import units
from orbitsvc.commands.budgets import MinMargin
from orbitsvc.commands.command import LinkName, command, given
from orbitsvc.commands.options import SATELLITES, STATIONS, TIME, Number, Option, Text, Texts
from orbitsvc.commands.request import Job, Request


@command(
    "crossings", "predict.crossings:CROSSINGS", SATELLITES, STATIONS, TIME, plot=True, in_parts=True, on_cluster=True
)
def crossings(
    request: Request,
    toward: Annotated[Text, Option("A slot (61W), a satellite, az=120,el=35 or ra=83.8,dec=-5.4.", "WHERE")] = None,
    max_separation: Annotated[Number, Option("From the beam's axis, in place of a dish.", "DEG")] = None,
    dish: Annotated[Text, Option("The diameter, such as 2.4m, for its half-power beam.", "LENGTH")] = None,
    frequency: Annotated[Text, Option("The dish's, such as 11.7GHz.", "FREQ")] = None,
) -> Job:
    """Which satellites pass through an antenna's beam, and when."""
    from orbitsvc.predict.aims import is_direction

    if not toward:
        raise orbitsvc.InputError("say where the antenna points, as --toward 61W, ISS or az=120,el=35")
    return request.job(
        orbitsvc.find_crossings,
        request.stations,
        breadth=2 * len(request.stations),
        toward=toward if is_direction(toward) else request.others([toward]),
        max_separation_deg=max_separation,
        dish_m=given(units.metres, dish, "the dish"),
        frequency_hz=given(units.hertz, frequency, "the frequency"),
    )


@command("crosslinks", "link.crosslinks:CROSSLINKS", SATELLITES, TIME, plot=True, in_parts=True, on_cluster=True)
def crosslinks(
    request: Request,
    from_: Annotated[Texts, Option("The other ends. Repeatable. Default: among themselves.", "SATELLITE")] = None,
    clearance: Annotated[str, Option("How far above the ellipsoid the line must stay.", "LENGTH")] = "100km",
    max_range: Annotated[Text, Option("Such as 2000km.", "LENGTH")] = None,
    link: LinkName = None,
    min_margin: MinMargin = "0dB",
) -> Job:
    """When two satellites see each other, how far apart, and what a link makes of it."""
    origins = request.others(from_) if from_ else None
    options: dict[str, Any] = {
        "from_satellites": origins,
        "clearance_km": units.slant_metres("0km" if clearance == "0" else clearance, "the clearance") / 1000,
        "max_range_km": max_range and units.slant_metres(max_range, "the maximum range") / 1000,
        "link": request.link(link),
        "min_margin_db": units.level_db(min_margin, "the minimum margin"),
    }
    partners = len(origins) if origins else len(request.catalog) / 2
    return request.job(orbitsvc.find_crosslinks, breadth=partners * (20 if options["link"] else 4), **options)
