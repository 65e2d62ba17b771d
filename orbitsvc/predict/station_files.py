"""Stations and horizons as people type and save them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from orbitsvc import units
from orbitsvc.errors import InputError, warn
from orbitsvc.files import PathLike, printable, read_text
from orbitsvc.predict.station import Station
from orbitsvc.tabular import Table, cell_number, key

_MARKS = str.maketrans("º˚′’‘´″”“−–", "°°''''\"\"\"--")
_DECIMAL = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?) ?{_DECIMAL}(?: ?(?:°|DEG|D|:| |$) ?(?:{_DECIMAL}(?: ?(?:'|M|:| |$) ?(?:{_DECIMAL} ?\"?)?))?)", re.ASCII
)
_LOCATOR = re.compile(r"[A-R]{2}\d\d(?:[A-X]{2}(?:\d\d(?:[A-X]{2})?)?)?", re.ASCII | re.IGNORECASE)


def _headings(**spellings: str) -> dict[str, str]:
    return {
        key(word) + unit: name
        for name, words in spellings.items()
        for word in words.split()
        for unit in (("", "deg", "degs", "degrees", "dd") if name.endswith("_deg") else ("",))
    }


def _heights(*lengths: str) -> str:
    return " ".join(word + unit for word in ("altitude", "alt", "height", "elevation", "elev") for unit in lengths)


_STATION_HEADINGS = _headings(
    name="name station station_name site site_name ground_station callsign call qth label",
    latitude_deg="latitude lat latitude_n lat_n",
    longitude_deg="longitude lon long lng longitude_e lon_e",
    altitude_m=_heights("", "m", "metres", "meters"),
    altitude_km=_heights("km"),
    altitude_ft=_heights("ft", "feet"),
    min_elevation_deg="min_elevation min_elev min_el minimum_elevation elevation_mask el_mask mask mask_angle",
    locator="locator grid grid_square maidenhead",
    horizon="horizon",
)
_HORIZON_HEADINGS = _headings(
    azimuth_deg="azimuth az azi azim bearing",
    elevation_deg="elevation el elev altitude alt horizon min_elevation min_el mask",
)


@contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{where}: {error}")) from None


def _plain(text: str) -> str:
    text = " ".join(text.translate(_MARKS).replace("''", '"').split())
    return re.sub(r"(m ?[\d.]+)s", r'\1"', text).upper()  # the s of 48d25m12s is not south


def _angle(text: str, what: str, sides: str) -> float:
    """Degrees, decimal or with minutes and seconds. `sides` is the positive hemisphere, then the negative."""
    plain = _plain(text)
    if not plain or re.fullmatch(r"[+-]?[\d.,]+E[+-]\d+", plain):
        return cell_number(plain, what)
    side = "".join(re.findall(r"^[NSEW]|[NSEW]$", plain))
    body = re.sub(r"^[NSEW] ?| ?[NSEW]$", "", plain)
    match = _SEXAGESIMAL.fullmatch(body)
    # Two bare numbers are more often a slip of the comma than degrees and minutes.
    if not match or len(side) > 1 or (not side and re.fullmatch(r"[+-]?\d+ [\d.,]+", body)):
        raise InputError(f"{what} {text!r} is not an angle like -33.9, 33.9{sides[1]} or 33°54'00\"{sides[1]}")
    if side not in sides:
        raise InputError(f"{what} {text!r} must be {sides[0]} or {sides[1]}")
    if side and match[1]:
        raise InputError(f"{what} {text!r} has both a sign and a hemisphere; give one")
    parts = [cell_number(part, what) for part in match.groups()[1:] if part]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise InputError(f"{what} {text!r} needs minutes and seconds below 60, and a fraction only in its last part")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if match[1] == "-" or side == sides[1] else size


def _latitude(text: str) -> float:
    latitude_deg = _angle(text, "the latitude", "NS")
    if abs(latitude_deg) > 90:
        raise InputError(f"the latitude {text!r} is beyond 90°; are latitude and longitude swapped?")
    return latitude_deg


def parse_longitude(text: str) -> float:
    """Degrees east in [-180, 180), from "-75.2", "75.2W" or "75°12'W"."""
    longitude_deg = _angle(text, "the longitude", "EW")
    if -360 <= longitude_deg < -180 and "W" in text.upper():
        return longitude_deg + 360
    units.number(longitude_deg, "the longitude", -180, 360)
    return longitude_deg - 360 if longitude_deg >= 180 else longitude_deg


def _altitude_m(text: str, unit: str = "m", *, grouping: str = ",") -> float:
    text = re.sub(r"(?<=\d)(?:[ '](?=\d{3})|,(?=\d{3}\.)|\.(?=\d{3},))", "", text)  # 1 250, 1,250.5, 1.250,5
    if unit != "km" and re.match(rf"[1-9]\d?[{grouping}]\d{{3}}(?!\d)", text):
        raise InputError(f"the altitude {text!r} is ambiguous: write it without a thousands separator")
    written = text.lower().replace(",", ".") or "0"
    return units.metres(written if written[-1].isalpha() else written + unit, "the altitude")


def _locator_centre(locator: str) -> tuple[float, float]:
    """The latitude and longitude of the middle of a Maidenhead square."""
    if not _LOCATOR.fullmatch(locator):
        raise InputError(f"{locator!r} is not a Maidenhead locator like FN31pr")
    steps = [int(mark) if mark.isdigit() else ord(mark) - ord("A") for mark in locator.upper()]
    east, north, size = 0.0, 0.0, 180.0
    for across, up, divisions in zip(steps[::2], steps[1::2], (18, 10, 24, 10, 24), strict=False):
        size /= divisions
        east, north = east + across * size, north + up * size
    return north + size / 2 - 90, 2 * east + size - 180


def _coordinates(text: str) -> list[str]:
    """Cut at commas or semicolons, and between angles that only a space parts."""
    cells = [cell.strip() for cell in _plain(text).strip("()[]").split(";" if ";" in text else ",")]
    first = cells[0]
    if _LOCATOR.fullmatch(first):
        return cells
    if re.match(r"[NSEW]", first):
        between = r"(?<=\S) ?(?=[NSEW] ?\d)"
    elif re.search(r"[NSEW]\b|[NS]\d", first):
        between = r"(?<=[NSEW])(?![G+-]) ?(?=.)"
    elif re.search("[°:]", first):
        between = r" (?=[+-]?[\d.]+[°:])"
    elif len(cells) == 1:
        between = " "
    else:
        return cells
    return [*re.split(between, first), *cells[1:]]


def parse_place(text: str) -> Station:
    """A station from "LAT,LON[,ALT_M]" or "LOCATOR[,ALT_M]", named by the text as typed."""
    with _within(f"the place {text[:80]!r}"):
        if text.strip() and not re.search(r"\d", text):
            raise InputError("place names aren't looked up; give LAT,LON, or a station of the config with --station")
        parts = _coordinates(text) if len(text) <= 200 else [""]
        if _LOCATOR.fullmatch(parts[0]) and len(parts) <= 2:
            return Station(text, *_locator_centre(parts[0]), *map(_altitude_m, parts[1:]))
        if len(parts) not in (2, 3):
            raise InputError("write LAT,LON[,ALT_M], such as 48.42,-89.26,200 or 33.9S,18.4E, or a locator like FN31pr")
        if re.search(r"^[EW]|[EW]$", parts[0]) and re.search(r"^[NS]|[NS]$", parts[1]):
            parts[:2] = parts[1], parts[0]
        return Station(text, _latitude(parts[0]), parse_longitude(parts[1]), *map(_altitude_m, parts[2:]))


def _station(cells: Mapping[str, str], grouping: str = ",") -> Station:
    latitude, longitude = cells.get("latitude_deg", ""), cells.get("longitude_deg", "")
    if cells.get("locator") and not latitude and not longitude:
        place = _locator_centre(cells["locator"])
    else:
        place = _latitude(latitude), parse_longitude(longitude)
    unit = next((unit for unit in ("km", "ft") if cells.get(f"altitude_{unit}") and not cells.get("altitude_m")), "m")
    mask = cells.get("min_elevation_deg", "")
    return Station(
        cells.get("name") or cells.get("locator") or f"{latitude},{longitude}",
        *place,
        _altitude_m(cells.get(f"altitude_{unit}", ""), unit, grouping=grouping),
        min_elevation_deg=_degrees(mask, "the minimum elevation") if mask else None,
        horizon=parse_horizon(cells["horizon"]) if cells.get("horizon") else None,
    )


def _tabled_stations(table: Table, path: PathLike) -> list[Station]:
    for heading in table.headings:
        if heading not in _STATION_HEADINGS.values() and re.search("alt|elev|height|mask|horizon|minel", heading):
            warn(f"{path}: the column {heading!r} is ignored; altitude_m and min_elevation_deg are read")
    stations: list[Station] = []
    for row in table.rows():
        with _within(f"line {row.line}"):
            if row.fault and len(row.cells) == len(set(table.headings)):  # a short row only omits its last cells
                raise InputError(f"{row.fault}; quote a name that holds a comma")
            if stations and key(row.cells.get("name", "")) in ("total", "sum", "average"):
                raise InputError("this looks like a spreadsheet's row of totals; delete it, or rename the station")
            comma_decimals = "," in row.cells.get("latitude_deg", "")
            stations.append(_station(row.cells, ",." if comma_decimals else ","))
    if not stations:
        raise InputError("there are no stations under the headings")
    return stations


def load_stations(path: PathLike) -> list[Station]:
    """The stations of a CSV file, or of Gpredict's or PREDICT's .qth file, told apart by their content."""
    text = read_text(path)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    with _within(str(path)):
        if "[QTH]" in map(str.upper, lines):
            pairs = (line.partition("=") for line in lines if "=" in line and line[0] not in "#;")
            cells = {_STATION_HEADINGS.get(key(name), ""): value.strip() for name, _, value in pairs}
            return [_station({"name": Path(path).stem} | cells)]
        for required in (["latitude_deg", "longitude_deg"], ["name", "locator"]):
            if table := Table.find(text, _STATION_HEADINGS, required):
                return _tabled_stations(table, path)
        if len(lines) == 4 and all(re.fullmatch(r"[+-]?[\d ]*[.,]?\d*", line) for line in lines[1:]):
            west_deg = units.number(_angle(lines[2], "the longitude", "WE"), "the longitude", -360, 360)
            east_deg = -west_deg if west_deg <= 180 else 360 - west_deg
            return [Station(lines[0], _latitude(lines[1]), east_deg, _altitude_m(lines[3]))]
        raise InputError("expected a .qth file, or CSV with headings such as name,latitude_deg,longitude_deg")


def _degrees(text: str, what: str) -> float:
    return cell_number(re.sub(r" ?(°|DEG)$", "", _plain(text)), what)


def _point(cells: list[str]) -> tuple[float, float]:
    if len(cells) != 2:
        raise InputError("a point must be an azimuth and an elevation")
    return (
        units.number(_degrees(cells[0], "the azimuth"), "the azimuth", -180, 360),
        units.number(_degrees(cells[1], "the elevation"), "the elevation", -90, 90),
    )


def parse_horizon(text: str) -> list[tuple[float, float]]:
    """Azimuths and elevations from "0:5,90:12"."""
    pairs = re.split(r"\s*;\s*" if ";" in text else r"[,\s]+", ":".join(map(str.strip, text.strip(",; ").split(":"))))
    with _within(f"the horizon {text[:80]!r} is not like 0:5,90:12"):
        return [_point(pair.split(":")) for pair in pairs]


def _listed_points(text: str) -> Iterator[tuple[float, float]]:
    """Points with no CSV headings: a pair a line, or several in the inline form, under any title."""
    begun, order = False, 1
    for at, raw in enumerate(text.split("\n"), 1):
        line = re.split(r"#|//|^\s*;", raw)[0].replace('"', "").strip(" \t,;")
        with _within(f"line {at}"):
            if not begun and not re.match(r"[+-]?\.?\d|\w{1,3}[\s,;:]+[+-]?[\d.,]+$", line):
                named = [_HORIZON_HEADINGS[word] for word in map(key, line.split()) if word in _HORIZON_HEADINGS]
                order = -1 if named == ["elevation_deg", "azimuth_deg"] and len(line.split()) <= 4 else order
            elif line:
                begun = True
                between = next((mark for mark in (";", r"\t+", r",\s", r"\s,", r"\s+") if re.search(mark, line)), ",")
                yield from parse_horizon(line) if ":" in line else [_point(re.split(between, line)[::order])]


def load_horizon(path: PathLike) -> list[tuple[float, float]]:
    """Azimuths and elevations from a file of two columns, with or without headings."""
    text = read_text(path)
    points = []
    with _within(str(path)):
        if table := Table.find(text, _HORIZON_HEADINGS, ["azimuth_deg", "elevation_deg"]):
            for row in table.rows():
                with _within(f"line {row.line}"):
                    if row.fault:
                        raise InputError(row.fault)
                    points.append(_point([row.cells["azimuth_deg"], row.cells["elevation_deg"]]))
        else:
            points.extend(_listed_points(text))
        if not points:
            raise InputError("expected lines of azimuth and elevation, such as 90,12")
    return points
