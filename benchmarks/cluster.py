"""Two Dask workers, started by the manual's commands with Dask's default settings, against one local thread."""

import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from math import ceil
from pathlib import Path

from benchmarks.scale import write
from benchmarks.timing import show
from orbitsvc.engine.cluster import connect

_JOB_S, _ROUNDS = 15, 2


@contextmanager
def _dask(*arguments: str) -> Iterator[None]:
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.send_signal(signal.SIGINT)


def run(elements: Path, start: datetime) -> None:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with ExitStack() as stack:
        stack.enter_context(_dask("scheduler", "--port", str(port)))
        stack.enter_context(_dask("worker", f"tcp://127.0.0.1:{port}", "--nworkers", "2", "--nthreads", "1"))
        client = stack.enter_context(connect(f"tcp://127.0.0.1:{port}", timeout_s=60))
        client.wait_for_workers(2, timeout=60)
        for where in {"threads": 1}, {"client": client}:
            write(elements, start, 1, **where)
        days = min(ceil(_JOB_S / write(elements, start, 1, threads=1)[1]), 365)
        turns = [
            (write(elements, start, days, threads=1), write(elements, start, days, client=client))
            for _ in range(_ROUNDS)
        ]
    (rows, local_s), (_, cluster_s) = map(min, zip(*turns, strict=True))
    detail = f"{rows:,} passes of {days} days to Parquet: {cluster_s:.1f} s against {local_s:.1f} s"
    show("two Dask workers: times as fast as one thread", local_s / cluster_s, least=1.5, detail=detail)
