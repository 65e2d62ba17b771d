"""Radios and rotators over Hamlib's network protocol, which Gqrx and SDR++ speak too.

A device is told the state that is wanted of it, and sends what differs enough from the state it last set.
No command here keys a transmitter.
"""

import re
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from orbitsvc.errors import InputError
from orbitsvc.files import printable

TIMEOUT_S = 5.0
_LONGEST_LINE = 1000
_POLL_S = 1.0
PARK, STOP = "park", "stop"


class Connection:
    """Lines to and from a daemon. Every failure is an `OSError`, after which it must be closed."""

    def __init__(self, address: str, what: str) -> None:
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]+)):(\d{1,5})", str(address).strip(), re.ASCII)
        if not match or not 0 < int(match[3]) < 65536:
            raise InputError(f"the {what}'s address must be HOST:PORT, such as 127.0.0.1:4532, not {address!r}")
        self.name = f"the {what} at {match[0]}"
        self._address = match[1] or match[2], int(match[3])
        self._socket: socket.socket | None = None
        self._received = b""

    def open(self) -> None:
        try:
            self._socket, self._received = socket.create_connection(self._address, TIMEOUT_S), b""
        except UnicodeError:
            raise ConnectionError("that is not a host name") from None

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _live(self) -> socket.socket:
        if self._socket is None:
            raise ConnectionError("not connected")
        return self._socket

    def _receive(self) -> None:
        if not (data := self._live().recv(4096)):
            raise ConnectionError("it closed the connection")
        self._received += data
        if len(self._received) > 100 * _LONGEST_LINE:
            raise ConnectionError("it does not speak Hamlib's protocol")

    def check(self) -> None:
        """Notice a closed connection without sending anything, and drop what nobody asked for."""
        while select.select([self._live()], [], [], 0)[0]:
            self._receive()
        self._received = b""

    def ask(self, command: str, lines: int = 1) -> list[str]:
        """The answer's lines. A report, RPRT and a code, ends it early."""
        self.check()
        self._live().sendall(f"{command}\n".encode())
        answer: list[str] = []
        while len(answer) < lines and not (answer and answer[-1].startswith("RPRT")):
            while b"\n" not in self._received:
                self._receive()
            line, _, self._received = self._received.partition(b"\n")
            answer.append(printable(line[:_LONGEST_LINE].decode("ascii", "replace")).strip())
        return answer


@dataclass
class DryRun:
    """Stands in for a connection, and hands each command that would change something to `show`."""

    show: Callable[[str], object]
    name: str = "the dry run"

    def open(self) -> None: ...

    def close(self) -> None: ...

    def check(self) -> None: ...

    def ask(self, command: str, lines: int = 1) -> list[str]:
        if command[0].isupper():
            self.show(command)
        return ["RPRT 0"]


class Device:
    def __init__(self, connection: Connection | DryRun, threshold: float, complain: Callable[[str], None]) -> None:
        self.connection, self.threshold, self.complain = connection, threshold, complain
        self._set: dict[str, Any] = {}
        self._refused: set[str] = set()

    def connect(self) -> None:
        """A daemon that has restarted remembers nothing, so neither do we."""
        self.connection.close()
        self._set.clear()
        self.connection.open()

    def apply(self, wanted: Any) -> None:
        raise NotImplementedError

    def _send(self, command: str, hint: str = "") -> bool:
        answer = self.connection.ask(command)[0]
        if not answer.startswith("RPRT"):
            raise ConnectionError(f"it answered {answer[:40]!r}, which is not Hamlib's protocol")
        if answer != "RPRT 0" and command[0] not in self._refused:
            self._refused.add(command[0])
            self.complain(f"{self.connection.name} refused {command!r} ({answer[:20]}){hint}")
        return answer == "RPRT 0"


class Tuning(NamedTuple):
    downlink_hz: float | None = None
    uplink_hz: float | None = None
    recording: int | None = None  # which contact to record


class Radio(Device):
    _vfo = ""
    _recording: int | None = None

    def connect(self) -> None:
        super().connect()
        # rigctld --vfo wants a VFO named in every command. An older Gqrx refuses the question with RPRT 1.
        answer = self.connection.ask("\\chk_vfo")[0]
        self._vfo = " currVFO" if answer.endswith("1") and not answer.startswith("RPRT") else ""

    def _tune(self, command: str, frequency_hz: float, hint: str = "") -> None:
        hertz = round(frequency_hz)
        due = command not in self._set or abs(hertz - self._set[command]) >= max(self.threshold, 1)
        if due and self._send(f"{command}{self._vfo} {hertz}", hint):
            self._set[command] = hertz

    def apply(self, wanted: Tuning) -> None:
        self.connection.check()
        if self._recording not in (None, wanted.recording):
            self._send("LOS")
            self._recording = self._set["AOS"] = None
        if wanted.downlink_hz is not None:
            self._tune("F", wanted.downlink_hz)
        if wanted.uplink_hz is not None:
            hint = "; the uplink needs a radio that can work split"
            self._set["S"] = self._set.get("S") or self._send(f"S{self._vfo} 1 VFOB", hint)
            if self._set["S"]:
                self._tune("I", wanted.uplink_hz, hint)
        # rigctld would take LOS for the start of another command, so it goes only where AOS was accepted.
        if wanted.recording not in (None, self._set.get("AOS")):
            accepted = self._send("AOS", "; only Gqrx and SDR++ record")
            self._set["AOS"], self._recording = wanted.recording, wanted.recording if accepted else None


class Aim(NamedTuple):
    azimuth_deg: float
    elevation_deg: float
    exact: bool = False  # a place to rest at, which the threshold must not hold back


class Positioner(Device):
    """Wants an `Aim`, `PARK` for the rotator's own park position, `STOP`, or None to be left alone."""

    position_deg: tuple[float, float] | None = None
    _polled_s = -_POLL_S

    def travel_deg(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The limits of azimuth and of elevation, where the daemon tells them."""
        travel = None
        with suppress(OSError, ValueError):
            # After a version and a model come the four limits, which newer daemons label.
            west, east, low, high = (float(line.split("=")[-1]) for line in self.connection.ask("\\dump_state", 6)[2:])
            travel = (west, east), (low, high)
        self.connect()  # how much more there is to read depends on the version
        return travel

    def poll(self) -> None:
        if time.monotonic() - self._polled_s >= _POLL_S:
            self._polled_s, self.position_deg = time.monotonic(), None
            with suppress(ValueError):
                azimuth_deg, elevation_deg = map(float, self.connection.ask("p", 2))
                self.position_deg = azimuth_deg, elevation_deg

    def apply(self, wanted: Aim | str | None) -> None:
        self.connection.check()
        last = self._set.get("P")
        if isinstance(wanted, Aim):
            moved_deg = max(abs(wanted[axis] - last[axis]) for axis in (0, 1)) if isinstance(last, Aim) else 999
            due = moved_deg >= max(0 if wanted.exact else self.threshold, 0.01)
            if due and self._send(f"P {wanted.azimuth_deg:z.2f} {wanted.elevation_deg:z.2f}"):
                self._set["P"] = wanted
        elif wanted not in (None, last):
            self._send(*(("K", "; give a park position") if wanted == PARK else ("S",)))
            self._set["P"] = wanted
        if wanted != STOP:
            self.poll()
