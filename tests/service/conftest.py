from contextlib import ExitStack
from pathlib import Path

import pytest
from starlette.testclient import TestClient

from orbitsvc.commands.context import Context
from orbitsvc.service.access import Access
from orbitsvc.service.app import create_app
from tests import world
from tests.reports.receivers import receiver


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr("orbitsvc.reports.delivery.RETRY_DELAYS_S", (0.01, 0.01))


@pytest.fixture
def webhook(quick_retries):
    with receiver() as server:
        yield server


@pytest.fixture
def configured(folder):
    """Opens a config of this text and one station, with `active.tle` in its cache."""

    def open_config(text="", *, empty=False):
        Path("my.toml").write_text(text + world.STATION)
        context = Context.open(Path("my.toml"))
        if not empty:
            context.cache.add("active.tle")
        return context

    return open_config


@pytest.fixture
def api(configured):
    """Makes a client of the application, in this process."""
    with ExitStack() as stack:

        def start(text="", *, empty=False, **access):
            app = create_app(configured(text, empty=empty), Access(**access))
            return stack.enter_context(TestClient(app, "http://localhost"))

        yield start
