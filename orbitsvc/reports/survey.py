"""Everything that a report says, as tables."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError, plural
from orbitsvc.base.notices import Notices, Topic, listening, without
from orbitsvc.base.tables import Column, Table
from orbitsvc.cache.cache import SourceStatus
from orbitsvc.commands import radio
from orbitsvc.commands.frequencies import downlinks_hz
from orbitsvc.commands.links import configured_links
from orbitsvc.commands.request import Request
from orbitsvc.elements.catalog import Key, among, object_keys
from orbitsvc.link.choice import LinkChoice
from orbitsvc.link.outages import has_beam
from orbitsvc.link.passes import BUDGETS
from orbitsvc.link.schema.file import Link
from orbitsvc.predict.passes import PASSES
from orbitsvc.predict.pointing import POINTING
from orbitsvc.reports import attention, news
from orbitsvc.trajectories.summary import orbit_classes

OUTLOOK_DAYS = 14
MOST_PASSES = 10_000_000  # a report holds each of them several times over
SUN_SEPARATION_DEG = 1.0  # what counts as an outage where no link gives a dish

_LEAST_LOSS_DB = 0.1  # the Sun is in a small antenna's beam every day, at no cost
_PASS = ["norad_id", "name", "station", "aos"]
_PAIR = _PASS[:3]
_TOTALS = {"min_margin_db": "min", "max_margin_db": "max", "usable_s": "sum", "data_bits": "sum"}

MOVING = Table(
    *PASSES.columns,
    Column("peak_doppler_hz", "The largest shift", "Doppler", lambda hertz: f"±{hertz / 1000:.1f} kHz"),
    *map(BUDGETS.column, _TOTALS),
    shown="aos timing_error_s aos_azimuth_deg? max_elevation_deg los? los_azimuth_deg? duration_s? "
    "peak_doppler_hz? max_margin_db usable_s? data_bits?",
)
STILL = Table(
    *POINTING.columns,
    Column("azimuth_motion_deg", "How far the azimuth ranges in a day", "Daily Δaz"),
    Column("elevation_motion_deg", "How far the elevation ranges in a day", "Daily Δel"),
    *map(BUDGETS.column, _TOTALS),
    shown="azimuth_deg elevation_deg skew_deg range_km? azimuth_motion_deg? elevation_motion_deg? min_margin_db",
)


@dataclass
class Survey:
    name: str
    request: Request
    attention: list[str]
    sources: list[SourceStatus]
    passes: pd.DataFrame  # of all but the GEO satellites
    coverage: pd.DataFrame  # by those same ones
    plan: pd.DataFrame | None
    geo: pd.DataFrame  # a row for each station that sees each one
    eclipses: pd.DataFrame
    outages: pd.DataFrame


def outlook_end(request: Request) -> datetime:
    return max(request.end, request.start + timedelta(days=OUTLOOK_DAYS))


def _links(request: Request, link: str | None) -> LinkChoice:
    context = request.context
    if link is None:
        return configured_links(request)
    if (chosen := context.link(link)).two_hop:
        raise InputError("a report takes a link of one hop; `orbitsvc link` handles two")
    return LinkChoice(dict.fromkeys(object_keys(request.catalog), chosen))


def _downlinks_hz(request: Request, links: LinkChoice, downlink: str | None, link: str | None) -> dict[Key, float]:
    if downlink:
        return dict.fromkeys(object_keys(request.catalog), units.hertz(downlink, "the downlink"))
    of_links = {key: each.downlink_hz for key, each in links.by_satellite.items() if each.downlink_hz}
    return of_links if link else downlinks_hz(request, of_links)


def _with_budgets(table: pd.DataFrame, keys: list[str], request: Request, links: LinkChoice) -> pd.DataFrame:
    budgets = [
        orbitsvc.pass_budgets(satellites, stations, request.start, request.end, link=link)
        for link, satellites, stations in links.groups(request.catalog, request.stations)
        if link and not link.two_hop and len(satellites)
    ]
    if not budgets:
        return table
    return table.merge(pd.concat(budgets).groupby(keys, dropna=False, as_index=False).agg(_TOTALS), "left", on=keys)


def _with_doppler(passes: pd.DataFrame, request: Request, hertz: dict[Key, float]) -> pd.DataFrame:
    if not len(tuned := request.catalog[among(request.catalog, hertz)]):
        return passes
    doppler = orbitsvc.doppler_table(tuned, request.stations, request.start, request.end, downlink_hz=hertz, step_s=60)
    doppler["peak_doppler_hz"] = doppler["downlink_shift_hz"].abs()
    return passes.merge(doppler.groupby(_PASS, as_index=False)[["peak_doppler_hz"]].max(), "left", on=_PASS)


def _pointing(request: Request, passes: pd.DataFrame) -> pd.DataFrame:
    """How to aim at each satellite that has a pass, and how far it moves in a day."""
    asked = request.catalog, request.stations, request.start
    pointing = orbitsvc.geo_pointing(*asked).merge(passes[_PAIR].drop_duplicates(), on=_PAIR)
    day = orbitsvc.look_angles(*asked, request.start + timedelta(days=1), step_s=600)
    first = day.groupby(_PAIR, dropna=False)["azimuth_deg"].transform("first")
    day["azimuth_deg"] = (day["azimuth_deg"] - first + 180) % 360
    angles = day.groupby(_PAIR, dropna=False)[["azimuth_deg", "elevation_deg"]]
    motion = (angles.max() - angles.min()).set_axis(["azimuth_motion_deg", "elevation_motion_deg"], axis=1)
    return pointing.merge(motion.reset_index(), "left", on=_PAIR).sort_values("azimuth_deg", ignore_index=True)


def _beam(link: Link | None) -> dict[str, Any]:
    return orbitsvc.dish_of(link) if link and has_beam(link) else {"max_separation_deg": SUN_SEPARATION_DEG}


def _outlook(request: Request, geo: pd.DataFrame, links: LinkChoice) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The eclipses and the sun outages of the satellites that are seen."""
    seen = request.catalog[np.isin(request.catalog.norad_id, geo["norad_id"].fillna(-1))]
    span = request.start, outlook_end(request)
    outages = pd.concat(
        orbitsvc.find_sun_transits(satellites, stations, *span, **_beam(link))
        for link, satellites, stations in links.groups(seen, request.stations)
    )
    outages = outages[~(outages["cn_loss_db"] < _LEAST_LOSS_DB)].sort_values("start", ignore_index=True)
    return orbitsvc.find_eclipses(seen, *span), outages


def _sources(request: Request) -> list[SourceStatus]:
    typed = request.typed
    from_cache = typed.group or typed.source or not (typed.elements or (typed.geo and not typed.satellite))
    return request.context.cache.status() if from_cache and not request.context.demo else []


def survey(
    request: Request,
    name: str,
    missing: list[str] | None = None,
    *,
    downlink: str | None = None,
    link: str | None = None,
    plan: bool = False,
    changeover: str | None = None,
) -> Survey:
    """Frequencies and links come from the options, else from the config. Warnings become `attention`."""
    if changeover and not plan:
        raise InputError("a changeover shapes a plan, so ask for a plan too")
    with listening(Notices(max_rows=MOST_PASSES)) as notices:
        stations, links, sources = request.stations, _links(request, link), _sources(request)
        hertz, is_geo = _downlinks_hz(request, links, downlink, link), orbit_classes(request.catalog) == "GEO"
        moving, still = request.about(request.catalog[~is_geo]), request.about(request.catalog[is_geo])
        every_pass = orbitsvc.find_passes(request.catalog, stations, request.start, request.end)
        paired = [group for group in links.groups(request.catalog, stations) if group.link and group.link.two_hop]
        two_hop = len({key for group in paired for key in object_keys(group.satellites)})
        moves = every_pass["norad_id"].isin(moving.catalog.norad_id).to_numpy(bool)
        # These would repeat the passes' warnings, or say what the tables show, or that the outlook is far ahead.
        with listening():
            passes = _with_doppler(every_pass[moves].reset_index(drop=True), moving, hertz)
            coverage = orbitsvc.coverage(moving.catalog, stations, request.start, request.end)
            geo = _pointing(still, every_pass[~moves])
            eclipses, outages = _outlook(still, geo, links)
        with without(Topic.STALE, Topic.ENDED):
            passes, geo = _with_budgets(passes, _PASS, moving, links), _with_budgets(geo, _PAIR, still, links)
            contacts = radio.plan(moving, changeover=changeover or "0s").run() if plan else None
    notes = [
        *(missing or []),
        *attention.of_sources(sources),
        *(notice.text for notice in notices.heard if notice.topic is not Topic.SOURCE),
        *news.of_orbits(request.catalog, stations, request.start, request.zone)[0],
        *news.of_uncertain(passes, request.zone),
        *attention.of_hidden(request, every_pass, notices.skipped),
        *attention.of_outages(outages, request.zone),
        *attention.of_margins(passes, geo),
        *([f"no margins are given for {plural(two_hop, 'satellite')} with a link of two hops"] if two_hop else []),
    ]
    return Survey(name, request, notes, sources, passes, coverage, contacts, geo, eclipses, outages)
