"""`small_mutation_limit`, against `stationary_distribution`. A μ above `valid_below` is marked.

The limit is right if cooperation and every share are within 0.05 of the truth.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from abm import Parameters, SmallMutationLimit, small_mutation_limit, stationary_distribution
from benchmarks.calibration.draw import Draw, draw_parameters
from benchmarks.calibration.small_populations import draw_small
from benchmarks.calibration.trials import Trial

SETTINGS = 200
DRAWN = "`small_mutation_limit`: at the drawn μ"
EDGE = "`small_mutation_limit`: at μ = `valid_below`"
_TOLERANCE = 0.05


def _trial(row: str, limit: SmallMutationLimit, params: Parameters, size: int) -> Trial:
    truth = stationary_distribution(params, size)
    gap = max(np.abs(limit.shares - truth.shares).max(), abs(limit.cooperation - truth.cooperation))
    marked = params.mutation_rate > limit.valid_below
    return Trial(row, gap <= _TOLERANCE, marked, f"off by {gap:.3g} at N = {size}")


def trials(seed: int, draw: Draw = draw_parameters) -> Iterator[Trial]:
    """Judge the limit at the drawn mutation rate, and at the highest that is not marked."""
    params, size = draw_small(np.random.default_rng(seed), draw)
    try:
        with warnings.catch_warnings(action="ignore"):
            limit = small_mutation_limit(params, size)
    except ValueError as refusal:  # Scores of 0 can leave a population without such a limit.
        yield Trial(DRAWN, False, True, str(refusal))
        return
    yield _trial(DRAWN, limit, params, size)
    yield _trial(EDGE, limit, params.replace(mutation_rate=limit.valid_below), size)
