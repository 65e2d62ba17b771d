"""Runs the programs of a release, and sums up what they give. It uses only what every release has.

`pages/` holds the examples of that release's manual as they were, and programs for what the manual didn't show.
To record `outcomes/`, run this file on a release's folder, with that release's source alone on PYTHONPATH.
"""

import csv
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from orbitsvc.cli.app import run
from orbitsvc.orbit import time
from tests.world import Server

NO_TABLE = {"fetch", "follow", "import", "report"}
MOST_ITEMS = 3
MEASURED_DAYS = 20727  # to 2026-10-01. Later UT1 is held, since each edition of the table forecasts it anew


def _sampled(items):
    return [items[0], items[len(items) // 2], items[-1]] if len(items) > MOST_ITEMS else list(items)


def brief(value):
    """Of a long list: its length, and its first, middle and last items. Of a budget: every figure."""
    if isinstance(value, pd.DataFrame):
        is_budget = "faded_value" in value
        some = value if is_budget else value.iloc[_sampled(range(len(value)))]
        rows = brief(json.loads(some.to_json(orient="records", date_format="iso", date_unit="ms")))
        types = {name: str(kind) for name, kind in value.dtypes.items()}
        return {"types": types, "rows": rows if is_budget else rows | {"length": len(value)}}
    if isinstance(value, dict):
        return {str(key): brief(each) for key, each in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict) and {"leg", "faded_value"} <= value[0].keys():
        return {f"{row['leg']} {row['item']}": [row["value"], row["faded_value"], row["unit"]] for row in value}
    if isinstance(value, list | tuple):
        return {"length": len(value), "items": [brief(each) for each in _sampled(value)]}
    return value if isinstance(value, str | int | float | None) else type(value).__name__


def _read(text):
    if text.startswith(("[", "{")):
        return brief(json.loads(text))
    if re.match(r"\w+(,\w+)+\r?\n", text):
        return brief(list(csv.DictReader(io.StringIO(text))))
    return brief(text.splitlines())


def _written(path):
    if path.is_dir():
        return brief(pd.read_parquet(path))
    if path.suffix == ".ics":
        return brief(re.findall(r"^(?:DTSTART|DTEND|UID|SUMMARY).*", path.read_text(), re.M))
    return path.stat().st_size > 0 if path.suffix in (".png", ".svg", ".html") else _read(path.read_text())


def _command(line):
    """A table that would go to the terminal is asked for as JSON, which has every column."""
    words = shlex.split(line)[1:]
    tabular = words[0] not in NO_TABLE
    if tabular and not {"--format", "--output"} & set(words):
        words += ["--format", "json"]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as out, redirect_stderr(io.StringIO()):
        outcome = {"status": run(words)}
    out.seek(0)
    if tabular or words[0] == "follow":
        outcome["out"] = _read(out.read())
    for flag in ("--output", "--plot"):
        if flag in words and not outcome["status"]:
            outcome[flag] = _written(Path(words[words.index(flag) + 1]))
    return outcome


def _program(text, names):
    before = dict(names)
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        exec(text, names)
    made = {name: value for name, value in names.items() if value is not before.get(name) and name[0] != "_"}
    return brief({name: each for name, each in made.items() if isinstance(each, pd.DataFrame | list | dict | float)})


def _requests(paths):
    with Server(Path(), "--config", "served.toml") as server:
        for path in paths:
            reply = server.http.get(path)
            yield path, {"status": reply.status_code, "type": reply.headers["content-type"], "body": _read(reply.text)}


def _steps(page):
    shutil.copytree(page.parents[1], ".", ignore=shutil.ignore_patterns("pages", "outcomes"), dirs_exist_ok=True)
    names = {}
    for number, (language, block) in enumerate(re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)):
        if language == "sh":
            yield from ((line, _command(line)) for line in block.replace("\\\n", "").splitlines())
        elif language == "python":
            yield f"block {number}", _program(block, names)
        elif language == "http":
            yield from _requests(block.split())
        else:
            named = re.match(r"# (\S+\.toml)\n", block)
            Path(name := named[1] if named else "unnamed.toml").write_text(block)
            use = "budget {} --at 48.42,-89.26 --range 1200km --elevation 25"
            if "[downlink]" not in block:
                use = "list ISS --elements active.tle --start 2026-08-23 --config {}"
            yield f"block {number}", _command(f"orbitsvc {use.format(name)}")


def outcomes(page):
    """Each step's name and outcome. The working folder must be empty, and hold the cache as `cache`."""
    table = time._iers()
    with patch.object(time, "_iers", return_value=[column[table[0] <= MEASURED_DAYS] for column in table]):
        return list(_steps(page))


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    (release / "outcomes").mkdir(exist_ok=True)
    for page in sorted(release.glob("pages/*.txt")):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            os.environ.update(ORBITSVC_CACHE=f"{folder}/cache", XDG_CONFIG_HOME=folder)
            steps = ",\n".join(f"{json.dumps(name)}: {json.dumps(outcome)}" for name, outcome in outcomes(page))
        (release / "outcomes" / f"{page.stem}.json").write_text(f"{{\n{steps}\n}}\n")
