"""Pictures of result tables. Matplotlib is imported with the first one, and its global state is left alone."""

from datetime import UTC, tzinfo
from importlib import import_module
from io import BytesIO
from typing import TYPE_CHECKING, Any

from orbitsvc.base.errors import InputError, suggest
from orbitsvc.output.plots.svg import compact

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from orbitsvc.elements.catalog import Catalog

__all__ = ["draw", "kind_of", "render"]

_TUNING = "downlink_hz downlink_shift_hz downlink_rate_hz_s uplink_hz"
# Each kind's module and function, its title, and the columns that it can't do without.
# A table is of the first kind whose columns it has.
_KINDS = {
    "doppler": ("curves.doppler", "Doppler", f"name aos time elevation_deg range_rate_km_s {_TUNING}"),
    "link-series": ("links.link_series", "Link margin", "name aos time elevation_deg cn0_dbhz margin_db"),
    "margin": ("links.margin", "Link margin", "name aos time margin_db bit_rate_bps sun_noise_k"),
    "link": ("links.link", "Link by pass", "name aos los min_margin_db max_margin_db usable_s data_bits"),
    "passes": ("sky.passes", "Passes", "name station aos los max_elevation_deg"),
    "timeline": ("timeline.timeline", "Passes", "name station max_elevation_deg"),
    "sky": ("sky.sky", "Sky", "name station time azimuth_deg elevation_deg"),
    "track": ("maps.track", "Ground track", "norad_id name time latitude_deg longitude_deg footprint_radius_km"),
    "coverage": ("maps.coverage", "Coverage", "latitude_deg longitude_deg covered_fraction max_gap_s mean_in_view"),
    "manoeuvres": ("history.manoeuvres", "Manoeuvres", "norad_id time earliest latest delta_v_m_s"),
    "crossings": ("between.crossings", "Beam crossings", "name start peak end min_separation_deg sunlit"),
    "crosslinks": ("between.crosslinks", "Crosslinks", "name from_name start end min_range_km"),
    "eclipses": ("calendars.eclipses", "Eclipses", "name start umbra_start umbra_end end"),
    "sun-transits": ("calendars.sun_transits", "Sun transits", "name station start end min_separation_deg cn_loss_db"),
}
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def kind_of(table: "pd.DataFrame") -> str:
    lacking = {kind: [name for name in row[2].split() if name not in table] for kind, row in _KINDS.items()}
    if not lacking[nearest := min(lacking, key=lambda kind: len(lacking[kind]))]:
        return nearest
    hint = f" (it lacks {lacking[nearest][0]})" * (len(lacking[nearest]) == 1)
    raise InputError(f"this table has no picture: give a prediction's, such as passes, with all its columns{hint}")


def draw(
    kind: str,
    table: "pd.DataFrame",
    *,
    tz: tzinfo = UTC,
    tracks: "pd.DataFrame | None" = None,
    stations: Any = None,
    title: str | None = None,
    window: Any = None,
    min_margin_db: float = 0,
    note: str | None = None,
    elements: "Catalog | None" = None,
) -> "Figure":
    """A picture of a table, with its times in `tz`.

    The kind timeline takes passes or a plan, sky takes look angles, and margin is a link-series against the clock.
    The kind manoeuvres needs the `elements` that they were found in.
    `tracks`, a table of look angles, adds sky plots to passes.
    `stations` puts their masks on sky plots and their places on a ground track.
    """
    from orbitsvc.output.plots.sheet import Sheet
    from orbitsvc.output.plots.tags import place
    from orbitsvc.stations.station import as_sites

    if kind not in _KINDS:
        raise InputError(f"unknown plot {kind!r}{suggest(kind, _KINDS, 1) or '; use one of ' + ', '.join(_KINDS)}")
    home, heading, columns = _KINDS[kind]
    if kind == "timeline":
        heading, columns = (heading, f"{columns} los") if "aos" in table else ("Contact plan", f"{columns} start end")
    for given, needed in ((table, columns), (tracks, _KINDS["sky"][2])):
        if given is not None and len(given) and (missing := [name for name in needed.split() if name not in given]):
            raise InputError(f"a {kind} plot needs a table with the columns {', '.join(missing)}")
    sheet = Sheet(
        tz, [] if stations is None or stations in ([], ()) else as_sites(stations), tracks, window, min_margin_db
    )
    if (kind == "manoeuvres") == (elements is None):
        raise InputError("a plot of manoeuvres needs `elements`, and no other kind takes them")
    sheet.elements = elements
    if table.empty and elements is None:
        sheet.blank("Nothing is above the horizon" if kind == "sky" else "None in this window")
    else:
        module, function = home.split(".")
        getattr(import_module(f"{__name__}.{module}"), function)(sheet, table)
    sheet.note = note or sheet.note
    sheet.entitle(title or sheet.describe(heading, table))
    place(sheet.figure, sheet.tags)
    return sheet.figure


def render(figure: "Figure", format: str) -> bytes:
    """The bytes of a PNG, SVG or PDF file. Several of the SVGs can stand inline in one page."""
    if format not in _UNDATED:
        raise InputError(f"a plot is written as png, svg or pdf, not as {format!r}")
    file = BytesIO()
    figure.savefig(file, format=format, dpi="figure", metadata=_UNDATED[format])
    return compact(file.getvalue().decode()).encode() if format == "svg" else file.getvalue()
