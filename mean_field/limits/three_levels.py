"""The map among three strategies, and all of its fixed points.

Other mutants are taken out after each generation, and the three shares scaled to sum to 1. So this
is the map itself if there are only three strategies or μ = 0, and otherwise a projection of it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from abm.parameters.mutation import changing_chances
from abm.parameters.parameters import Parameters, mutation_of
from mean_field.limits.log_growth import Growth, log_shares

STABLE, UNSTABLE, NEUTRAL = KINDS = ("stable", "unstable", "neutral to first order")
# Rarer mutation moves no fixed point visibly, and its pull along a neutral edge drowns in rounding.
_FAINTEST_MUTATION = 1e-8
_ROUNDING = 1e-13
_STEP = 1e-4
_TRACE = 1e-100  # The share of an invader. It is far above what the map gives to every strategy.
_FASTEST = 1e100  # Among residents who score 0, a mutant grows without bound.


class FixedPoint(NamedTuple):
    """A point at rest."""

    shares: np.ndarray
    kind: str


class ThreeLevels:
    """The map on the triangle of three strategies' shares. `levels` are their positions."""

    def __init__(self, params: Parameters, levels: Sequence[int]) -> None:
        if 0 < mutation_of(params).rate < _FAINTEST_MUTATION:
            params = params.replace(mutation_rate=0)
        self._mu = mutation_of(params).rate
        chances = changing_chances(params.mutation_matrix, len(params.labels))
        self._feeds = self._mu * chances[np.ix_(levels, levels)] > 0  # [parent, mutant].
        self._delta = params.replacement
        self._growth = Growth(params)
        self._levels = list(levels)
        self._all = np.zeros(len(params.labels))

    def _rates(self, x: np.ndarray) -> np.ndarray:
        """Return each strategy's (x' - x) / (δ·x), before the shares are scaled."""
        self._all[self._levels] = x
        return self._growth(log_shares(self._all))[self._levels].clip(max=_FASTEST)

    def change(self, x: np.ndarray) -> np.ndarray:
        """Return what one generation adds to the shares `x`, which are all above 0."""
        rates = self._delta * self._rates(x)
        return x * (rates - x @ rates) / (1 + x @ rates)

    def _lead(self, odds: np.ndarray, present: list[int]) -> np.ndarray:
        """Return by how much those `present` outgrow the last, given their log odds on it."""
        rates = self._rates(_shares(odds, present))[present]
        return rates[:-1] - rates[-1]

    def _slopes(self, odds: np.ndarray, present: list[int]) -> np.ndarray:
        steps = _STEP * np.eye(len(odds))
        rises = [self._lead(odds + h, present) - self._lead(odds - h, present) for h in steps]
        return np.reshape(rises, steps.shape).T / (2 * _STEP)

    def _invasions(self, x: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """Return the rates at which traces of the `absent` grow. Two may feed each other."""
        traces = _TRACE * np.eye(3)[absent]
        alone = [self._rates(x + trace)[k] for k, trace in zip(absent, traces, strict=True)]
        fed = self._rates(x + traces.sum(axis=0))[absent] - alone
        return np.linalg.eigvals(np.diag(alone) + np.fliplr(np.diag(fed)))

    def _judged(self, odds: np.ndarray, present: list[int]) -> FixedPoint:
        """Judge a fixed point by nudges among the `present` strategies and by invaders."""
        x = _shares(odds, present)
        own = self._rates(x)[present[0]]
        within = np.linalg.eigvals(self._slopes(odds, present))
        invasions = self._invasions(x, np.setdiff1d(range(3), present))
        each = np.append(within, invasions - own) / (1 + self._delta * own)
        gains = 2 * each.real + self._delta * np.abs(each) ** 2  # Has the sign of |1 + δλ| - 1.
        unclear = 100 * _ROUNDING
        if abs(gains.max()) <= unclear:
            return FixedPoint(x, NEUTRAL)
        return FixedPoint(x, UNSTABLE if gains.max() > 0 else STABLE)

    def _on_edge(self, present: list[int]) -> Iterator[np.ndarray]:
        """Yield the log odds of each fixed point between two strategies."""

        def lead(odds: float) -> float:
            return float(self._lead(np.array([odds]), present)[0])

        grid = special.logit(np.linspace(0.001, 0.999, 400))
        leads = np.array([lead(odds) for odds in grid])
        clear = np.abs(leads) > _ROUNDING
        if not clear.any():  # The whole edge is at rest.
            yield from special.logit(np.linspace(0, 1, 21)[1:-1, None])
        for i in np.flatnonzero(np.diff(np.sign(leads[clear]))):
            yield np.array([optimize.brentq(lead, *grid[clear][i : i + 2])])

    def _closed_faces(self) -> list[list[int]]:
        """Return the corners and edges from which no mutant goes to the rest of the triangle."""
        faces = [[0], [1], [2], [0, 1], [0, 2], [1, 2]]
        return [face for face in faces if not np.delete(self._feeds[face], face, axis=1).any()]

    def _inside(self) -> Iterator[np.ndarray]:
        """Search from a lattice, and with mutation also from beside the edges and corners."""
        everyone = [0, 1, 2]
        least = min(self._mu or 1, 0.02)
        for start in itertools.product([least, least**0.5 / 3, 0.1, 0.3, 0.6, 1], repeat=3):
            if max(start) < 1:
                continue
            guess = np.log(start[:2]) - np.log(start[2])
            odds = optimize.root(self._lead, guess, (everyone,), "lm", tol=1e-14).x
            sizes = np.linalg.svd(self._slopes(odds, everyone), compute_uv=False)
            at_rest = np.abs(self._lead(odds, everyone)).max() < _ROUNDING * max(sizes[0], 1)
            # A search can also run off towards a neutral edge or corner, if that is closed.
            on_a_line = sizes[0] > 1e-6 and _shares(odds, everyone).min() > 0.01
            if at_rest and (not self._closed_faces() or sizes[1] > 1e-6 or on_a_line):
                yield odds

    def fixed_points(self) -> list[FixedPoint]:
        """Return the fixed points. A line of them is given by some of its points."""
        found = [(odds, [0, 1, 2]) for odds in self._inside()]
        for face in self._closed_faces():
            on_face = self._on_edge(face) if len(face) == 2 else [np.empty(0)]
            found += [(odds, face) for odds in on_face]
        points: list[FixedPoint] = []
        for odds, present in found:
            new = self._judged(odds, present)
            apart = 0.03 if new.kind == NEUTRAL and len(present) == 3 else 1e-4
            if all(np.abs(new.shares - point.shares).max() > apart for point in points):
                points.append(new)
        return points


def _shares(odds: np.ndarray, present: list[int]) -> np.ndarray:
    logs = np.append(odds, 0).clip(-100, 100)
    x = np.zeros(3)
    x[present] = np.exp(logs - logs.max())
    return x / x.sum()
