"""Constellation scale: coverage grids, the memory of long jobs, and Dask against one thread.

This takes some minutes, and writes a few gigabytes to the temporary folder.
"""

import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import orbitsvc
from benchmarks.passes import DAY, MASK_DEG, network
from benchmarks.timing import fastest, show
from orbitsvc.base.errors import import_extra
from orbitsvc.base.notices import listening

_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "300000000", "MALLOC_MMAP_THRESHOLD_": "30000000"}


def _grid(elements: Path, start: datetime) -> None:
    starlink = elements.parent / "formats" / "celestrak_starlink.csv"
    catalog = orbitsvc.load(starlink if starlink.exists() else elements)
    if starlink.exists():
        start = catalog.to_frame().epoch.median().floor("D").to_pydatetime()

    def grid():
        return orbitsvc.coverage(catalog, None, start, start + DAY, grid_deg=2, min_elevation_deg=MASK_DEG, threads=1)

    points = grid()
    sample = points.iloc[:: len(points) // 60 + 1]
    stations = [
        orbitsvc.Station(str(row.Index), row.latitude_deg, row.longitude_deg, min_elevation_deg=MASK_DEG)
        for row in sample.itertuples()
    ]
    grid_s, sample_s = fastest(
        grid, lambda: orbitsvc.find_passes(catalog, stations, start, start + DAY, threads=1), rounds=1
    )
    detail = f"{len(catalog):,} objects and {len(points):,} points in {grid_s:.1f} s; passes timed at {len(sample)}"
    ratio = sample_s / len(sample) * len(points) / grid_s
    show("coverage, 2° grid: times as fast as find_passes", ratio, least=20, detail=detail)


def _write(elements: Path, start: datetime, days: float, **where) -> tuple[int, float]:
    """The rows and the seconds of passes over 20 stations, into a folder of Parquet."""
    with listening(), TemporaryDirectory() as folder:
        catalog, began = orbitsvc.load(elements), time.perf_counter()
        rows = orbitsvc.write_parts(
            folder, orbitsvc.find_passes, catalog, network(20), start, start + days * DAY, **where
        )
        return rows, time.perf_counter() - began


def _peak(elements: Path, start: datetime, days: float) -> tuple[int, float, float]:
    rows, seconds = _write(elements, start, days, threads=2)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that were higher
        return rows, seconds, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return rows, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def _memory(elements: Path, start: datetime, days: float) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        rows, seconds, peak_gb = fresh.submit(_peak, elements, start, days).result()
    what = f"passes, 20 stations, {days:g} days, to Parquet: peak GB"
    show(what, peak_gb, most=1, detail=f"{rows:,} rows in {seconds:.0f} s on two threads")


def _cluster(elements: Path, start: datetime, job_s: float) -> None:
    distributed = import_extra("distributed", "dask")
    days = min(ceil(2 * job_s / _write(elements, start, 2, threads=1)[1]), 365)
    rows, local_s = _write(elements, start, days, threads=1)
    for how, environment in ("as the manual starts them", _KEEP_MEMORY), ("with Dask's defaults", {}):
        with (
            patch.dict(os.environ, environment),
            distributed.LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
            distributed.Client(cluster) as client,
        ):
            _write(elements, start, 1, client=client)
            _, cluster_s = _write(elements, start, days, client=client)
        detail = f"{rows:,} passes of {days} days to Parquet: {cluster_s:.0f} s against {local_s:.0f} s"
        show(f"two Dask workers {how}, times one thread", local_s / cluster_s, least=1.5, detail=detail)


def run(elements: Path, start: datetime) -> None:
    with listening():
        _grid(elements, start)
    for days in (7, 70):
        _memory(elements, start, days)
    _cluster(elements, start, 60)
