"""The commands that make reports and run the service."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from orbitsvc.cli.flags import CacheFolder, ConfigFile
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.errors import InputError, OrbitsvcError
from orbitsvc.query import radio as queries
from orbitsvc.query.context import Context
from orbitsvc.query.options import Option, Shared, Text
from orbitsvc.query.request import Request


def _heard(made: Any) -> Any:
    for message in made.attention:
        say(message, "warning")
    return made


def _save(made: Any, output: Path) -> Path:
    from orbitsvc.service import delivery

    is_page = output.suffix.lower() in (".html", ".htm")
    return delivery.save(made, output if is_page else output / f"{delivery.stem(made)}.html")


def report(
    downlink: queries.Downlink = None,
    link: Annotated[Text, Option("A link file, or its name in the config.", "LINK")] = None,
    plan: Annotated[bool, Option("Add a contact plan.")] = False,
    changeover: Annotated[Text, Option("The plan's time between contacts.", "SPAN")] = None,
    output: Annotated[
        Path | None, Option("A folder or an HTML file, in place of the config's deliveries. Default: reports/.", "PATH")
    ] = None,
    config: ConfigFile = None,
    cache: CacheFolder = None,
    **shared: Any,
) -> None:
    """Make a visibility report now: the config's of that name, or one on these satellites."""
    from orbitsvc.output.report import render_report
    from orbitsvc.query.survey import survey
    from orbitsvc.service import reports

    if output and output.suffix.lower() in (".pdf", ".csv", ".json", ".ics", ".txt") and not output.is_dir():
        raise InputError(f"a report is a page, with CSV and iCalendar beside it; name {output.stem}.html, or a folder")
    announce_compilation()
    context, typed = Context.open(config, cache), Shared(**shared)
    given = {"downlink": downlink, "link": link, "plan": plan, "changeover": changeover}
    options: dict[str, Any] = {name: value for name, value in given.items() if value}
    entries = context.config.reports if context.config else []
    if typed.has_satellites:
        entries = [each for each in entries if [each.name.casefold()] == [*map(str.casefold, typed.satellite or [])]]
    if not entries:
        made = _heard(render_report(survey(Request(context, typed), "report", **options)))
        print(_save(made, output or Path("reports")))
    failures = []
    for entry in entries:
        made = _heard(reports.make(context, entry, replace(typed, satellite=None), **options))
        page, failed = (_save(made, output), []) if output else reports.deliver(context, entry, made, threading.Event())
        failures += failed
        if page:
            print(page)
    if failures:
        raise OrbitsvcError("; ".join(failures))


def serve(
    host: Annotated[str, Option("Any but loopback needs ORBITSVC_TOKEN.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[int, Option("0 takes any free one.", "N")] = 8000,
    demo: Annotated[bool, Option("Made-up satellites, with no config and no network.")] = False,
    config: ConfigFile = None,
    cache: CacheFolder = None,
) -> None:
    """Run the web page, the HTTP API, and the scheduled refreshes and reports."""
    from orbitsvc.query.demo import demo_service
    from orbitsvc.service import server

    if not 0 <= port < 2**16:
        raise InputError(f"the port must be between 0 and 65535, not {port}")
    if demo and (config or cache):
        raise InputError("the demo takes no config and no cache")
    announce_compilation()
    if not demo:
        return server.serve(Context.open(config, cache), host, port)
    with tempfile.TemporaryDirectory(prefix="orbitsvc-demo-") as folder:
        return server.serve(demo_service(Path(folder)), host, port)
