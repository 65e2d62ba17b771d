"""The command line and the HTTP API are two doors to the same rows."""

import json
import shlex
from pathlib import Path

import pytest
from starlette.testclient import TestClient

from orbitsvc.query import COMMANDS
from orbitsvc.query.columns import COLUMNS
from orbitsvc.query.context import Context
from orbitsvc.service import schemas
from orbitsvc.service.access import Access
from orbitsvc.service.app import create_app

WHEN = "start=2026-08-23"
HERE = f"{WHEN} at=48.42,-89.26"
REQUESTS = [
    f"passes {HERE} min_elevation=10 at=FN31pr duration=2h",
    f"passes {HERE} satellite=ISS visible=true duration=3d horizon=0:5,90:12 refraction=true",
    f"look {HERE}",
    f"track {WHEN} satellite=NOAA* duration=10m",
    f"states {WHEN} satellite=ISS duration=10m frame=gcrs",
    f"states {HERE} satellite=ISS duration=10m frame=sez",
    f"eclipses {WHEN} satellite=ISS",
    f"sun-transits {HERE} geo=75.2W duration=60d dish=2.4m frequency=11.7GHz system_temperature=150K",
    f"point {HERE} satellite=60133 geo=101W",
    f"point {HERE}",
    f"coverage {HERE} satellite=STARLINK*",
    f"coverage {WHEN} grid=30 duration=1h",
    f"list {WHEN}",
    f"doppler {HERE} satellite=RS-44 transponder=145.965MHz:435.64MHz inverting=true next=true",
    f"doppler {HERE} satellite=ISS downlink=437.8MHz rotator_path=true next=true",
    f"link {HERE} satellite=ISS link=uhf",
    f"link-series {HERE} satellite=ISS link=uhf step=60s",
    f"link {HERE} at=FN31pr geo=101W link=relay duration=1h",
    f"link-series {HERE} at=FN31pr geo=101W link=relay duration=1m",
    "budget link=uhf range=2000km elevation=10",
    f"plan {HERE} satellite=STARLINK* changeover=60s duration=6h",
    f"plan {HERE} satellite=STARLINK* link=uhf duration=2h",
]


def flags(pairs):
    for name, value in pairs:
        if name == "satellite":
            yield value
        else:
            yield f"--{name.replace('_', '-')}" + ("" if value == "true" else f"={value}")


def test_every_command_is_tried():
    assert {line.split()[0] for line in REQUESTS} == set(COMMANDS) == set(COLUMNS)


@pytest.mark.parametrize("line", REQUESTS)
def test_both_doors_give_the_same_rows_with_the_documented_columns(cli, line):
    Path("my.toml").write_text(
        'links = { uhf = "examples/links/uhf-cubesat.toml", relay = "examples/links/c-band-geo.toml" }'
    )
    cli("import active.tle")
    command, *words = line.split()
    pairs = [tuple(word.split("=")) for word in words]
    given = ["uhf" if command == "budget" and flag == "--link=uhf" else flag for flag in flags(pairs)]
    typed = shlex.join([command, *given, "--config", "my.toml"])
    with TestClient(create_app(Context.open(Path("my.toml")), Access()), "http://localhost") as http:
        reply = http.get(f"/v1/{command}", params=pairs)
        assert reply.status_code == 200, reply.text
        assert http.get(f"/v1/{command}", params=[*pairs, ("format", "csv")]).text == cli(f"{typed} --format csv").out
    rows = reply.json()["rows"]
    assert rows == json.loads(cli(f"{typed} --format json").out) != []
    documented = COLUMNS[command].split()
    assert list(rows[0]) == [name.rstrip("?") for name in documented if name[-1] != "?" or name[:-1] in rows[0]]
    schemas.answer_model(command).model_validate_json(reply.text, strict=True)
    assert max(map(len, cli(typed).out.splitlines())) <= 80
