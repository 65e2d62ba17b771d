"""How the library speaks up: errors, warnings, skipped satellites and progress."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib import import_module
from typing import Any


class OrbitsvcError(Exception):
    """A failure whose message names the cause and the remedy."""


class InputError(OrbitsvcError, ValueError):
    """The request, or a file that it names, is wrong."""


class LimitError(InputError):
    """The request is larger than a stated limit."""


class RowLimitError(LimitError):
    """The result is too long to hold at once."""


@dataclass(frozen=True)
class Skipped:
    """A satellite whose rows are missing or stop early, and why."""

    norad_id: int
    name: str
    reason: str
    time: str


class OrbitsvcWarning(UserWarning):
    """The result stands, with a caveat. `skipped` lists every satellite that the caveat left out."""

    def __init__(self, message: str, skipped: Iterable[Skipped] = ()) -> None:
        super().__init__(message)
        self.skipped = list(skipped)


@dataclass
class Notices:
    """What the library said during one request, and the limits that the request runs under."""

    warnings: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    on_warning: Callable[[str], None] = lambda message: None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    max_rows: float = float("inf")


# Python's own warning filters are process-wide, so concurrent requests can't capture through them.
_listener: ContextVar[Notices | None] = ContextVar("listener", default=None)


@contextmanager
def listening(notices: Notices | None = None) -> Iterator[Notices]:
    """Collect this thread's warnings in place of issuing them."""
    outer = _listener.get() or Notices()
    notices = notices or Notices(on_progress=outer.on_progress, max_rows=outer.max_rows)
    token = _listener.set(notices)
    try:
        yield notices
    finally:
        _listener.reset(token)


def warn(message: str, skipped: Iterable[Skipped] = ()) -> None:
    notices = _listener.get()
    if notices is None:
        warnings.warn(OrbitsvcWarning(message, skipped), stacklevel=3)
    elif message not in notices.warnings:
        notices.warnings.append(message)
        notices.skipped.extend(skipped)
        notices.on_warning(message)


def warn_of_idle(reason: str, **given: object) -> None:
    """Name the options that were given and have no effect. A refusal would break the scripts that give them."""
    if flags := [f"--{name.replace('_', '-')}" for name, value in given.items() if value]:
        warn(f"{' and '.join(flags)} {'have' if flags[1:] else 'has'} no effect {reason}")


def progress(done: int, total: int) -> None:
    if notices := _listener.get():
        notices.on_progress(done, total)


MAX_ROWS = 100_000_000


def row_limit() -> float:
    notices = _listener.get()
    return min(MAX_ROWS, notices.max_rows) if notices else MAX_ROWS


def check_rows(rows: float, remedy: str) -> None:
    """Refuse a result that would not fit in memory, before computing it."""
    if rows > (limit := row_limit()):
        raise RowLimitError(f"about {rows:,.0f} rows exceed the limit of {limit:,.0f} rows; {remedy}")


def suggest(word: str, known: Iterable[str], most: int = 3) -> str:
    """The tail of an error message that offers the nearest known words, if any is near."""
    folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold()[:100], folded, n=most)
    return f"; did you mean {' or '.join(repr(folded[name]) for name in near)}?" if near else ""


def summarise(heading: str, lines: list[str], most: int = 5) -> str:
    rest = [f"and {len(lines) - most:,} more"] if len(lines) > most else []
    return "\n  ".join([heading, *lines[:most], *rest])


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise OrbitsvcError(
            f"this needs the {extra!r} extra ({error}); install orbitsvc again as before, with [{extra}] "
            f"after its name or path, as in: pip install '.[{extra}]'"
        ) from None
