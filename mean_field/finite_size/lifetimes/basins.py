"""Tell in which attractor's basin some shares lie: where the map would take them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from abm.engines.catalogue import DEFAULT_TOLERANCE, ENGINES
from abm.engines.leap.population import LeapPopulation
from abm.parameters.initial import largest_remainder
from abm.parameters.parameters import Parameters, mutation_of
from abm.parameters.rows import SHARES
from abm.support.parallel import Tick
from mean_field.limits.paths import Orbit

NOWHERE = -1
_HEAD_START = 1e12  # Without it, leaps would be short for the sake of the first generations.
_FINENESS = 20  # An orbit is kept to a radius over this, in each share.
_NOISELESS_SIZE = ENGINES["leap"].max_population
_ROUNDS = 10
_ROUND_SECONDS = 1e-4


class Cores:
    """The attractors' cores: all shares within a Euclidean distance `radius` of each orbit."""

    def __init__(self, orbits: Sequence[Orbit], radius: float) -> None:
        self.orbits = orbits
        self.radius = radius
        self._trees = []
        for points, _ in orbits:
            _, kept = np.unique(np.round(points * (_FINENESS / radius)), axis=0, return_index=True)
            self._trees.append(KDTree(points[kept]))
        for (a, first), (b, second) in itertools.combinations(enumerate(self._trees), 2):
            gap = first.query(second.data)[0].min()
            if gap <= 2 * radius:
                raise ValueError(
                    f"attractors {a} and {b} come within {gap:.2g} of each other, so with "
                    f"radius={radius:g} their cores overlap; use a radius such as {gap / 4:.1g}"
                )

    def holding(self, shares: np.ndarray) -> np.ndarray:
        """Return the attractor whose core holds each row of `shares`, or `NOWHERE`."""
        found = np.full(len(shares), NOWHERE)
        for attractor, tree in enumerate(self._trees):
            distances, _ = tree.query(shares, distance_upper_bound=self.radius)
            found[np.isfinite(distances)] = attractor
        return found


class BasinFinder:
    """Follows the map from given shares until they are in a core. For use on one thread.

    The map is followed in long steps, by `leap` at a size that leaves no noise to speak of. Shares
    that agree to half a radius are followed only once. Both blur the border between basins a
    little, which does no harm, since no run dwells there.
    """

    def __init__(self, params: Parameters, cores: Cores, spend: Tick) -> None:
        self._cores = cores
        self._spend = spend
        self._follower = LeapPopulation(
            params, _NOISELESS_SIZE, DEFAULT_TOLERANCE, head_start=_HEAD_START
        )
        self._leap_seconds = ENGINES["leap"].seconds(params, _NOISELESS_SIZE)
        time_scale = mutation_of(params).time_scale
        self._first_round = math.ceil(min(time_scale / 4, _HEAD_START / 2**_ROUNDS))
        self._known: dict[bytes, int] = {}

    def basin_of(self, shares: np.ndarray) -> int:
        """Return the attractor that `shares` lead to, or `NOWHERE` if they reach no core."""
        cell = np.rint(shares * (2 / self._cores.radius)).tobytes()
        if cell not in self._known:
            self._known[cell] = self._follow(shares)
        return self._known[cell]

    def _follow(self, shares: np.ndarray) -> int:
        follower = self._follower
        follower.begin(0, 0, largest_remainder(shares.tolist(), _NOISELESS_SIZE))
        for round_ in range(_ROUNDS):
            ends, rows = follower.steps(follower.generation + self._first_round * 2**round_)
            self._spend(_ROUND_SECONDS + self._leap_seconds * len(ends))
            (attractor,) = self._cores.holding(rows[-1:, SHARES])
            if attractor != NOWHERE:
                return int(attractor)
        return NOWHERE
