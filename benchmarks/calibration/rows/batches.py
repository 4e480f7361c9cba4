"""A batch's summary at N from 30 to 1e8, with 200 to 2,000 generations.

Its cooperation is right if it is within 0.25 of that in runs 50 times as long. Its interval is
judged against 100 further runs of the same length, and may miss their mean by 0.005.
"""

import tempfile
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm import Parameters
from abm.engines.catalogue import cheaper_engine
from benchmarks.calibration.draw import draw_parameters, log_uniform, one_of
from benchmarks.calibration.trials import Trial
from experiments import run_batch

SETTINGS = 200
LONG_RUN = "A batch: cooperation, as a long-run value"
FAR_OFF = "A batch: only the points that are off by more than 0.25"
INTERVAL = "A batch: the interval over runs"
_MOST_GAP = 0.25
_ROUNDING = 0.005


def _summary(params: Parameters, size: int, **spec: int) -> pd.Series:
    values = {**params.to_dict(), "N": size, "engine": cheaper_engine(params, size)}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return run_batch({"parameters": values, **spec}, folder, 1).summary.iloc[0]


def trials(seed: int) -> Iterator[Trial]:
    """Judge one point."""
    rng = np.random.default_rng(seed)
    params = draw_parameters(rng)
    size = round(log_uniform(rng, 30, 1e8))
    generations = 20 * round(log_uniform(rng, 10, 100))
    timing = {"generations": generations, "record_every": generations // 20}
    timing["burn_in"] = one_of(rng, [0, generations // 2])
    found = _summary(params, size, seed=seed, replicates=one_of(rng, [4, 10]), **timing)
    marked = bool(found["drifting"])

    longer = {name: 50 * value for name, value in timing.items()}
    truth = _summary(params, size, seed=seed + 10**9, replicates=2, **longer)["cooperation"]
    right = abs(found["cooperation"] - truth) <= _MOST_GAP
    turnovers = params.replacement * params.mutation_rate * generations
    why = f"{found['cooperation']:.3f} for {truth:.3f} at N = {size:,}, {turnovers:.2g} turnovers"
    why += f"; {found.get('doubt')}"
    yield Trial(LONG_RUN, right, marked, why)
    if not right:
        yield Trial(FAR_OFF, False, marked, why)
    if not marked:
        mean = _summary(params, size, seed=seed + 10**9, replicates=100, **timing)["cooperation"]
        right = (
            found["cooperation_low"] - _ROUNDING <= mean <= found["cooperation_high"] + _ROUNDING
        )
        yield Trial(INTERVAL, right, False)
