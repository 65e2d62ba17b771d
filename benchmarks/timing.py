"""Side-by-side timing, and the line that reports a ratio against its target."""

import gc
import time
from collections.abc import Callable


def fastest(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each job's best time in seconds, after a warm-up. Rounds alternate, so that noise hits all alike."""
    best = [float("inf")] * len(jobs)
    for turn in range(rounds + 1):
        for index, job in enumerate(jobs):
            gc.collect()
            began = time.perf_counter()
            job()
            if turn:
                best[index] = min(best[index], time.perf_counter() - began)
    return best


def show(what: str, value: float, *, least: float = 0, most: float = float("inf"), detail: str = "") -> None:
    target = f"≥ {least:g}" if least else f"≤ {most:g}" if most < float("inf") else ""
    verdict = "" if not target else "met" if least <= value <= most else "MISSED"
    print(f"{what:<66}{value:>9.2f}  {target:<8}{verdict:<8}{detail}", flush=True)
