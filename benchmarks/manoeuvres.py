"""Burns found against operators' logs: each `NAME.manoeuvres.txt` in the history's folder, with a time on each line."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

import orbitsvc
from benchmarks.timing import show

_NEAR = pd.Timedelta(days=3)


def matched(history: Path, log: Path) -> tuple[list[pd.Timedelta], int, int]:
    """The error in time of each burn that matches, one to one; how many were found; and how many were logged."""
    catalog, logged = orbitsvc.load(history), pd.Series(pd.to_datetime(log.read_text().split(), utc=True)).sort_values()
    epochs, found = catalog.to_frame()["epoch"], orbitsvc.find_manoeuvres(catalog)["time"]
    found = found[found.between(logged.min() - _NEAR, logged.max() + _NEAR)]
    logged = logged[~(logged.diff() < _NEAR) & logged.between(epochs.min(), epochs.max())]
    free, errors = list(logged), []
    for time in found:
        if near := [each for each in free if abs(each - time) <= _NEAR]:
            free.remove(near[0])
            errors.append(abs(near[0] - time))
    return errors, len(found), len(logged)


def run(elements: Path, start: datetime) -> None:
    totals = np.zeros(3)
    for log in sorted(elements.parent.glob("*.manoeuvres.txt")):
        name = log.name.removesuffix(".manoeuvres.txt")
        errors, found, logged = matched(log.with_name(name + elements.suffix), log)
        totals += len(errors), found, logged
        hours = pd.to_timedelta(errors).median() / pd.Timedelta(hours=1)
        print(f"{name}: {len(errors)} of {logged} logged, {found - len(errors)} others; median error {hours:.1f} h")
    if not totals.any():
        print("manoeuvres: skipped, since no operator's log lies beside the file")
        return
    show("manoeuvres: precision", totals[0] / max(totals[1], 1), least=0.85)
    show("manoeuvres: recall", totals[0] / max(totals[2], 1), least=0.8)
