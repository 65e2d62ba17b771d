"""The links that the config gives to satellites and stations, and the series behind a plot."""

import math

import pandas as pd

from orbitsvc.base.notices import listening
from orbitsvc.commands.budgets import link_series
from orbitsvc.commands.request import Request
from orbitsvc.link.choice import LinkChoice

_HOUR_S, _FINEST_S, _MOST_POINTS = 3600, 10, 300_000


def configured_links(request: Request) -> LinkChoice:
    context = request.context
    entries = {station.name: context.station_entry(station) for station in request.stations}
    return LinkChoice(
        {key: context.link(name) for key, name in context.setting(request.catalog, "link").items()},
        {name: context.link(entry.link) for name, entry in entries.items() if entry and entry.link},
    )


def series_if_always_up(request: Request, passes: pd.DataFrame) -> pd.DataFrame | None:
    """The series behind a table of `link` whose passes all last hours, and so say little as bars."""
    lasting_s = (passes["los"] - passes["aos"]).dt.total_seconds()
    whole = passes["aos_clipped"] & passes["los_clipped"] & (lasting_s >= _HOUR_S)
    if not (len(passes) and (whole | (lasting_s >= 12 * _HOUR_S)).all()):
        return None
    step_s = max(_FINEST_S, math.ceil(lasting_s.sum() / _MOST_POINTS))
    with listening():  # the table has given every warning
        return link_series(request, request.own.get("link"), f"{step_s}s", request.own.get("min_margin", "0dB")).run()
