"""The reader of plain command lines, against Typer."""

from contextlib import suppress
from functools import cache

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from orbitsvc.cli import flags
from orbitsvc.cli.plain import read_plainly, spellings
from orbitsvc.cli.predictions import parameters_of
from orbitsvc.commands import COMMANDS
from orbitsvc.commands.options import option_of

VALUES = ["ISS", "2", "10", "10deg", "-5", "1.5", "", "-", "--", "--help", "a=b", "48,-89", "²", "--strict"]


@cache
def typer_for(name):
    app, seen = typer.Typer(add_completion=False), []
    flags.add(app, name, "", lambda **values: seen.append(values), parameters_of(COMMANDS[name]))
    command = typer.main.get_command(app)

    def read(words):
        seen.clear()
        with suppress(typer.TyperException):
            command(list(words), standalone_mode=False)
        return seen[0] if seen else None

    return read


@pytest.mark.parametrize("name", COMMANDS)
@settings(max_examples=12)
@given(data=st.data())
def test_whatever_is_read_plainly_is_what_typer_reads_and_in_its_order(name, data):
    parameters = parameters_of(COMMANDS[name])
    flag = st.sampled_from([flag for each in parameters for flag in spellings(each.name)])
    value = st.sampled_from(VALUES)
    phrase = (
        st.tuples(flag, value) | st.tuples(flag, value).map(lambda pair: ["=".join(pair)]) | st.tuples(value | flag)
    )
    words = [word for each in data.draw(st.lists(phrase, max_size=4)) for word in each]
    if (values := read_plainly(words, parameters)) is not None:
        theirs = typer_for(name)(words)
        assert values == theirs
        options = {each.name for each in parameters if not option_of(each).argument}
        typed = {each.name for each in parameters if values[each.name] != each.default} & options
        assert [key for key in values if key in typed] == [key for key in theirs if key in typed]


def test_a_usual_line_is_read_plainly():
    words = ["ISS", "--at", "-33,18", "--min-elevation=10deg", "--strict", "--at", "1,2", "-o", "a.csv", "NOAA*"]
    values = read_plainly(words, parameters_of(COMMANDS["passes"]))
    typed = {"at": ["-33,18", "1,2"], "min_elevation": 10, "strict": True, "output": "a.csv", "end": None}
    assert values.items() >= (typed | {"satellite": ["ISS", "NOAA*"]}).items()
