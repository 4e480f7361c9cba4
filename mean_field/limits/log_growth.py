"""The map in log shares y = log x, where rare levels keep their digits."""

import functools
import math
from typing import Any

import numba
import numpy as np

from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.game.expected_scores import expected_scores
from abm.game.selection import relative_births
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import ModelRules
from abm.support.jit import kernel
from mean_field.dynamics.linearisation import Linearisation
from mean_field.dynamics.replicator import EXTINCT, seconds_per_step

_LOG_EXTINCT = math.log(EXTINCT)
_STEEPEST_FALL = -1 + 1e-15
_NUDGE = 1e-5  # For central differences, which are then right to about 1e-11.


def log_shares(x: np.ndarray) -> np.ndarray:
    """Return log x, finite for absent levels too."""
    return np.log(np.maximum(x, EXTINCT))


@kernel
def _growth(
    y: np.ndarray, rules: ModelRules, work: ScoreBuffers, scratch: np.ndarray, growth: np.ndarray
) -> None:
    x, total, mu = scratch[0], 0.0, rules.mutation_rate
    for level in range(len(y)):
        x[level] = math.exp(min(max(y[level], _LOG_EXTINCT), 1.0))  # Trial steps can be wild.
        total += x[level]
    for level in range(len(y)):
        x[level] /= total
    expected_scores(x, rules, work)
    relative_births(x, work.fitness, rules, work.births)
    for level in range(len(y)):
        growth[level] = ((1 - mu) * work.births[level] + mu / (len(y) * x[level])) / total - 1


@kernel
def _velocity(
    y: np.ndarray, rules: ModelRules, work: ScoreBuffers, scratch: np.ndarray, velocity: np.ndarray
) -> None:
    delta, after, growth = rules.replacement, scratch[1], scratch[2]
    _growth(y, rules, work, scratch, growth)
    for level in range(len(y)):
        velocity[level] = math.log1p(max(delta * growth[level], _STEEPEST_FALL))
        after[level] = y[level] + velocity[level]
    _growth(after, rules, work, scratch, growth)
    for level in range(len(y)):
        second = math.log1p(max(delta * growth[level], _STEEPEST_FALL))
        velocity[level] = (3 * velocity[level] - second) / (2 * delta)


@kernel
def _velocity_slopes(
    y: np.ndarray, rules: ModelRules, work: ScoreBuffers, scratch: np.ndarray, slopes: np.ndarray
) -> None:
    nudged, velocity, levels = scratch[3], scratch[4], len(y)
    for by in range(levels):
        for level in range(levels):
            nudged[level], slopes[level * levels + by] = y[level], 0.0
        for nudge in (_NUDGE, -_NUDGE):
            nudged[by] = y[by] + nudge
            _velocity(nudged, rules, work, scratch, velocity)
            for level in range(levels):
                slopes[level * levels + by] += velocity[level] / (2 * nudge)


@functools.cache
def _compiled(function: Any) -> Any:
    """Return a kernel's code. Through its dispatcher, typing the named tuples outlasts the work."""
    vector = np.empty(3)
    example = (vector, rules_of(Parameters()), new_score_buffers(2), np.empty((3, 3)), vector)
    return function.compile(tuple(map(numba.typeof, example)))


class Growth:
    """The relative growth (x' - x) / (δ·x) of each level, as a function of y.

    Offspring are those of x scaled to sum to 1, so under every rule a sum that is off decays.
    """

    def __init__(self, rules: ModelRules) -> None:
        levels = rules.tables.shape[2]
        self._rules = rules
        self._arguments = (rules, new_score_buffers(levels - 1), np.empty((5, levels)))
        # `Linearisation` takes 0.2 ms however small the group, and a solver asks often.
        quicker = 4 * levels * seconds_per_step(rules) < 2e-4
        self._by_differences = quicker and rules.mutation_rate >= 1e-8

    def _run(self, function: Any, y: np.ndarray, axes: int = 1) -> np.ndarray:
        result = np.empty(len(y) ** axes)
        _compiled(function)(np.ascontiguousarray(y, float), *self._arguments, result)
        return result

    def __call__(self, y: np.ndarray) -> np.ndarray:
        return self._run(_growth, y)

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        """Return the derivative by y, to the accuracy with which the shares sum to 1."""
        x = np.exp(y.clip(_LOG_EXTINCT, 1))
        x /= x.sum()
        rates = Linearisation(self._rules, x[None]).rates[0]
        rates = rates - (rates @ x + x)[:, None]  # The scaling's part.
        return rates * (x / x[:, None]) - np.diag(self(np.log(x)))

    def velocity(self, y: np.ndarray) -> np.ndarray:
        """Return dy/d(δt) on the smooth path through the map's points, to second order in δ.

        It is the slope of the parabola through y and the next two generations.
        """
        return self._run(_velocity, y)

    def velocity_jacobian(self, y: np.ndarray) -> np.ndarray:
        """Return the derivative of `velocity` where the shares move slowly, as a solver needs."""
        if self._by_differences:
            return self._run(_velocity_slopes, y, 2).reshape(len(y), len(y))
        rates = self.jacobian(y)
        return rates - self._rules.replacement / 2 * rates @ rates
