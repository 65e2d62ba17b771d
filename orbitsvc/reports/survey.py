"""Everything that a report says, as tables."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError, Notices, Skipped, listening, plural, summarise
from orbitsvc.cache.cache import SourceStatus
from orbitsvc.commands import radio
from orbitsvc.commands.links import by_link
from orbitsvc.commands.request import Request
from orbitsvc.elements.catalog import Key, among, ideal, labels, matching, object_keys
from orbitsvc.engine.runner import DEAD_WARNING, STALE_WARNING
from orbitsvc.link.paths import sun_beam_deg
from orbitsvc.link.schema.file import Link
from orbitsvc.trajectories.summary import orbit_classes

OUTLOOK_DAYS = 14
MOST_PASSES = 10_000_000  # a report holds each of them several times over
SUN_SEPARATION_DEG = 1.0  # what counts as an outage where no link gives a dish
_LEAST_LOSS_DB = 0.1  # the Sun is in a small antenna's beam every day, at no cost
_PASS = ["norad_id", "name", "station", "aos"]
_PAIR = _PASS[:3]
_BUDGET = ["min_margin_db", "max_margin_db", "usable_s", "data_bits"]
_SAID_OF_ALL = (STALE_WARNING, DEAD_WARNING)  # a call on some of the satellites repeats these, with other counts


@dataclass
class Survey:
    name: str
    request: Request
    attention: list[str] = field(default_factory=list)
    sources: list[SourceStatus] = field(default_factory=list)
    passes: pd.DataFrame = field(default_factory=pd.DataFrame)  # of all but the GEO satellites
    coverage: pd.DataFrame = field(default_factory=pd.DataFrame)  # by those same ones
    plan: pd.DataFrame | None = None
    geo: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each station that sees each one
    eclipses: pd.DataFrame = field(default_factory=pd.DataFrame)
    outages: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def outlook_end(self) -> datetime:
        return max(self.request.end, self.request.start + timedelta(days=OUTLOOK_DAYS))


def _add_budgets(
    table: pd.DataFrame, keys: list[str], catalog: orbitsvc.Catalog, links: dict[Key, Link], request: Request
) -> pd.DataFrame:
    budgets = [
        orbitsvc.pass_budgets(satellites, request.stations, request.start, request.end, link=link)
        for link, satellites in by_link(catalog, links)
        if link and not link.two_hop
    ]
    if not budgets:
        return table
    totals = dict(zip(_BUDGET, ["min", "max", "sum", "sum"], strict=True))
    joined = pd.concat(budgets).groupby(keys, dropna=False, as_index=False).agg(totals)
    return table.merge(joined, "left", on=keys)


def _passes(
    request: Request, passes: pd.DataFrame, catalog: orbitsvc.Catalog, links: dict[Key, Link], hertz: dict[Key, float]
) -> pd.DataFrame:
    span = request.stations, request.start, request.end
    if len(tuned := catalog[among(catalog, hertz)]):
        with listening():  # it would only repeat what the passes have said
            doppler = orbitsvc.doppler_table(tuned, *span, downlink_hz=hertz, step_s=60)
        doppler["peak_doppler_hz"] = doppler["downlink_shift_hz"].abs()
        passes = passes.merge(doppler.groupby(_PASS, as_index=False)[["peak_doppler_hz"]].max(), "left", on=_PASS)
    return _add_budgets(passes, _PASS, catalog, links, request)


def _geo(request: Request, passes: pd.DataFrame, catalog: orbitsvc.Catalog, links: dict[Key, Link]) -> pd.DataFrame:
    stations, start, seen = request.stations, request.start, passes[_PAIR].drop_duplicates()
    with listening():  # the table itself shows which satellites move or are hidden
        pointing = orbitsvc.geo_pointing(catalog, stations, start).merge(seen, on=_PAIR)
        day = orbitsvc.look_angles(catalog, stations, start, start + timedelta(days=1), step_s=600)
    first = day.groupby(_PAIR, dropna=False)["azimuth_deg"].transform("first")
    day["azimuth_deg"] = (day["azimuth_deg"] - first + 180) % 360
    angles = day.groupby(_PAIR, dropna=False)[["azimuth_deg", "elevation_deg"]]
    motion = (angles.max() - angles.min()).set_axis(["azimuth_motion_deg", "elevation_motion_deg"], axis=1)
    table = _add_budgets(pointing.merge(motion.reset_index(), "left", on=_PAIR), _PAIR, catalog, links, request)
    return table.sort_values("azimuth_deg", ignore_index=True)


def _beam(link: Link | None) -> dict[str, Any]:
    return orbitsvc.dish_of(link) if link and sun_beam_deg(link) else {"max_separation_deg": SUN_SEPARATION_DEG}


def _look_ahead(found: Survey, catalog: orbitsvc.Catalog, links: dict[Key, Link]) -> None:
    request = found.request
    span = request.start, found.outlook_end
    seen = catalog[np.isin(catalog.norad_id, found.geo["norad_id"].fillna(-1))]
    with listening():  # elements are bound to be old by the outlook's end, as the report says
        found.eclipses = orbitsvc.find_eclipses(seen, *span)
        groups = by_link(seen, links) or [(None, seen)]
        transits = [orbitsvc.find_sun_transits(each, request.stations, *span, **_beam(link)) for link, each in groups]
    outages = pd.concat(transits)
    found.outages = outages[~(outages["cn_loss_db"] < _LEAST_LOSS_DB)].sort_values("start", ignore_index=True)


def _source_trouble(found: Survey) -> list[str]:
    trouble = []
    for source in found.sources:
        last = f"last good {source.last_success:%Y-%m-%d %H:%M} UTC" if source.last_success else "never fetched"
        if source.error:
            trouble.append(f"source {source.name!r} is failing ({last}): {source.error}")
        elif source.next_due and not source.last_success:
            trouble.append(f"source {source.name!r} has never been fetched")
        elif source.overdue:
            trouble.append(f"source {source.name!r} is overdue ({last})")
        if source.doubt:
            trouble.append(f"source {source.name!r} is in doubt: {source.doubt}")
    return trouble


def _radio_trouble(found: Survey) -> list[str]:
    trouble, zone = [], found.request.zone
    for station, outages in found.outages.groupby("station", sort=False):
        first = outages.iloc[0]
        trouble.append(
            f"{plural(len(outages), 'sun outage')} coming at {station}; the first is of {first['name']}, "
            f"at {first['start'].tz_convert(zone):%Y-%m-%d %H:%M %Z}"
        )
    if "usable_s" in found.passes:
        whole = found.passes[~found.passes["aos_clipped"] & ~found.passes["los_clipped"]]
        for station, failing in whole[whole["usable_s"] == 0].groupby("station", sort=False):
            names = failing["name"].unique().tolist()
            whose = ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")
            trouble.append(f"the link never closes in {plural(len(failing), 'pass')} at {station}: {whose}")
    if "usable_s" in found.geo:
        for station, failing in found.geo[found.geo["min_margin_db"] < 0].groupby("station", sort=False):
            whose = ", ".join(failing["name"][:3]) + ", ..." * (len(failing) > 3)
            trouble.append(f"the margin falls below zero at {station} for {whose}")
    return trouble


def _never_up(request: Request, passes: pd.DataFrame, dead: list[Skipped]) -> list[str]:
    """A glob is expected to hold satellites that the stations don't see, but a satellite named alone is not."""
    catalog, named = request.catalog, [each for each in request.typed.satellite or [] if not set(each) & set("*?[")]
    with listening():
        hidden = catalog[
            (matching(catalog, named) | ideal(catalog)) & ~np.isin(labels(catalog), passes["name"].unique())
        ]
    names = labels(hidden[~np.isin(hidden.norad_id, [each.norad_id for each in dead])]).tolist()
    if names:
        return [summarise("never above a station's horizon in this window:", names)]
    return [] if len(passes) else ["no satellite is above a station's horizon in this window"]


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
    found, context, typed = Survey(name, request), request.context, request.typed
    with listening(Notices(max_rows=MOST_PASSES)) as notices:
        stations, catalog = request.stations, request.catalog
        keys = object_keys(catalog)
        if link is None:
            links = {key: context.link(each) for key, each in context.setting(catalog, "link").items()}
        elif (chosen := context.link(link)).two_hop:
            raise InputError("a report takes a link of one hop; `orbitsvc link` handles two")
        else:
            links = dict.fromkeys(keys, chosen)
        hertz = {key: each.downlink_hz for key, each in links.items() if each.downlink_hz}
        hertz |= dict.fromkeys(keys, units.hertz(downlink, "the downlink")) if downlink else {}
        hertz |= {} if downlink or link else context.setting(catalog, "downlink")

        still = orbit_classes(catalog) == "GEO"
        moving = catalog[~still]
        passes = orbitsvc.find_passes(catalog, stations, request.start, request.end)
        is_moving = passes["norad_id"].isin(moving.norad_id).to_numpy(bool)
        with listening() as later:
            found.passes = _passes(request, passes[is_moving].reset_index(drop=True), moving, links, hertz)
            found.geo = _geo(request, passes[~is_moving], catalog[still], links)
        _look_ahead(found, catalog[still], links)
        with listening():
            found.coverage = orbitsvc.coverage(moving, stations, request.start, request.end)
        if plan:
            with listening(later):
                request.catalog = moving
                found.plan = radio.plan(request, changeover=changeover or "0s").run()
                request.catalog = catalog
        from_cache = typed.group or typed.source or not (typed.elements or (typed.geo and not typed.satellite))
        if from_cache and not context.demo:
            found.sources = context.cache.status()
    two_hop = {key for key, each in links.items() if each.two_hop}
    found.attention = [
        *(missing or []),
        *_source_trouble(found),
        *(message for message in notices.warnings if not message.startswith("source ")),
        *(message for message in later.warnings if not message.startswith(_SAID_OF_ALL)),
        *_never_up(request, passes, notices.skipped),
        *_radio_trouble(found),
        *([f"no margins are given for {plural(len(two_hop), 'satellite')} with a link of two hops"] if two_hop else []),
    ]
    return found
