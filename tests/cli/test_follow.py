import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from orbitsvc.cli.app import run
from tests.operations.devices import SATELLITE, Daemon, eventually, stand_in, truth

MEAN_ELEMENTS = {
    "EPOCH": "2026-08-23T00:00:00",
    "MEAN_MOTION": SATELLITE.mean_motion_rev_day[0],
    "ECCENTRICITY": 0.001,
    "INCLINATION": 55,
    "RA_OF_ASC_NODE": 262,
    "ARG_OF_PERICENTER": 0,
    "BSTAR": 0,
}


@pytest.fixture
def command(tmp_path):
    path = tmp_path / "two.json"
    own = [{"NORAD_CAT_ID": n, "OBJECT_NAME": f"SAT {n}", "MEAN_ANOMALY": 80 - 30 * n} for n in (1, 2)]
    path.write_text(json.dumps([MEAN_ELEMENTS | each for each in own]))
    return lambda text: ["follow", "--elements", str(path), "--at", "40,10", *text.split()]


def launch(arguments, **streams):
    """As from a terminal: a runner in the background may have told its children to ignore these signals."""
    script = (
        "import signal as s; s.signal(s.SIGINT, s.default_int_handler); s.signal(s.SIGHUP, s.SIG_DFL);"
        "from orbitsvc.cli import main; main()"
    )
    return subprocess.Popen([sys.executable, "-c", script, *arguments], **streams)


def test_a_dry_run_prints_the_commands_and_reaches_no_device(command, capsys):
    with stand_in(lambda _: "RPRT 0") as (address, heard):
        devices = f"--radio {address} --rotator {address} --azimuth-range 0,450 --park 180,45 --downlink 435.64MHz"
        assert run(command(f"1 --start 2026-08-23 --duration 20m --speed 1e6 --dry-run --record {devices}")) == 0
    out, err = capsys.readouterr()
    lines = out.splitlines()
    assert lines[:2] == ["P 297.26 0.00", f"F {truth(205.003)[2]:.0f}"]
    assert (lines.count("AOS"), lines[-2:]) == (1, ["LOS", "P 180.00 45.00"])
    assert "SAT 1 AOS in" in err
    assert not heard


def test_a_plan_shares_the_time_among_several_satellites(command, capsys):
    options = "--plan --start 2026-08-23 --duration 30m --speed 1e6 --dry-run --azimuth-range 0,450 --priority"
    firsts = []
    for favourite in ("1=9", "2=9"):
        assert run(command(f"{options} {favourite}")) == 0
        firsts.append(capsys.readouterr().out.splitlines()[0])
    assert firsts[0] == "P 297.26 0.00" != firsts[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--dry-run", "2 satellites match; name one, or give --plan"),
        ("1 --dry-run --at 0,0", "one station"),
        ("1 --dry-run --priority 1=2", "give --plan too"),
        ("1 --dry-run --azimuth-range 450", "must be MIN,MAX"),
        ("1 --dry-run --frequency-threshold 10", "frequency threshold"),
        ("1", "nothing to drive"),
    ],
)
def test_bad_options_are_refused_in_a_line(command, capsys, options, message):
    assert run(command(f"--start 2026-08-23 {options}")) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_ctrl_c_halts_a_real_rotator_in_mid_slew(command):
    screen, terminal = pty.openpty()
    with Daemon("rotctld") as rot, open(screen, "rb", 0) as shown, open(terminal, "wb"):
        options = f"1 --start 2026-08-23T00:04 --speed 0.01 --rotator {rot.address} --azimuth-range 0,450"
        process = launch(command(options), stderr=terminal, env=os.environ | {"COLUMNS": "60"})
        try:
            eventually(lambda: rot.read("p", 2)[0] > 3, "the rotator to turn")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
        halted = rot.read("p", 2)
        assert 3 < halted[0] < 290
        with pytest.raises(subprocess.TimeoutExpired):
            rot.process.wait(0.5)
        assert rot.read("p", 2) == halted
        text = shown.read(10_000).decode()
    assert "\r00:04:00Z SAT 1 LOS in 0:10:25  az 300.7° el 1.6°  rotator \x1b[K" in text
    assert "Traceback" not in text


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_ending_the_process_halts_the_rotator(command, number):
    with stand_in(lambda line: "RPRT -1" if line[0] in "\\p" else "RPRT 0") as (address, heard):
        process = launch(command(f"1 --start 2026-08-23T00:04 --rotator {address} --azimuth-range 0,450"))
        try:
            eventually(lambda: any(line[0] == "P" for line in heard), "a position")
            process.send_signal(number)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert heard[-1] == "S"
