"""The commands of the query layer, with the flags that say where their rows go."""

import shutil
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import orbitsvc
from orbitsvc.base.errors import InputError, RowLimitError, plural
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.cli import flags
from orbitsvc.cli.destination import check_writable, choose_format, is_folder, opened
from orbitsvc.cli.plain import read_plainly
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.commands import COMMANDS
from orbitsvc.commands.command import Command
from orbitsvc.commands.context import Context
from orbitsvc.commands.manoeuvres import nothing_found
from orbitsvc.commands.options import Option, Text
from orbitsvc.commands.request import Job, Request
from orbitsvc.output import formats

if TYPE_CHECKING:
    import typer

PREDICT, RADIO, ELEMENTS, OPERATE = "Predict", "Frequencies and links", "Elements", "Operate"
_PANELS = dict.fromkeys(["doppler", "link", "link-series", "budget"], RADIO) | {"plan": OPERATE, "list": ELEMENTS}
_PANELS["manoeuvres"] = ELEMENTS
_MOST_ROWS_ON_SCREEN = 2000
_NOTHING = {
    "passes": "No passes {window}.",
    "look": "Nothing is above the horizon; `orbitsvc passes` tells when it rises.",
    "eclipses": "No eclipses {window}.",
    "crossings": "Nothing crosses the beam {window}.",
    "crosslinks": "No two of them see each other {window}.",
    "sun-transits": "No sun transits {window}; a GEO satellite has them near the equinoxes.",
}


def parameters_of(command: Command) -> list[Parameter]:
    folder = " DIR/ takes Parquet in parts, and resumes." * command.in_parts
    annotations: dict[str, Any] = {
        "format": Annotated[Text, Option(f"{', '.join(formats.formats_of(command))}.", "FORMAT")],
        "output": Annotated[Text, Option(f"Its suffix implies the format.{folder}", "FILE")],
        "plot": command.plot and Annotated[Text, Option("Also draw it, as PNG, SVG or PDF.", "FILE")],
        "config": flags.ConfigFile,
        "cache": flags.CacheFolder,
        "threads": "duration" in [each.name for each in command.parameters]
        and Annotated[int | None, Option("Default: every core.", "N")],
        "cluster": command.on_cluster and Annotated[Text, Option("A Dask scheduler to run on.", "ADDRESS")],
    }
    return [*command.parameters] + [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
        if annotation
    ]


def _summarise(command: Command, request: Request, table: Any) -> None:
    if not len(table) and command.name == "manoeuvres":
        say(nothing_found(request))
    elif not len(table):
        first, last = (f"{time.astimezone(request.zone):%Y-%m-%d %H:%M}" for time in (request.start, request.end))
        window = f"from {first} to {last}, {request.zone}" + (
            f", for the filter: {request.keep}" if request.keep else ""
        )
        say(_NOTHING.get(command.name, "No rows {window}.").format(window=window))
    elif command.name == "coverage" and "station" not in table:
        from orbitsvc.base.tables import span

        whole = orbitsvc.coverage_summary(table)
        say(
            f"By area: covered {whole['covered_fraction']:.2%} of the time, with {whole['mean_in_view']:.2f} in view; "
            f"{whole['always_covered_fraction']:.2%} always, {whole['never_covered_fraction']:.2%} never; "
            f"longest gap {span(whole['max_gap_s'])}."
        )


def _total(request: Request, table: Any) -> str | None:
    from orbitsvc.base.tables import volume
    from orbitsvc.commands.volume import unique_bits

    if not (bits := table["data_bits"].sum()):
        return None
    unique = unique_bits(request, table, request.own["link"], request.own["min_margin"])
    return f"{volume(bits)} in all" + f", {volume(unique)} without what two stations share" * bool(unique < bits)


def _write_parts(job: Job, folder: str, resources: dict[str, Any]) -> None:
    rows = orbitsvc.write_parts(folder, job.function, *job.arguments, **job.accepted(**resources))
    say(f"Wrote {plural(rows, 'row')} to {folder}")


def _run(
    command: Command,
    *,
    format: Text,
    output: Text,
    config: Path | None,
    cache: Path | None,
    plot: Text = None,
    threads: int | None = None,
    cluster: Text = None,
    **values: Any,
) -> None:
    if in_parts := is_folder(output):
        if not command.in_parts or plot or format not in (None, "parquet"):
            raise InputError(f"{output} is a folder, which takes only long results, as Parquet with no plot")
    else:
        format = choose_format(format, output, formats.formats_of(command))
        check_writable(output)
    on_screen = output in (None, "-") and sys.stdout.isatty()
    if format == "parquet" and on_screen:
        raise InputError("Parquet is not for a terminal; give --output FILE")
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"the plot {plot} must end in .png, .svg or .pdf")
    check_writable(plot)

    announce_compilation()
    request = command.prepare(Context.open(config, cache), values)
    if format != "ics":
        request.warn_of_idle_alarm()
    job = command.build(request, **request.own)
    with ExitStack() as stack:
        resources: dict[str, Any] = {"threads": threads}
        if cluster is not None:
            from orbitsvc.engine.cluster import connect

            warn_of_idle("with --cluster", threads=threads)
            resources["client"] = stack.enter_context(connect(cluster))
        if in_parts:
            request.warn_of_idle_zone()
            return _write_parts(job, str(output), resources)
        try:
            table = job.run(**resources)
        except RowLimitError as error:
            raise RowLimitError(f"{error}{', or write to a folder with --output DIR/' * command.in_parts}") from None
    if not plot and not (format == "table" and any(dtype.kind == "M" for dtype in table.dtypes)):
        request.warn_of_idle_zone()
    if "cache" not in vars(request.context):
        warn_of_idle("here, as nothing was read from it", cache=cache)

    shown = table.head(_MOST_ROWS_ON_SCREEN) if on_screen and format == "table" else table
    with opened(output) as file:
        width = shutil.get_terminal_size((200, 0)).columns if output in (None, "-") else 200
        formats.write(shown, str(format), file, command, request, width)
    if len(shown) < len(table):
        say(f"These are the first {len(shown):,} of {len(table):,} rows; --output FILE, or a pipe, takes them all.")
    elif output not in (None, "-"):
        say(f"Wrote {plural(len(table), 'row')} to {output}")
    total = _total(request, table) if {"data_bits", "station"} <= set(table) and (format == "table" or plot) else None
    if total and format == "table":
        say(f"{total}.")
    _summarise(command, request, table)
    if plot is not None:
        from orbitsvc.output.pictures import picture

        with opened(plot) as file:
            file.write(picture(table, Path(plot).suffix.lower()[1:], command, request, total))
        say(f"Drew {plot}")
    return None


def run_if_plain(words: Sequence[str]) -> bool:
    """Run a prediction whose command line needs no Typer, and say whether it was one."""
    command = COMMANDS.get(words[0]) if words else None
    if command is None or (values := read_plainly(words[1:], parameters_of(command))) is None:
        return False
    _run(command, **values)
    return True


def register(app: "typer.Typer") -> None:
    for name, command in COMMANDS.items():
        flags.add(app, name, _PANELS.get(name, PREDICT), partial(_run, command), parameters_of(command), command.help)
