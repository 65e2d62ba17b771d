"""How much data a table of passes or contacts brings down, when two stations may hear the same minutes."""

import numpy as np
import pandas as pd

from orbitsvc.base.notices import listening
from orbitsvc.commands import budgets
from orbitsvc.commands.request import Request

_MOST_SAMPLES = 2_000_000
_WHO = ["norad_id", "name"]


def unique_bits(request: Request, table: pd.DataFrame, link: str | None, min_margin: str) -> float:
    """The sum of `data_bits`, with each moment of a satellite counted once, at the best station's rate.

    What is heard twice is summed over whole seconds, or over longer steps where there are millions.
    """
    spans = table.rename(columns={"aos": "start", "los": "end"}).sort_values("start")
    total, satellites = float(table["data_bits"].sum()), spans.groupby(_WHO, dropna=False)
    latest_end = spans.assign(end=satellites["end"].cummax()).groupby(_WHO, dropna=False)["end"].shift()
    if not (spans["start"] < latest_end).any():
        return total
    step_s = int(np.ceil((spans["end"] - spans["start"]).dt.total_seconds().sum() / _MOST_SAMPLES))
    with listening():  # the table has given every warning
        series = budgets.link_series(request.unfiltered(), link, f"{step_s}s", min_margin).run()
    series = series[series["time"] == series["time"].dt.floor(f"{step_s}s")].sort_values("time")
    keys = ["norad_id", "name", "station"]
    series, spans = (each.fillna({"norad_id": -1}) for each in (series, spans))
    heard = pd.merge_asof(series, spans[[*keys, "start", "end"]], left_on="time", right_on="start", by=keys)
    rates = heard[heard["time"] < heard["end"]].groupby([*_WHO, "time"])["bit_rate_bps"]
    return total - float((rates.sum() - rates.max()).sum()) * step_s
