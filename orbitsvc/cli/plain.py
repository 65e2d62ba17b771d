"""Reads a plain command line without Typer, whose start takes a fifth of a small prediction's time.

Help, mistakes and anything unusual are left to Typer.
"""

import os
from collections.abc import Sequence
from inspect import Parameter
from pathlib import Path
from typing import Any

from orbitsvc.base.notices import warn
from orbitsvc.commands.options import Texts, kind_of, option_of


def spellings(name: str) -> list[str]:
    flag = f"--{name.rstrip('_').replace('_', '-')}"
    return [flag, "-o"] if name == "output" else [flag]


def _is_list(parameter: Parameter) -> bool:
    return kind_of(parameter) in (Texts, list[str])


def _sorted(words: Sequence[str], parameters: Sequence[Parameter]) -> tuple[dict[str, list[str]], list[str]]:
    """The values of each flag, by its parameter's name and in the order typed; and the words that are left."""
    flags = {flag: each for each in parameters if not option_of(each).argument for flag in spellings(each.name)}
    texts: dict[str, list[str]] = {}
    rest, loose = iter(words), []
    for word in rest:
        flag, joined, text = word.partition("=") if word.startswith("--") else (word, "", "")
        if flag in flags and kind_of(flags[flag]) is bool:
            value = None if joined else ""
        else:
            value = None if flag not in flags else text if joined else next(rest, None)
        if value is None:
            loose.append(word)
        else:
            texts.setdefault(flags[flag].name, []).append(value)
    return texts, loose


def warn_of_repeats(words: Sequence[str], parameters: Sequence[Parameter]) -> None:
    """Of the flags that take one value and got several. Scripts override a flag in this way, so it is no error."""
    texts, _ = _sorted(words, parameters)
    for each in parameters:
        if len(set(values := texts.get(each.name, []))) > 1 and not _is_list(each):
            warn(f"{spellings(each.name)[0]} takes one value, so only the last counts: {values[-1]}")


def _value(parameter: Parameter, texts: list[str]) -> Any:
    """Raises ValueError for what is left to Typer."""
    kind, parse, text = kind_of(parameter), option_of(parameter).parse, texts[-1]
    if parse:
        return parse(text)
    if kind is bool:
        return True
    if _is_list(parameter):
        return texts
    if kind in (str, str | None):
        return text
    if kind == Path | None and (os.access(text, os.R_OK) or not os.path.exists(text)):
        return Path(text)
    if kind in (int, int | None) and text.isascii() and text.isdigit():
        return int(text)
    raise ValueError


def read_plainly(words: Sequence[str], parameters: Sequence[Parameter]) -> dict[str, Any] | None:
    """What Typer would make of the words after a command's name, in the order typed; or None, to ask it."""
    texts, loose = _sorted(words, parameters)
    if loose:
        lists = [each for each in parameters if option_of(each).argument and _is_list(each)]
        if not lists or any(word.startswith("-") for word in loose):
            return None
        texts[lists[0].name] = loose
    named = {each.name: each for each in parameters}
    try:
        values = {name: _value(named[name], typed) for name, typed in texts.items()}
    except ValueError:
        return None
    values |= {name: each.default for name, each in named.items() if name not in values}
    return None if any(value is Parameter.empty for value in values.values()) else values
