"""The picture that goes with each table, for the library and for `--plot`."""

from collections.abc import Callable
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

import pandas as pd

import orbitsvc
from orbitsvc.base import times, units
from orbitsvc.base.errors import InputError
from orbitsvc.base.foreign import Amount
from orbitsvc.base.notices import listening, warn
from orbitsvc.base.tables import volume
from orbitsvc.base.times import TimeLike, Window
from orbitsvc.commands.links import series_if_always_up
from orbitsvc.commands.manoeuvres import limits
from orbitsvc.commands.request import Request
from orbitsvc.elements.catalog import CatalogLike, as_catalog
from orbitsvc.engine.runner import prepare
from orbitsvc.operations.plan import catalog_rows
from orbitsvc.output.plots import draw, kind_of, render
from orbitsvc.stations.station import StationsLike, as_sites

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SKY_TRACKS = 60
_TIMES = ["time", "aos", "los", "start", "peak", "end", "umbra_start", "umbra_end", "earliest", "latest"]
# What each kind of picture shows beyond its table.
_TAKES = {
    "passes": ["satellites", "stations", "start", "end"],
    "timeline": ["start", "end"],
    "sky": ["stations"],
    "track": ["stations"],
    "manoeuvres": ["satellites", "start", "end"],
    "link": ["min_margin_db"],
    "link-series": ["min_margin_db"],
    "margin": ["min_margin_db"],
}


def sky_tracks(passes: pd.DataFrame, satellites: CatalogLike, stations: StationsLike) -> pd.DataFrame | None:
    """Look angles through each pass, with its `aos`; none where so many would only blot the sky out."""
    if not 0 < len(passes) <= MOST_SKY_TRACKS:
        return None
    by_name, tracks = {site.station.name: site.station for site in as_sites(stations)}, []
    with listening():  # the passes have already given every warning
        catalog = prepare(satellites, Window.of(passes["aos"].min(), passes["los"].max(), instant=True))
        for place, row in zip(catalog_rows(catalog, passes), passes.to_dict("records"), strict=True):
            if place < 0:
                raise InputError(f"the table has passes of {row['name']}, which is not among the satellites")
            if row["station"] not in by_name:
                raise InputError(f"the table has passes at {row['station']}, which is not among the stations")
            step_s = max((row["los"] - row["aos"]).total_seconds() / 120.001, 0.001)
            look = orbitsvc.look_angles(catalog[place], by_name[row["station"]], row["aos"], row["los"], step_s=step_s)
            tracks.append(look.assign(aos=row["aos"]))
    return pd.concat(tracks, ignore_index=True)


def _as_made(table: pd.DataFrame) -> pd.DataFrame:
    """With the types that a table loses in CSV or JSON, and in the order of time."""
    table = table.astype({name: "str" for name in ("name", "from_name", "station") if name in table})
    for name in (clocks := [name for name in _TIMES if name in table]):
        try:
            column = pd.to_datetime(table[name], format="ISO8601")
        except ValueError:
            raise InputError(f"the column {name} must hold times, all in one zone") from None
        if column.dt.tz is None and column.notna().any():
            raise InputError(f"the times in the column {name} have no zone; give them one with .dt.tz_localize")
        table[name] = pd.to_datetime(column, utc=True)
    return table.sort_values(clocks[:1], kind="stable", ignore_index=True)


def _stays_up(series: pd.DataFrame) -> bool:
    """Whether a link's passes each fill the table, for about an hour or more, or else last about half a day."""
    passes = series.groupby(list(series.filter(["name", "station", "aos"])))["time"]
    hours = pd.to_timedelta(passes.max() - passes.min()) / pd.Timedelta(hours=1)
    if series.empty or (len(hours) == 1 and series["elevation_deg"].std() > 5):  # one pass, whose elevation matters
        return False
    filling = hours >= max(0.9, 0.99 * (series["time"].max() - series["time"].min()) / pd.Timedelta(hours=1))
    return bool((filling | (hours >= 11.5)).all())


def plot(
    table: pd.DataFrame,
    *,
    tz: str | tzinfo = "UTC",
    satellites: CatalogLike | None = None,
    stations: StationsLike | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    min_margin_db: Amount | None = None,
    note: str | None = None,
) -> "Figure":
    """The Matplotlib figure that `--plot` draws of a prediction's table, which is told by its columns.

    The keywords give what a table can't hold. Passes get sky plots from the `satellites` and `stations` that they
    were found with, and manoeuvres need the `satellites`. `stations` also puts masks on look angles and places on a
    ground track. `start` and `end` widen a timeline to the whole window, and bound a history of manoeuvres.
    A link's margin is shaded below `min_margin_db`, by default 0. `note` follows the title.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"plot takes a prediction's table, such as find_passes gives, not a {type(table).__name__}")
    if not isinstance(tz, str | tzinfo):
        raise InputError(f"tz must be a time zone, such as 'America/Toronto', not {tz!r}")
    kind, table = kind_of(table), _as_made(table)
    given = {"satellites": satellites, "stations": stations, "start": start, "end": end, "min_margin_db": min_margin_db}
    if idle := [name for name, value in given.items() if value is not None and name not in _TAKES.get(kind, ())]:
        warn(f"the picture of this table has no use for {', '.join(idle)}")
    window = [None if time is None else times.from_us(times.to_us(time)) for time in (start, end)]
    if start is not None and end is not None and kind in ("passes", "timeline"):
        Window.of(start, end, instant=True)

    options: dict[str, Any] = {"window": [time for time in window if time]}
    if kind == "manoeuvres":
        if satellites is None:
            raise InputError("manoeuvres are drawn on the elements that they were found in; give those as satellites=")
        options = {"window": window, "elements": as_catalog(satellites)}
    elif kind == "passes" and satellites is not None and stations is not None:
        options["tracks"] = sky_tracks(table, satellites, stations)
    elif kind == "passes" and (satellites is not None or stations is not None):
        warn("the sky plots of passes need both satellites and stations, so only the timeline is drawn")
    elif kind == "link-series" and {"bit_rate_bps", "sun_noise_k"} <= set(table) and _stays_up(table):
        kind = "margin"
    if note is None and {"data_bits", "station"} <= set(table) and (bits := table["data_bits"].sum()):
        note = f"{volume(bits)} in all"
    least_db = 0 if min_margin_db is None else units.number(min_margin_db, "the minimum margin", -1000, 1000, "dB")
    zone = times.zone(tz) if isinstance(tz, str) else tz
    return draw(kind, table, tz=zone, stations=stations, min_margin_db=least_db, note=note, **options)


def picture(table: pd.DataFrame, form: str, request: Request, note: str | None = None) -> bytes:
    """What `--plot` writes."""
    kind = kind_of(table)
    if kind == "link" and (series := series_if_always_up(request, table)) is not None:
        table = series
    start, end = limits(request) if kind == "manoeuvres" else (request.start, request.end)
    known: dict[str, Callable[[], Any]] = {
        "satellites": lambda: request.element_sets if kind == "manoeuvres" else request.catalog,
        "stations": lambda: request.context.stations if kind == "track" else request.stations,
        "start": lambda: start,
        "end": lambda: end,
        "min_margin_db": lambda: units.level_db(request.own.get("min_margin", 0)),
    }
    return render(
        plot(table, tz=request.zone, note=note, **{name: known[name]() for name in _TAKES.get(kind, ())}), form
    )
