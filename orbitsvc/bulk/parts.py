"""How a prediction falls into parts of bounded size, and how they are run.

Parts are groups of satellites over the whole window, so no pass is split. A time series is also cut in
time, where one satellite's alone is too long.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from typing import Any, NamedTuple, TypeAlias, TypeVar

import pandas as pd

from orbitsvc.base.errors import InputError, LimitError, Notices, Skipped, listening, progress, warn
from orbitsvc.base.times import Window, from_us, to_step_us
from orbitsvc.elements.catalog import Catalog, CatalogLike
from orbitsvc.engine import runner
from orbitsvc.engine.cluster import parallel_map
from orbitsvc.stations.station import as_sites

_ROWS_PER_PART = 1_000_000
_EVENTS_PER_DAY = 16  # one in each revolution of the lowest orbits
_MAX_PARTS = 1_000_000
# A row of these depends on all of the satellites, and a row of those on one instant alone.
_INDIVISIBLE = frozenset(["coverage", "plan_contacts"])
_SERIES = frozenset(["states", "look_angles", "ground_track"])

Prediction: TypeAlias = Callable[..., pd.DataFrame]
Said: TypeAlias = list[tuple[str, list[Skipped]]]  # warnings, each with the satellites that it left out
Packed = TypeVar("Packed")


class Part(NamedTuple):
    catalog: Catalog
    window: Window


def _compute(
    function: Prediction,
    options: dict[str, Any],
    pack: Callable[[pd.DataFrame, Said], Packed],
    alone: bool,
    part: Part,
) -> Packed:
    """The same on a thread and on a cluster's worker."""
    said: Said = []
    notices, outside = Notices(), copy_context()
    if alone:
        notices.on_progress = lambda done, total: outside.run(progress, done, total)
    notices.on_warning = lambda text: said.append((text, notices.skipped[sum(len(each) for _, each in said) :]))
    with listening(notices):
        table = function(part.catalog, start=from_us(part.window.start_us), end=from_us(part.window.end_us), **options)
    return pack(table, said)


@dataclass(frozen=True)
class Job:
    """A call, with every default filled in and the element sets chosen, and the parts that it falls into."""

    function: Prediction
    catalog: Catalog
    window: Window
    options: dict[str, Any]
    threads: int | None
    client: Any

    @classmethod
    def of(cls, function: Prediction, satellites: CatalogLike, *arguments: Any, **options: Any) -> "Job":
        threads, client = options.pop("threads", None), options.pop("client", None)
        try:
            call = inspect.signature(function).bind(satellites, *arguments, **options)
        except TypeError as error:
            raise InputError(f"can't run {getattr(function, '__name__', function)} in parts: {error}") from None
        call.apply_defaults()
        named: dict[str, Any] = {}
        for name, value in list(call.arguments.items())[1:]:
            named |= value if call.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD else {name: value}
        if not {"start", "end"} <= set(named):
            raise InputError(f"can't run {function.__name__} in parts, as it takes no start and end")
        window = Window.of(named.pop("start"), named.pop("end"), instant=function.__name__ in _SERIES)
        if named.get("stations") is not None:
            named["stations"] = [site.station for site in as_sites(named["stations"])]
        return cls(function, runner.prepare(satellites, window), window, named, threads, client)

    def parts(self) -> list[Part]:
        name, catalog, window = self.function.__name__, self.catalog, self.window
        if name in _INDIVISIBLE or not len(catalog):
            return [Part(catalog, window)]
        stations = len(self.options.get("stations") or [None])
        if self.options.get("step_s") is None:
            rows, windows = stations * ceil(window.days * _EVENTS_PER_DAY + 1), [window]
        else:
            step_us = to_step_us(self.options["step_s"])
            rows, windows = stations * ((window.end_us - window.start_us) // step_us + 1), [window]
            if rows * len(catalog) > _MAX_PARTS * _ROWS_PER_PART:
                raise LimitError(f"about {rows * len(catalog):,} rows are too many even in parts; use a longer step")
            if name in _SERIES and rows > _ROWS_PER_PART:
                stride_us = max(_ROWS_PER_PART // stations, 1) * step_us
                firsts_us = range(window.start_us, window.end_us + 1, stride_us)
                windows = [Window(first, min(first + stride_us - step_us, window.end_us)) for first in firsts_us]
        size = max(_ROWS_PER_PART // rows, 1)
        groups = [catalog[first : first + size] for first in range(0, len(catalog), size)]
        return [Part(group, each) for group in groups for each in windows]

    def results(self, parts: Sequence[Part], pack: Callable[[pd.DataFrame, Said], Packed]) -> Iterator[Packed]:
        """What `pack` makes of each part, where it was computed. A lone part is shared out in batches instead."""
        alone = len(parts) == 1
        inside = {"threads": self.threads, "client": self.client} if alone else {"threads": 1}
        options = self.options | {name: value for name, value in inside.items() if name in self.options}
        client = None if options.get("client") is not None else self.client
        return parallel_map(partial(_compute, self.function, options, pack, alone), parts, self.threads, client)


@dataclass
class Hearing:
    """Repeats the parts' warnings: each once, and with the dead satellites of them all in one at the end."""

    heard: set[str] = field(default_factory=set)
    dead: dict[int, Skipped] = field(default_factory=dict)

    def hear(self, said: Iterable[tuple[str, list[Skipped]]]) -> None:
        for text, skipped in said:
            if text.startswith(runner.DEAD_WARNING):
                self.dead |= {each.norad_id: each for each in skipped}
            elif text not in self.heard and not text.startswith(runner.STALE_WARNING):
                self.heard.add(text)
                warn(text, skipped)

    def close(self) -> None:
        runner.warn_of_dead(list(self.dead.values()))
