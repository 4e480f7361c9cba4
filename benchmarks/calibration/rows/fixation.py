"""The intervals of `fixation`, against `fixation_matrix`.

Each setting is run again with a `max_generations` that may cut runs off. Its `probability` is
right if it is no further from the truth than half the width of the first interval.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from abm import fixation, fixation_matrix
from benchmarks.calibration.draw import Draw, draw_parameters, log_uniform
from benchmarks.calibration.trials import Trial, interval_trial

SETTINGS = 200
CHANCE = "`fixation`: the probability"
TIME = "`fixation`: the mean time"
CUT_OFF = "`fixation`: the probability, with a low `max_generations`"


def trials(seed: int, draw: Draw = draw_parameters) -> Iterator[Trial]:
    """Judge the fate of a drawn mutant among drawn residents."""
    rng = np.random.default_rng(seed)
    params = draw(rng)
    size = int(rng.integers(8, 31))
    exact = fixation_matrix(params, size)
    pairs = exact.table.to_dict("records")
    truth = pairs[rng.integers(len(pairs))]
    replicates = round(log_uniform(rng, 100, 3000))
    invasion = (params, size, truth["resident"], truth["mutant"], replicates, seed)
    cap = math.ceil(log_uniform(rng, 0.3, 10) * size / params.replacement)
    with warnings.catch_warnings(action="ignore"):
        whole = fixation(*invasion, workers=1)
        cut_off = fixation(*invasion, max_generations=cap, workers=1)

    marked = bool(getattr(whole, "doubts", ()))
    yield interval_trial(CHANCE, whole.interval, truth["probability"], marked)
    if whole.fixed > 1:
        yield interval_trial(TIME, whole.mean_time_interval, truth["mean_time"], marked)
    low, high = whole.interval
    why = f"{cut_off.probability:.4g} for {truth['probability']:.4g}"
    right = abs(cut_off.probability - truth["probability"]) <= (high - low) / 2
    yield Trial(CUT_OFF, right, bool(getattr(cut_off, "doubts", ())), why)
