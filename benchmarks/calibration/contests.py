"""Drawn games with several attractors, and the winner by the exact chain of a large population."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from abm import Game, Parameters, stationary_distribution
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.parameters.labels import share_columns
from benchmarks.calibration.draw import SELECTION_RULES, draw_with_matrix, log_uniform, one_of
from mean_field import Attractor, attractors

_MOST_SECONDS = 6  # For one chain.
_SIZES = (3000, 2000, 1200, 600, 360, 240, 180, 120, 60)
_LEAST_CHANCE = 1e-250


def _draw_any(rng: np.random.Generator, kinds: int) -> Parameters:
    selection = one_of(rng, SELECTION_RULES)
    steep = selection in ("exponential", "fermi")
    matrix = rng.uniform(0, 2, (kinds, kinds)) + np.diag(rng.uniform(0, 2, kinds))
    payoffs = one_of(rng, [matrix, lambda _counts: rng.uniform(0, 3, kinds)])
    game = Game(list("ABC"[:kinds]), payoffs, one_of(rng, [2, 3, 4] if kinds == 2 else [2, 3]))
    # Exact chains of three strategies are in reach only with few deaths, and without grouping.
    replacement = log_uniform(rng, 0.005, 1) if kinds == 2 else log_uniform(rng, 0.001, 0.01)
    return Parameters(
        game=game,
        selection="linear" if kinds > 2 and selection == "realised" else selection,
        intensity=log_uniform(rng, 0.3, 5) if steep else rng.uniform(0.2, 1),
        replacement=replacement,
        mutation_rate=log_uniform(rng, 0.003, 0.1),
    )


def draw_contest(rng: np.random.Generator, kinds: int) -> Parameters:
    """Draw until a game of 2 or 3 strategies has several attractors. A third have a matrix."""
    while True:
        if rng.random() < 1 / 3:
            params = draw_with_matrix(lambda rng: _draw_any(rng, kinds), rng, 1e-6)
        else:
            params = _draw_any(rng, kinds)
        if sum(end.attracts for end in attractors(params, 0, 8, 0.1, 1)) > 1:
            return params


def log_chances(params: Parameters, size: int, ends: Sequence[Attractor]) -> np.ndarray:
    """Return the log of the long-run chance to be near each attractor, from the exact chain.

    Near is within a third of the least distance between two of them.
    """
    table = stationary_distribution(params, size).table
    centres = np.array([end.shares for end in ends])
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    states = table[share_columns(params)].to_numpy()
    is_near = np.linalg.norm(states[:, None] - centres, axis=2) < apart[apart > 0].min() / 3
    return np.log(np.maximum(table["probability"].to_numpy() @ is_near, _LEAST_CHANCE))


def exact_winner(params: Parameters, ends: Sequence[Attractor]) -> tuple[int, np.ndarray, int]:
    """Return the attractor whose chance falls least from N/2 to N, its chances at N, and that N."""
    size = next(n for n in _SIZES if whole_chain_cost(params, n).seconds < _MOST_SECONDS)
    smaller, larger = log_chances(params, size // 2, ends), log_chances(params, size, ends)
    growth = np.where(larger > np.log(_LEAST_CHANCE), larger - smaller, -np.inf)
    return int(growth.argmax()), special.softmax(larger), size
