import subprocess

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from orbitsvc.base.errors import OrbitsvcError
from orbitsvc.base.notices import Notices, listening
from orbitsvc.operations.solving import solve


@pytest.fixture
def processes(monkeypatch):
    started, popen = [], subprocess.Popen

    def watched(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr("orbitsvc.operations.solving._BRIEF_S", 0.01)
    return started


def problem(values, weights, least, most):
    constraints = LinearConstraint(weights, least, most)
    return {"c": -values, "integrality": np.ones(len(values)), "bounds": Bounds(0, 1), "constraints": constraints}


def market_split():
    """Cornuéjols and Dawande's problem, which is tiny and defeats branch and bound."""
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    return problem(np.zeros(50), weights, weights.sum(1) // 2, weights.sum(1) // 2)


@pytest.mark.parametrize(("few", "started"), [(10, 0), (9, 1)])
def test_the_best_three_are_found_here_or_in_another_process(processes, monkeypatch, few, started):
    monkeypatch.setattr("orbitsvc.operations.solving._FEW_VARIABLES", few)
    monkeypatch.setattr("orbitsvc.operations.solving._BRIEF_S", 200)
    result = solve(problem(np.arange(10.0), np.ones(10), 0, 3), 600)
    assert np.flatnonzero(result.x > 0.5).tolist() == [7, 8, 9]
    assert len(processes) == started


def test_a_listener_that_raises_ends_the_search(processes):
    def leave(done, total):
        raise KeyboardInterrupt

    with listening(Notices(on_progress=leave)), pytest.raises(KeyboardInterrupt):
        solve(market_split(), 600)
    assert processes[0].returncode not in (None, 0)


def test_a_solver_that_is_killed_gives_an_error_and_no_plan(processes):
    with listening(Notices(on_progress=lambda *_: processes[0].kill())), pytest.raises(OrbitsvcError, match="solver"):
        solve(market_split(), 600)
