"""The commands that make reports and run the service."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from orbitsvc.base.errors import InputError, OrbitsvcError
from orbitsvc.base.notices import warn, warn_of_idle
from orbitsvc.cli.flags import CacheFolder, ConfigFile
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.commands import radio as queries
from orbitsvc.commands.context import Context
from orbitsvc.commands.options import Option, Shared, Text, Texts
from orbitsvc.commands.request import Request

if TYPE_CHECKING:
    from orbitsvc.config import ReportConfig
    from orbitsvc.reports.page import Report

_TABLES = ("-geo.csv", "-outages.csv", "-eclipses.csv", "-plan.csv", "-crossings.csv")


def _is_page(output: Path) -> bool:
    return output.suffix.lower() in (".html", ".htm") and not output.is_dir()


def _heard(made: "Report", options: dict[str, Any]) -> "Report":
    for message in made.attention:
        say(message, "warning")
    if b"\n" not in made.files[".csv"].strip():
        of_geo = ("link", "min_margin") * ("-geo.csv" in made.files)
        idle = {name: value for name, value in options.items() if name not in (*of_geo, "crossings")}
        warn_of_idle(f"on {made.name!r}, in which no satellite rises or sets", **idle)
    return made


def _save(made: "Report", output: Path, typed: Shared) -> Path:
    from orbitsvc.reports import delivery

    if not _is_page(output):
        return delivery.save_in(made, output)
    beside = {ending: output.with_name(output.stem + ending) for ending in (*made.files, *_TABLES)}
    read = {Path(each).resolve() for each in (*(typed.elements or []), *(typed.stations or []), typed.horizon) if each}
    for ending, path in beside.items():
        if ending in made.files and path.resolve() in read:
            raise InputError(f"the report's rows would replace {path}, which it reads; choose another --output")
        if ending not in made.files and path.exists():
            warn(f"{path} is not of this report, which has no such rows")
    return delivery.save(made, output)


def _chosen(context: Context, typed: Shared) -> list["ReportConfig"]:
    """The config's reports that are named, or all of them if no satellites are."""
    entries = {each.name.casefold(): each for each in context.config.reports} if context.config else {}
    if typed.all and not typed.satellite:
        return []
    if not typed.has_satellites:
        return list(entries.values())
    names = dict.fromkeys(map(str.casefold, typed.satellite or []))
    return [entries[name] for name in names] if names.keys() <= entries.keys() else []


def _make_configured(
    context: Context, entries: list["ReportConfig"], typed: Shared, output: Path | None, options: dict[str, Any]
) -> None:
    """One report's failure stops no other."""
    from orbitsvc.reports import delivery
    from orbitsvc.reports import making as reports

    failures: list[OrbitsvcError] = []
    for entry in entries:
        target, whose = output, f"report {entry.name!r}: " if entries[1:] else ""
        if output and entries[1:] and _is_page(output):
            target = output.with_stem(f"{output.stem}.{delivery.slug(entry.name)}")
            warn(f"{output} can hold only one report, so each has its own name before the {output.suffix}")
        try:
            made = _heard(reports.make(context, entry, replace(typed, satellite=None), **options), options)
            page, failed = (_save(made, target, typed), []) if target else reports.deliver(context, entry, made)
        except InputError as error:
            failures.append(InputError(f"{whose}{error}"))
            continue
        failures += [OrbitsvcError(whose + each) for each in failed]
        if page:
            print(page)
    if failures:
        kind = InputError if all(isinstance(each, InputError) for each in failures) else OrbitsvcError
        raise kind("; ".join(map(str, failures)))


def report(
    downlink: queries.Downlink = None,
    link: Annotated[Text, Option("A link file, or its name in the config.", "LINK")] = None,
    min_margin: Annotated[
        Text, Option("What the link must keep. With --link, the plan then goes by data.", "DB")
    ] = None,
    crossings: Annotated[Texts, Option("List when these cross the GEO dishes' beams. Repeatable.", "SATELLITE")] = None,
    plan: Annotated[bool, Option("Add a contact plan.")] = False,
    priority: queries.Priority = None,
    changeover: Annotated[Text, Option("The plan's time between contacts.", "SPAN")] = None,
    partial: queries.Partial = False,
    min_contact: Annotated[Text, Option("The shortest contact worth making.", "SPAN")] = None,
    exclusive: queries.Exclusive = False,
    time_limit: Annotated[Text, Option("For the solver of an exclusive plan. Default: 30s.", "SPAN")] = None,
    output: Annotated[
        Path | None, Option("A folder or an HTML file, in place of the config's deliveries. Default: reports/.", "PATH")
    ] = None,
    config: ConfigFile = None,
    cache: CacheFolder = None,
    **shared: Any,
) -> None:
    """Make a visibility report now: the config's of those names, or one on these satellites."""
    from orbitsvc.reports.page import render_report
    from orbitsvc.reports.survey import survey

    if output and output.suffix.lower() in (".pdf", ".csv", ".json", ".ics", ".txt") and not output.is_dir():
        raise InputError(f"a report is a page, with CSV and iCalendar beside it; name {output.stem}.html, or a folder")
    announce_compilation()
    context, typed = Context.open(config, cache), Shared(**shared)
    given = {"downlink": downlink, "link": link, "min_margin": min_margin, "plan": plan, "priority": priority}
    given |= {"changeover": changeover, "partial": partial, "min_contact": min_contact}
    given |= {"exclusive": exclusive, "time_limit": time_limit, "crossings": crossings}
    options: dict[str, Any] = {name: value for name, value in given.items() if value}
    entries = _chosen(context, typed)
    if cache and (output or not entries) and not Request(context, typed).reads_cache:
        warn_of_idle("when no elements come from the cache", cache=cache)
    if entries:
        return _make_configured(context, entries, typed, output, options)
    made = _heard(render_report(survey(Request(context, typed), "report", **options)), options)
    return print(_save(made, output or Path("reports"), typed))


def serve(
    host: Annotated[str, Option("Any but loopback needs ORBITSVC_TOKEN.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[int, Option("0 takes any free one.", "N")] = 8000,
    demo: Annotated[bool, Option("Made-up satellites, with no config and no network.")] = False,
    config: ConfigFile = None,
    cache: CacheFolder = None,
) -> None:
    """Run the web page, the HTTP API, and the scheduled refreshes and reports."""
    from orbitsvc.commands.demo import demo_service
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
