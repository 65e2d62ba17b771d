"""Live tracking: a clock, the contacts, and a thread for each device so that none waits for another."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from orbitsvc.elements.catalog import CatalogLike, as_catalog, choose_sets
from orbitsvc.errors import InputError, OrbitsvcError, summarise, warn
from orbitsvc.files import printable
from orbitsvc.operations.contacts import Contact, Track, contacts_of
from orbitsvc.operations.hamlib import PARK, STOP, Aim, Connection, Device, DryRun, Positioner, Radio, Tuning
from orbitsvc.operations.rotator import Rotator, rates_deg_s
from orbitsvc.predict.station import Station, StationsLike, as_sites
from orbitsvc.times import SECOND_US, TimeLike, Window, iso
from orbitsvc.units import number

_TICK_S = 0.5
_SETTLE_S = 10  # from the end of the longest slew to the start of a contact
_RETRY_S = 0.5
_LONGEST_SLEEP_S = 1.0  # the wall clock may jump, and the status line counts seconds
_LATE_S = 5


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


class _Driver:
    """Keeps a device at the latest state that is wanted of it, and reconnects when it drops."""

    def __init__(self, device: Device, idle: Any) -> None:
        self.device, self.connected = device, True
        self.failure: Exception | None = None
        self._order: tuple[Any, bool] = idle, False  # what is wanted, and whether it is the last
        self._changed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._retry_s = 0.0

    def start(self) -> None:
        try:
            self.device.connect()
        except OSError as error:
            self.device.connection.close()
            raise OrbitsvcError(
                f"can't reach {self.device.connection.name}: {_cause(error)}; start its daemon, or check the address"
            ) from None

    def want(self, wanted: Any, *, last: bool = False) -> None:
        if isinstance(self.device.connection, DryRun):
            self.device.apply(wanted)
            return
        self._order = wanted, last
        self._changed.set()
        if self._thread.ident is None:
            self._thread.start()

    def join(self) -> None:
        if self._thread.ident is not None:
            self._thread.join()
        self.device.connection.close()

    def _attempt(self, wanted: Any) -> bool:
        name = self.device.connection.name
        try:
            if not self.connected:
                self.device.connect()
            self.device.apply(wanted)
        except OSError as error:
            if self.connected:
                self.device.complain(f"lost {name} at {iso(time.time() * SECOND_US)}: {_cause(error)}; retrying")
            self.connected, self._retry_s = False, time.monotonic() + _RETRY_S
        else:
            self.connected = True
        return self.connected

    def _run(self) -> None:
        try:
            while True:
                self._changed.wait(_RETRY_S)
                self._changed.clear()
                wanted, last = self._order
                if last:
                    break
                if self.connected or time.monotonic() >= self._retry_s:
                    self._attempt(wanted)
            # A first failure may only be the news that the daemon has restarted.
            was_connected = self.connected
            if not (self._attempt(wanted) or (was_connected and self._attempt(wanted))):
                left = f", so it was not told to {STOP if wanted == STOP else PARK}"
                moving = isinstance(self.device, Positioner)
                self.device.complain(f"{self.device.connection.name} is still unreachable{left * moving}")
        except Exception as error:
            self.failure = error


class _Stopped(Exception):
    pass


@dataclass
class _Clock:
    """POSIX seconds: the wall's, or with `origin_s` a rehearsal's, which starts at the first look."""

    origin_s: float | None
    speed: float
    skips: bool  # whether a tick that comes too late is dropped
    stop: threading.Event
    _began_s: float | None = None

    def now_s(self) -> float:
        if self.origin_s is None:
            return time.time()
        self._began_s = self._began_s or time.monotonic()
        return self.origin_s + (time.monotonic() - self._began_s) * self.speed

    def towards(self, time_s: float) -> float:
        """Sleep until a time, or for a second if that is sooner, and give the time then."""
        if self.stop.wait(min(max((time_s - self.now_s()) / self.speed, 0), _LONGEST_SLEEP_S)):
            raise _Stopped
        return self.now_s() if self.skips else min(self.now_s(), time_s)


def _span(seconds: float) -> str:
    minutes, second = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _slew_s(rotator: Rotator, one: Sequence[float], other: Sequence[float]) -> float:
    return max(abs(one[axis] - other[axis]) / rate for axis, rate in enumerate(rates_deg_s(rotator)))


@dataclass
class _Session:
    station: Station
    clock: _Clock
    rotator: Rotator | None
    drivers: dict[str, _Driver]
    complaints: deque[str]
    record: bool
    on_status: Callable[[str], object] | None
    home_deg: float | None = None  # the azimuth at which the rotator rests, where that is known
    _shown_s: float = 0.0

    def want(self, device: str, wanted: Any, *, last: bool = False) -> None:
        if device in self.drivers:
            self.drivers[device].want(wanted, last=last)

    def report(self) -> None:
        """Warnings belong to the caller's thread, so the devices' threads leave theirs here."""
        while self.complaints:
            warn(self.complaints.popleft())
        for driver in self.drivers.values():
            if driver.failure:
                raise driver.failure

    def _show(self, time_s: float, track: Track, doing: str) -> None:
        self.report()
        if self.on_status is None or time.monotonic() - self._shown_s < 0.1:
            return
        self._shown_s = time.monotonic()
        parts = [f"{iso(time_s * SECOND_US)[11:]} {track.contact.name} {doing}"]
        if doing.startswith("LOS"):
            parts.append("az {:.1f}° el {:z.1f}°".format(*track.sky_deg(time_s)))
            parts += [f"{leg} {hz / 1e6:.6f} MHz" for leg, hz in zip("↓↑", track.tuning(time_s), strict=False) if hz]
        for name, driver in self.drivers.items():
            if not driver.connected:
                parts.append(f"{name} lost, retrying")
            elif isinstance(driver.device, Positioner) and (position_deg := driver.device.position_deg):
                parts.append("rotator {:.0f}° {:.0f}°".format(*position_deg))
        self.on_status(printable("  ".join(parts)))

    @property
    def rest(self) -> Aim | str:
        return Aim(*self.rotator.park_deg, exact=True) if self.rotator and self.rotator.park_deg else PARK

    def work(self, contacts: Sequence[Contact]) -> None:
        rotator = self.rotator
        left_at: Aim | None = None
        time_s: float | None = None
        lead_s = _SETTLE_S + (
            _slew_s(rotator, *zip(rotator.azimuth_deg, rotator.elevation_deg, strict=True)) if rotator else 0
        )
        for index, contact in enumerate(contacts):
            start_s, end_s = contact.window.start_us / SECOND_US, contact.window.end_us / SECOND_US
            if time_s is not None and time_s >= end_s:
                continue
            # Going to rest and back is worth it only with time for both slews.
            if left_at and time_s is not None and start_s - time_s > 2 * lead_s:
                self.want("rotator", self.rest)
                left_at = None
            track = Track(contact, self.station, rotator, left_at.azimuth_deg if left_at else self.home_deg)
            if rotator and left_at and time_s is not None:
                late_s = _slew_s(rotator, left_at, track.aim(start_s)) - (start_s - time_s)
                if late_s > _LATE_S:
                    warn(f"the rotator reaches {contact.name} about {late_s:.0f} s late; plan with a longer changeover")
            time_s = self.clock.towards(self.clock.origin_s or 0) if time_s is None else time_s
            while time_s < start_s - lead_s:
                self._show(time_s, track, f"AOS in {_span(start_s - time_s)}")
                time_s = self.clock.towards(start_s - lead_s)
            while time_s < end_s:
                begun = time_s >= start_s
                self.want("rotator", left_at := track.aim(time_s))
                self.want("radio", track.tuning(time_s)._replace(recording=index if begun and self.record else None))
                doing = f"LOS in {_span(end_s - time_s)}" if begun else f"AOS in {_span(start_s - time_s)}, positioning"
                self._show(time_s, track, doing)
                time_s = self.clock.towards(min(time_s + _TICK_S, end_s) if begun else start_s)
            self.want("radio", Tuning())


def _within_limits(given: Rotator | None, device: Positioner) -> Rotator:
    """The rotator as given, less any travel that its daemon would refuse."""
    name = device.connection.name
    try:
        if travel := device.travel_deg():
            device.poll()
    except OSError as error:
        raise OrbitsvcError(f"lost {name}: {_cause(error)}") from None
    if travel is None:
        if given is None and not isinstance(device.connection, DryRun):
            raise OrbitsvcError(f"{name} did not tell its limits; give its azimuth and elevation ranges")
        return given or Rotator()
    if given is None:
        return Rotator(*travel)
    asked = given.azimuth_deg, given.elevation_deg
    azimuth, elevation = ((max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(asked, travel, strict=True))
    if (azimuth, elevation) != asked:
        limits = "{} takes only azimuth {:g},{:g} and elevation {:g},{:g}".format(name, *travel[0], *travel[1])
        if azimuth[1] - azimuth[0] < min(asked[0][1] - asked[0][0], 359) or elevation[0] > elevation[1]:
            raise InputError(f"{limits}; give ranges within those, or set the daemon's with rotctld -C")
        warn(f"{limits}, so the path keeps within those")
    return replace(given, azimuth_deg=azimuth, elevation_deg=elevation)


def follow(
    satellites: CatalogLike,
    station: StationsLike,
    start: TimeLike,
    end: TimeLike,
    *,
    plan: pd.DataFrame | None = None,
    radio_address: str | None = None,
    rotator_address: str | None = None,
    rotator: Rotator | None = None,
    downlink_hz: Any = None,
    uplink_hz: Any = None,
    frequency_threshold_hz: Any = 10,
    angle_threshold_deg: Any = 1,
    speed: float = 1,
    rehearse: bool = False,
    record: bool = False,
    dry_run: bool | Callable[[str], object] = False,
    on_status: Callable[[str], object] | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Tune a radio and turn a rotator through one satellite's passes, or through a `plan`, until the last ends.

    `radio_address` (rigctld, Gqrx or SDR++) and `rotator_address` (rotctld) are "HOST:PORT". Without a `rotator`,
    its daemon tells the limits. The frequencies are those at the satellite, as numbers or as mappings
    from catalogue number. `record` starts and stops the recorder of Gqrx or SDR++ with each contact.

    With `rehearse` the clock starts at `start` and runs at `speed`. A `dry_run` prints each command in
    place of sending it or, if it is a function, receives it. `on_status` receives a line of text. Setting
    `stop`, like Ctrl-C, halts the rotator.
    """
    window, sites, speed = Window.of(start, end), as_sites(station), number(speed, "the speed", 0.001, 1e9)
    if len(sites) > 1:
        raise InputError(f"follow drives one station's devices, and {len(sites)} stations were given")
    if speed != 1 and not rehearse:
        raise InputError("only a rehearsal can run at another speed; give the time to start it at (--start)")
    if not (radio_address or rotator_address or dry_run):
        raise InputError("there is nothing to drive; give a radio's or a rotator's address, or ask for a dry run")
    catalog = choose_sets(as_catalog(satellites), window.start_us)
    if not rehearse:
        window = Window(max(window.start_us, round(time.time() * SECOND_US)), window.end_us)
        if window.start_us >= window.end_us:
            raise InputError(f"the window ended at {iso(window.end_us)}; only a rehearsal can follow the past")

    complaints: deque[str] = deque()
    drivers: dict[str, _Driver] = {}
    threshold_hz = number(frequency_threshold_hz, "the frequency threshold", 0, unit="Hz")
    threshold_deg = number(angle_threshold_deg, "the angle threshold", 0, 90, "deg")
    for name, kind, address, threshold, idle in (
        ("radio", Radio, radio_address, threshold_hz, Tuning()),
        ("rotator", Positioner, rotator_address, threshold_deg, None),
    ):
        connection = Connection(address, name) if address else None
        # A dry run that names no device shows them all.
        used = connection or not (radio_address or rotator_address) or (kind is Positioner and rotator)
        if channel := DryRun(dry_run if callable(dry_run) else print) if dry_run and used else connection:
            drivers[name] = _Driver(kind(channel, threshold, complaints.append), idle)

    contacts = contacts_of(catalog, sites[0].station, window, plan, downlink_hz, uplink_hz)
    silent = [contact.name for contact in contacts if not (contact.downlink_hz or contact.uplink_hz)]
    if radio_address and silent:
        if len(silent) == len(contacts):
            raise InputError("the radio needs a downlink or an uplink frequency")
        warn(summarise("the radio is left alone for satellites with no frequency:", sorted(set(silent))))
    if not contacts:
        warn(f"there is nothing to follow at {sites[0].station.name} before {iso(window.end_us)}")
        return

    origin_s = window.start_us / SECOND_US if rehearse else None
    clock = _Clock(origin_s, speed, not (rehearse and dry_run), stop or threading.Event())
    session = _Session(sites[0].station, clock, None, drivers, complaints, record, on_status)
    last: Aim | str = STOP
    started: list[str] = []
    try:
        for driver in drivers.values():
            driver.start()
            if isinstance(driver.device, Positioner):
                session.rotator = _within_limits(rotator, driver.device)
                if not session.rotator.park_deg and driver.device.position_deg:
                    session.home_deg = driver.device.position_deg[0]
        started = list(drivers)
        session.work(contacts)
        last = session.rest
    except _Stopped:
        pass
    finally:
        for name in reversed(started):
            session.want(name, last if name == "rotator" else Tuning(), last=True)
        for driver in drivers.values():
            driver.join()
        session.report()
