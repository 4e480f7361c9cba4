"""`required_population`, against 100 runs of `counts` at the size that it names.

It is right if their root-mean-square distance from the map stays within 1.25 times that asked for.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from abm import simulate
from benchmarks.calibration.draw import draw_parameters, log_uniform
from benchmarks.calibration.trials import Trial
from mean_field import required_population, trajectory

SETTINGS = 200
ROW = "`required_population`"
_TOLERANCE = 1.25


def trials(seed: int) -> Iterator[Trial]:
    """Judge the size for a distance from 0.001 to 0.05, over 20 to 300 generations."""
    rng = np.random.default_rng(seed)
    params = draw_parameters(rng)
    distance = log_uniform(rng, 0.001, 0.05)
    generations = round(log_uniform(rng, 20, 300))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        size = required_population(params, distance, generations)
    if warned or size > 10**12:
        yield Trial(ROW, False, True)
        return
    the_map = trajectory(params, generations).filter(regex="^x").to_numpy()
    with warnings.catch_warnings(action="ignore"):
        runs = simulate(params, size, generations, 100, seed, 1, "counts", 1).filter(regex="^x")
    offsets = runs.to_numpy().reshape(-1, *the_map.shape) - the_map
    worst = np.sqrt((offsets**2).sum(axis=2).mean(axis=0).max())
    yield Trial(
        ROW, worst <= _TOLERANCE * distance, False, f"{worst / distance:.2f} at N = {size:,}"
    )
