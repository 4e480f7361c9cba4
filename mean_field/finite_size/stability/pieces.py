"""The action of one short piece of a path, after Freidlin and Wentzell.

Time is in units of 1/δ generations, and r[i, j] is the chance that a death is of strategy i and
that j fills its place. A piece that moves the shares by u in the time t has the action

    max over θ of  θ·u - t·H,   where H = Σ r[i, j]·(exp(θ[j] - θ[i]) - 1).

θ is the *tilt*: how far chance must favour each strategy. A piece is given by the log shares y at
its ends, and is judged at its middle. Every array's first axis is the piece.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.game.expected_scores import Scorer, expected_scores, new_scorer
from abm.game.mutation import mutate_chances
from abm.game.selection import imitation_chance, relative_births
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import FERMI, ModelRules
from abm.support.jit import kernel
from abm.support.parallel import Tick
from mean_field.dynamics.replicator import seconds_per_step

_NUDGE = 1e-5  # For central differences.
_MOST_ITERATIONS = 40
_LONGEST_CORRECTION = 2.0  # In a tilt. Longer ones overshoot.
_SECONDS_PER_PASS = 8e-5  # What NumPy takes to go through all pieces once, however few.
_ROUNDING = 1e-15  # In a tilt.
_SOLVED = 1e-9  # What Newton's method may still gain, as a share of the action.


@kernel
def _fill_chances(
    states: np.ndarray, rules: ModelRules, scorer: Scorer, parents: np.ndarray, r: np.ndarray
) -> None:
    scores = scorer.fitness
    for piece in range(len(states)):
        x = states[piece]
        expected_scores(x, rules, scorer)
        relative_births(x, scores, rules, scorer.births)
        for dead in range(len(x)):
            for k in range(len(x)):
                parents[k] = x[k] * scorer.births[k]
            if rules.selection == FERMI:
                stays = 0.0
                for k in range(len(x)):
                    parents[k] = x[k] * imitation_chance(scores[dead], scores[k], rules)
                    stays += x[k] * imitation_chance(scores[k], scores[dead], rules)
                parents[dead] += stays
            mutate_chances(rules, parents, r[piece, dead])
            for k in range(len(x)):
                r[piece, dead, k] *= 0.0 if k == dead else x[dead]


def shares_at(y: np.ndarray) -> np.ndarray:
    """Return the shares for each row of log shares."""
    return special.softmax(y, axis=1)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("pk,pk->p", a, b)


def _move(x: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Return u for a `step` in y. With this u, a path along the flow costs 0, however stiff."""
    return x * (step - _dot(x, step)[:, None])


def _excess(tilts: np.ndarray) -> np.ndarray:
    return np.expm1(tilts[:, None, :] - tilts[:, :, None])


def _net_gain(flows: np.ndarray) -> np.ndarray:
    return np.einsum("pij->pj", flows) - np.einsum("pij->pi", flows)


def _solve_with_noise(flows: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve ∂²H/∂θ² · z = `right`, shape (pieces, K, columns), where each column sums to 0.

    Only differences within z count, so the busiest strategy's entry is held at 0.
    """
    pieces, diagonal = np.arange(len(flows)), np.arange(flows.shape[1])
    both_ways = flows + flows.swapaxes(1, 2)
    busy = np.einsum("pij->pi", both_ways)
    scale = 1 / np.sqrt(busy)  # Rare strategies keep their digits.
    scale[pieces, busy.argmax(axis=1)] = 0
    matrix = -both_ways * scale[:, :, None] * scale[:, None, :]
    matrix[:, diagonal, diagonal] = 1 + 1e-14
    try:
        return scale[:, :, None] * np.linalg.solve(matrix, scale[:, :, None] * right)
    except np.linalg.LinAlgError:  # Some flows have rounded to 0.
        return np.full_like(right, math.nan)


class Path(NamedTuple):
    """Log shares, shape (pieces + 1, K), and the time that each piece takes."""

    points: np.ndarray
    times: np.ndarray

    @property
    def middles(self) -> np.ndarray:
        """The log shares at which the pieces are judged."""
        return (self.points[1:] + self.points[:-1]) / 2

    @property
    def steps(self) -> np.ndarray:
        """How each piece changes the log shares."""
        return np.diff(self.points, axis=0)

    @property
    def moves(self) -> np.ndarray:
        """How each piece changes the shares."""
        return _move(shares_at(self.middles), self.steps)


class Priced(NamedTuple):
    """A path with each piece's action and tilt, and r under that tilt."""

    path: Path
    actions: np.ndarray
    tilts: np.ndarray
    flows: np.ndarray

    @property
    def action(self) -> float:
        """That of the whole path. It is infinite if the tilts were not found."""
        return float(self.actions.sum())


class Pricer:
    """Finds pieces' actions and their derivatives on one thread. `spend` is told the cost."""

    def __init__(self, params: Parameters, spend: Tick) -> None:
        kinds = len(params.labels)
        self._spend = spend
        self._seconds_per_chances = seconds_per_step(params) + 1.2e-8 * kinds**2
        self._seconds_per_solve = 1e-6 + 2.5e-8 * kinds**2 + 1e-10 * kinds**3
        self._arguments = (rules_of(params), new_scorer(params), np.empty(len(params.labels)))

    def chances(self, states: np.ndarray) -> np.ndarray:
        """Return r at each row of shares. Its diagonal changes nothing, and is 0."""
        self._spend(_SECONDS_PER_PASS + len(states) * self._seconds_per_chances)
        r = np.empty((*states.shape, states.shape[1]))
        _fill_chances(states, *self._arguments, r)
        return r

    def timed(self, points: np.ndarray) -> Path:
        """Give each piece the time in which the flow goes as far. That is best for small tilts."""
        path = Path(points, np.empty(0))
        r = self.chances(shares_at(path.middles))
        both = np.stack([path.moves, _net_gain(r)], axis=2)
        way, speed = np.einsum("pkc,pkc->cp", both, _solve_with_noise(r, both))
        return Path(points, np.sqrt(way.clip(1e-30) / speed.clip(1e-30)))

    def priced(self, path: Path, tilts: np.ndarray | None = None) -> Priced:
        """Find the tilts by Newton's method, from a guess if there is one."""
        r, u, times = self.chances(shares_at(path.middles)), path.moves, path.times
        tilts = np.zeros_like(u) if tilts is None else tilts
        rounding = _ROUNDING**2 * np.einsum("p,pij->", times, r)  # Along the flow, that is all.
        for _ in range(_MOST_ITERATIONS):
            self._spend(_SECONDS_PER_PASS + len(u) * self._seconds_per_solve)
            excess = _excess(tilts)
            flows = r * (1 + excess)
            actions = _dot(tilts, u) - times * np.einsum("pij,pij->p", r, excess)
            missed = u / times[:, None] - _net_gain(flows)
            correction = _solve_with_noise(flows, missed[:, :, None])[:, :, 0]
            if times @ _dot(missed, correction) <= _SOLVED * actions.sum() + rounding:
                return Priced(path, actions.clip(0), tilts, flows)
            longest = np.ptp(correction, axis=1, keepdims=True)
            tilts = tilts + correction / np.maximum(longest / _LONGEST_CORRECTION, 1)
        return Priced(path, np.full(len(u), math.inf), np.zeros_like(u), r)

    def slopes(self, priced: Priced) -> tuple[np.ndarray, np.ndarray]:
        """Return each action's gradient, and Gauss and Newton's stand-in for its curvature.

        Both are by the 2K + 1 numbers of a piece: its first point, its log time and its last point.
        """
        path, tilts = priced.path, priced.tilts
        middles, steps, times = path.middles, path.steps, path.times[:, None]
        excess = _excess(tilts)
        factors = 1 + excess

        def by_flow(x: np.ndarray) -> np.ndarray:
            r = self.chances(x)
            energy = np.einsum("pij,pij->p", r, excess)
            return times * np.column_stack([energy, _net_gain(r * factors)])

        def by_move(x: np.ndarray, step: np.ndarray) -> np.ndarray:
            u = _move(x, step)
            return np.column_stack([_dot(tilts, u), u])

        # The difference of those two is the action, and then what the tilted flow misses of u.
        shares = shares_at(middles)
        by_middle, by_step = [], []
        for unit in np.eye(middles.shape[1]):
            up, down = shares_at(middles + _NUDGE * unit), shares_at(middles - _NUDGE * unit)
            change = by_move(up, steps) - by_flow(up) - by_move(down, steps) + by_flow(down)
            by_middle.append(change / (2 * _NUDGE))
            by_step.append(by_move(shares, np.broadcast_to(unit, steps.shape)))
        half, whole = np.stack(by_middle, axis=2) / 2, np.stack(by_step, axis=2)
        slopes = np.concatenate([half - whole, -by_flow(shares)[:, :, None], half + whole], axis=2)
        self._spend(5 * (_SECONDS_PER_PASS + len(times) * self._seconds_per_solve))
        gradient, missed = slopes[:, 0], slopes[:, 1:]
        curvature = missed.swapaxes(1, 2) @ _solve_with_noise(priced.flows, missed)
        return gradient, curvature / times[:, :, None]
