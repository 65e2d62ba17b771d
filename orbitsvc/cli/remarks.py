"""What the command line says of a table, beside its rows."""

from typing import TYPE_CHECKING

import orbitsvc
from orbitsvc.base.tables import span, volume
from orbitsvc.commands.manoeuvres import nothing_found
from orbitsvc.commands.request import Request

if TYPE_CHECKING:
    import pandas as pd

_NOTHING = {
    "passes": "No passes {window}.",
    "look": "Nothing is above the horizon; `orbitsvc passes` tells when it rises.",
    "eclipses": "No eclipses {window}.",
    "crossings": "Nothing crosses the beam {window}.",
    "crosslinks": "No two of them see each other {window}.",
    "sun-transits": "No sun transits {window}; a GEO satellite has them near the equinoxes.",
}


def no_rows(command: str, request: Request) -> str:
    if command == "manoeuvres":
        return nothing_found(request)
    first, last = (f"{time.astimezone(request.zone):%Y-%m-%d %H:%M}" for time in (request.start, request.end))
    kept = f", for the filter: {request.keep}" if request.keep else ""
    return _NOTHING.get(command, "No rows {window}.").format(window=f"from {first} to {last}, {request.zone}{kept}")


def headline(table: "pd.DataFrame") -> str | None:
    """The whole of a grid of coverage, whose rows say little one by one."""
    if "covered_fraction" not in table or "station" in table or table.empty:
        return None
    whole = orbitsvc.coverage_summary(table)
    return (
        f"By area: covered {whole['covered_fraction']:.2%} of the time, with {whole['mean_in_view']:.2f} in view;\n"
        f"{whole['always_covered_fraction']:.2%} always, {whole['never_covered_fraction']:.2%} never; "
        f"longest gap {span(whole['max_gap_s'])}."
    )


def total_data(table: "pd.DataFrame", request: Request) -> str | None:
    if not {"data_bits", "station"} <= set(table) or not (bits := table["data_bits"].sum()):
        return None
    from orbitsvc.commands.volume import unique_bits

    unique = unique_bits(request, table, request.own["link"], request.own["min_margin"])
    return f"{volume(bits)} in all" + f", {volume(unique)} without what two stations share" * bool(unique < bits)
