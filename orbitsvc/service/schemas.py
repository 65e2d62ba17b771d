"""The shapes of the API's answers, for OpenAPI."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, create_model

from orbitsvc.base.errors import Skipped
from orbitsvc.cache.cache import SourceStatus
from orbitsvc.commands.columns import COLUMNS
from orbitsvc.engine.runner import TIME_COLUMNS
from orbitsvc.reports.making import Run

_KINDS: dict[str, type] = {
    **dict.fromkeys([*TIME_COLUMNS, "epoch"], datetime),
    **dict.fromkeys(["norad_id", "passes", "max_in_view"], int),
    **dict.fromkeys(["name", "station", "uplink_station", "designator", "source", "orbit_class", "link"], str),
    **dict.fromkeys(["leg", "item", "unit"], str),
    **dict.fromkeys(["aos_clipped", "los_clipped", "start_clipped", "end_clipped", "outside_model", "partial"], bool),
}


def answer_model(name: str, columns: str | None = None) -> type[BaseModel]:
    title = name.title().replace("-", "")
    fields: dict[str, Any] = {
        column.rstrip("?"): (_KINDS.get(column.rstrip("?"), float) | None, None if column.endswith("?") else ...)
        for column in (columns or COLUMNS[name]).split()
    }
    row = create_model(f"{title}Row", **fields)
    return create_model(title, rows=list[row], skipped=list[Skipped], warnings=list[str])  # type: ignore[valid-type]


class Problem(BaseModel):
    detail: str


class Health(BaseModel):
    status: str


class ReportStatus(BaseModel):
    name: str
    cron: str | None
    timezone: str
    next_run: datetime | None
    last_run: Run | None
    files: list[str]


class Status(BaseModel):
    version: str
    time: datetime
    demo: bool
    objects: int
    runs_jobs: bool
    watched: list[str]
    links: list[str]
    calendar_token: str | None
    sources: list[SourceStatus]
    reports: list[ReportStatus]
