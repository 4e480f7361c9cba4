"""Fixed points of the map: finding them, and judging their stability."""

import numpy as np

from abm.parameters.parameters import Parameters
from mean_field.dynamics.linearisation import Linearisation
from mean_field.limits.log_growth import Growth, log_shares

_AT_REST = 1e-12  # A relative growth that rounding alone can cause.
_NEUTRAL = 1e-7  # Likewise for an eigenvalue, as repeated ones keep only half their digits.


def nearby_root(params: Parameters, x: np.ndarray, within: float) -> np.ndarray | None:
    """Return a fixed point whose log shares all lie `within` those of `x`, if Newton finds one."""
    growth = Growth(params)
    y = start = log_shares(x)
    for _ in range(20):
        try:
            correction = np.linalg.solve(growth.jacobian(y), growth(y))
        except np.linalg.LinAlgError:
            return None
        y = y - correction
        if not np.abs(y - start).max() <= within:
            return None
        if np.abs(correction).max() < 1e-6:
            return np.exp(y) / np.exp(y).sum()
    return None


def is_stable(params: Parameters, root: np.ndarray, *, in_continuous_time: bool = False) -> bool:
    """Tell whether a fixed point attracts the map, or else the paths of `Growth.velocity`."""
    growth, y = Growth(params), log_shares(root)
    if in_continuous_time:
        return _fastest_growth(growth.velocity_jacobian(y), 0) < 0
    return _fastest_growth(growth.jacobian(y), params.replacement) < 0


def _fastest_growth(jacobian: np.ndarray, delta: float) -> float:
    """Return the largest (|1 + δλ|² - 1) / 2δ among the eigenvalues λ."""
    rates = np.linalg.eigvals(jacobian)
    return float((rates.real + delta * np.abs(rates) ** 2 / 2).max())


def is_at_rest(params: Parameters, x: np.ndarray) -> bool:
    """Tell whether every strategy present either keeps its share or is already dying out."""
    mu = params.mutation_rate
    after = (1 - mu) * Linearisation(params, x[None]).parents[0] + mu / len(x)
    present = x > 0
    growth = after[present] / x[present] - 1
    dying = (growth < 0) & (x[present] < _AT_REST)
    return bool(((np.abs(growth) < _AT_REST) | dying).all())


def invaders(params: Parameters, x: np.ndarray) -> list[str]:
    """Return the strategies that are absent from `x`, and would grow from a few individuals."""
    growth = np.diag(Linearisation(params, x[None]).rates[0])
    return [params.labels[k] for k in np.flatnonzero((x == 0) & (growth > _NEUTRAL))]


def is_unstable_equilibrium(params: Parameters, x: np.ndarray) -> bool:
    """Tell whether the map rests at `x`, but noise would carry a population away.

    Only shifts among the strategies that are present count: noise alone brings in no other.
    """
    if not is_at_rest(params, x):
        return False
    rates = Linearisation(params, x[None]).rates[0][np.ix_(x > 0, x > 0)]
    return _fastest_growth(rates, params.replacement) > _NEUTRAL
