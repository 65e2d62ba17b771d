"""The options that commands share, as the user typed them."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from inspect import Parameter
from typing import Annotated, Any, TypeAlias, get_args

from orbitsvc.base import units


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str | None = None
    local: bool = False  # names a file or spends without bound, so the HTTP API doesn't offer it
    argument: bool = False  # positional on the command line

    @property
    def parse(self) -> Callable[[object], float] | None:
        """For a number whose unit may be left out: what reads it, with or without."""
        kind = {"DEG": units.degrees, "SFU": units.solar_flux_units}.get(self.metavar or "")
        return kind and partial(_bare_or, kind)


def _bare_or(kind: units.Kind, text: Any) -> float:
    try:
        return float(text)
    except ValueError:
        return kind(text)


def kind_of(parameter: Parameter) -> Any:
    """The type of a parameter that is annotated with an `Option`."""
    return get_args(parameter.annotation)[0]


def option_of(parameter: Parameter) -> Option:
    option: Option = get_args(parameter.annotation)[1]
    return option


Text: TypeAlias = str | None
Texts: TypeAlias = list[str] | None
Number: TypeAlias = float | None


def _among(group: str, default: Any = None) -> Any:
    return field(default=default, metadata={"group": group})


SATELLITES, STATIONS, TIME, FILTERS = "Satellites", "Stations", "Time", "Which passes"
ORBITS = "elements", "group", "source", "as_of", "strict", "ignore_checksums"  # of SATELLITES, where they come from
PLACES = "at", "stations", "station"  # of STATIONS, without what they can see


@dataclass(frozen=True)
class Shared:
    satellite: Annotated[
        Texts,
        Option(
            "Numbers, designators, names, globs ('NOAA*') or GEO slots (75.2W). Default: the config's watch, else all.",
            "SATELLITE",
            argument=True,
        ),
    ] = _among(SATELLITES)
    all: Annotated[bool, Option("Every satellite, not only those of the config's watch.")] = _among(SATELLITES, False)
    elements: Annotated[
        Texts, Option("TLE, OMM or an ephemeris, in place of the cache; - is stdin. Repeatable.", "FILE", local=True)
    ] = _among(SATELLITES)
    group: Annotated[Texts, Option("A CelesTrak group, through the cache. Repeatable.", "NAME")] = _among(SATELLITES)
    source: Annotated[Texts, Option("Only this source of the cache. Repeatable.", "NAME")] = _among(SATELLITES)
    geo: Annotated[Texts, Option("An ideal GEO satellite: -75.2 or 75.2W. Repeatable.", "LON")] = _among(SATELLITES)
    as_of: Annotated[Text, Option("Use only the elements and ephemerides known by then.", "TIME")] = _among(SATELLITES)
    strict: Annotated[bool, Option("Fail on a damaged record.", local=True)] = _among(SATELLITES, False)
    ignore_checksums: Annotated[bool, Option("Accept edited TLEs.", local=True)] = _among(SATELLITES, False)

    at: Annotated[Texts, Option("LAT,LON[,ALT_M], 33.9S,18.4E or a locator. Repeatable.", "PLACE")] = _among(STATIONS)
    stations: Annotated[Texts, Option("Stations as CSV, .xlsx, GeoJSON or .qth. Repeatable.", "FILE", local=True)] = (
        _among(STATIONS)
    )
    station: Annotated[Texts, Option("One of --stations, else of the config. Repeatable. Default: all.", "NAME")] = (
        _among(STATIONS)
    )
    min_elevation: Annotated[Number, Option("Default: the station's own, else 0.", "DEG")] = _among(STATIONS)
    horizon: Annotated[
        Text, Option("Azimuth:elevation pairs, as 0:5,90:12; on the command line also a file.", "PAIRS")
    ] = _among(STATIONS)
    refraction: Annotated[bool, Option("Use apparent elevations, as for light.")] = _among(STATIONS, False)

    start: Annotated[Text, Option("Such as 2026-08-23T04:05, 18:00, tomorrow or now+2h. Default: now.", "TIME")] = (
        _among(TIME)
    )
    end: Annotated[Text, Option("In place of a duration.", "TIME")] = _among(TIME)
    duration: Annotated[Text, Option("Such as 90m or 7d. Default: 24h.", "SPAN")] = _among(TIME)
    tz: Annotated[
        Text, Option("Of typed and shown times: Europe/Oslo, UTC+8 or local. Default: the config's, else UTC.", "ZONE")
    ] = _among(TIME)

    min_peak: Annotated[Number, Option("Those that climb at least this high.", "DEG")] = _among(FILTERS)
    max_peak: Annotated[Number, Option("Those that climb no higher.", "DEG")] = _among(FILTERS)
    min_length: Annotated[Text, Option("Those that last at least this long, such as 5m.", "SPAN")] = _among(FILTERS)
    max_length: Annotated[Text, Option("Those that last no longer.", "SPAN")] = _among(FILTERS)
    hours: Annotated[Texts, Option("Those that reach into 18:00-23:00, say. Repeatable.", "FROM-TO")] = _among(FILTERS)
    day: Annotated[bool, Option("Those with the Sun up at the station.")] = _among(FILTERS, False)
    night: Annotated[bool, Option("Those with the Sun down.")] = _among(FILTERS, False)
    sunlit: Annotated[bool, Option("Those with the satellite in sunlight.")] = _among(FILTERS, False)
    eclipsed: Annotated[bool, Option("Those with it in the Earth's shadow.")] = _among(FILTERS, False)
    next_passes: Annotated[int | None, Option("The first so many; with no end, however far off.", "N")] = _among(
        FILTERS
    )

    alarm: Annotated[Text, Option("In a calendar, a reminder this long before each event.", "SPAN")] = _among("Output")

    @property
    def has_satellites(self) -> bool:
        return bool(self.satellite or self.all or self.elements or self.group or self.source or self.geo)

    def some(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


SHARED_GROUPS = {each.name: each.metadata["group"] for each in fields(Shared)}


def shared_parameters(*wanted: str, **helps: str) -> list[Parameter]:
    """The shared options that are named, or whose group is. `helps` replaces the help of some."""
    parameters = []
    for each in fields(Shared):
        if each.name in wanted or each.metadata["group"] in wanted:
            kind, option = get_args(each.type)
            annotation = Annotated[kind, replace(option, help=helps[each.name])] if each.name in helps else each.type
            parameters.append(Parameter(each.name, Parameter.KEYWORD_ONLY, default=each.default, annotation=annotation))
    return parameters
