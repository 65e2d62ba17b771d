"""The plot that goes with each command."""

import pandas as pd

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.notices import listening
from orbitsvc.commands.command import Command
from orbitsvc.commands.links import series_if_always_up
from orbitsvc.commands.manoeuvres import limits
from orbitsvc.commands.request import Request
from orbitsvc.operations.plan import catalog_rows
from orbitsvc.output.plots import draw, render

MOST_SKY_TRACKS = 60


def sky_tracks(
    passes: pd.DataFrame, catalog: orbitsvc.Catalog, stations: list[orbitsvc.Station]
) -> pd.DataFrame | None:
    """Look angles through each pass, with its `aos`; none where so many would only blot the sky out."""
    if not 0 < len(passes) <= MOST_SKY_TRACKS:
        return None
    by_name, tracks = {station.name: station for station in stations}, []
    with listening():  # the passes have already given every warning
        for place, row in zip(catalog_rows(catalog, passes), passes.to_dict("records"), strict=True):
            step_s = max(row["duration_s"] / 120.001, 0.001)
            look = orbitsvc.look_angles(catalog[place], by_name[row["station"]], row["aos"], row["los"], step_s=step_s)
            tracks.append(look.assign(aos=row["aos"]))
    return pd.concat(tracks, ignore_index=True)


def picture(table: pd.DataFrame, form: str, command: Command, request: Request, note: str | None = None) -> bytes:
    if command.name == "manoeuvres":
        return render(
            draw(command.name, table, tz=request.zone, window=limits(request), elements=request.element_sets), form
        )
    kind = {"look": "sky", "plan": "timeline"}.get(command.name, command.name)
    stations = request.stations if kind in ("passes", "sky") else request.context.stations if kind == "track" else None
    tracks = sky_tracks(table, request.catalog, request.stations) if kind == "passes" else None
    if kind == "link" and (series := series_if_always_up(request, table)) is not None:
        kind, table = "margin", series
    window, margin_db = (request.start, request.end), units.level_db(request.own.get("min_margin", 0))
    figure = draw(
        kind,
        table,
        tz=request.zone,
        tracks=tracks,
        stations=stations,
        window=window,
        min_margin_db=margin_db,
        note=note,
    )
    return render(figure, form)
