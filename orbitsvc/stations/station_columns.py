"""Stations from rows of cells: what each heading means, and which columns go unused."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from orbitsvc.base.errors import InputError
from orbitsvc.base.locators import locator_centre
from orbitsvc.base.tabular import cell_number, unit_key
from orbitsvc.stations.horizon_files import parse_horizon
from orbitsvc.stations.places import parse_altitude_m, parse_degrees, parse_latitude, parse_longitude
from orbitsvc.stations.station import Station

_DEG = "(?:deg|degs|degrees|dd)?"
_HEIGHT = "(?:altitude|alt|height|elevation|elev)"
# Patterns of a heading's key. Where two columns mean the same, one of these wins over a looser spelling.
_PLAIN = {
    "name": "name|(?:station|site)(?:name)?|groundstation|callsign|call|qth|label",
    "latitude": f"(?:latitude|lat){_DEG}n?{_DEG}",
    "longitude": f"(?:longitude|lon|long|lng){_DEG}e?{_DEG}",
    "altitude_m": f"{_HEIGHT}(?:m|metres|meters)?",
    "altitude_km": f"{_HEIGHT}km",
    "altitude_ft": f"{_HEIGHT}(?:ft|feet)",
    "mask": f"(?:min(?:elevation|elev|el)|minimumelevation|(?:elevation|el)?mask|maskangle){_DEG}",
    "locator": "locator|grid|gridsquare|maidenhead",
    "horizon": "horizon",
    "refraction": "refraction",
}
_OF = "(?:station|site|gs|ground|observer|qth|geodetic|geographische|geo|gps|wgs84|decimal)*"
_IN_DEG = "(?:in|deg(?:ree)?s?|decimal|dec|dd|dms|degminsec|d|grad|wgs84)*"
_AXES = {
    "latitude": f"{_OF}(?:latitudine|latitude|latitud|lat|breitengrad|breite)",
    "longitude": f"{_OF}(?:longitudine|longitude|longitud|long|lon|lng|lae?ngengrad|lae?nge)",
}
_DATUM = "(?:a?msl|asl|hae|(?:above)?(?:(?:mean)?sealevel|ellipsoid(?:al)?|wgs84)|u(?:ber)?(?:nn|nhn|m))*"
_ANY_HEIGHT = f"{_OF}{_DATUM}(?:{_HEIGHT}|ele|hgt|h|(?:see|meeres)?hoe?he|altura|altitud|altitudine|hoogte|m?asl|a?msl)"
_UP = "(?:elevation|elev|ele|el)"
_LIMIT = "(?:minimum|min|mask|cutoff|limit|threshold)"
_ANY_MASK = f"{_OF}(?:{_LIMIT}(?:{_UP}|horizon)|(?:{_UP}|horizon){_LIMIT}|mask|cutoff)(?:mask|angle)*"
_MINUTES, _SECONDS = "(?:arc)?min(?:ute[ns]?|s)?", "(?:arc)?se[ck](?:onds?|unden|s)?"
_LOOSE = {
    "name": f"{_OF}(?:name|nom|nombre|nome|naam|title|standort)",
    **{
        axis + part: f"{_AXES[axis]}{_IN_DEG}(?:{words}){_IN_DEG}"
        for axis, positive, negative, sides in (
            ("latitude", "n|north", "s|south", "ns"),
            ("longitude", "e|east|o|ost", "w|west", "ew|we"),
        )
        for part, words in {
            "": f"|{positive}",
            "_negated": negative,
            "_rad": "rad(?:ian)?s?",
            "_min": f"m|{_MINUTES}",
            "_sec": f"s|{_SECONDS}",
            "_side": f"{sides}|h|hem|hemi|hemisphere|dir|direction|ref",
        }.items()
    },
    "altitude_m": f"{_ANY_HEIGHT}{_DATUM}(?:(?:in)?(?:m|metres?|meters?))?{_DATUM}",
    "altitude_km": f"{_ANY_HEIGHT}{_DATUM}(?:in)?(?:km|kilomet(?:re|er)s?){_DATUM}",
    "altitude_ft": f"{_ANY_HEIGHT}{_DATUM}(?:in)?(?:ft|feet){_DATUM}",
    "mask": f"{_ANY_MASK}{_IN_DEG}",
    "mask_rad": f"{_ANY_MASK}(?:in)?rad(?:ian)?s?",
    "locator": "qra|(?:qth|qra|grid|maidenhead)loc(?:ator)?",
    # Each of these stands in only for want of a better column.
    "elevation_angle": f"(?:{_UP}|altitude|alt|horizon)(?:angle|(?:angle)?(?:in)?deg(?:ree)?s?)",
    "id": f"{_OF}(?:id|code|location|place|city)",
}
_SIDES = {"latitude": "n north nord s south sud", "longitude": "e east ost o w west"}
_FORMS = ("", "_negated", "_rad")


@lru_cache(maxsize=512)
def _meaning(heading: str) -> tuple[str, bool]:
    """What a heading gives, or "", and whether it is a plain spelling."""
    word = unit_key(heading)[:80]
    for patterns in (_PLAIN, _LOOSE):
        for meaning, pattern in patterns.items():
            if re.fullmatch(pattern, word):
                return meaning, patterns is _PLAIN
    return "", False


def quantity(heading: str) -> str:
    """What a heading is about, whatever the unit or part: "latitude", "altitude" and so on."""
    return _meaning(heading)[0].split("_")[0]


def gives_places(headings: Sequence[str]) -> bool:
    found = set(map(quantity, headings))
    return found >= {"latitude", "longitude"} or ("locator" in found and bool(found & {"name", "id"}))


def _meanings(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Each column's meaning, with what its neighbours and its cells add to its heading."""
    meanings = [_meaning(heading)[0] for heading in headings]
    axis = ""  # of the coordinate just to the left
    for at, heading in enumerate(headings):
        word = unit_key(heading)
        cells = {unit_key(row[at]) or row[at] for row in rows if at < len(row) and row[at]}
        # Where only one coordinate has such a neighbour, it is likelier to be about the antenna.
        is_lone = word in ("min", "dir", "direction", "facing") and list(map(unit_key, headings)).count(word) == 1
        if (not meanings[at] or (axis and word == "h")) and not is_lone:
            sided = [each for each, sides in _SIDES.items() if cells and cells <= set(sides.split())]
            if word in ("ns", "ew", "we"):
                meanings[at] = "latitude_side" if word == "ns" else "longitude_side"
            elif sided and (sided[0] == axis or word.startswith("hem")):
                meanings[at] = f"{sided[0]}_side"
            elif axis and re.fullmatch(_MINUTES, word):
                meanings[at] = f"{axis}_min"
            elif axis and re.fullmatch(_SECONDS, word):
                meanings[at] = f"{axis}_sec"
        elif meanings[at] == "latitude_negated" and word.endswith("s") and "latitude_min" in meanings:
            meanings[at] = "latitude_sec"  # lat_d, lat_m, lat_s
        axis = next((each for each in _AXES if meanings[at].startswith(each)), "")
    for axis in _AXES:
        if f"{axis}_side" in meanings and not any(axis + form in meanings for form in _FORMS):
            meanings[meanings.index(f"{axis}_side")] = axis  # "Latitude (N/S)" over 48.5N
    return meanings


@dataclass
class Columns:
    """Where each meaning stands among a table's columns. It keeps count of those that stations were made from."""

    places: dict[str, int]
    used: set[int]

    @classmethod
    def of(cls, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> "Columns":
        meanings, places = _meanings(headings, rows), {}
        for meaning in filter(None, dict.fromkeys(meanings)):
            rivals = [at for at, each in enumerate(meanings) if each == meaning]
            rivals = [at for at in rivals if _meaning(headings[at])[1]] or rivals
            if len(rivals) > 1 and meaning not in ("name", "id"):
                first, second = (headings[at] for at in rivals[:2])
                raise InputError(f"two columns both give {meaning}: {first!r} and {second!r}; rename or delete one")
            places[meaning] = min(rivals, key=lambda at: "name" not in unit_key(headings[at]))
        if places.keys() & {"mask", "mask_rad"}:
            places.pop("elevation_angle", None)
        return cls(places, set())

    def _first(self, row: Sequence[str], *meanings: str) -> tuple[str, str]:
        """The first of the meanings for which the row has a cell, and that cell."""
        for meaning in meanings:
            at = self.places.get(meaning, len(row))
            if at < len(row) and row[at]:
                self.used.add(at)
                return meaning, row[at]
        return "", ""

    def _coordinate(self, row: Sequence[str], axis: str) -> str:
        """A latitude or longitude as one would type it, from the columns that it is spread over."""
        form, text = self._first(row, *(axis + form for form in _FORMS))
        minutes, seconds, side = (self._first(row, axis + part)[1] for part in ("_min", "_sec", "_side"))
        positive, negative = "NS" if axis == "latitude" else "EW"
        if form.endswith("_rad"):
            text = f"{math.degrees(cell_number(text, f'the {axis}')):.10f}"
        if text and (minutes or seconds):
            degrees, minutes, seconds = (part.rstrip("°º'′’\"″” ") for part in (text, minutes or "0", seconds))
            text = f"{degrees}°{minutes}'{seconds}"
        if side:
            if unit_key(side) not in _SIDES[axis].split() or side.upper() == "O":  # Ost is east, and ouest is west
                raise InputError(f"the hemisphere {side!r} of the {axis} must be {positive} or {negative}")
            side = negative if side[0].upper() == negative else positive
            text = text.removeprefix("-" if side == negative else "+")
            return text if side in text.upper() else text + side
        if form.endswith("_negated") and not re.search("[NSEW]", text.upper()):
            if text.startswith("-"):
                raise InputError(f"the {axis} {text!r} under a heading that says {negative} could lie on either side")
            return text + negative
        return text

    def _mask_deg(self, row: Sequence[str]) -> float | None:
        meaning, text = self._first(row, "mask", "mask_rad", "elevation_angle")
        if meaning == "mask_rad":
            return math.degrees(cell_number(text, "the minimum elevation"))
        return parse_degrees(text, "the minimum elevation") if text else None

    def _refraction(self, row: Sequence[str]) -> bool:
        text = self._first(row, "refraction")[1].lower()
        if text not in ("", "true", "yes", "y", "on", "1", "false", "no", "n", "off", "0"):
            raise InputError(f"refraction must be yes or no, not {text!r}")
        return text in ("true", "yes", "y", "on", "1")

    def station(self, row: Sequence[str], delimiter: str = ",") -> Station:
        latitude, longitude = (self._coordinate(row, axis) for axis in _AXES)
        if not latitude and not longitude and (locator := self._first(row, "locator")[1]):
            place = locator_centre(locator)
        else:
            place = parse_latitude(latitude), parse_longitude(longitude)
        unit, altitude = self._first(row, "altitude_m", "altitude_km", "altitude_ft")
        both = latitude + longitude
        point_is_decimal = "," not in both and (delimiter == "," or (delimiter != ";" and "." in both))
        horizon = self._first(row, "horizon")[1]
        return Station(
            self._first(row, "name", "locator", "id")[1] or f"{latitude},{longitude}",
            *place,
            parse_altitude_m(
                altitude, unit.removeprefix("altitude_") or "m", grouping="," if point_is_decimal else ",."
            ),
            min_elevation_deg=self._mask_deg(row),
            horizon=parse_horizon(horizon) if horizon else None,
            refraction=self._refraction(row),
        )
