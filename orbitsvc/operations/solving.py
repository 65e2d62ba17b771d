"""Integer programs that can be stopped. SciPy's solver heeds nothing but its time limit, so a long search gets a
process of its own, which ends when a listener raises or the user interrupts."""

import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from orbitsvc.base.errors import OrbitsvcError
from orbitsvc.base.notices import progress

_BRIEF_S = 0.5  # about what starting a process costs
_FEW_VARIABLES = 5000  # with more, the solver overruns a brief limit while it prepares
_POLL_S = 0.1
# The solver prints now and then, so the answer goes by a copy of the standard output.
_PROGRAM = """
import os, pickle, sys
from scipy.optimize import milp
with open(os.dup(1), "wb") as answer:
    os.dup2(2, 1)
    pickle.dump(milp(**pickle.load(sys.stdin.buffer)), answer)
"""


def _in_a_process(problem: dict[str, Any], time_limit_s: float) -> Any:
    began, pipe, steps = time.monotonic(), subprocess.PIPE, 100
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-c", _PROGRAM]
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as process,
        ThreadPoolExecutor(1) as pool,
    ):
        try:
            exchange = pool.submit(process.communicate, pickle.dumps(problem))
            while not wait([exchange], _POLL_S).done:
                progress(min(int(steps * (time.monotonic() - began) / time_limit_s), steps - 1), steps)
        finally:
            process.kill()
    progress(steps, steps)
    answer, complaint = exchange.result()
    if process.returncode:
        cause = complaint.decode(errors="replace").strip().rpartition("\n")[2] or "it may have run out of memory"
        raise OrbitsvcError(f"the plan's solver ended without an answer ({cause}); plan fewer passes")
    return pickle.loads(answer)


def solve(problem: dict[str, Any], time_limit_s: float) -> Any:
    """The result of `scipy.optimize.milp(**problem)`, searched to optimality or for `time_limit_s`."""
    from scipy.optimize import milp

    def within(seconds: float) -> dict[str, Any]:
        return problem | {"options": {"time_limit": seconds, "mip_rel_gap": 0}}

    if time_limit_s <= 2 * _BRIEF_S or not sys.executable or getattr(sys, "frozen", False):
        return milp(**within(time_limit_s))
    if len(problem["c"]) <= _FEW_VARIABLES:
        if (result := milp(**within(_BRIEF_S))).success:
            return result
        time_limit_s -= _BRIEF_S
    return _in_a_process(within(time_limit_s), time_limit_s)
