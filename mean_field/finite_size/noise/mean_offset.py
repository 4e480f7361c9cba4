"""The offset of order 1/N between the mean run and the map.

With b = N·(mean - map), one generation gives b' = J·b + δ(1 - μ)·d. Here d is N times the mean
change that finite N makes to p, the offspring's shares before mutation. It has three sources: the
selection rule and the fitness are curved and the runs are spread out, co-players are drawn without
replacement, and under "realised" the total score that p is divided by is itself random.
A mutation matrix M adds δμ·dM.
"""

from collections.abc import Iterator

import numpy as np

from abm.game.expected_scores import Scorer, expected_scores, new_scorer
from abm.game.interface import with_scores_changed
from abm.game.mutation import passed_on
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import EXPONENTIAL, FERMI, REALISED, ModelRules, summed_weight
from abm.support import checks
from abm.support.arrays import copy
from abm.support.jit import kernel
from abm.support.parallel import ProgressLike
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from mean_field.dynamics.replicator import seconds_per_step
from mean_field.finite_size.noise.fluctuations import (
    NoisePath,
    keep_records,
    optional_size,
    warn_of_doubt,
)
from mean_field.limits.pools import pool_shares

_NUDGE = 3e-4  # Balances the errors of rounding and of truncation in a second difference.
_LARGEST_EXPONENT = 3e6  # Rounding adds about 1e-16 times its square to an offset.


@kernel
def _replace_by_fitness(points: np.ndarray, rules: ModelRules, scorer: Scorer) -> None:
    for row in range(len(points)):
        expected_scores(points[row], rules, scorer)
        copy(scorer.fitness, points[row])


def _scorer_without_common_payoff(params: Parameters) -> Scorer:
    """Take the least payoff off all. It bends no score, and would use up a difference's digits."""
    scorer, least = new_scorer(params), rules_of(params).lowest
    return scorer._replace(game=with_scores_changed(scorer.game, lambda scores: scores - least))


def _curvature(params: Parameters, x: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return ∇²f : spread at each of the shares `x[t]`, by differences along the spread's axes.

    Shares can be 0, so the differences are taken a little way inside the simplex, at two distances,
    and extrapolated back. f is smooth, so this holds however steep the selection is. With
    preferred sizes f depends on ratios within a pool, and each share moves in units of its pool's.
    """
    kinds = x.shape[1]
    units = pool_shares(params, x)
    basis = np.eye(kinds) if params.preferred_sizes else simplex_basis(kinds)
    with np.errstate(divide="ignore"):
        spread = spread / units[:, :, None] / units[:, None, :]
    lengths, axes = np.linalg.eigh(basis.T @ np.where(np.isfinite(spread), spread, 0) @ basis)
    axes = (basis @ axes).swapaxes(1, 2)
    moves = np.concatenate([axes, -axes, np.zeros_like(x)[:, None]], axis=1)
    scorer = _scorer_without_common_payoff(params)

    def at(h: float) -> np.ndarray:
        f = np.ascontiguousarray((1 - kinds * h) * x[:, None] + h * units[:, None] * (1 + moves))
        _replace_by_fitness(f.reshape(-1, kinds), rules_of(params), scorer)
        ahead, behind = np.split(f[:, :-1], 2, axis=1)
        return np.einsum("ta,tal->tl", lengths, ahead + behind - 2 * f[:, -1:]) / h**2

    return 2 * at(_NUDGE / kinds) - at(2 * _NUDGE / kinds)


def _score_shift(
    params: Parameters, linear: Linearisation, x: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """Return N times the mean of π at a run's shares less f at the map's, leaving out b's part."""
    slopes = linear.fitness_slopes
    not_itself = np.einsum("tlm,tm->tl", slopes, x) - np.einsum("tll->tl", slopes)
    one_draw = x[:, :, None] * (np.eye(x.shape[1]) - x[:, None, :])
    return not_itself + _curvature(params, x, covariance - one_draw) / 2


def _shift_by_weights(
    params: Parameters, linear: Linearisation, x: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """Return d where p is proportional to x times a weight. Weights are relative to their mean."""
    rules = rules_of(params)
    p, slopes = linear.parents, linear.fitness_slopes
    weight = np.divide(p, x, out=np.zeros_like(p), where=x > 0)
    if rules.selection == EXPONENTIAL:
        first, second = rules.slope * weight, rules.slope**2 * weight  # Its derivatives by f.
    else:
        mean = summed_weight(rules, 1, (x * linear.fitness).sum(axis=1, keepdims=True))
        first = np.divide(rules.slope, mean, out=np.zeros_like(mean), where=mean > 0)
        second = np.zeros_like(mean)
    cross = slopes @ covariance  # [l, m]: the covariance of f_l and x_m.
    totals = first * (np.einsum("tll->tl", cross) + x * _score_shift(params, linear, x, covariance))
    totals += x * second * (cross * slopes).sum(axis=2) / 2
    # Dividing by the sum of all totals takes away each total's covariance with that sum.
    by_share = weight[:, :, None] * np.eye(x.shape[1]) + (x * first)[:, :, None] * slopes
    totals -= (by_share @ covariance @ by_share.swapaxes(1, 2)).sum(axis=2)
    if rules.selection == REALISED:
        totals -= first**2 * linear.score_noise.sum(axis=2)
    return totals - p * totals.sum(axis=1, keepdims=True)


def _shift_by_imitation(
    params: Parameters, linear: Linearisation, x: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """Return d under "fermi", where p_l - x_l sums x_l·x_m·tanh(s·(f_l - f_m)/2) over m."""

    def gap(values: np.ndarray) -> np.ndarray:
        return values[:, :, None] - values[:, None, :]

    def from_diagonal(matrices: np.ndarray) -> np.ndarray:
        return np.einsum("tll->tl", matrices)[:, :, None] - matrices

    rules = rules_of(params)
    fitness, slopes = linear.fitness, linear.fitness_slopes
    edge = np.tanh(rules.slope * gap(fitness) / 2)
    first = rules.slope * (1 - edge**2) / 2
    second = -rules.slope * edge * first
    cross = covariance @ slopes.swapaxes(1, 2)  # [l, m]: of x_l and f_m.
    with_own = x[:, None, :] * from_diagonal(cross)  # x_m times the covariance of x_l and the gap.
    half = from_diagonal(slopes @ cross)
    shift = gap(_score_shift(params, linear, x, covariance))
    in_gap = first * shift + second * (half + half.swapaxes(1, 2)) / 2
    pairs = edge * covariance + first * (with_own - with_own.swapaxes(1, 2))
    pairs += x[:, :, None] * x[:, None, :] * in_gap
    return pairs.sum(axis=2) + linear.parents - x  # The last part: nobody imitates itself.


def offset_stretches(path: NoisePath, generations: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Advance a new `path`. Yield each stretch's covariances and offsets, after each generation."""
    rules = rules_of(path.params)
    shift = _shift_by_imitation if rules.selection == FERMI else _shift_by_weights
    offset = np.zeros_like(path.shares)
    before = path.covariance.copy()
    for linear, covariances in path.stretches(generations):
        earlier = np.concatenate([before[None], covariances[:-1]])
        with np.errstate(over="ignore", invalid="ignore"):
            of_parents = shift(path.params, linear, path.states[:-1], earlier)
            offsets = passed_on(rules, of_parents, rules.replacement)
            for jacobian, row in zip(linear.jacobian, offsets, strict=True):
                row += jacobian @ offset
                offset = row
        before = covariances[-1]
        yield covariances, offsets


def seconds_per_offset(params: Parameters) -> float:
    """Estimate what moving the offset on by one generation adds to the covariance's cost."""
    return 1e-5 + (4 * len(params.labels) - 2) * seconds_per_step(params)


def _warn_of_lost_digits(params: Parameters) -> None:
    rules = rules_of(params)
    exponent = rules.slope * max(abs(rules.lowest), abs(rules.highest))
    if rules.selection in (EXPONENTIAL, FERMI) and exponent > _LARGEST_EXPONENT:
        checks.warn(
            f"the intensity times the largest payoff is {exponent:.3g}, and above "
            f"{_LARGEST_EXPONENT:g} rounding can swamp the offset; lower the intensity, or take "
            "a common amount off all payoffs"
        )


def mean_offset(
    params: Parameters,
    generations: int = 200,
    record_every: int = 1,
    *,
    population_size: int | None = None,
    progress: ProgressLike = None,
) -> np.ndarray:
    """Predict how far the mean of many runs lies from the map.

    This is the first term of an expansion in 1/N, so the mean of many runs is close to `trajectory`
    plus this over N. It takes the initial shares and `group_mix` to come out in whole individuals;
    rounding them adds an offset of the same order.

    Args:
        params: The game, the rates and the initial population.
        generations: How far to follow the map.
        record_every: Keep every so many generations. The first and the last are always kept.
        population_size: Give it to be warned if that N is too small for the theory. The result does
            not depend on it.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        N times the mean run's shares less the map's, as [generation, l]. The first axis matches the
        rows of `trajectory`.

    Raises:
        ValueError: If a value is out of range, or the records would not fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> mean_offset(Parameters(group_size=2), 20, record_every=10).shape
        (3, 3)
    """
    size = optional_size(params, population_size)
    generations = checks.generation_count(generations)
    record_every = checks.generation_count(record_every, "record_every", 1)
    path = NoisePath(params)
    later = (offsets for _, offsets in offset_stretches(path, generations))
    result = keep_records(np.zeros_like(path.shares), later, generations, record_every, progress)
    warn_of_doubt(path.validity, size)
    _warn_of_lost_digits(params)
    return result
