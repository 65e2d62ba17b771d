"""Whole processes: what a user waits for at the prompt."""

import os
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import orbitsvc
from benchmarks.timing import fastest, show


def _python(*arguments: object, **environment: str):
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def typical_number(elements: Path) -> int:
    catalog = orbitsvc.load(elements)
    return int(catalog.norad_id[abs(catalog.mean_motion_rev_day - 15).argmin()])


def run(elements: Path, start: datetime) -> None:
    passes = ["-m", "orbitsvc", "passes", typical_number(elements), "--elements", elements]
    passes += ["--at", "48.42,-89.26", "--start", start.isoformat()]
    ours_s, help_s, imports_s = fastest(
        _python(*passes), _python("-m", "orbitsvc", "--help"), _python("-c", "import numba, pandas")
    )
    detail = f"{ours_s:.2f} s against {imports_s:.2f} s"
    show("one satellite's passes, over importing numba and pandas", ours_s / imports_s, most=2.5, detail=detail)
    show("--help, in s", help_s)
    for what, arguments, most in ("passes", passes, 20), ("demo", ["-m", "orbitsvc", "demo"], float("inf")):
        with TemporaryDirectory() as empty:
            began = time.perf_counter()
            _python(*arguments, NUMBA_CACHE_DIR=empty)()
            show(f"the first run of {what}, which compiles, in s", time.perf_counter() - began, most=most)
