"""SatNOGS DB's list of transmitters."""

import math
import re
from typing import Any, NamedTuple

from orbitsvc.elements.selection import catalogue_number
from orbitsvc.errors import InputError
from orbitsvc.files import printable
from orbitsvc.tabular import cell_number


class TransmitterRecord(NamedTuple):
    """Frequencies include the measured drift. Only a passband has a high edge."""

    description: str
    mode: str
    downlink_low_hz: float | None
    downlink_high_hz: float | None
    uplink_low_hz: float | None
    uplink_high_hz: float | None
    inverting: bool
    active: bool


class Listing(NamedTuple):
    uuid: str
    norad_id: int | None
    follow_id: int | None  # the real number, where SatNOGS files the satellite under a temporary one
    updated: str
    record: TransmitterRecord


def is_transmitter(item: dict[str, Any]) -> bool:
    return "downlink_low" in item or "uplink_low" in item


def read_transmitter(item: dict[str, Any]) -> Listing:
    text = {name: printable(str(value)) for name, value in item.items() if value is not None}

    def hertz(leg: str, edge: str) -> float | None:
        if not (written := text.get(f"{leg}_{edge}")):
            return None
        drift_ppb = cell_number(text.get(f"{leg}_drift") or "0", f"{leg}_drift")
        frequency_hz = cell_number(written, f"{leg}_{edge}") * (1 + drift_ppb / 1e9)
        if not 0 <= frequency_hz < math.inf:
            raise InputError(f"{leg}_{edge} {written!r} is not a frequency")
        return round(frequency_hz) or None

    def flag(name: str, default: str) -> bool:
        return bool(re.fullmatch("true|1", text.get(name, default), re.IGNORECASE))

    record = TransmitterRecord(
        text.get("description", ""),
        text.get("mode", ""),
        hertz("downlink", "low"),
        hertz("downlink", "high"),
        hertz("uplink", "low"),
        hertz("uplink", "high"),
        flag("invert", "false"),
        flag("alive", "true") and text.get("status", "active") == "active",
    )
    norad_id, follow_id = (catalogue_number(text.get(name, "")) for name in ("norad_cat_id", "norad_follow_id"))
    return Listing(text.get("uuid") or f"{norad_id} {record}", norad_id, follow_id, text.get("updated", ""), record)
