"""Objects that have no number, as in SP3, are told apart by name."""

from pathlib import Path

import numpy as np
import pytest

from tests.elements.ephemeris_files import gcrs, oem

SECONDS = np.arange(0, 86_401, 240)
WINDOW = "--start 2024-03-01 --duration 1d --at 48,-89"


@pytest.fixture
def files(folder):
    for name, axis_km in (("LOW", 6900), ("HIGH", 8000)):
        Path(name).write_text(oem(SECONDS, gcrs(SECONDS, axis_km), OBJECT_NAME=name, OBJECT_ID="UNKNOWN"))
    return "--elements LOW --elements HIGH"


def test_a_report_lists_their_passes(cli, files):
    assert cli(f"report {files} {WINDOW} --downlink 437MHz --output r.html").status == 0
    page, passes = Path("r.html").read_text(), cli(f"passes {files} {WINDOW} --format csv").rows
    assert {row["name"] for row in passes} == {"LOW", "HIGH"}
    assert all(f"{float(row['max_elevation_deg']):.1f}°" in page for row in passes)
    assert page.count(" kHz") >= len(passes)


def test_the_service_gives_each_its_own_settings(cli, files, api):
    assert cli("import LOW HIGH").status == 0
    client = api('[[satellites]]\nmatch = ["LOW"]\ndownlink = "437 MHz"\n')
    rows = client.get("/v1/satellites", params={"satellite": ["LOW", "HIGH"]}).json()["rows"]
    assert {row["name"]: row["downlink_hz"] for row in rows} == {"LOW": 437e6, "HIGH": None}
