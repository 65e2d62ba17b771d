"""The command that drives a radio and a rotator."""

import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Annotated, Any

import orbitsvc
from orbitsvc import units
from orbitsvc.cli.flags import CacheFolder, ConfigFile
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.errors import InputError, Notices, listening
from orbitsvc.query import radio as queries
from orbitsvc.query.context import Context
from orbitsvc.query.frequencies import Tuning, tuning
from orbitsvc.query.geometry import numbers
from orbitsvc.query.options import Number, Option, Shared, Text
from orbitsvc.query.request import Request

_LOG_EVERY_S = 60


class _Status:
    """On a terminal one line that is rewritten, and elsewhere a line a minute."""

    def __init__(self, live: bool) -> None:
        self.live, self.due_s = live, time.monotonic()

    def show(self, line: str) -> None:
        if self.live:
            # A line that wrapped could not be rewritten.
            print(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() >= self.due_s:
            self.due_s = time.monotonic() + _LOG_EVERY_S
            say(line)

    def clear(self) -> None:
        if self.live:
            self.show("")

    def warn(self, message: str) -> None:
        self.clear()
        say(message, "warning")


@contextmanager
def _stopped_by_signals() -> Iterator[threading.Event]:
    """Ending the process, or closing its terminal, halts the rotator as Ctrl-C does."""
    stop = threading.Event()
    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) is signal.SIG_DFL:  # nohup's choice stands
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        yield stop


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
    partial: queries.Partial = False,
    min_contact: queries.MinContact = "0s",
    record: Annotated[bool, Option("Have Gqrx or SDR++ record each contact.")] = False,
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
    if not plan and (priority or partial or min_contact != "0s" or changeover != "60s"):
        raise InputError("--priority, --changeover, --partial and --min-contact shape a plan, so give --plan too")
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

    contacts = queries.plan(request, priority, changeover, partial, min_contact).run() if plan else None
    status = _Status(live=sys.stderr.isatty() and not dry_run)
    with ExitStack() as stack:
        stack.callback(status.clear)
        stack.enter_context(listening(Notices(on_warning=status.warn)))
        orbitsvc.follow(
            tuned.catalog,
            station,
            request.start,
            request.end,
            plan=contacts,
            radio_address=radio,
            rotator_address=rotator,
            rotator=replace(mount or orbitsvc.Rotator(), **limits) if limits else mount,
            downlink_hz=tuned.downlink_hz,
            uplink_hz=tuned.uplink_hz,
            frequency_threshold_hz=units.hertz(frequency_threshold, "the frequency threshold"),
            angle_threshold_deg=angle_threshold,
            speed=speed,
            rehearse=request.typed.start is not None,
            record=record,
            dry_run=(lambda line: print(line, flush=True)) if dry_run else False,
            on_status=status.show,
            stop=stack.enter_context(_stopped_by_signals()),
        )
