"""Reads a plain command line without Typer, whose start takes a fifth of a small prediction's time.

Help, mistakes and anything unusual are left to Typer.
"""

import os
from collections.abc import Sequence
from inspect import Parameter
from pathlib import Path
from typing import Any, get_args

from orbitsvc.base.errors import InputError
from orbitsvc.commands.options import Texts


def spellings(name: str) -> list[str]:
    return [f"--{name.rstrip('_').replace('_', '-')}", *["-o"] * (name == "output")]


def _value(parameter: Parameter, texts: list[str]) -> Any:
    kind, option = get_args(parameter.annotation)
    text = texts[-1]
    if option.parse:
        return option.parse(text)
    if kind is bool:
        return True
    if kind in (Texts, list[str]):
        return texts
    if kind in (str, str | None):
        return text
    if kind == Path | None and (os.access(text, os.R_OK) or not os.path.exists(text)):
        return Path(text)
    if kind in (int, int | None) and text.isascii() and text.isdigit():
        return int(text)
    raise ValueError


def _gathered(words: Sequence[str], parameters: Sequence[Parameter]) -> dict[str, list[str]]:
    positional = [each for each in parameters if get_args(each.annotation)[1].argument]
    flags = {flag: each for each in parameters if each not in positional for flag in spellings(each.name)}
    texts: dict[str, list[str]] = {}
    rest, loose = iter(words), []
    for word in rest:
        if not word.startswith("-"):
            loose.append(word)
            continue
        flag, joined, text = word.partition("=") if word.startswith("--") else (word, "", "")
        if get_args(flags[flag].annotation)[0] is not bool:
            text = text if joined else next(rest)
        elif joined:
            raise ValueError
        texts.setdefault(flags[flag].name, []).append(text)
    if loose:
        (only,) = (each for each in positional if get_args(each.annotation)[0] in (Texts, list[str]))
        texts[only.name] = loose
    return texts


def read_plainly(words: Sequence[str], parameters: Sequence[Parameter]) -> dict[str, Any] | None:
    """What Typer would make of the words after a command's name, in the order typed; or None, to ask it."""
    named = {each.name: each for each in parameters}
    try:
        values = {name: _value(named[name], texts) for name, texts in _gathered(words, parameters).items()}
    except (KeyError, StopIteration, ValueError, InputError):
        return None
    values |= {name: each.default for name, each in named.items() if name not in values}
    return None if any(value is Parameter.empty for value in values.values()) else values
