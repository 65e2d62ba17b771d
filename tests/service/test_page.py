"""The dashboard, in headless Chromium."""

import os
import re
import shutil
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from orbitsvc.base import times
from orbitsvc.elements.formats.omm import write_omm
from tests import world

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "own.json").write_text(write_omm(world.catalog(times.now(), iss_name=world.HOSTILE)))
    (folder / "my.toml").write_text(
        f"""cache = "."
        links = {{ uhf = '{world.ROOT / "examples/links/uhf-cubesat.toml"}' }}
        satellites = [{{ match = 25544, downlink = "437.8 MHz", link = "uhf" }}, {{ match = "GOES*" }}]
        {world.STATION}"""
    )
    with world.Server(folder, "--config", folder / "my.toml", ORBITSVC_TOKEN="secret") as server:
        server.http.headers["Authorization"] = "Bearer secret"
        yield server


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(server, browser):
    page, faults, addresses = browser.new_page(timezone_id="Asia/Kolkata"), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(server.url)
    page.get_by_label("Token").fill("secret")
    page.get_by_role("button", name="Log in").click()
    expect(page.locator("#passes tbody tr").first).to_be_visible()
    yield page
    page.close()
    assert faults == []
    assert [address for address in addresses if not address.startswith(server.url)] == []


def test_a_pass_shows_its_times_curves_and_downloads(page, server):
    row = page.locator("#passes tbody tr").nth(1)
    row.click()
    expect(row.locator("td").first).to_have_text(world.HOSTILE)
    expect(row).to_contain_text(re.compile(r"in \d+h \d\dm"))
    for panel in ("sky", "doppler", "margin"):
        expect(page.locator(f"#{panel} path.curve")).to_have_count(1)
    expect(page.locator("#map .footprint.chosen")).to_have_count(1)
    expect(page.locator("#geo")).to_contain_text("GOES 19")
    expect(page.locator("#sources")).to_contain_text("44 objects")
    assert page.locator("[onclick]").count() == 0

    with page.expect_download() as started:
        page.get_by_role("link", name="Doppler CSV").click()
    first = dict(
        zip(*(line.split(",")[::-1] for line in started.value.path().read_text().splitlines()[:2]), strict=False)
    )
    rise = datetime.fromisoformat(first["time"])
    expect(row).to_contain_text(f"{rise:%H:%M}")
    page.get_by_role("button", name="Local").click()
    expect(row).to_contain_text(f"{rise + timedelta(hours=5.5):%H:%M}")


def test_a_search_adds_a_satellite_that_outlasts_a_reload(page):
    page.get_by_role("searchbox").fill("noaa")
    page.get_by_role("button", name="NOAA 19").click()
    expect(page.locator("#passes")).to_contain_text("NOAA 19")
    page.reload()
    expect(page.locator("#passes")).to_contain_text("NOAA 19")


def test_a_typed_station_is_used_and_a_wrong_one_clears_the_passes(page):
    page.get_by_label("Station").select_option("")
    page.locator("#place").fill("33.9S,70.6W")
    page.keyboard.press("Enter")
    expect(page.locator("#in-view")).to_contain_text("33.9S,70.6W")
    page.locator("#place").fill("91,0")
    page.keyboard.press("Enter")
    expect(page.locator("#notices")).to_contain_text("latitude")
    expect(page.locator("#passes tbody tr")).to_have_count(0)


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    for selector in ("html", "#passes", "#geo"):
        assert page.locator(selector).evaluate("node => node.scrollWidth - node.clientWidth") == 0, selector


@pytest.mark.parametrize(
    ("fault", "words"), [({"doubt": "it lost 90 objects"}, "doubtful.*lost 90"), ({"overdue": True}, "overdue")]
)
def test_a_doubtful_or_overdue_source_does_not_show_as_good(page, server, fault, words):
    status = server.json("/v1/status")
    status["sources"][0] |= fault
    page.route("**/v1/status*", lambda route: route.fulfill(json=status))
    page.reload()
    expect(page.locator("#sources")).to_contain_text(re.compile(words))
