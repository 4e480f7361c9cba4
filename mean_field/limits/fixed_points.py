"""Fixed points of the map: finding them, and judging their stability."""

from collections.abc import Callable

import numpy as np

from abm.game.mutation import with_mutants
from abm.parameters.parameters import Parameters, mutation_of, rules_of
from mean_field.dynamics.linearisation import Linearisation
from mean_field.limits.log_growth import Growth, log_shares, shares_from

_AT_REST = 1e-12  # A relative growth that rounding alone can cause.
_NEUTRAL = 1e-7  # Likewise for an eigenvalue, as repeated ones keep only half their digits.
_FAINTEST_PULL = 1e-14  # A fainter one, as from very rare mutation, is lost in rounding.
_FEW = 1e-15  # The share of an invader.
_MOST_ITERATIONS = 25
_LONGEST_CORRECTION = 2.0  # In a log share. Far from a root, longer ones overshoot.

_OfPoint = Callable[[np.ndarray], np.ndarray]


def newton(
    residual: _OfPoint, slopes: _OfPoint, start: np.ndarray, within: float
) -> np.ndarray | None:
    """Return a root whose entries all lie `within` those of `start`, if Newton finds one."""
    point = start
    for _ in range(_MOST_ITERATIONS):
        try:
            correction = np.linalg.solve(slopes(point), residual(point))
        except np.linalg.LinAlgError:
            return None
        largest = np.abs(correction).max()
        if not np.isfinite(largest):
            return None
        point = point - correction / max(largest / _LONGEST_CORRECTION, 1)
        if np.abs(point - start).max() > within:
            return None
        if largest < 1e-6:
            return point
    return None


def nearby_root(params: Parameters, x: np.ndarray, within: float) -> np.ndarray | None:
    """Return a fixed point whose log shares all lie `within` those of `x`, if Newton finds one."""
    growth = Growth(params)
    y = newton(growth, growth.jacobian, log_shares(x), within)
    return None if y is None else shares_from(y)


def guess_at_root(params: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Draw shares from which to look for a fixed point. Half of them lie near an edge."""
    kinds = len(params.labels)
    shares = rng.dirichlet(np.full(kinds, rng.choice([0.2, 1]))) + mutation_of(params).rate / kinds
    return shares / shares.sum()


def is_stable(params: Parameters, root: np.ndarray) -> bool:
    """Tell whether a fixed point attracts the map."""
    return instability(params, root) < 0


def attracts_the_solver(params: Parameters, root: np.ndarray) -> bool:
    """Tell whether a fixed point attracts the paths of `Growth.velocity`, in continuous time."""
    return _fastest_growth(Growth(params).velocity_jacobian(log_shares(root)), 0) < 0


def instability(params: Parameters, root: np.ndarray) -> float:
    """Return how fast the worst disturbance of a fixed point grows. Below 0, all die out."""
    growth = _fastest_growth(Growth(params).jacobian(log_shares(root)), params.replacement)
    return growth + _FAINTEST_PULL


def leading_rate(params: Parameters, root: np.ndarray) -> complex:
    """Return that disturbance's eigenvalue λ. A generation multiplies it by 1 + δλ."""
    rates = np.linalg.eigvals(Growth(params).jacobian(log_shares(root)))
    return complex(rates[_growths(rates, params.replacement).argmax()])


def _growths(rates: np.ndarray, delta: float) -> np.ndarray:
    """Return (|1 + δλ|² - 1) / 2δ for each eigenvalue λ."""
    return rates.real + delta * np.abs(rates) ** 2 / 2


def _fastest_growth(jacobian: np.ndarray, delta: float) -> float:
    return float(_growths(np.linalg.eigvals(jacobian), delta).max())


def is_at_rest(params: Parameters, x: np.ndarray) -> bool:
    """Tell whether every strategy present either keeps its share or is already dying out."""
    after = with_mutants(rules_of(params), Linearisation(params, x[None]).parents[0])
    present = x > 0
    growth = after[present] / x[present] - 1
    dying = (growth < 0) & (x[present] < _AT_REST)
    return bool(((np.abs(growth) < _AT_REST) | dying).all())


def invaders(params: Parameters, x: np.ndarray) -> list[str]:
    """Return the strategies that are absent from `x`, and would grow from a few individuals."""
    growth, found = Growth(params), []
    for absent in np.flatnonzero(x == 0):
        nudged = x.copy()
        nudged[absent] = _FEW  # A derivative would not do: where all score 0, the map has none.
        if growth(log_shares(nudged))[absent] > _NEUTRAL:
            found.append(params.labels[absent])
    return found


def is_unstable_equilibrium(params: Parameters, x: np.ndarray) -> bool:
    """Tell whether the map rests at `x`, but noise would carry a population away.

    Only shifts among the strategies that are present count: noise alone brings in no other.
    """
    if not is_at_rest(params, x):
        return False
    rates = Linearisation(params, x[None]).rates[0][np.ix_(x > 0, x > 0)]
    return _fastest_growth(rates, params.replacement) > _NEUTRAL
