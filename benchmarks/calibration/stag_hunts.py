"""Drawn one-shot stag hunts: games with two attractors, whose basins are known.

All levels below n cooperate, and are neutral to each other. So the map has one dimension that
matters, the share that cooperates.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from abm import Parameters
from benchmarks.calibration.draw import SELECTION_RULES, log_uniform, one_of
from mean_field import trajectory


class StagHunt(NamedTuple):
    """A game, and the shares of cooperators at the map's three fixed points."""

    params: Parameters
    low: float
    border: float
    high: float


def _gain(cooperators: float, params: Parameters) -> float:
    n = params.group_size
    start = params.replace(initial={0: cooperators, n: 1 - cooperators})
    return 1 - trajectory(start, 1)[f"x{n}"].iloc[1] - cooperators


def draw_stag_hunt(rng: np.random.Generator) -> StagHunt:
    """Draw until the map has two stable fixed points."""
    grid = np.linspace(0, 1, 21)
    while True:
        n = int(rng.integers(2, 5))
        intensity = log_uniform(rng, 0.01, 0.5)
        params = Parameters(
            group_size=n,
            payoffs=(np.linspace(0, rng.uniform(1.6, 2.2), n), np.ones(n)),
            continuation=0,
            selection=one_of(rng, SELECTION_RULES),
            intensity=intensity,
            replacement=log_uniform(rng, 0.02, 0.2),
            mutation_rate=intensity * log_uniform(rng, 0.01, 0.1),
        )
        changes = np.flatnonzero(np.diff(np.sign([_gain(share, params) for share in grid])))
        if len(changes) == 3:
            roots = [optimize.brentq(_gain, *grid[i : i + 2], (params,), 1e-4) for i in changes]
            return StagHunt(params, *roots)
