"""Tables for people: the useful few columns, with short headings, rounded, in the reader's time zone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from orbitsvc.base.files import printable

if TYPE_CHECKING:
    from orbitsvc.stations.station import Station

_MOST_PLACES = 10
_LOWEST_SEEN_DEG, _SHORTEST_SEEN_S = 5, 10
_FOOTNOTES = {
    "*": "cut short by the window",
    "†": "cut short where its elements end, as at decay",
    "?": f"hardly to be seen: lit for under {_SHORTEST_SEEN_S} s, or only below {_LOWEST_SEEN_DEG}°",
}

# In order. Where the width runs short, those with the most question marks go first.
USEFUL = {
    "passes": "aos aos_azimuth_deg? culmination??? max_elevation_deg los los_azimuth_deg? duration_s?? "
    "peak_doppler_hz max_margin_db",
    "sightings": "visible_start visible_start_azimuth_deg visible_max_elevation_deg visible_end "
    "visible_end_azimuth_deg? max_elevation_deg??",
    "look": "time azimuth_deg elevation_deg range_km? range_rate_km_s??",
    "track": "time latitude_deg longitude_deg altitude_km? footprint_radius_km??",
    "states": "time x_km y_km z_km vx_km_s vy_km_s vz_km_s",
    "doppler": "time azimuth_deg? elevation_deg? range_km??? downlink_hz downlink_shift_hz?? downlink_rate_hz_s??? "
    "uplink_hz rotator_azimuth_deg rotator_elevation_deg pointing_error_deg?",
    "eclipses": "start umbra_start? umbra_end? end duration_s beta_deg??",
    "sun-transits": "start peak? end duration_s min_separation_deg? noise_rise_k?? cn_loss_db",
    "point": "azimuth_deg elevation_deg range_km? delay_ms?? skew_deg west_longitude_deg west_azimuth_deg "
    "east_longitude_deg east_azimuth_deg polar_mount_tilt_deg",
    "coverage": "latitude_deg? longitude_deg? passes covered_fraction max_gap_s mean_gap_s mean_in_view max_in_view",
    "list": "epoch?? age_days orbit_class period_s? perigee_km apogee_km inclination_deg source???",
    "link": "aos los?? max_elevation_deg min_margin_db? max_margin_db usable_s data_bits",
    "link-series": "time elevation_deg range_km?? path_loss_db? atmosphere_db? sun_noise_k??? cn0_dbhz ebn0_db?? "
    "margin_db",
    "plan": "start end duration_s? max_elevation_deg priority data_bits",
    "budget": "leg item value faded_value unit",
}


def span(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    if hours >= 48:
        return f"{hours // 24}d{hours % 24:02}h"
    return f"{hours}h{minute:02}m" if hours else f"{minute}m{second:02}s"


def volume(bits: float) -> str:
    power = sum(bits / 8 >= 999.95 * 1000**k for k in range(4))
    return f"{bits / 8 / 1000**power:.1f} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


def _figure(value: float) -> str:
    return (
        f"{value:.2f}" if value == 0 or 0.01 <= abs(value) < 1e5 else f"{value:,.0f}" if value > 1 else f"{value:.3g}"
    )


_Style = tuple[str, str | Callable[[Any], str]]
_STYLES: dict[str, _Style] = {
    "norad_id": ("No.", "{}"),
    "name": ("Satellite", "{}"),
    "aos": ("Rises", ""),
    "culmination": ("Peaks", ""),
    "los": ("Sets", ""),
    "visible_start": ("Lit from", ""),
    "visible_end": ("Lit until", ""),
    "visible_max_elevation_deg": ("Lit el", "{:.1f}°"),
    "umbra_start": ("Umbra", ""),
    "umbra_end": ("Umbra end", ""),
    "aos_azimuth_deg": ("Az", "{:.0f}°"),
    "los_azimuth_deg": ("Az", "{:.0f}°"),
    "visible_start_azimuth_deg": ("Az", "{:.0f}°"),
    "visible_end_azimuth_deg": ("Az", "{:.0f}°"),
    "max_elevation_deg": ("Max el", "{:.1f}°"),
    "azimuth_deg": ("Azimuth", "{:.2f}°"),
    "elevation_deg": ("Elev", "{:z.2f}°"),
    "rotator_azimuth_deg": ("Rot az", "{:z.1f}°"),
    "rotator_elevation_deg": ("Rot el", "{:z.1f}°"),
    "pointing_error_deg": ("Error", "{:.1f}°"),
    "latitude_deg": ("Latitude", "{:z.3f}°"),
    "longitude_deg": ("Longitude", "{:z.3f}°"),
    "inclination_deg": ("Incl", "{:.1f}°"),
    "min_separation_deg": ("Nearest", "{:.2f}°"),
    "polar_mount_tilt_deg": ("Tilt", "{:.2f}°"),
    "azimuth_motion_deg": ("Daily Δaz", "{:.2f}°"),
    "elevation_motion_deg": ("Daily Δel", "{:.2f}°"),
    "duration_s": ("Length", span),
    "period_s": ("Period", lambda seconds: f"{seconds / 60:.1f} min"),
    "footprint_radius_km": ("Footprint km", "{:,.0f}"),
    "perigee_km": ("Peri km", "{:,.0f}"),
    "apogee_km": ("Apo km", "{:,.0f}"),
    "range_rate_km_s": ("Rate km/s", "{:+.3f}"),
    "delay_ms": ("Delay ms", "{:.1f}"),
    "downlink_hz": ("Down MHz", lambda hertz: f"{hertz / 1e6:.6f}"),
    "uplink_hz": ("Up MHz", lambda hertz: f"{hertz / 1e6:.6f}"),
    "downlink_shift_hz": ("Shift Hz", "{:+,.0f}"),
    "downlink_rate_hz_s": ("Hz/s", "{:z.1f}"),
    "peak_doppler_hz": ("Doppler", lambda hertz: f"±{hertz / 1000:.1f} kHz"),
    "cn_loss_db": ("Loss dB", "{:.1f}"),
    "cn0_dbhz": ("C/N0", "{:.1f}"),
    "ebn0_db": ("Eb/N0", "{:.1f}"),
    "path_loss_db": ("Path dB", "{:.1f}"),
    "atmosphere_db": ("Air dB", "{:.1f}"),
    "margin_db": ("Margin", "{:+.1f} dB"),
    "min_margin_db": ("Min margin", "{:+.1f} dB"),
    "max_margin_db": ("Max margin", "{:+.1f} dB"),
    "data_bits": ("Data", volume),
    "covered_fraction": ("Covered", "{:.2%}"),
    "mean_in_view": ("In view", "{:.2f}"),
    "max_in_view": ("Most", "{}"),
    "age_days": ("Age", "{:z.1f} d"),
    "orbit_class": ("Class", "{}"),
    "priority": ("Priority", "{:g}"),
    "value": ("Clear sky", _figure),
    "faded_value": ("Faded", _figure),
    **{f"{axis}_km": (f"{axis} km", "{:z.3f}") for axis in "xyz"},
    **{f"v{axis}_km_s": (f"v{axis} km/s", "{:z.4f}") for axis in "xyz"},
}
_BY_UNIT: dict[str, _Style] = {
    "deg": ("", "{:z.2f}°"),
    "km": (" km", "{:,.1f}"),
    "k": (" K", "{:,.0f}"),
    "db": (" dB", "{:.1f}"),
    "s": ("", span),
}


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool
    expendable: int
    dated: bool

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.heading, *set(self.cells)]))


@dataclass(frozen=True)
class Display:
    title: str
    columns: list[Column]
    footnote: str
    breaks: Sequence[int] = ()  # the rows at which another pass begins
    places: Sequence[str] = ()

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def _clock(table: pd.DataFrame, name: str, dated: str, zone: tzinfo) -> list[str]:
    """The first time of a row has its date, and the others say only how many days later they are."""
    exact = table[name].dt.tz_convert("UTC")
    fine = name == "time" and bool((exact.diff().between(pd.Timedelta(1), pd.Timedelta("999ms"))).mean() > 0.3)
    times = exact.dt.round("ms" if fine else "s").dt.tz_convert(zone)
    wall = times.dt.tz_localize(None)
    text = pd.Series(wall.to_numpy().astype("M8[ms]" if fine else "M8[s]").astype(str), table.index).str.replace(
        "T", " "
    )
    if name != dated:
        first_day = (
            table[dated].dt.tz_convert("UTC").dt.round("s").dt.tz_convert(zone).dt.tz_localize(None).dt.floor("D")
        )
        text = text.str[11:] + [f"+{days:.0f}" if days > 0 else "" for days in (wall - first_day).dt.days]
    elif (wall - times.dt.tz_convert(None)).nunique() > 1:
        text += times.dt.strftime(" %Z")
    return list(text.where(exact.notna(), "-"))


def _marks(table: pd.DataFrame, name: str, window: Sequence[datetime]) -> list[str]:
    """The signs of `_FOOTNOTES` that follow each of a column's times."""
    marks = np.full(len(table), "", object)
    edge = {"visible_start": "aos", "visible_end": "los"}.get(name, name)
    if f"{edge}_clipped" in table:
        clipped = table[f"{edge}_clipped"] & (table[name] == table[edge])
        marks[clipped] = np.where(table[name][clipped].isin(window) | (not window), "*", "†")
    if name == "visible_start":
        lit_s = (table["visible_end"] - table[name]).dt.total_seconds()
        marks[(lit_s < _SHORTEST_SEEN_S) | (table["visible_max_elevation_deg"] < _LOWEST_SEEN_DEG)] += "?"
    return list(marks)


def place(station: "Station") -> str:
    """Where a station is taken to be, so that a misread file or a lost sign shows."""
    north, east = station.latitude_deg, station.longitude_deg
    masks = ["its horizon"] if station.horizon else []
    masks += [] if station.min_elevation_deg is None else [f"{station.min_elevation_deg:g}°"]
    where = f"{abs(north):.4f}°{'NS'[north < 0]} {abs(east):.4f}°{'EW'[east < 0]}, {station.altitude_m:z.0f} m"
    return f"{where}, above {' and '.join(masks) or '0°'}"


def _column(table: pd.DataFrame, marked: str, dated: str, zone: tzinfo, marks: list[str] | None) -> Column:
    name = marked.rstrip("?")
    stem, _, unit = name.rpartition("_")
    suffix, style = _BY_UNIT.get(unit, ("", "{}"))
    heading, style = _STYLES.get(name) or (
        (stem if unit in _BY_UNIT else name).replace("_", " ").capitalize() + suffix,
        style,
    )
    if table[name].dtype.kind == "M":
        heading, cells = f"Epoch, {zone}" if name == "epoch" else heading, _clock(table, name, dated, zone)
        cells = list(map(str.__add__, cells, marks or []))
    else:
        write = style.format if isinstance(style, str) else style
        missing = table[name].isna().tolist()
        cells = [
            "-" if gap else printable(write(value)) for value, gap in zip(table[name].tolist(), missing, strict=True)
        ]
    return Column(heading, cells, table[name].dtype.kind in "iuf", marked.count("?"), name == dated)


def display(
    table: pd.DataFrame,
    useful: str,
    zone: tzinfo,
    *,
    hoist: bool = True,
    window: Sequence[datetime] = (),
    stations: Sequence["Station"] = (),
) -> Display:
    """`useful` is like a value of `USEFUL`. With `hoist`, a satellite that all the rows share goes in the title."""
    title, wanted = [], []
    if hoist and "name" in table and len(table.filter(["norad_id", "name"]).drop_duplicates()) == 1:
        number = table["norad_id"].iloc[0] if "norad_id" in table else None
        title.append(table["name"].iloc[0] + ("" if pd.isna(number) else f", no. {number}"))
    elif "name" in table:
        wanted += ["norad_id??", "name"]
    if "station" in table and table["station"].nunique() == 1:
        title.append(f"{'from' if title else 'From'} {table['station'].iloc[0]}")
    else:
        wanted.append("station")
    wanted += useful.split()
    wanted = [name for name in wanted if name.rstrip("?") in table and table[name.rstrip("?")].notna().any()]
    times = [name.rstrip("?") for name in wanted if table[name.rstrip("?")].dtype.kind == "M"]
    if times and times != ["epoch"]:  # a narrow table drops that column, so its heading names the zone
        title.append(f"{'times' if title else 'Times'} in {zone}")
    marks = {name: _marks(table, name, window) for name in times}
    columns = [_column(table, name, times[0] if times else "", zone, marks.get(name.rstrip("?"))) for name in wanted]
    used = "".join({mark for column in marks.values() for mark in column})
    footnote = "\n".join(f"{mark} {meaning}" for mark, meaning in _FOOTNOTES.items() if mark in used)
    places = [f"{station.name}: {place(station)}" for station in stations[:_MOST_PLACES]]
    places += [f"and {len(stations) - _MOST_PLACES:,} more stations"] * (len(stations) > _MOST_PLACES)
    series = table.filter(["name", "station", "aos"]) if "aos" in table and "time" in table else table[[]]
    breaks = np.flatnonzero((series != series.shift()).any(axis=1))[1:].tolist()
    return Display(printable(", ".join(title)), columns, footnote, breaks, places)


def _fitted(columns: Sequence[Column], width: int) -> list[tuple[Column, int]]:
    sized = [(column, column.width) for column in columns]
    for level in (3, 2, 1):
        for column in reversed(columns):
            if column.expendable == level and sum(size + 2 for _, size in sized) - 2 > width:
                sized = [each for each in sized if each[0] is not column]
    return sized


def as_text(shown: Display, width: int) -> str:
    sized = _fitted(shown.columns, width)
    padded = []
    for column, size in sized:
        cells = [column.heading, "─" * size, *column.cells]
        gaps = [" " * (size - cell_len(cell)) for cell in cells]
        padded.append(map(str.__add__, *((gaps, cells) if column.numeric else (cells, gaps))))
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    for row in shown.breaks:
        lines[row + 1] += "\n"
    return "".join(f"{line}\n" for line in [shown.title, *shown.places, *lines, shown.footnote] if line)
