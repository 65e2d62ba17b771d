"""Where a request's frequencies come from: flags, the config, or transmitter records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import orbitsvc
from orbitsvc.base import units
from orbitsvc.base.errors import InputError, summarise
from orbitsvc.base.notices import warn
from orbitsvc.commands.request import Request

if TYPE_CHECKING:
    import pandas as pd

    from orbitsvc.elements.catalog import Key
    from orbitsvc.elements.transmitters import TransmitterRecord


@dataclass(frozen=True)
class Tuned:
    """The satellites that have a frequency, and each leg's as a number or by object."""

    catalog: orbitsvc.Catalog
    downlink_hz: float | dict[Key, float] | None
    uplink_hz: float | dict[Key, float] | None


def _middle(low_hz: float | None, high_hz: float | None) -> float | None:
    return (low_hz + high_hz) / 2 if low_hz and high_hz else low_hz or high_hz


def _legs(record: Any) -> tuple[float | None, float | None]:
    return _middle(record.downlink_low_hz, record.downlink_high_hz), _middle(
        record.uplink_low_hz, record.uplink_high_hz
    )


def _described(record: Any) -> str:
    legs = [f"{leg} {hz / 1e6:.4f} MHz" for leg, hz in zip(("down", "up"), _legs(record), strict=True) if hz]
    return f"{record.description} ({', '.join(filter(None, [record.mode, *legs, 'inactive' * (not record.active)]))})"


def _transmitters(request: Request) -> list[TransmitterRecord]:
    """Those listed under the satellite's number, and under any name that means it."""
    from orbitsvc.elements.transmitters import listed_by_name

    cache, norad_id = request.context.cache, request.catalog.norad_id
    records = cache.transmitters(int(norad_id[0]))
    with cache.database.reading() as db:
        named = listed_by_name(db)
    if named:
        known = request.context.directory()
        records += [record for name, record in named if norad_id[0] in known.resolve(name, norad_id)]
    return list(dict.fromkeys(records))


def _recorded(request: Request, choice: str | None) -> Any:
    """The satellite's one transmitter that answers to `choice`; otherwise an error that offers them."""
    catalog = request.catalog
    if len(catalog) != 1:
        raise InputError("give a frequency with --downlink or --uplink, or name one satellite to use its transmitters")
    name, records = catalog.name[0] or catalog.norad_id[0], _transmitters(request)
    records = sorted(
        (each for each in records if any(_legs(each))), key=lambda each: (not each.active, _described(each))
    )
    if not records:
        raise InputError(
            f"no frequency is known for {name}; give one, as --downlink 437.8MHz, or run: orbitsvc fetch --transmitters"
        )
    if choice is None:
        matches = [each for each in records if each.active]
    elif choice.isdecimal() and len(choice) < 3:
        matches = records[int(choice) - 1 : int(choice)]
    else:
        matches = [each for each in records if choice.casefold() == each.description.casefold()]
        matches = matches or [each for each in records if choice.casefold() in _described(each).casefold()]
    if len(matches) != 1:
        offered = (choice and matches) or records
        lines = [f"{number:2}  {_described(each)}" for number, each in enumerate(records, 1) if each in offered]
        fault = "" if choice is None else f"{choice!r} matches {len(matches) or 'none'}; "
        heading = f"{fault}give --downlink, or choose a --transmitter of {name} by number:"
        raise InputError(summarise(heading, lines, 99))
    warn(f"using the transmitter {_described(matches[0])}")
    return matches[0]


def tuning(
    request: Request,
    downlink: str | None,
    uplink: str | None,
    transmitter: str | None = None,
    transponder: str | None = None,
    inverting: bool = False,
) -> Tuned:
    chosen = {
        f"{leg}_hz": units.hertz(text, f"the {leg}")
        for leg, text in (("downlink", downlink), ("uplink", uplink))
        if text is not None
    }
    if transponder is not None:
        if transponder.count(":") != 1 or transmitter is not None:
            raise InputError("a transponder is UPLINK:DOWNLINK, as 145.965MHz:435.64MHz, and takes no transmitter")
        up_hz, down_hz = (units.hertz(text, "the transponder") for text in transponder.split(":"))
        pair = orbitsvc.Transponder(down_hz, up_hz, inverting)
    elif inverting:
        raise InputError("inverting describes a transponder, so give that too")
    elif chosen and transmitter is None:
        return Tuned(request.catalog, chosen.get("downlink_hz"), chosen.get("uplink_hz"))
    else:
        down, up = (request.context.setting(request.catalog, leg) for leg in ("downlink", "uplink"))
        if (down or up) and transmitter is None:
            return Tuned(request.having(down | up, "a frequency"), down or None, up or None)
        record = _recorded(request, transmitter)
        pair = orbitsvc.Transponder(*_legs(record), record.inverting)
        for leg, hz in chosen.items():
            low_hz, high_hz = (getattr(record, leg.replace("_", f"_{edge}_")) for edge in ("low", "high"))
            if not (low_hz and high_hz and low_hz <= hz <= high_hz):
                raise InputError(f"{hz / 1e6:g} MHz is in no passband of the transmitter {_described(record)}")
    pair = pair.tune(**chosen) if chosen else pair
    return Tuned(request.catalog, pair.downlink_hz, pair.uplink_hz)


def doppler_with_rotator(
    satellites: orbitsvc.Catalog,
    stations: Any,
    start: Any,
    end: Any,
    *,
    rotators: dict[str, Any],
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    import pandas as pd

    table = orbitsvc.doppler_table(satellites, stations, start, end, threads=threads, **options)
    passes = table.groupby(["norad_id", "name", "station", "aos"], dropna=False, sort=False)
    paths = [orbitsvc.rotator_path(rows, rotators[rows["station"].iloc[0]]) for _, rows in passes]
    return pd.concat(paths, ignore_index=True) if paths else orbitsvc.rotator_path(table, orbitsvc.Rotator())
