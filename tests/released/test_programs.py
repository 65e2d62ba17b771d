"""What was written for a release still runs, and gives what that release gave. Only additions are allowed."""

import json
import re
from datetime import datetime
from pathlib import Path

import pytest

from tests.released.replay import outcomes

PAGES = sorted(Path(__file__).parent.glob("*/pages/*.txt"))
MOMENT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z?")
# Patterns of the page, step and key whose values may differ. The keys themselves must still be there.
CORRECTED = [  # docs/upgrading.md gives each
    r"0.1.0-geometry/orbitsvc sun-transits .* --system-temperature 150K/out/",
    r"0.1.0-link-budgets/block 0/out/\w+ (system_temperature|g_over_t|noise\w*|cn0?|ebn0|degradation|margin|max_\w+)$",
]
UNSETTLED = [  # by the clock, or words for people
    r"/(orbitsvc list 'NOAA\*' --cache my_cache|v1/satellites.satellite=ISS)/.*/age_days$",
    r"/v1/status/.*/(time|last_success|last_attempt|version)$",
    r"/body/detail$",
]


def same(old, new):
    if isinstance(old, str) and isinstance(new, str):
        if MOMENT.fullmatch(old) and MOMENT.fullmatch(new):
            return abs(datetime.fromisoformat(old) - datetime.fromisoformat(new)).total_seconds() <= 0.002
        if re.fullmatch(r"-?\d+\.\d+", old):
            return same(float(old), float(new))
    return new == (pytest.approx(old, rel=1e-8, abs=2e-3) if isinstance(old, float) else old)


def differences(old, new, path=""):
    """New keys may appear, but the old ones keep their order, as programs may take columns by position."""
    if isinstance(old, dict) and isinstance(new, dict):
        if [key for key in new if key in old] != list(old):
            yield f"{path}: had {list(old)}, and has {list(new)}"
        for key in (key for key in old if key in new):
            yield from differences(old[key], new[key], f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for each in zip(old, new, strict=True):
            yield from differences(*each, path)
    elif not same(old, new) and not re.search("|".join(CORRECTED + UNSETTLED), path):
        yield f"{path}: was {old!r:.200}, and is {new!r:.200}"


def name_of(page):
    return f"{page.parents[1].name}-{page.stem}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_released_program_gives_what_it_gave(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ORBITSVC_CACHE", str(tmp_path / "cache"))
    # Half of a picture's cost. Only that it is written is recorded, and the manual's examples lay theirs out.
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)
    recorded = json.loads((page.parents[1] / "outcomes" / f"{page.stem}.json").read_text())
    assert list(differences(recorded, dict(outcomes(page)), name_of(page))) == []
