"""The register of commands that give a table."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter, getdoc, signature
from pkgutil import resolve_name
from typing import Annotated, Any, TypeAlias

from orbitsvc.base.lazy import lazy
from orbitsvc.base.tables import Table
from orbitsvc.commands.context import Context
from orbitsvc.commands.options import TIME, Option, Shared, Text, shared_parameters
from orbitsvc.commands.request import Job, Request

Builder: TypeAlias = Callable[..., Job]

USUAL_STEP = "60s"
Step = Annotated[str, Option("The time between rows, such as 10s or 5m.", "SPAN")]
LinkName = Annotated[Text, Option("A link's name in the config; on the command line also a file.", "LINK")]


@dataclass(frozen=True)
class Command:
    name: str
    build: Builder
    table_name: str  # within the package; named, since importing it would slow `--help`
    shared: tuple[Parameter, ...]
    formats: tuple[str, ...]  # beyond those that every table has
    plot: bool
    in_parts: bool  # its rows can be written satellite by satellite
    on_cluster: bool
    threaded: bool

    @property
    def table(self) -> Table:
        table: Table = resolve_name(f"orbitsvc.{self.table_name}")
        return table

    @property
    def help(self) -> str:
        return getdoc(self.build) or ""

    @lazy
    def _own(self) -> list[Parameter]:
        return [each.replace(kind=Parameter.KEYWORD_ONLY) for each in signature(self.build).parameters.values()][1:]

    @property
    def parameters(self) -> list[Parameter]:
        """Each is annotated with its type and an `Option`."""
        return [*self._own, *self.shared]

    def prepare(self, context: Context, values: dict[str, Any]) -> Request:
        """`values` are in the order typed, which tells the stations of two hops apart."""
        own = {each.name: values.pop(each.name) for each in self._own if each.name in values}
        return Request(context, Shared(**values), own, order=tuple(values))


COMMANDS: dict[str, Command] = {}


def command(
    name: str,
    table: str,
    *shared: str,
    formats: tuple[str, ...] = (),
    plot: bool = False,
    in_parts: bool = False,
    on_cluster: bool = False,
    without: tuple[str, ...] = (),
    helps: dict[str, str] | None = None,
) -> Callable[[Builder], Builder]:
    """Register a function of a `Request` and the command's own options; `shared` names the others, or their groups.

    `without` names those that mean nothing to it, and `helps` has the help of those that mean something else.
    A command with a window takes `threads`.
    """
    wanted = (*shared, "alarm") if "ics" in formats else shared
    options = tuple(each for each in shared_parameters(*wanted, **helps or {}) if each.name not in without)
    threaded = TIME in shared and "threads" not in without

    def register(build: Builder) -> Builder:
        COMMANDS[name] = Command(name, build, table, options, formats, plot, in_parts, on_cluster, threaded)
        return build

    return register


def given(parse: Callable[[Any, str], float], text: Text, what: str) -> float | None:
    return None if text is None else parse(text, what)
