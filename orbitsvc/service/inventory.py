"""The routes about the service itself: its satellites, stations, reports and sources."""

from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from orbitsvc import __version__
from orbitsvc.base import times
from orbitsvc.base.notices import listening, warn
from orbitsvc.base.tables import Column
from orbitsvc.commands.context import Context
from orbitsvc.commands.equipment import row_keys
from orbitsvc.commands.frequencies import LEGS, signals
from orbitsvc.config import Config, ReportConfig, StationConfig
from orbitsvc.elements.catalog import matching
from orbitsvc.reports import delivery, runs
from orbitsvc.reports import making as reports
from orbitsvc.reports.cron import cron_of
from orbitsvc.service import schemas
from orbitsvc.service.access import Access
from orbitsvc.service.limits import Client, WorkQueue
from orbitsvc.service.predictions import envelope
from orbitsvc.service.scheduler import Scheduler
from orbitsvc.stations.outline import clockwise
from orbitsvc.stations.places import parse_place
from orbitsvc.trajectories.summary import ORBITS, summarise_orbits

_FILES_LISTED = 60
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; sandbox"


def _satellites(context: Context, patterns: list[str], search: str, limit: int) -> Response:
    with listening() as notices:
        catalog = context.cache.load() if context.cache.count() else None
        if catalog is None:
            return Response('{"rows": [], "skipped": [], "warnings": []}', media_type="application/json")
        if patterns:
            catalog = catalog[matching(catalog, patterns)]
        if words := search.strip().casefold():
            texts = zip(catalog.name, catalog.norad_id.astype(str), catalog.designator, strict=True)
            places = np.array([f"{name} {number} {launch}".casefold().find(words) for name, number, launch in texts])
            found = np.flatnonzero(places >= 0)
            exact = catalog.norad_id[found].astype(str) == words
            catalog = catalog[found[np.lexsort([places[found] > 0, ~exact])]]
        if len(catalog) > limit:
            warn(f"these are the first {limit:,} of {len(catalog):,} satellites")
        table = summarise_orbits(catalog[:limit], times.now())
        settled = signals(context, catalog[:limit])
        own = [settled[key] for key in row_keys(table)]
        for name in ("downlink_hz", "uplink_hz", "mode", "tone_hz", "transmitter"):
            values = pd.Series([getattr(each, name) for each in own], table.index, object)
            table[name] = values.astype(float if name.endswith("_hz") else "str")
        table["link"] = row_keys(table).map(context.setting(catalog, "link")).astype("str")
        return envelope(table, notices)


def _as_drawn(station: StationConfig) -> StationConfig:
    """The page sorts a horizon by azimuth, which would turn an anticlockwise wall inside out."""
    if not station.horizon:
        return station
    with listening():
        return station.model_copy(update={"horizon": clockwise(station.horizon, f"the horizon of {station.name!r}")})


def add_routes(
    router: APIRouter, context: Context, config: Config, access: Access, queue: WorkQueue, scheduler: Scheduler
) -> None:
    def may_change(request: Request) -> None:
        if not access.is_authorised(request, to_change=True):
            detail = "a change needs the token that the server was given in ORBITSVC_TOKEN"
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    def entry_named(name: str) -> ReportConfig:
        for entry in config.reports:
            if name in (entry.name, delivery.slug(entry.name)):
                return entry
        raise HTTPException(404, "the config has no such report")

    def report_status(entry: ReportConfig) -> schemas.ReportStatus:
        cron, files = cron_of(entry), delivery.saved_files(reports.folder_of(context, entry), entry.name)
        return schemas.ReportStatus(
            name=entry.name,
            cron=entry.cron,
            timezone=entry.timezone,
            next_run=cron.after(times.now()) if cron else None,
            last_run=runs.last_run(context.cache, entry),
            files=[f"/v1/reports/{delivery.slug(entry.name)}/{path.name}" for path in files[:_FILES_LISTED]],
        )

    settings = [
        *(Column(f"{leg}_hz", "Nominal, from the config or a transmitter record") for leg in LEGS),
        Column("mode", "The radio's: one, or DOWNLINK/UPLINK", kind=str),
        Column("tone_hz", "The uplink's CTCSS tone"),
        Column("transmitter", "The record that was used", kind=str),
        Column("link", "From the config", kind=str),
    ]
    satellite_rows = schemas.answer_model("satellites", [*ORBITS.columns, *settings])

    @router.get(
        "/v1/satellites", summary="The satellites, with their settings.", responses={200: {"model": satellite_rows}}
    )
    async def satellites(
        request: Request,
        satellite: Annotated[list[str] | None, Query(description="Only those that match.", max_length=1000)] = None,
        search: Annotated[str, Query(description="A part of the name, number or designator.")] = "",
        limit: Annotated[int, Query(ge=1, le=10**6)] = 10**6,
    ) -> Response:
        return await queue.small.run(partial(_satellites, context, satellite or [], search, limit), Client(request))

    @router.get("/v1/stations", summary="The config's stations.")
    async def stations(
        at: Annotated[str | None, Query(description="In their place, the station that this text describes.")] = None,
    ) -> dict[str, list[StationConfig]]:
        rows = config.stations if at is None else [StationConfig.checked(asdict(parse_place(at)), "at")]
        return {"rows": list(map(_as_drawn, rows))}

    @router.get("/v1/status", summary="The health of the sources and the reports.")
    def status() -> schemas.Status:
        watched = [pattern for entry in config.satellites for pattern in entry.match]
        watched += [pattern for entry in config.reports for pattern in entry.satellites]
        with listening():
            return schemas.Status(
                version=__version__,
                time=datetime.now(UTC),
                demo=context.demo,
                objects=context.cache.count(),
                runs_jobs=scheduler.leading,
                watched=list(dict.fromkeys(watched)),
                links=sorted({*config.links, *context.links}),
                calendar_token=access.calendar_token if access.token else None,
                sources=runs.source_statuses(context.cache),
                reports=[report_status(entry) for entry in config.reports],
            )

    @router.get("/v1/reports", summary="The config's reports, and their newest files.")
    def list_reports() -> dict[str, list[schemas.ReportStatus]]:
        return {"rows": [report_status(entry) for entry in config.reports]}

    kinds: dict[str, Any] = {kind: {} for kind in delivery.MEDIA_TYPES.values()}

    @router.get(
        "/v1/reports/{name}/{file}",
        summary="A report's file.",
        response_class=Response,
        responses={200: {"content": kinds}},
    )
    def report_file(name: str, file: str) -> Response:
        entry = entry_named(name)
        for path in delivery.saved_files(reports.folder_of(context, entry), entry.name):
            if path.name == file:
                policy = {"Content-Security-Policy": _REPORT_POLICY}
                return Response(path.read_bytes(), headers=policy, media_type=delivery.MEDIA_TYPES[path.suffix])
        raise HTTPException(404, "the report has no such file")

    @router.post("/v1/reports/{name}", summary="Make and deliver a report now.", dependencies=[Depends(may_change)])
    async def run_report(name: str) -> runs.Run:
        return await queue.run(partial(scheduler.run_report, entry_named(name), datetime.now(UTC)))

    @router.post(
        "/v1/refresh", summary="Refresh each source that its provider allows.", dependencies=[Depends(may_change)]
    )
    async def refresh() -> dict[str, list[str]]:
        def work() -> list[str]:
            with listening():
                return [str(scheduler.refresh(source)) for source in config.sources]

        return {"updates": await queue.run(work)}
