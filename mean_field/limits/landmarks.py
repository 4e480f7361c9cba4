"""The map's attractors and its other fixed points, as far as a budget allows."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from abm.estimates.intervals import share_interval
from abm.game.costs import costs_of
from abm.parameters.parameters import Parameters
from abm.support.parallel import Progress
from mean_field.limits.attractors import Attractor, is_same_end, search_for_attractors
from mean_field.limits.fixed_points import guess_at_root, is_stable, nearby_root
from mean_field.limits.log_growth import log_shares, seconds_per_jacobian
from mean_field.limits.long_run import fixed_point_at, generations_allowed

SECONDS_PER_BUDGET = 60
NOT_SEARCHED = "the budget allowed no search for attractors; raise budget"
_LEAST_STARTS = 12
_STARTS_PER_BUDGET = 500  # More would leave a small budget nothing for other work.
_SEARCH_BUDGET = 4  # That of `long_run`, for all starts together.
_LEAST_GENERATIONS = 100  # From each start. A shorter search is not worth beginning.
_RANDOM_GUESSES = 30
_NEWTON_SHARE = 0.05  # Of the budget.
_JACOBIANS_PER_GUESS = 12


class Landmarks(NamedTuple):
    """The `ends` as from `attractors`, the unstable fixed points, and the cost of finding them."""

    ends: list[Attractor]
    unstable: list[np.ndarray]
    seconds: float

    @property
    def attracting(self) -> list[Attractor]:
        """The true attractors. They come first among the `ends`."""
        return [end for end in self.ends if end.attracts]


def find_landmarks(
    params: Parameters, seed: int, budget: float, starts: int, workers: int, progress: Progress
) -> Landmarks:
    """Follow the map from up to so many random `starts`, and then solve for its fixed points.

    It takes about half of `budget` at most. The cost includes the game's table, even if that is at
    hand.
    """
    for_table = costs_of(params).making
    left = budget - for_table / SECONDS_PER_BUDGET
    starts = max(min(int(_STARTS_PER_BUDGET * left), starts), _LEAST_STARTS)
    for_each = min(_SEARCH_BUDGET * left / (len(params.labels) + starts), 1)
    if generations_allowed(params, for_each) < _LEAST_GENERATIONS:
        return Landmarks([], [], for_table)
    ends, for_starts = search_for_attractors(params, seed, starts, for_each, workers, progress)

    per_guess = _JACOBIANS_PER_GUESS * seconds_per_jacobian(params)
    affordable = int(_NEWTON_SHARE * left * SECONDS_PER_BUDGET / per_guess)
    guesses = _guesses(params, ends, seed)[:affordable]
    unstable = []
    for root in _distinct_roots(params, guesses, progress):
        if not is_stable(params, root):
            unstable.append(root)
            continue
        found = fixed_point_at(params, root)
        if not any(is_same_end(found, end) for end in ends):  # No start lay in its basin.
            basin = share_interval(0, starts)
            missed = Attractor(
                **vars(found), basin=0.0, basin_interval=basin, pure_starts=(), seed=seed
            )
            ends.insert(sum(end.attracts for end in ends), missed)
    return Landmarks(ends, unstable, for_table + for_starts + per_guess * len(guesses))


def _guesses(params: Parameters, ends: Sequence[Attractor], seed: int) -> list[np.ndarray]:
    """A saddle often lies between two attractors, and a cycle often circles a fixed point."""
    rng = np.random.default_rng(seed)
    between = [(a.shares + b.shares) / 2 for a, b in combinations(ends, 2)]
    within = [end.shares for end in ends if end.kind != "fixed point"]
    return between + within + [guess_at_root(params, rng) for _ in range(_RANDOM_GUESSES)]


def _distinct_roots(
    params: Parameters, guesses: Sequence[np.ndarray], progress: Progress
) -> list[np.ndarray]:
    roots: list[np.ndarray] = []
    for guess in guesses:
        progress(1)  # This allows a stop.
        root = nearby_root(params, guess, math.inf)
        if root is None:
            continue
        if not any(np.allclose(log_shares(root), log_shares(each), 0, 1e-4) for each in roots):
            roots.append(root)
    return roots
