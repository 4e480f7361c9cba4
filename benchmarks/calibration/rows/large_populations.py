"""`time_averages` at N from 100 to 1e9, against a run 50 times as long from the same start.

Cooperation is right if its interval comes within 0.02 of the longer run's.
"""

from collections.abc import Iterator

import numpy as np

from abm import time_averages
from abm.engines.catalogue import cheaper_engine
from benchmarks.calibration.draw import draw_parameters, log_uniform
from benchmarks.calibration.trials import Trial

SETTINGS = 200
ROW = "`time_averages`: N from 100 to 1e9, and 1,000 to 20,000 generations"
_TOLERANCE = 0.02


def trials(seed: int) -> Iterator[Trial]:
    """Judge one run's cooperation."""
    rng = np.random.default_rng(seed)
    params = draw_parameters(rng)
    size = round(log_uniform(rng, 100, 1e9))
    generations = round(log_uniform(rng, 1000, 20_000))
    engine = cheaper_engine(params, size)
    result = time_averages(params, size, generations, seed=seed, engine=engine)
    found = result.table.loc["cooperation"]
    if found["too_short"]:  # The scorecard does not ask whether a marked answer is right.
        yield Trial(ROW, False, True)
        return
    longer = time_averages(params, size, 50 * generations, seed=seed + 10**9, engine=engine)
    truth = longer.table.loc["cooperation"]
    gap = max(found["low"] - truth["high"], truth["low"] - found["high"])
    yield Trial(ROW, gap <= _TOLERANCE, False, f"{found['mean']:.4f} for {truth['mean']:.4f}")
