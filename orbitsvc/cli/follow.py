"""The command that drives a radio and a rotator."""

import signal
import sys
import threading
from dataclasses import replace
from typing import Annotated, Any

import orbitsvc
from orbitsvc import units
from orbitsvc.cli.flags import CacheFolder, ConfigFile
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.errors import InputError
from orbitsvc.files import printable
from orbitsvc.query import radio as queries
from orbitsvc.query.context import Context
from orbitsvc.query.frequencies import Tuning, tuning
from orbitsvc.query.geometry import numbers
from orbitsvc.query.options import Number, Option, Shared, Text
from orbitsvc.query.request import Request


def _show_status(line: str) -> None:
    print(f"\r{printable(line)}\x1b[K", end="", file=sys.stderr, flush=True)


def follow(
    radio: Annotated[Text, Option("rigctld, Gqrx or SDR++, such as localhost:4532.", "HOST:PORT")] = None,
    rotator: Annotated[Text, Option("rotctld, such as localhost:4533.", "HOST:PORT")] = None,
    downlink: queries.Downlink = None,
    uplink: queries.Uplink = None,
    transmitter: queries.TransmitterName = None,
    transponder: queries.Transponder = None,
    inverting: queries.Inverting = False,
    azimuth_range: Annotated[Text, Option("The rotator's travel, such as 0,450.", "MIN,MAX")] = None,
    elevation_range: Annotated[Text, Option("Such as 0,180.", "MIN,MAX")] = None,
    slew_rate: Annotated[Number, Option("Degrees a second.", "RATE")] = None,
    park: Annotated[Text, Option("Where the rotator rests.", "AZ,EL")] = None,
    frequency_threshold: Annotated[str, Option("The least change worth retuning for.", "FREQ")] = "10Hz",
    angle_threshold: Annotated[float, Option("The least change worth turning for.", "DEG")] = 1,
    plan: Annotated[bool, Option("Follow the best plan for several satellites.")] = False,
    priority: queries.Priority = None,
    changeover: queries.Changeover = "60s",
    speed: Annotated[float, Option("With --start, rehearse this many times faster than life.", "N")] = 1,
    dry_run: Annotated[bool, Option("Print the commands, and send none.")] = False,
    config: ConfigFile = None,
    cache: CacheFolder = None,
    **shared: Any,
) -> None:
    """Tune a radio and turn a rotator through each pass. It never transmits."""
    announce_compilation()
    request = Request(Context.open(config, cache), Shared(**shared))
    if len(request.stations) != 1:
        raise InputError("follow drives one station; choose it with --station or --at")
    station, catalog = request.stations[0], request.catalog
    if len(catalog) > 1 and not plan:
        raise InputError(f"{len(catalog):,} satellites match; name one, or give --plan to share the time among them")

    limits: dict[str, Any] = {
        key: numbers(text, what, pattern)
        for key, text, what, pattern in [
            ("azimuth_deg", azimuth_range, "the azimuth range", "MIN,MAX"),
            ("elevation_deg", elevation_range, "the elevation range", "MIN,MAX"),
            ("park_deg", park, "the parking place", "AZ,EL"),
        ]
        if text is not None
    } | ({} if slew_rate is None else {"rate_deg_s": slew_rate})
    mount = request.context.rotator(station)
    tuned = Tuning(catalog, None, None)
    configured = any(request.context.setting(catalog, leg) for leg in ("downlink", "uplink"))
    if radio or downlink or uplink or transmitter or transponder or (dry_run and configured):
        tuned = tuning(request, downlink, uplink, transmitter, transponder, inverting)
    request.catalog = tuned.catalog

    stop, live = threading.Event(), sys.stderr.isatty() and not dry_run
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: stop.set())
    try:
        orbitsvc.follow(
            tuned.catalog,
            station,
            request.start,
            request.end,
            plan=queries.plan(request, priority, changeover).run() if plan else None,
            radio=radio,
            rotator_address=rotator,
            rotator=replace(mount or orbitsvc.Rotator(), **limits) if limits else mount,
            downlink_hz=tuned.downlink_hz,
            uplink_hz=tuned.uplink_hz,
            frequency_threshold_hz=units.hertz(frequency_threshold, "the frequency threshold"),
            angle_threshold_deg=angle_threshold,
            speed=speed,
            rehearse=request.typed.start is not None,
            dry_run=(lambda line: print(line, flush=True)) if dry_run else None,
            on_status=_show_status if live else None,
            stop=stop,
        )
    finally:
        if live:
            say("")
