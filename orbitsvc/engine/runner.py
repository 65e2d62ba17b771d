"""Runs a prediction over a catalogue in batches, on threads or on a Dask cluster, and makes the table."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from orbitsvc.base.arrays import Columns, Ints
from orbitsvc.base.errors import Skipped, plural, summarise
from orbitsvc.base.notices import Topic, check_rows, row_limit, warn
from orbitsvc.base.tables import Table
from orbitsvc.base.times import DAY_US, SECOND_US, Window, iso
from orbitsvc.elements.catalog import NO_NUMBER, Catalog, CatalogLike, as_catalog, choose_sets, labels
from orbitsvc.engine.batch import Batch
from orbitsvc.engine.cluster import parallel_map
from orbitsvc.engine.ordering import joined
from orbitsvc.stations.station import Site
from orbitsvc.trajectories.fleet import ages_days, knot_steps_s

STALE_DAYS = 14
_SAMPLES_PER_BATCH = 400_000
_SAMPLES_PER_CLUSTER_TASK = 4_000_000  # a task costs Dask some milliseconds
_SMALLER = "ask for fewer satellites, a shorter window or a longer step"
_MOST_EVENTS_A_DAY = 17  # one in each revolution of the lowest orbits
_TRIAL_PAIRS, _TRIAL_DAYS, _TRIAL_SCATTER = 256, 4, 1.1

Task: TypeAlias = Callable[[Batch], Columns]
Ends: TypeAlias = list[tuple[int, str, int]]


def prepare(satellites: CatalogLike, window: Window) -> Catalog:
    """Choose each object's element set, once for the request, and warn of old ones."""
    catalog = choose_sets(as_catalog(satellites), window.start_us)
    age_days = ages_days(catalog, window)
    if len(stale := np.flatnonzero(age_days > STALE_DAYS)):
        whose = ", ".join(labels(catalog[stale])) if len(stale) <= 3 else plural(len(stale), "satellite")
        warn(
            f"the elements of {whose} are more than {STALE_DAYS} days from the time asked "
            f"(up to {age_days.max():,.0f} days), so predictions may be far off",
            topic=Topic.STALE,
        )
    return catalog


def warn_of_dead(skipped: Sequence[Skipped]) -> None:
    if skipped:
        lines = [f"{each.name} ({each.norad_id}) {each.reason}, at {each.time}" for each in skipped]
        heading = f"SGP4 fails for {plural(len(skipped), 'satellite')}; no rows go past the failure:"
        warn(summarise(heading, lines), skipped, Topic.ENDED)


def report_ends(catalog: Catalog, ends: Ends) -> None:
    """Name each satellite once. One that fails on both sides of its epoch is named for the later failure."""
    if ends:
        last = {row: (reason, iso(time_us)) for row, reason, time_us in sorted(ends, key=itemgetter(0, 2))}
        dead = catalog[list(last)]
        named = zip(dead.norad_id.tolist(), labels(dead), last.values(), strict=True)
        warn_of_dead([Skipped(norad_id, name, *end) for norad_id, name, end in named])


class Share(NamedTuple):
    """The satellites of one batch, which are the `rows` of a larger catalogue."""

    rows: Ints
    catalog: Catalog
    step_us: int

    def batch(self, window: Window) -> Batch:
        return Batch(self.catalog, window, self.step_us)

    def ends(self, batch: Batch) -> Ends:
        return [(int(self.rows[row]), reason, time_us) for row, reason, time_us in batch.life.ends]


def shares(
    catalog: Catalog,
    window: Window,
    *,
    stations: int = 1,
    samples: int = 0,
    knots: bool = True,
    size: int = _SAMPLES_PER_BATCH,
) -> list[Share]:
    """Satellites with the same knots, in groups small enough to stay in the processor's cache. Never none."""
    steps_s = knot_steps_s(catalog) if knots else np.full(len(catalog), DAY_US // SECOND_US)
    counts, found = np.bincount(steps_s), []
    # The commonest step goes first, so that the small batches fill the threads' last gaps.
    for step_s in sorted(np.flatnonzero(counts).tolist(), key=lambda step_s: -counts[step_s]):
        rows, step_us = np.flatnonzero(steps_s == step_s), step_s * SECOND_US
        group = catalog if len(rows) == len(catalog) else catalog[rows]
        cost = ((window.end_us - window.start_us) / step_us + 16) * (1 + stations / 8) + 4 * samples
        parts = min(int(len(rows) * cost / size) + 1, len(rows))
        cuts = [slice(len(rows) * part // parts, len(rows) * (part + 1) // parts) for part in range(parts)]
        found += [Share(rows[cut], group[cut], step_us) for cut in cuts]
    return found or [Share(np.arange(0), catalog, DAY_US)]


def _work(task: Task, window: Window, share: Share) -> tuple[Columns, Ends]:
    batch = share.batch(window)
    columns = task(batch)
    columns["satellite"] = share.rows[columns["satellite"]]
    return columns, share.ends(batch)


def refuse_hopeless(task: Task, catalog: Catalog, window: Window, stations: int = 1) -> None:
    """Refuse a table of events that will clearly pass the limit on rows, from a trial of some satellites and days."""
    days = window.days
    if len(catalog) * stations * days * _MOST_EVENTS_A_DAY <= row_limit() or days * len(catalog) < 10 * _TRIAL_PAIRS:
        return
    some = catalog[:: max(len(catalog) // max(_TRIAL_PAIRS // stations, 32), 1)]
    span_us, rows = min(DAY_US, (window.end_us - window.start_us) // _TRIAL_DAYS), 0
    for middle_us in np.linspace(window.start_us, window.end_us, 2 * _TRIAL_DAYS + 1, dtype=np.int64)[1::2].tolist():
        trial = Window(middle_us - span_us // 2, middle_us + span_us // 2)
        for share in shares(some, trial, stations=stations):
            found = task(share.batch(trial))
            rows += int((~found["aos_clipped" if "aos_clipped" in found else "start_clipped"]).sum())
    estimate = rows * len(catalog) / len(some) * days * DAY_US / (_TRIAL_DAYS * span_us)
    if estimate > _TRIAL_SCATTER * row_limit():
        check_rows(float(f"{estimate:.2g}"), "ask for fewer satellites or stations, or a shorter window")


def run(
    task: Task,
    catalog: Catalog,
    window: Window,
    *,
    stations: int = 1,
    samples: int = 0,
    knots: bool = True,
    by: Sequence[str] = (),
    threads: int | None = None,
    client: Any = None,
) -> Columns:
    """Join what `task` gives for each batch, sorted `by` some columns.

    Its `satellite` column comes back as rows of `catalog`. `samples` is how many values the task works out per
    satellite, apart from the knots; a task that needs no `knots` gets its batches in the catalogue's order.
    """
    size = _SAMPLES_PER_BATCH if client is None else _SAMPLES_PER_CLUSTER_TASK
    jobs = shares(catalog, window, stations=stations, samples=samples, knots=knots, size=size)
    results, ends, count = [], [], 0
    for columns, ended in parallel_map(partial(_work, task, window), jobs, threads, client):
        results.append(columns)
        ends += ended
        count += len(columns["satellite"])
        check_rows(count, _SMALLER)
    report_ends(catalog, ends)
    return joined(results, *by, threads=threads)


def time_grid(window: Window, step_us: int, series: int) -> Ints:
    """Every step from the start to the end, refused if `series` of them make too many rows."""
    check_rows(((window.end_us - window.start_us) // step_us + 1) * max(series, 1), _SMALLER)
    return np.arange(window.start_us, window.end_us + 1, step_us)


_UTC, _TEXT = pd.DatetimeTZDtype("us", "UTC"), pd.StringDtype("pyarrow", na_value=np.nan)


def _texts(choices: Any, chosen: Ints) -> Any:
    texts = pa.array(choices, pa.large_string()).take(chosen)
    return pd.arrays.ArrowStringArray(texts, dtype=_TEXT)  # type: ignore[call-arg]


def table(declared: Table, catalog: Catalog, sites: Sequence[Site], columns: Columns) -> pd.DataFrame:
    """The declared columns in their order, with `satellite` and `station` turned into numbers and names."""
    norad_id = catalog.norad_id[columns["satellite"]]
    data: dict[str, Any] = {
        "norad_id": pd.arrays.IntegerArray(norad_id, norad_id == NO_NUMBER),
        "name": _texts(labels(catalog), columns["satellite"]),
    }
    for column in declared.columns:
        if (name := column.name) in data or not (column.always or name in columns):
            continue
        if name.endswith("station"):
            data[name] = _texts([site.station.name for site in sites], columns[name])
        else:
            data[name] = pd.array(columns[name], dtype=_UTC, copy=False) if column.kind is datetime else columns[name]
    return pd.DataFrame(data, copy=False)
