import mimetypes
import re

import pytest
from icalendar import Calendar

from tests.service.serving import serving

PAGES = ["/", "/docs", "/openapi.json", "/static/land.json", "/static/main.js"]


def test_every_route_refuses_an_unknown_parameter(api):
    http = api(token="t")
    http.headers["Authorization"] = "Bearer t"
    routes = [(method, path) for path, item in http.get("/openapi.json").json()["paths"].items() for method in item]
    assert {("get", "/v1/status"), ("get", "/metrics"), ("post", "/v1/refresh")} < set(routes)
    for method, path in [*routes, *(("get", page) for page in PAGES), ("post", "/login")]:
        reply = http.request(method, re.sub(r"{\w+}", "x", path) + "?nonsense=1")
        assert (reply.status_code, reply.json()["detail"][:28]) == (400, "unknown parameter 'nonsense'"), path


def test_only_a_list_may_be_given_twice(api):
    http = api()
    assert len(http.get("/v1/satellites?satellite=25544&satellite=60133").json()["rows"]) == 2
    assert http.get("/v1/satellites?limit=1&limit=2").json() == {"detail": "limit is given more than once"}


def test_head_gives_the_headers_of_get_and_no_body(configured, caplog):
    with serving(configured()) as http:
        for path in ["/healthz", "/readyz", "/v1/stations", *PAGES]:
            head, get = http.head(path), http.get(path)
            assert (head.status_code, head.content) == (200, b""), path
            assert head.headers["content-type"] == get.headers["content-type"]
            assert int(head.headers["content-length"]) == len(get.content)
        assert http.head("/v1/refresh").status_code == 405
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.parametrize(
    ("path", "suffix", "media_type"),
    [
        ("/static/main.js", ".js", "text/javascript"),
        ("/static/style.css", ".css", "text/css"),
        ("/static/icon.svg", ".svg", "image/svg+xml"),
        ("/", ".html", "text/html"),
    ],
)
def test_the_systems_table_of_media_types_has_no_say(api, monkeypatch, path, suffix, media_type):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type(f"a{suffix}")[0] == "text/plain"
    assert api().get(path).headers["content-type"].partition(";")[0] == media_type


def test_a_calendar_without_events_still_has_the_component_that_rfc_5545_requires(api):
    reply = api().get("/v1/calendar.ics?satellite=25544&start=2026-08-23&at=89,0")
    (zone,) = Calendar.from_ical(reply.text).subcomponents
    assert (zone.name, zone["tzid"]) == ("VTIMEZONE", "UTC")
    assert set(zone.subcomponents[0]) == {"DTSTART", "TZOFFSETFROM", "TZOFFSETTO"}
