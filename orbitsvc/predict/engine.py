"""Runs a prediction over a catalogue in batches, on threads or on a Dask cluster, and makes the table."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from orbitsvc import arrays
from orbitsvc.arrays import Columns, Ints
from orbitsvc.elements.catalog import NO_NUMBER, Catalog, CatalogLike, as_catalog, choose_sets, ideal, labels
from orbitsvc.errors import Skipped, check_rows, plural, progress, summarise, warn
from orbitsvc.predict.batch import Batch, knot_steps_us
from orbitsvc.predict.station import Site
from orbitsvc.times import DAY_US, Window, iso
from orbitsvc.units import number

STALE_DAYS = 14
_SAMPLES_PER_BATCH = 400_000
_SMALLER = "ask for fewer satellites, a shorter window or a longer step, or write to a folder with --output DIR/"

Task: TypeAlias = Callable[[Batch], Columns]
Ends: TypeAlias = list[tuple[int, str, int]]
Item, Result = TypeVar("Item"), TypeVar("Result")


def prepare(satellites: CatalogLike, window: Window) -> Catalog:
    """Choose each object's element set, once for the request, and warn of old ones."""
    catalog = choose_sets(as_catalog(satellites), window.start_us)
    epoch_us = catalog.epoch_us[~ideal(catalog)]
    age_days = np.maximum(window.end_us - epoch_us, epoch_us - window.start_us) / DAY_US
    if stale := int((age_days > STALE_DAYS).sum()):
        warn(
            f"the elements of {plural(stale, 'satellite')} are more than {STALE_DAYS} days from the time asked "
            f"(up to {age_days.max():,.0f} days), so predictions may be far off"
        )
    return catalog


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int | None, client: Any
) -> Iterator[Result]:
    """Results in order, with only a few under way at a time so that memory stays bounded."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = cores if threads is None else int(number(threads, "threads", 1, 1024))

    def ahead(submit: Callable[[Item], Any], depth: int) -> Iterator[Result]:
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(submit(item))
                if len(pending) > depth:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def counted(results: Iterable[Result]) -> Iterator[Result]:
        for done, result in enumerate(results, 1):
            progress(done, len(items))
            yield result

    if client is not None:
        slots = max(sum(client.nthreads().values()), 1)
        yield from counted(ahead(partial(client.submit, function, pure=False), 4 * slots))
    elif workers == 1 or len(items) == 1:
        yield from counted(map(function, items))
    else:
        with ThreadPoolExecutor(workers) as pool:
            yield from counted(ahead(partial(pool.submit, function), 4 * workers))


def report_ends(catalog: Catalog, ends: Ends) -> None:
    if not ends:
        return
    names = labels(catalog)
    earliest = {row: (reason, time_us) for row, reason, time_us in sorted(ends, reverse=True)}
    skipped = [
        Skipped(int(catalog.norad_id[row]), names[row], reason, iso(time_us))
        for row, (reason, time_us) in sorted(earliest.items())
    ]
    lines = [f"{each.name} ({each.norad_id}) {each.reason}, at {each.time}" for each in skipped]
    warn(summarise(f"SGP4 fails for {plural(len(skipped), 'satellite')}; no rows go past the failure:", lines), skipped)


def _work(task: Task, job: tuple[Ints, Catalog, Window, int]) -> tuple[Columns, Ends]:
    rows, *request = job
    batch = Batch(*request)  # type: ignore[arg-type]
    columns = task(batch)
    columns["satellite"] = rows[columns["satellite"]]
    return columns, [(int(rows[row]), reason, time_us) for row, reason, time_us in batch.life.ends]


def run(
    task: Task,
    catalog: Catalog,
    window: Window,
    *,
    stations: int = 1,
    samples: int = 0,
    knots: bool = True,
    threads: int | None = None,
    client: Any = None,
) -> Columns:
    """Join what `task` gives for each batch. Its `satellite` column comes back as rows of `catalog`.

    `samples` is how many values the task works out per satellite, apart from the knots; a task that
    needs no `knots` gets its batches in the catalogue's order.
    """
    steps_us = knot_steps_us(catalog) if knots else np.full(len(catalog), DAY_US)
    jobs = []
    for step_us in np.unique(steps_us).tolist():
        rows = np.flatnonzero(steps_us == step_us)
        cost = ((window.end_us - window.start_us) / step_us + 16) * (1 + stations / 8) + 4 * samples
        parts = min(int(len(rows) * cost / _SAMPLES_PER_BATCH) + 1, len(rows))
        jobs += [(part, catalog[part], window, step_us) for part in np.array_split(rows, parts)]
    results, ends, count = [], [], 0
    jobs = jobs or [(np.arange(0), catalog, window, DAY_US)]
    for columns, ended in parallel_map(partial(_work, task), jobs, threads, client):
        results.append(columns)
        ends += ended
        count += len(columns["satellite"])
        check_rows(count, _SMALLER)
    report_ends(catalog, ends)
    return arrays.concatenate(results)


def time_grid(window: Window, step_us: int, series: int) -> Ints:
    """Every step from the start to the end, refused if `series` of them make too many rows."""
    check_rows(((window.end_us - window.start_us) // step_us + 1) * max(series, 1), _SMALLER)
    return np.arange(window.start_us, window.end_us + 1, step_us)


def in_order(columns: Columns, *keys: str) -> Columns:
    """Sort by integer columns; ties keep their order. One packed key sorts much faster than several."""
    if len(columns[keys[0]]) < 2:
        return columns
    parts = [columns[key] - columns[key].min() for key in keys]
    sizes = [int(part.max()) + 1 for part in parts]
    if np.prod(sizes, dtype=float) >= 2**63:
        return arrays.take(columns, np.lexsort(parts[::-1]))
    packed = parts[0]
    for part, size in zip(parts[1:], sizes[1:], strict=True):
        packed = packed * size + part
    if (packed[1:] >= packed[:-1]).all():
        return columns
    return arrays.take(columns, np.argsort(packed, kind="stable" if keys[0] == "satellite" else None))


TIME_COLUMNS = frozenset([
    "time", "aos", "culmination", "los", "element_epoch", "visible_start", "visible_end",
    "start", "peak", "end", "umbra_start", "umbra_end",
])  # fmt: skip
_UTC = pd.DatetimeTZDtype("us", "UTC")


def table(catalog: Catalog, sites: Sequence[Site], columns: Columns) -> pd.DataFrame:
    """The result, with `satellite` and `station` turned into numbers and names."""
    data: dict[str, Any] = {}
    for name, column in columns.items():
        if name == "satellite":
            norad_id = catalog.norad_id[column]
            data["norad_id"] = pd.arrays.IntegerArray(norad_id, norad_id == NO_NUMBER)
            data["name"] = pd.array(labels(catalog), dtype="str").take(column)
        elif name.endswith("station"):
            data[name] = pd.array([site.station.name for site in sites], dtype="str").take(column)
        else:
            data[name] = pd.array(column, dtype=_UTC, copy=False) if name in TIME_COLUMNS else column
    return pd.DataFrame(data, copy=False)
