"""First calls with nothing compiled, against a process that compiles one line."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.timing import Comparison, Timer, seconds

FLOOR = "import numba, pandas; numba.njit(lambda x: x + 1)(1)"
SIMULATE = "import triggersim as ts; ts.simulate(ts.Parameters({}), 1200, 10, engine={!r})"
SWEEP = """
import triggersim as ts
for n in range(2, 11):
    for rule in ("realised", "linear", "exponential", "fermi"):
        ts.simulate(ts.Parameters(group_size=n, selection=rule), 1200, 10)
"""
# Without this private name, triggersim falls back to plain numba.
PLAIN_NUMBA = "import numba.core.caching as c; c.Cache._load_overload = lambda *_: None\n"
COMPILED_RUN = """
from benchmarks.timing import ours
run = ours(12, 100_000)
print(min(run(), run()))
"""
FIRST_CALLS = {
    "`simulate`, individuals": ["-c", SIMULATE.format("", "individuals")],
    "`simulate`, counts": ["-c", SIMULATE.format("", "counts")],
    "`TriggerModel` and a step": ["-c", "import triggersim as ts; ts.TriggerModel(1200).step()"],
    "`triggersim converge --seed 1`": ["-m", "triggersim", "converge", "--seed", "1"],
    "`triggersim compile`, on two cores": ["-m", "triggersim", "compile", "--workers", "2"],
    "nine group sizes under four rules": ["-c", SWEEP],
}


def _cold(arguments: list[str]) -> Timer:
    def run() -> None:
        with tempfile.TemporaryDirectory() as empty:
            environment = {**os.environ, "NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty}
            command = [sys.executable, *arguments]
            subprocess.run(command, env=environment, check=True, capture_output=True, timeout=600)

    return lambda: seconds(run)


def _printed(script: str) -> Timer:
    command = [sys.executable, "-W", "ignore", "-c", script]
    return lambda: float(subprocess.check_output(command, timeout=600))


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for name, arguments in FIRST_CALLS.items():
        yield f"cold start of {name} / the floor", _cold(arguments), _cold(["-c", FLOOR])
    first_run = SIMULATE.format("", "individuals")
    plain, lean = _cold(["-c", PLAIN_NUMBA + first_run]), _cold(["-c", first_run])
    yield "plain numba / ours, cold start of `simulate`", plain, lean
    plain, lean = _printed(PLAIN_NUMBA + COMPILED_RUN), _printed(COMPILED_RUN)
    yield "plain numba / ours, a generation at N = 12", plain, lean
