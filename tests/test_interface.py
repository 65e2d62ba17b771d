"""What a release promised is kept for good. `python -m tests.test_interface` adds new lines to the record."""

import dataclasses
import inspect
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import orbitsvc
from orbitsvc.cli.app import build_app
from orbitsvc.commands import COMMANDS
from orbitsvc.commands.context import Context
from orbitsvc.commands.fetching import UPDATES
from orbitsvc.config import Config
from orbitsvc.determine.identify import CANDIDATES
from orbitsvc.determine.locate import PLACES
from orbitsvc.link.schema.file import Link
from orbitsvc.output.formats import formats_of
from orbitsvc.service.access import Access
from orbitsvc.service.app import create_app
from tests import world

RECORD = Path(__file__).with_name("interface.txt")
FORMULAS = """orbit.frames orbit.geometry orbit.kepler orbit.sun orbit.time radio.antenna radio.atmosphere
radio.access radio.diversity radio.traffic
radio.decibels radio.interference radio.modem radio.noise radio.path radio.sun"""


def _callable(name, function):
    parameters = [
        each
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and not each.name.startswith("_")
    ]
    yield f"python {name} requires {' '.join(each.name for each in parameters if each.default is each.empty)}".strip()
    for place, each in enumerate(parameters):
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"python {name} {'keyword' if each.kind is each.KEYWORD_ONLY else place} {each.name}{default}"


def _python(name, thing):
    yield f"name {name}"
    if inspect.isfunction(thing) or (dataclasses.is_dataclass(thing) and thing.__name__ not in ("Catalog", "Climate")):
        yield from _callable(name, thing)
    for member in vars(thing) if inspect.isclass(thing) else ():
        if not member.startswith("_") and inspect.isroutine(method := getattr(thing, member)):
            yield f"name {name}.{member}"
            yield from _callable(f"{name}.{member}", method)


def _keys(prefix, kind):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        kind.model_rebuild()  # pydantic 2.11 knows no aliases until then
        for name, field in kind.model_fields.items():
            yield f"{prefix}{field.alias or name}"
            yield from _keys(f"{prefix}{field.alias or name}.", field.annotation)
    for inner in get_args(kind):
        yield from _keys(prefix, inner)


def _http():
    with tempfile.TemporaryDirectory() as folder:
        api = create_app(Context(None, Path(folder)), Access()).openapi()
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            names = ["", *(each["name"] for each in operation.get("parameters", []))]
            yield from (f"route {method.upper()} {path} {name}".strip() for name in names)
    for name, schema in api["components"]["schemas"].items():
        yield from (f"answer {name} {field}" for field in schema.get("properties", []))


@cache
def interface():
    """A line for each fact. The columns of the tables that HTTP serves are among the answers."""
    lines = {*_http(), *_keys("config ", Config), *_keys("link ", Link)}
    for name in orbitsvc.__all__:
        lines.update(_python(name, getattr(orbitsvc, name)))
    for home in FORMULAS.split():
        module = import_module(f"orbitsvc.{home}")
        for name in module.__all__:
            lines.update(_python(f"{home}.{name}", getattr(module, name)))
    for name, command in typer.main.get_command(build_app()).commands.items():
        lines.add(f"flag {name}")
        lines.update(f"flag {name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-")
    lines.update(f"format {name} {form}" for name, command in COMMANDS.items() for form in formats_of(command))
    for name, table in {"fetch": UPDATES, "identify": CANDIDATES, "locate": PLACES}.items():
        lines.update(f"column {name} {column.name}" for column in table.columns)
    lines.update(f"column Catalog.to_frame {name}" for name in world.catalog()[0].to_frame())
    return frozenset(lines)


def recorded():
    """The file has a line for each subject, with its facts after a colon."""
    pairs = (line.split(": ") for line in RECORD.read_text().splitlines())
    return {f"{subject} {fact}" for subject, facts in pairs for fact in facts.split(" | ")}


def test_nothing_that_was_released_is_gone():
    assert recorded() - interface() == set()


def test_everything_public_is_on_record():
    assert interface() - recorded() == set()


if __name__ == "__main__":
    subjects = {}
    for line in sorted(interface() | recorded()):
        words = line.split(" ")
        cut = min(len(words) - 1, 3 if words[0] == "route" else 2)
        subjects.setdefault(" ".join(words[:cut]), []).append(" ".join(words[cut:]))
    RECORD.write_text("".join(f"{subject}: {' | '.join(facts)}\n" for subject, facts in subjects.items()))
