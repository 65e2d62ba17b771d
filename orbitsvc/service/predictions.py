"""A route for each command of the query layer."""

import io
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from inspect import Parameter, Signature
from typing import Annotated, Any, Literal, get_args

import pandas as pd
from fastapi import APIRouter, Query, Request, Response

from orbitsvc.config import ServerConfig
from orbitsvc.errors import InputError, LimitError, Notices, check_rows, listening, suggest
from orbitsvc.files import decode
from orbitsvc.link.file import parse_link
from orbitsvc.output import formats
from orbitsvc.output.calendar import write_ics
from orbitsvc.output.records import write_json
from orbitsvc.query import COMMANDS
from orbitsvc.query.command import Command
from orbitsvc.query.context import Context
from orbitsvc.service import schemas
from orbitsvc.service.access import FEED_PATH
from orbitsvc.service.feed import lasting_uids
from orbitsvc.service.limits import MAX_REPEATS, WorkQueue, read_body

MAX_EVENTS = 10_000
_LINK_BODY = {
    "requestBody": {
        "description": "A link file.",
        "required": True,
        "content": {"application/toml": {"schema": {"type": "string"}}, "text/plain": {"schema": {"type": "string"}}},
    }
}


def envelope(table: pd.DataFrame, notices: Notices) -> Response:
    body = io.BytesIO()
    body.write(b'{"rows": ')
    write_json(table, body)
    rest = {"skipped": [asdict(each) for each in notices.skipped], "warnings": notices.warnings}
    body.write(b", " + json.dumps(rest)[1:].encode() + b"\n")
    return Response(body.getvalue(), media_type="application/json")


def _query(name: str, kind: Any, default: Any, description: str) -> Parameter:
    annotation = Annotated[kind, Query(description=description)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _offered(command: Command) -> list[Parameter]:
    described = [(each, get_args(each.annotation)[0], get_args(each.annotation)[1]) for each in command.parameters]
    return [_query(each.name, kind, each.default, option.help) for each, kind, option in described if not option.local]


def _check_names(request: Request, parameters: dict[str, bool]) -> None:
    """A misspelt or doubled option must not pass for a default. `parameters` tells which may repeat."""
    names = [name for name, _ in request.query_params.multi_items()]
    if len(names) > MAX_REPEATS:
        raise LimitError(f"the query exceeds the limit of {MAX_REPEATS} parameters")
    for name in set(names):
        if name not in parameters:
            raise InputError(f"unknown parameter {name[:60]!r}{suggest(name, parameters, 1)}")
        if not parameters[name] and names.count(name) > 1:
            raise InputError(f"{name} is given more than once")


@dataclass(frozen=True)
class Predictions:
    context: Context
    limits: ServerConfig
    queue: WorkQueue

    def _answer(self, command: Command, form: str, body: bytes | None, values: dict[str, Any]) -> Response:
        with listening(Notices(max_rows=self.limits.max_rows)) as notices:
            request = command.prepare(self.context, values)
            request.posted_link = None if body is None else parse_link(decode(body), "the posted link")
            job = command.build(request, **request.own)
            if job.work > self.limits.max_work:
                raise LimitError(
                    f"the request's work, {job.work:,.0f}, exceeds the limit of {self.limits.max_work:,.0f} "
                    "(satellites × stations × days); ask for less"
                )
            table = job.run()
            check_rows(len(table), "ask for less")
            if form == "json":
                return envelope(table, notices)
            file = io.BytesIO()
            if form != "ics":
                formats.write(table, form, file, command, request)
            elif len(table) > MAX_EVENTS:
                raise LimitError(f"{len(table):,} events exceed a calendar's limit of {MAX_EVENTS:,}; ask for less")
            else:
                write_ics(table, file, command.name, lasting_uids(self.context.cache, table, command.name))
        headers = {
            "Content-Disposition": f'inline; filename="{command.name}{formats.FORMATS[form].suffixes[0]}"',
            "Orbitsvc-Warnings": json.dumps([message[:300] for message in notices.warnings[:10]]),
        }
        return Response(file.getvalue(), headers=headers, media_type=formats.FORMATS[form].media_type)

    def _endpoint(self, command: Command, parameters: list[Parameter], usual_form: str = "json") -> Callable[..., Any]:
        repeats = {each.name: "list" in str(get_args(each.annotation)[0]) for each in parameters}

        async def endpoint(request: Request, format: str = usual_form, token: str = "", **values: Any) -> Response:
            _check_names(request, repeats)
            body = await read_body(request) if request.method == "POST" else None
            return await self.queue.run(partial(self._answer, command, format, body, values))

        first = Parameter("request", Parameter.KEYWORD_ONLY, annotation=Request)
        endpoint.__signature__ = Signature([first, *parameters])  # type: ignore[attr-defined]
        return endpoint

    def add_routes(self, router: APIRouter) -> None:
        for name, command in COMMANDS.items():
            forms = formats.formats_of(command)
            form = _query("format", Literal[forms], "json", "Any but json gives the bare table.")
            parameters = [*_offered(command), form]
            others: dict[str, Any] = {formats.FORMATS[each].media_type: {} for each in forms}
            add = partial(
                router.add_api_route,
                f"/v1/{name}",
                self._endpoint(command, parameters),
                summary=command.help,
                responses={200: {"model": schemas.answer_model(name), "content": others}},
            )
            add(operation_id=name)
            if any(each.name == "link" for each in parameters):
                add(methods=["POST"], operation_id=f"{name}-posted", openapi_extra=_LINK_BODY)
        passes = COMMANDS["passes"]
        token = _query("token", str, "", "The read-only token of ORBITSVC_CALENDAR_TOKEN.")
        router.add_api_route(
            FEED_PATH,
            self._endpoint(passes, [*_offered(passes), token], "ics"),
            summary="Passes as a calendar to subscribe to. Events keep their UIDs when the elements change.",
            operation_id="calendar",
            response_class=Response,
            responses={200: {"content": {"text/calendar": {}}}},
        )
