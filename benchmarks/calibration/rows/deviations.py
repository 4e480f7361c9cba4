"""`deviations` in small populations.

Its payoff is judged against `stationary_distribution`, and its distance to the map against 20,000
further runs.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from abm import simulate
from benchmarks.calibration.draw import log_uniform
from benchmarks.calibration.small_populations import draw_solved
from benchmarks.calibration.trials import Trial, interval_trial
from mean_field import deviations, trajectory

SETTINGS = 200
PAYOFF = "`deviations`: the long-run payoff"
DISTANCE = "`deviations`: the distance to the map"
_HORIZON = 30


def trials(seed: int) -> Iterator[Trial]:
    """Judge one size's row."""
    rng = np.random.default_rng(seed)
    params, size, truth, _ = draw_solved(rng, slowest=2000)
    generations = round(log_uniform(rng, 1e3, 1e5))
    with warnings.catch_warnings(action="ignore"):
        result = deviations(params, [size], generations, seed=seed, workers=1, horizon=_HORIZON)
        runs = simulate(params, size, _HORIZON, 20_000, seed + 10**9, workers=1).filter(regex="^x")
    row = result.table.iloc[0]
    payoff = row[["mean_payoff_low", "mean_payoff_high"]]
    yield interval_trial(PAYOFF, payoff, truth.mean_payoff, bool(row["too_short"]))
    the_map = trajectory(params, _HORIZON).filter(regex="^x").to_numpy()
    offsets = (runs.to_numpy().reshape(-1, *the_map.shape) - the_map)[:, 1:]
    distance = np.sqrt((offsets**2).sum(axis=2).mean())
    yield interval_trial(DISTANCE, row[["error_low", "error_high"]], distance, False)
