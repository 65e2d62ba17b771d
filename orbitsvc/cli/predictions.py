"""The commands of the query layer, with the flags that say where their rows go."""

import shutil
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import orbitsvc
from orbitsvc.base.errors import InputError, RowLimitError, plural
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.cli import flags, remarks
from orbitsvc.cli.destination import check_writable, choose_format, is_folder, opened
from orbitsvc.cli.plain import read_plainly
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.commands import COMMANDS
from orbitsvc.commands.command import Command
from orbitsvc.commands.context import Context
from orbitsvc.commands.options import Option, Text
from orbitsvc.commands.request import Job, Request
from orbitsvc.output import formats

_MOST_ROWS_ON_SCREEN = 2000
_MOST_ROWS_UNDER_A_HEADLINE = 12  # so that it stays on the screen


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


def _write_parts(job: Job, folder: str, resources: dict[str, Any]) -> None:
    rows = orbitsvc.write_parts(folder, job.function, *job.arguments, **job.accepted(**resources))
    say(f"Wrote {plural(rows, 'row')} to {folder}")


def _deliver(table: Any, form: str, output: Text, command: Command, request: Request) -> None:
    to_stdout, headline, shown = output in (None, "-"), remarks.headline(table), table
    if to_stdout and form == "table":
        if sys.stdout.isatty():
            shown = table.head(_MOST_ROWS_UNDER_A_HEADLINE if headline else _MOST_ROWS_ON_SCREEN)
        if headline:
            print(headline, end="\n\n")
    elif headline:
        say(headline)
    with opened(output) as file:
        width = shutil.get_terminal_size((200, 0)).columns if to_stdout else 200
        formats.write(shown, form, file, command, request, width)
    if len(shown) < len(table):
        say(f"These are the first {len(shown):,} of {len(table):,} rows; --output FILE, or a pipe, takes them all.")
    elif not to_stdout:
        say(f"Wrote {plural(len(table), 'row')} to {output}")
    if not len(table):
        say(remarks.no_rows(command.name, request))


def run(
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
    if format == "parquet" and output in (None, "-") and sys.stdout.isatty():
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

    _deliver(table, str(format), output, command, request)
    total = remarks.total_data(table, request) if format == "table" or plot else None
    if total and format == "table":
        say(f"{total}.")
    if plot is not None:
        from orbitsvc.output.pictures import picture

        with opened(plot) as file:
            file.write(picture(table, Path(plot).suffix.lower()[1:], request, total))
        say(f"Drew {plot}")
    return None


def run_if_plain(words: Sequence[str]) -> bool:
    """Run a prediction whose command line needs no Typer, and say whether it was one."""
    command = COMMANDS.get(words[0]) if words else None
    if command is None or (values := read_plainly(words[1:], parameters_of(command))) is None:
        return False
    run(command, **values)
    return True
