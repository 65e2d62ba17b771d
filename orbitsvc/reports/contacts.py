"""A report's contact plan, and the data that it brings down."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.notices import listening, warn
from orbitsvc.commands import radio
from orbitsvc.commands.budgets import plan_link
from orbitsvc.commands.request import Request
from orbitsvc.commands.volume import unique_bits
from orbitsvc.elements.catalog import matching
from orbitsvc.link.choice import LinkChoice
from orbitsvc.operations.plan import catalog_rows

_CONTACT = ["norad_id", "name", "station", "start", "end"]


class Contacts(NamedTuple):
    table: pd.DataFrame
    unique_bits: float  # with what two stations hear at once counted once


def _heeded(request: Request, priorities: list[str]) -> list[str]:
    """A satellite that has gone missing must not cost the others their plan."""
    patterns = [text.rpartition("=")[0] for text in priorities]
    with listening():
        idle = [pattern for pattern in patterns if pattern and not matching(request.catalog, [pattern]).any()]
    if idle:
        warn(f"the priority of {', '.join(idle)} has no effect, as no such satellite rises and sets in this report")
    return [text for text, pattern in zip(priorities, patterns, strict=True) if pattern not in idle]


def _with_data(plan: pd.DataFrame, request: Request, links: LinkChoice, min_margin_db: float) -> pd.DataFrame:
    """For a plan that went by time. A contact with no link of one hop has no figure."""
    bits = pd.Series(np.nan, plan.index)
    for link, satellites, stations in links.groups(request.catalog, request.stations):
        places, rows = {station.name: station for station in stations}, catalog_rows(satellites, plan)
        own = (rows >= 0) & plan["station"].isin(places).to_numpy()
        if not link or link.two_hop or not own.any():
            continue
        options: dict[str, Any] = {"link": link, "min_margin_db": min_margin_db}
        whole = orbitsvc.pass_budgets(satellites[np.unique(rows[own])], stations, request.start, request.end, **options)
        whole = whole.rename(columns={"aos": "start", "los": "end"})
        bits[own] = plan[own].merge(whole, "left", on=_CONTACT)["data_bits"].to_numpy()
        for row in np.flatnonzero(own & bits.isna().to_numpy()).tolist():
            part = plan.iloc[row]
            asked = satellites[rows[row]], places[part["station"]], part["start"], part["end"]
            bits.iloc[row] = orbitsvc.pass_budgets(*asked, **options)["data_bits"].sum()
    return plan.assign(data_bits=bits) if bits.notna().any() else plan


def contacts(request: Request, links: LinkChoice, link: str | None, min_margin: str | None, **shape: Any) -> Contacts:
    """The rows of `orbitsvc plan`, and the data of each contact that has a link.

    A `link` alone gives only figures. With a `min_margin`, or with the stations' own links, it shapes the plan.
    """
    shape["priority"] = _heeded(request, shape.get("priority") or [])
    with listening():
        by_data = plan_link(request, link if min_margin else None) is not None
    min_margin = min_margin or "0dB"
    shape |= {"link": link, "min_margin": min_margin} if by_data else {}
    plan = radio.plan(request, **shape).run()
    with listening():  # the passes' budgets have given every warning
        if not by_data:
            plan = _with_data(plan, request, links, units.level_db(min_margin))
        if "data_bits" not in plan or not len(served := plan[plan["data_bits"].notna()]):
            return Contacts(plan, 0)
        linked = request.about(request.catalog[np.unique(catalog_rows(request.catalog, served))])
        return Contacts(plan, unique_bits(linked.unfiltered(), served, link, min_margin))
