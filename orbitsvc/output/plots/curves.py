"""Curves through each pass, and the link's figures pass by pass."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from orbitsvc.arrays import Floats
from orbitsvc.output.plots.sheet import ALERT, COLOURS, Sheet, boxes, colours, days, lines, series, styled


def _scaled(values: Floats, unit: str) -> tuple[Floats, str]:
    power = int(np.clip(np.log10(np.nanmax(np.abs(values), initial=1)) // 3, 0, 4))
    return values / 1000**power, ["", "k", "M", "G", "T"][power] + unit


def _through_passes(sheet: Sheet, table: pd.DataFrame, curves: Sequence[tuple[Floats, str]]) -> list[Axes]:
    """A panel for each curve, above one for elevation. Several passes are laid over each other from their AOS."""
    curves = [*curves, (table["elevation_deg"].to_numpy(), "Elevation (°)")]
    ratios = [2] + [1] * (len(curves) - 1)
    panels = list(sheet.size(1.5 + 1.3 * sum(ratios)).subplots(len(curves), sharex=True, height_ratios=ratios))
    (who, names), time, aos = series(table), days(table["time"]), days(table["aos"])
    order = np.lexsort([time, who, aos])
    passes = np.split(order, np.flatnonzero((np.diff(who[order]) != 0) | (np.diff(aos[order]) != 0)) + 1)
    firsts, hours = np.array([rows[0] for rows in passes]), (time - aos).max() > 3 / 24
    group = who[firsts]
    if len(passes) <= len(COLOURS):
        whose = [f"{names[index]}, " if len(names) > 1 else "" for index in group]
        names = [name + sheet.clock(aos[row], "%d %b %H:%M") for name, row in zip(whose, firsts, strict=True)]
        group = np.arange(len(passes))
    else:
        sheet.note = f"{len(passes):,} passes"
    x = time if len(passes) == 1 else (time - aos) * (24 if hours else 1440)
    for axes, (values, name) in zip(panels, curves, strict=True):
        points = np.column_stack([x, values])
        lines(styled(axes, name), [points[rows] for rows in passes], colours(group, len(names)))
        axes.margins(x=0.01)
    if len(passes) == 1:
        sheet.time_axis(panels[-1])
    else:
        zone = f"; passes start at the times below ({sheet.tz})" if len(passes) <= len(COLOURS) else ""
        panels[-1].set_xlabel(f"{'Hours' if hours else 'Minutes'} from AOS{zone}")
    sheet.figure.align_ylabels(panels)
    sheet.legend(names)
    return panels


def doppler(sheet: Sheet, table: pd.DataFrame) -> None:
    if table["downlink_shift_hz"].isna().all():
        curves = [(table["range_rate_km_s"].to_numpy(), "Range rate (km/s)")]
    else:
        shift, unit = _scaled(table["downlink_shift_hz"].to_numpy(), "Hz")
        curves = [(shift, f"Downlink shift ({unit})")]
        if "downlink_rate_hz_s" in table:
            rate, unit = _scaled(table["downlink_rate_hz_s"].to_numpy(), "Hz/s")
            curves.append((rate, f"Rate ({unit})"))
    _through_passes(sheet, table, curves)


def _closes_above(axes: Axes) -> None:
    """Shade the margins at which the link fails."""
    low, high = axes.get_ylim()
    room = 0.05 * (max(high, 0) - min(low, 0))
    low, high = min(low, -room), max(high, room)
    axes.axhspan(low, 0, color=ALERT, alpha=0.07, linewidth=0)
    axes.axhline(0, color=ALERT, linewidth=0.9)
    axes.set_ylim(low, high)


def link_series(sheet: Sheet, table: pd.DataFrame) -> None:
    curves = [(table["margin_db"].to_numpy(), "Margin (dB)"), (table["cn0_dbhz"].to_numpy(), "C/N₀ (dBHz)")]
    _closes_above(_through_passes(sheet, table, curves)[0])


def link(sheet: Sheet, table: pd.DataFrame) -> None:
    panels = sheet.size(6.6).subplots(3, sharex=True, height_ratios=[2, 1, 1])
    (who, names), start, end = series(table), days(table["aos"]), days(table["los"])
    data, unit = _scaled(table["data_bits"].to_numpy(float) / 8, "B")
    spans = {
        "Margin, least to most (dB)": (table["min_margin_db"].to_numpy(), table["max_margin_db"].to_numpy()),
        "Usable (min)": (0, table["usable_s"].to_numpy() / 60),
        f"Data ({unit})": (0, data),
    }
    for axes, (name, (low, high)) in zip(panels, spans.items(), strict=True):
        styled(axes, name).margins(x=0.01)
        if len(table) <= 300:
            boxes(axes, start, end, low, high, facecolors=colours(who, len(names)), alpha=0.85)
        else:  # bars would hide each other
            axes.plot((start + end) / 2, high, ".", color=COLOURS[0], markersize=2, mew=0, alpha=0.4, rasterized=True)
    if len(table) > 300:
        panels[0].set_ylabel("Best margin (dB)")
    else:
        sheet.legend(names)
    _closes_above(panels[0])
    for axes in panels[1:]:
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax or 1)
    total, unit = _scaled(np.array([table["data_bits"].sum() / 8]), "B")
    sheet.note = f"{total[0]:.4g} {unit} in all"
    sheet.time_axis(panels[-1])
    sheet.figure.align_ylabels(panels)
