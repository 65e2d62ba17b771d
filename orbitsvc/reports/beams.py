"""Which satellites cross the beams of a report's GEO dishes."""

from collections.abc import Sequence

import pandas as pd

import orbitsvc
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn
from orbitsvc.base.tables import Column, Table
from orbitsvc.commands.equipment import row_keys
from orbitsvc.commands.request import Request
from orbitsvc.elements.catalog import among, object_keys
from orbitsvc.link.choice import LinkChoice
from orbitsvc.link.outages import has_beam
from orbitsvc.predict.crossings import CROSSINGS

MOST_BEAMS = 50  # each costs a search of the crossing satellites
SEPARATION_DEG = 1.0  # where no link gives a dish

BEAM_CROSSINGS = Table(
    Column("toward", "The satellite that the dish points at", "Beam", kind=str),
    *CROSSINGS.columns,
    shown="toward start duration_s min_separation_deg range_km?",
)


def beam_crossings(request: Request, geo: pd.DataFrame, links: LinkChoice, names: Sequence[str]) -> pd.DataFrame | None:
    """Of the satellites of those `names`, through the beam of each station at each of the `geo` that it sees."""
    if not names:
        return None
    if not len(geo):
        warn("no beam crossings are listed, as no GEO satellite of the report is in view")
        return None
    in_view = set(zip(row_keys(geo), geo["station"], strict=True))
    if len(seen := request.catalog[among(request.catalog, {key for key, _ in in_view})]) > MOST_BEAMS:
        raise InputError(
            f"crossings are listed for up to {MOST_BEAMS} GEO satellites, not {len(seen)}; name those that have a dish"
        )
    crossers, tables = request.others(names), []
    for link, satellites, stations in links.groups(seen, request.stations):
        radius_deg = orbitsvc.dish_of(link)["beamwidth_deg"] / 2 if link and has_beam(link) else SEPARATION_DEG
        for index, key in enumerate(object_keys(satellites)):
            if places := [station for station in stations if (key, station.name) in in_view]:
                asked = crossers, places, request.start, request.end
                table = orbitsvc.find_crossings(*asked, toward=satellites[[index]], max_separation_deg=radius_deg)
                table.insert(0, "toward", satellites.name[index])
                tables.append(table)
    return pd.concat(tables).sort_values("start", kind="stable", ignore_index=True)
