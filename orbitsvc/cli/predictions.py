"""The commands that give a table, with the flags that say where their rows go."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import orbitsvc
from orbitsvc.base.errors import InputError, RowLimitError, plural
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.cli import flags, remarks
from orbitsvc.cli.destination import check_plot, check_writable, choose_format, is_folder, is_stdout, opened, write_plot
from orbitsvc.cli.plain import read_plainly, warn_of_repeats
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.commands import COMMANDS
from orbitsvc.commands.command import Command
from orbitsvc.commands.context import Context
from orbitsvc.commands.options import Option, Text
from orbitsvc.commands.request import Job, Request
from orbitsvc.output import formats

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_ON_SCREEN = 2000
_MOST_ROWS_UNDER_A_HEADLINE = 12  # so that it stays on the screen


def parameters_of(command: Command) -> list[Parameter]:
    """The command's own, and those that only the command line has."""
    folder = " DIR/ takes Parquet in parts, and resumes." if command.in_parts else ""
    annotations: dict[str, Any] = {
        "format": Annotated[Text, Option(f"{', '.join(formats.formats_of(command))}.", "FORMAT")],
        "output": Annotated[Text, Option(f"Its suffix implies the format.{folder}", "FILE")],
        "plot": Annotated[Text, Option("Also draw it, as PNG, SVG or PDF.", "FILE")],
        "config": flags.ConfigFile,
        "cache": flags.CacheFolder,
        "threads": Annotated[int | None, Option("Default: every core.", "N")],
        "cluster": Annotated[Text, Option("A Dask scheduler to run on.", "ADDRESS")],
    }
    offered = {"plot": command.plot, "threads": command.threaded, "cluster": command.on_cluster}
    return command.parameters + [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
        if offered.get(name, True)
    ]


def _format(command: Command, asked: Text, output: Text, plot: Text) -> str:
    """Settled first, so that no long job ends with nowhere to go."""
    if is_folder(output):
        if not command.in_parts or plot or (asked or "parquet").lower() != "parquet":
            raise InputError(f"{output} is a folder, which takes only long results, as Parquet with no plot")
        return "parquet"
    form = choose_format(asked, output, formats.formats_of(command))
    check_writable(output)
    check_plot(plot)
    return form


@contextmanager
def _resources(threads: int | None, cluster: Text) -> Iterator[dict[str, Any]]:
    if cluster is None:
        yield {"threads": threads}
        return
    from orbitsvc.engine.cluster import connect

    warn_of_idle("with --cluster", threads=threads)
    with connect(cluster) as client:
        yield {"threads": threads, "client": client}


def _table(command: Command, job: Job, resources: dict[str, Any]) -> "pd.DataFrame":
    try:
        return job.run(**resources)
    except RowLimitError as error:
        if not command.in_parts:
            raise
        raise RowLimitError(f"{error}, or write to a folder with --output DIR/") from None


def _deliver(table: "pd.DataFrame", form: str, output: Text, command: Command, request: Request) -> None:
    to_stdout, headline, shown = is_stdout(output), remarks.headline(table), table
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
    form = _format(command, format, output, plot)
    announce_compilation()
    request = command.prepare(Context.open(config, cache), values)
    if form != "ics":
        request.warn_of_idle_alarm()
    job = command.build(request, **request.own)
    request.context.warn_if_unread(cache)
    with _resources(threads, cluster) as resources:
        if output and is_folder(output):
            request.warn_of_idle_zone()
            warn_of_idle("without --format chirp", mode=request.own.get("mode"), tone=request.own.get("tone"))
            rows = orbitsvc.write_parts(output, job.function, *job.arguments, **job.accepted(**resources))
            say(f"Wrote {plural(rows, 'row')} to {output}")
            return
        table = _table(command, job, resources)

    shows_times = form == "table" and any(dtype.kind == "M" for dtype in table.dtypes)
    if not (shows_times or plot):
        request.warn_of_idle_zone()
    _deliver(table, form, output, command, request)
    total = remarks.total_data(table, request) if form == "table" or plot else None
    if total and form == "table":
        say(f"{total}.")
    if plot is not None:
        from orbitsvc.output.pictures import picture

        write_plot(plot, lambda kind: picture(table, kind, request, total))


def run_if_plain(words: Sequence[str]) -> bool:
    """Run a prediction whose command line needs no Typer, and say whether it was one."""
    if not words or words[0] not in COMMANDS:
        return False
    command = COMMANDS[words[0]]
    parameters = parameters_of(command)
    if (values := read_plainly(words[1:], parameters)) is None:
        return False
    warn_of_repeats(words[1:], parameters)
    run(command, **values)
    return True
