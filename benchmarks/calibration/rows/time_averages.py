"""The intervals of `time_averages` in small populations, against `stationary_distribution`.

Each run gives three: for the payoff, for cooperation, and for a drawn strategy's share.
"""

from collections.abc import Iterator

import numpy as np

from abm import TimeAverages, time_averages
from benchmarks.calibration.draw import log_uniform, one_of
from benchmarks.calibration.small_populations import Solved, draw_solved
from benchmarks.calibration.trials import Trial, interval_trial

SETTINGS = 200
ANY_LENGTH = "`time_averages`: runs of 1,000 to a million generations"
LONG = "`time_averages`: runs of 1,000 relaxation times"
_SLOWEST = 2000  # The longest relaxation time of which a thousand are affordable.


def _intervals(
    result: TimeAverages, solved: Solved, rng: np.random.Generator
) -> Iterator[tuple[list[float], float, bool]]:
    """Yield each interval, its truth, and whether its own line of the table is marked."""
    strategy = rng.integers(len(result.shares))
    truths = {
        "mean_payoff": solved.truth.mean_payoff,
        "cooperation": solved.truth.cooperation,
        result.table.index[strategy]: solved.truth.shares[strategy],
    }
    for quantity, truth in truths.items():
        line = result.table.loc[quantity]
        yield [line["low"], line["high"]], truth, line["too_short"]


def any_length(seed: int) -> Iterator[Trial]:
    """Judge runs whose length was chosen without regard to the population."""
    rng = np.random.default_rng(seed)
    solved = draw_solved(rng)
    replicates = one_of(rng, [1, 1, 4])
    generations = round(log_uniform(rng, 1e3, 1e6 / replicates))
    result = time_averages(
        solved.params, solved.size, generations, replicates=replicates, seed=seed, workers=1
    )
    for interval, truth, marked in _intervals(result, solved, rng):
        yield interval_trial(ANY_LENGTH, interval, truth, marked)


def long_enough(seed: int) -> Iterator[Trial]:
    """Judge a run that is surely long enough. A doubt about any quantity marks all of them."""
    rng = np.random.default_rng([seed, 1])
    solved = draw_solved(rng, _SLOWEST)
    generations = round(1000 * solved.relaxation_time)
    result = time_averages(solved.params, solved.size, generations, seed=seed)
    for interval, truth, _ in _intervals(result, solved, rng):
        yield interval_trial(LONG, interval, truth, result.too_short)


def trials(seed: int) -> Iterator[Trial]:
    """Judge a run of each kind."""
    yield from any_length(seed)
    yield from long_enough(seed)
