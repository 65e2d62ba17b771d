"""Typer commands from functions whose parameters carry `Option`s."""

from collections.abc import Callable, Iterable
from functools import partial
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_origin

from orbitsvc.base.errors import InputError
from orbitsvc.cli.plain import spellings, warn_of_repeats
from orbitsvc.commands.options import SHARED_GROUPS, Option, kind_of, option_of

if TYPE_CHECKING:
    import typer

ConfigFile = Annotated[Path | None, Option("Default: ORBITSVC_CONFIG, else the user's orbitsvc.toml.", "FILE")]
CacheFolder = Annotated[Path | None, Option("Default: ORBITSVC_CACHE, the config's, else the user's.", "DIR")]

_PANELS = SHARED_GROUPS | {
    **dict.fromkeys(["format", "output", "plot"], "Output"),
    **dict.fromkeys(["config", "cache", "threads", "cluster"], "Setup"),
}


def parameters_of(function: Callable[..., Any]) -> list[Parameter]:
    return [each for each in signature(function).parameters.values() if get_origin(each.annotation) is Annotated]


def _parsed(parse: Callable[[object], float], text: object) -> float:
    import typer

    try:
        return parse(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def _for_typer(parameter: Parameter) -> Parameter:
    import typer

    kind, option = kind_of(parameter), option_of(parameter)
    settings: dict[str, Any] = {
        "help": option.help,
        "metavar": option.metavar or " ",
        "show_default": bool(parameter.default),
    }
    if option.parse:
        settings["parser"] = partial(_parsed, option.parse)
    if option.argument:
        info = typer.Argument(hidden=True, **settings)
    else:
        info = typer.Option(*spellings(parameter.name), rich_help_panel=_PANELS.get(parameter.name), **settings)
    return parameter.replace(kind=Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])


def add(
    app: "typer.Typer",
    name: str,
    panel: str,
    run: Callable[..., None],
    parameters: Iterable[Parameter] = (),
    help: str | None = None,
) -> None:
    """The command takes `parameters`, and then those of `run` that have an `Option`.

    The `obj` of Typer's context is the command line's words.
    """
    import typer

    parameters = [*parameters, *parameters_of(run)]

    def callback(_context: typer.Context, **values: Any) -> None:
        warn_of_repeats(_context.obj or [], parameters)
        run(**{name: values[name] for name in _context.params})  # in the order typed

    arguments = [f"{option.metavar}: {option.help}" for option in map(option_of, parameters) if option.argument]
    typed = [Parameter("_context", Parameter.KEYWORD_ONLY, annotation=typer.Context), *map(_for_typer, parameters)]
    callback.__signature__ = Signature(typed)  # type: ignore[attr-defined]
    callback.__annotations__ = {each.name: each.annotation for each in typed}
    app.command(name, help="\n\n".join([help or run.__doc__ or "", *arguments]), rich_help_panel=panel)(callback)
