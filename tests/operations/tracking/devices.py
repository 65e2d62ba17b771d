"""Hamlib's dummy daemons and a stand-in for the SDR programs, on free ports of 127.0.0.1, and a pass to follow."""

import os
import pty
import select
import shutil
import socket
import socketserver
import subprocess
import threading
import time
import tty
from contextlib import contextmanager, suppress
from datetime import timedelta

import numpy as np
import pytest

from orbitsvc import Station
from tests.predict import brute
from tests.predict.orbits import START, orbit
from tests.world import free_port

HOME = Station("home", 40, 10)
SATELLITE = orbit(600, 0.001, 55, 262, 0, 50)
DOWNLINK_HZ, UPLINK_HZ = 435_640_000, 145_965_000
LIGHT_KM_S = 299_792.458


def truth(time_s):
    """Azimuth, elevation, and the frequencies to hear and to send, at a number of seconds from START."""
    position_km = brute.earth_fixed_km(brute.satrec(SATELLITE), START, time_s + np.array([-0.05, 0, 0.05]))
    latitude, longitude = np.radians([HOME.latitude_deg, HOME.longitude_deg])
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    squares = np.array([6378.137, 6378.137, 6356.752314]) ** 2
    range_km = np.linalg.norm(position_km - squares * up / np.sqrt(squares @ up**2), axis=1)
    factor = 1 - (range_km[2] - range_km[0]) / 0.1 / LIGHT_KM_S
    azimuth_deg, elevation_deg = brute.look_deg(position_km, HOME)
    return azimuth_deg[1], elevation_deg[1], DOWNLINK_HZ * factor, UPLINK_HZ / factor


def at(time_s):
    return START + timedelta(seconds=time_s)


def eventually(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


class Daemon:
    """A real rigctld or rotctld, by default with its dummy device."""

    def __init__(self, program, *options, model=1):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed (Debian's libhamlib-utils)")
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.command = [program, "-m", str(model), "-T", "127.0.0.1", "-t", str(self.port), *options]

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        eventually(self._connect, f"{self.command[0]} to listen")
        return self

    def _connect(self):
        assert self.process.poll() is None, f"{self.command[0]} did not start"
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", self.port), 30) as line:
            self.file = line.makefile("rw")
            return True
        return False

    def stop(self, *_):
        self.process.kill()
        self.process.wait()
        self.file.close()

    __enter__, __exit__ = start, stop

    def read(self, command, lines=1):
        print(command, file=self.file, flush=True)
        return [float(self.file.readline()) for _ in range(lines)]


@contextmanager
def yaesu(*options):
    """A real rotctld for a GS-232B on a pseudo-terminal. Gives its address, and the angles that the controller gets."""
    controller, port = pty.openpty()
    tty.setraw(port)
    moves, done = [], threading.Event()

    def serve():
        heard = b""
        while not done.is_set():
            if select.select([controller], [], [], 0.02)[0]:
                *commands, heard = (heard + os.read(controller, 1000)).split(b"\r")
                for command in commands:
                    if command == b"C2":
                        os.write(controller, b"AZ=100  EL=020\r\n")
                    elif command.startswith(b"W"):
                        moves.append(tuple(map(int, command[1:].split())))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        with Daemon("rotctld", "-r", os.ttyname(port), "-C", "post_write_delay=0", *options, model=603) as daemon:
            yield daemon.address, moves
    finally:
        done.set()
        thread.join()
        os.close(controller)
        os.close(port)


@contextmanager
def stand_in(answer):
    """A server that replies to each line with `answer(line)`. Gives its address and the lines that it has heard."""
    heard = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                for line in self.rfile:
                    heard.append(command := line.decode().strip())
                    if (reply := answer(command)) is not None:
                        self.wfile.write(f"{reply}\n".encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heard
        finally:
            server.shutdown()


def gqrx(command):
    return "RPRT 0" if command.split()[0] in ("F", "AOS", "LOS") else "RPRT 1"


def sdrpp(command):
    return "CHKVFO 0" if command == "\\chk_vfo" else gqrx(command)
