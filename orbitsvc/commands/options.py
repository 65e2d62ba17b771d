"""The options that commands share, as the user typed them."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from inspect import Parameter
from typing import Annotated, Any, TypeAlias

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


Text: TypeAlias = str | None
Texts: TypeAlias = list[str] | None
Number: TypeAlias = float | None


def _among(group: str, default: Any = None) -> Any:
    return field(default=default, metadata={"group": group})


SATELLITES, STATIONS, TIME = "Satellites", "Stations", "Time"


@dataclass(frozen=True)
class Shared:
    satellite: Annotated[
        Texts,
        Option("Numbers, designators, names or globs ('NOAA*'). None means all.", "SATELLITE", argument=True),
    ] = _among(SATELLITES)
    elements: Annotated[
        Texts, Option("TLE, OMM or an ephemeris, in place of the cache; - is stdin. Repeatable.", "FILE", local=True)
    ] = _among(SATELLITES)
    group: Annotated[Texts, Option("A CelesTrak group, through the cache. Repeatable.", "NAME")] = _among(SATELLITES)
    source: Annotated[Texts, Option("Only this source of the cache. Repeatable.", "NAME")] = _among(SATELLITES)
    geo: Annotated[Texts, Option("An ideal geostationary satellite: -75.2 or 75.2W.", "LON")] = _among(SATELLITES)
    as_of: Annotated[Text, Option("Use only the elements and ephemerides known by then.", "TIME")] = _among(SATELLITES)
    strict: Annotated[bool, Option("Fail on a damaged record.", local=True)] = _among(SATELLITES, False)
    ignore_checksums: Annotated[bool, Option("Accept edited TLEs.", local=True)] = _among(SATELLITES, False)

    at: Annotated[Texts, Option("LAT,LON[,ALT_M], 33.9S,18.4E or a locator. Repeatable.", "PLACE")] = _among(STATIONS)
    stations: Annotated[Texts, Option("Stations as CSV, .xlsx, GeoJSON or .qth.", "FILE", local=True)] = _among(
        STATIONS
    )
    station: Annotated[Texts, Option("A station of the config file. Default: all of them.", "NAME")] = _among(STATIONS)
    min_elevation: Annotated[Number, Option("Default: the station's own, else 0.", "DEG")] = _among(STATIONS)
    horizon: Annotated[
        Text, Option("Azimuth:elevation pairs, as 0:5,90:12; on the command line also a file.", "PAIRS")
    ] = _among(STATIONS)
    refraction: Annotated[bool, Option("Use apparent elevations, as for light.")] = _among(STATIONS, False)

    start: Annotated[Text, Option("Such as 2026-08-23T04:05 or now+2h. Default: now.", "TIME")] = _among(TIME)
    end: Annotated[Text, Option("In place of a duration.", "TIME")] = _among(TIME)
    duration: Annotated[Text, Option("Such as 90m or 7d. Default: 24h.", "SPAN")] = _among(TIME)
    tz: Annotated[Text, Option("The IANA zone of typed and displayed times. Default: UTC.", "ZONE")] = _among(TIME)

    @property
    def has_satellites(self) -> bool:
        return bool(self.satellite or self.elements or self.group or self.source or self.geo)


SHARED_GROUPS = {each.name: each.metadata["group"] for each in fields(Shared)}


def shared_parameters(*wanted: str) -> list[Parameter]:
    """The shared options that are named, or whose group is."""
    return [
        Parameter(each.name, Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type)
        for each in fields(Shared)
        if each.name in wanted or each.metadata["group"] in wanted
    ]
