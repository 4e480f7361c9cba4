"""The map in log shares y = log x, where rare strategies keep their digits."""

import math
from typing import Any

import numba
import numpy as np

from abm.game.expected_scores import Scorer, expected_scores, new_scorer
from abm.game.mutation import mutant_weight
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
    """Return log x, finite for absent strategies too."""
    return np.log(np.maximum(x, EXTINCT))


def shares_from(y: np.ndarray) -> np.ndarray:
    """Undo `log_shares`, and scale the result to sum to 1."""
    return np.exp(y) / np.exp(y).sum()


def seconds_per_jacobian(params: Parameters) -> float:
    """Estimate the cost of `Growth.jacobian`, with the work in Python that goes with it."""
    return 5e-4 + 40 * seconds_per_step(params)


@kernel
def _growth(
    y: np.ndarray, rules: ModelRules, scorer: Scorer, scratch: np.ndarray, growth: np.ndarray
) -> None:
    x = scratch[0]
    mu = rules.mutation_rate
    total = 0.0
    for k in range(len(y)):
        x[k] = math.exp(min(max(y[k], _LOG_EXTINCT), 1.0))  # Trial steps can be wild.
        total += x[k]
    for k in range(len(y)):
        x[k] /= total
    expected_scores(x, rules, scorer)
    relative_births(x, scorer.fitness, rules, scorer.births)
    for k in range(len(y)):
        mutants = mu * mutant_weight(rules, x, scorer.births, k) / (len(y) * x[k])
        growth[k] = ((1 - mu) * scorer.births[k] + mutants) / total - 1


@kernel
def _velocity(
    y: np.ndarray, rules: ModelRules, scorer: Scorer, scratch: np.ndarray, velocity: np.ndarray
) -> None:
    delta = rules.replacement
    after, growth = scratch[1], scratch[2]
    _growth(y, rules, scorer, scratch, growth)
    for k in range(len(y)):
        velocity[k] = math.log1p(max(delta * growth[k], _STEEPEST_FALL))
        after[k] = y[k] + velocity[k]
    _growth(after, rules, scorer, scratch, growth)
    for k in range(len(y)):
        second = math.log1p(max(delta * growth[k], _STEEPEST_FALL))
        velocity[k] = (3 * velocity[k] - second) / (2 * delta)


@kernel
def _velocity_slopes(
    y: np.ndarray, rules: ModelRules, scorer: Scorer, scratch: np.ndarray, slopes: np.ndarray
) -> None:
    nudged, velocity = scratch[3], scratch[4]
    kinds = len(y)
    for by in range(kinds):
        for k in range(kinds):
            nudged[k] = y[k]
            slopes[k * kinds + by] = 0.0
        for nudge in (_NUDGE, -_NUDGE):
            nudged[by] = y[by] + nudge
            _velocity(nudged, rules, scorer, scratch, velocity)
            for k in range(kinds):
                slopes[k * kinds + by] += velocity[k] / (2 * nudge)


class Growth:
    """The relative growth (x' - x) / (δ·x) of each strategy, as a function of y.

    Offspring are those of x scaled to sum to 1, so under every rule a sum that is off decays.
    """

    def __init__(self, params: Parameters) -> None:
        strategies = len(params.labels)
        self._params = params
        rules = rules_of(params)
        self._arguments = (rules, new_scorer(params), np.empty((5, strategies)))
        self._compiled: dict[Any, Any] = {}
        # `Linearisation` takes 0.2 ms however small the group, and a solver asks often.
        quicker = 4 * strategies * seconds_per_step(params) < 2e-4
        self._by_differences = quicker and rules.mutation_rate >= 1e-8

    def _run(self, function: Any, y: np.ndarray, axes: int = 1) -> np.ndarray:
        """Call a kernel's code itself, since its dispatcher takes longer than the work."""
        result = np.empty(len(y) ** axes)
        arguments = (np.ascontiguousarray(y, float), *self._arguments, result)
        if function not in self._compiled:
            self._compiled[function] = function.compile(tuple(map(numba.typeof, arguments)))
        self._compiled[function](*arguments)
        return result

    def __call__(self, y: np.ndarray) -> np.ndarray:
        return self._run(_growth, y)

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        """Return the derivative by y, to the accuracy with which the shares sum to 1."""
        x = shares_from(y.clip(_LOG_EXTINCT, 1))
        rates = Linearisation(self._params, x[None]).rates[0]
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
        return rates - self._params.replacement / 2 * rates @ rates
