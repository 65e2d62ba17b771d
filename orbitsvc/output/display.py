"""Tables for people: the useful few columns, with short headings, rounded, in the reader's time zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rich.cells import cell_len

from orbitsvc.base.files import printable
from orbitsvc.base.tables import Column, Table

if TYPE_CHECKING:
    from orbitsvc.stations.station import Station

_MOST_PLACES = 10
_LOWEST_SEEN_DEG, _SHORTEST_SEEN_S = 5, 10
_FOOTNOTES = {
    "*": "cut short by the window",
    "†": "cut short where its elements end, as at decay",
    "?": f"hardly to be seen: lit for under {_SHORTEST_SEEN_S} s, or only below {_LOWEST_SEEN_DEG}°",
}


@dataclass(frozen=True)
class Cells:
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
    columns: list[Cells]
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


def _cells(
    table: pd.DataFrame, column: Column, expendable: int, dated: str, zone: tzinfo, marks: list[str] | None
) -> Cells:
    name, heading, style = column.name, column.heading, column.style
    if column.kind is datetime:
        heading, cells = f"Epoch, {zone}" if name == "epoch" else heading, _clock(table, name, dated, zone)
        cells = list(map(str.__add__, cells, marks or []))
    else:
        write = style.format if isinstance(style, str) else style
        missing = table[name].isna().tolist()
        cells = [
            "-" if gap else printable(write(value)) for value, gap in zip(table[name].tolist(), missing, strict=True)
        ]
    return Cells(heading, cells, table[name].dtype.kind in "iuf", expendable, name == dated)


def display(
    table: pd.DataFrame,
    declared: Table,
    zone: tzinfo,
    *,
    hoist: bool = True,
    window: Sequence[datetime] = (),
    stations: Sequence["Station"] = (),
) -> Display:
    """With `hoist`, a satellite that all the rows share goes in the title."""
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
    wanted += [*declared.shown.split(), "trajectory??" if "valid_from" not in table else ""]
    ranks = {name: marked.count("?") for marked in wanted if (name := marked.rstrip("?")) in table}
    ranks = {name: rank for name, rank in ranks.items() if table[name].notna().any()}
    times = [name for name in ranks if declared.column(name).kind is datetime]
    if times and times != ["epoch"]:  # a narrow table drops that column, so its heading names the zone
        title.append(f"{'times' if title else 'Times'} in {zone}")
    marks = {name: _marks(table, name, window) for name in times}
    dated = next((name for name in times if name != "epoch"), "")
    columns = [
        _cells(table, declared.column(name), rank, name if name == "epoch" else dated, zone, marks.get(name))
        for name, rank in ranks.items()
    ]
    used = "".join({mark for column in marks.values() for mark in column})
    footnote = "\n".join(f"{mark} {meaning}" for mark, meaning in _FOOTNOTES.items() if mark in used)
    places = [f"{station.name}: {place(station)}" for station in stations[:_MOST_PLACES]]
    places += [f"and {len(stations) - _MOST_PLACES:,} more stations"] * (len(stations) > _MOST_PLACES)
    series = table.filter(["name", "station", "aos"]) if "aos" in table and "time" in table else table[[]]
    breaks = np.flatnonzero((series != series.shift()).any(axis=1))[1:].tolist()
    return Display(printable(", ".join(title)), columns, footnote, breaks, places)


def _fitted(columns: Sequence[Cells], width: int) -> list[tuple[Cells, int]]:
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
