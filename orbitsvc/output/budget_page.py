"""A link budget as one printable page."""

from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from orbitsvc.base import units
from orbitsvc.base.files import printable
from orbitsvc.base.notices import listening
from orbitsvc.commands.command import Command
from orbitsvc.commands.request import Request
from orbitsvc.output.display import place

_WORDS = {
    "tx": "transmit", "rx": "receive", "eirp": "EIRP", "cn0": "C/N₀", "cn": "C/N", "ci": "C/I", "ebn0": "Eb/N₀",
    "esn0": "Es/N₀", "xpd": "XPD", "ber": "bit error rate", "snr": "S/N", "fm": "FM", "backoff": "back-off",
    "max": "most",
}  # fmt: skip
_NAMES = {
    "g_over_t": "G/T", "delta_t_over_t": "ΔT/T", "rx_power": "Received power", "off_nadir": "Off-nadir angle",
    "max_fade": "Deepest fade", "first_max_fade": "First site's deepest fade",
    "second_max_fade": "Second site's deepest fade", "max_load": "Greatest load", "max_traffic": "Greatest traffic",
}  # fmt: skip
_TOTALS = {"eirp", "total_loss", "rx_power", "cn0", "total_cn0", "margin"}
_UNITS = {"deg": "°", "dBW/m2": "dBW/m²", "count": "", "ratio": "", "flag": ""}


class _Line(NamedTuple):
    label: str
    clear: str
    faded: str
    unit: str
    total: bool


def _label(item: str) -> str:
    """What follows a dot is the user's own name for a loss or an interferer."""
    kind, _, own = item.partition(".")
    words = _NAMES.get(kind) or " ".join(_WORDS.get(word, word) for word in kind.split("_"))
    return words[0].upper() + words[1:] + (f": {printable(own)}" if own else "")


def _line(item: str, clear: float, faded: float, unit: str) -> _Line:
    style, scale = "{:z,.2f}", 1
    if unit in ("Hz", "bit/s", "baud", "chip/s"):
        power = sum(max(clear, faded) >= 1000**k for k in (1, 2, 3))
        style, scale, unit = "{:.6g}", 1000**power, ["", "k", "M", "G"][power] + unit
    elif unit in ("count", "flag"):
        style = "{:,.0f}"
    elif unit in ("ratio", "1/s", "W", "%"):
        style = "{:.7g}" if unit == "%" and clear > 99.99 else "{:.5g}" if unit == "%" else "{:.3g}"
    clear_text, faded_text = (style.format(value / scale).replace("-", "−") for value in (clear, faded))
    return _Line(_label(item), clear_text, faded_text, _UNITS.get(unit, unit), item in _TOTALS)


def budget_page(table: pd.DataFrame, command: Command, request: Request) -> str:
    """A page outlives the terminal, so the budget is made once more, to print its warnings on it."""
    with listening() as notices:
        job = command.build(request, **request.own)
        job.run()
    columns = ["item", "value", "faded_value", "unit"]
    legs = {leg: [_line(*row) for row in rows[columns].to_numpy()] for leg, rows in table.groupby("leg", sort=False)}
    margin = table[table["item"] == "margin"].iloc[-1]
    pages = Environment(loader=PackageLoader("orbitsvc.output"), autoescape=True, undefined=StrictUndefined)
    return pages.get_template("budget.html").render(
        name=printable(request.own.get("link") or "").replace("\\", "/").rpartition("/")[2].removesuffix(".toml"),
        satellite=printable(table.attrs.get("satellite", "")),
        stations=[f"{printable(each.name)}: {place(each)}" for each in job.options["stations"] or []],
        legs=legs,
        wet=job.arguments[0].atmosphere is not None,
        availability=job.arguments[0].availability_percent if "availability" not in set(table["item"]) else None,
        clear_db=margin["value"],
        faded_db=margin["faded_value"],
        least_db=units.level_db(request.own.get("min_margin", 0)),
        warnings=[printable(text) for text in notices.warnings],
    )
