"""`leap` at its default tolerance, against the law of `counts` at up to three generations.

The two are compared by the largest gap between any share's distribution functions. `leap` is right
unless chance gives so large a gap in fewer than 1 of 500 settings.
"""

import math
import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from abm import Parameters, simulate
from abm.engines.catalogue import seconds_per_generation
from benchmarks.calibration.draw import Draw, draw_parameters, log_uniform
from benchmarks.calibration.trials import Trial

SETTINGS = 200
DEFAULT = "`leap`: the law at a generation"
ADVISED = "`leap`: the same, at the tolerance that its warning names"
_FALSE_ALARMS = 0.002
_SECONDS = 0.5  # For the runs of `counts`, by the engines' formula.


def largest_gap(these: pd.DataFrame, those: pd.DataFrame) -> float:
    """Return the largest gap between two tables' distribution functions, over what chance gives."""
    gaps = []
    for generation in these["generation"].unique()[1:]:
        one, other = (table[table["generation"] == generation] for table in (these, those))
        for column in these.filter(regex="^x"):
            gaps.append(stats.ks_2samp(one[column], other[column], method="asymp").statistic)
    return max(gaps) / (stats.kstwobign.isf(_FALSE_ALARMS / len(gaps)) * math.sqrt(2 / len(one)))


def _with_one_mutant(params: Parameters, size: int, rng: np.random.Generator) -> Parameters:
    counts = np.zeros(len(params.initial_shares), int)
    counts[rng.choice(len(counts), 2, replace=False)] = size - 1, 1
    return params.replace(
        initial=counts.tolist(), mutation_rate=params.mutation_rate * rng.integers(2)
    )


def trials(seed: int, draw: Draw = draw_parameters) -> Iterator[Trial]:
    """Judge runs of 1 to 300 turnovers. A quarter of them start with a single mutant."""
    rng = np.random.default_rng(seed)
    params = draw(rng)
    size = round(log_uniform(rng, 1e3, 1e9))
    if rng.random() < 0.25:
        params = _with_one_mutant(params, size, rng)
    generations = round(log_uniform(rng, 1, 300) / params.replacement)
    affordable = _SECONDS / (generations * seconds_per_generation(params, size, "counts"))
    runs = (params, size, generations, int(np.clip(affordable, 100, 2000)))
    every = math.ceil(generations / rng.integers(1, 4))
    with warnings.catch_warnings(action="ignore"):
        exact = simulate(*runs, seed, every, "counts", 1)
    tolerance = None
    for row in (DEFAULT, ADVISED):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            leaps = simulate(*runs, seed + 10**9, every, "leap", 1, tolerance=tolerance)
        doubts = " ".join(str(each.message) for each in warned if "leap" in str(each.message))
        gap = largest_gap(exact, leaps)
        yield Trial(
            row, gap <= 1, bool(doubts), f"{gap:.2f} at N = {size:,}, {generations:,}; {doubts}"
        )
        advice = re.search(r"tolerance=(\S+)", doubts)
        if not advice:
            return
        tolerance = float(advice[1])
