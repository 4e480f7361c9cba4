"""What a leap of L generations is expected to do, and whether that is within the limits.

With the rates frozen, the shares x would end at y. Let the rates instead change linearly, by Δr
in all. That multiplies strategy i by exp(lever_i·Δr_i), and Δr is in turn the slopes G times the
change in shares. To first order, (I - G·S)·Δr = G·(y - x), where S says how the shares answer to
Δr. This is a linearly implicit trapezoid rule. The lever of an abundant strategy is (L - 1)/2, for
which the rule keeps the stationary variance of a linear map exactly, however stiff that is.
A strategy that is dying out has a smaller lever, since it forgets the leap's beginning.

A leap's excess is about its length over the longest that a limit allows, so 1 or less is good.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.leap.arrivals import find_arrivals
from abm.engines.leap.rates import commonest, find_rates
from abm.engines.leap.state import (
    ARRIVAL_SCALE,
    ARRIVALS,
    CHANGE,
    END,
    GROWTH,
    JITTER,
    LEVER,
    LOG_GROWTH,
    PORTION,
    PULL,
    RATE,
    SCALE,
    SHARE,
    SHIFT,
    TRIAL,
    TRIAL_RATE,
    UNIT_SCALE,
    VARIANCE,
    LeapState,
)
from abm.engines.strain import TIMING
from abm.game.expected_scores import Scorer
from abm.game.mutation import is_uniform
from abm.parameters.rules import ModelRules
from abm.sampling.branching import size_variance
from abm.support.jit import inline, kernel

_TOO_LONG = 4.0  # The excess of a leap that cannot be judged, and the most that any is given.
_NEARLY_NEUTRAL = 1e-3  # Below this L·|g - 1|, a closed form would lose its digits.
_LEAST_PIVOT = 0.25  # A smaller one means that some disturbance grows too fast for the rule.
_LEAST_KEPT = 0.01  # Restoring the total leaves a strategy at least this part of its size.
_NOISE_LENGTHS = 60.0  # A bend is judged on a path at least this many times as long as its noise.
_DRIVEN_LENGTHS = 5.0  # A path this many times as long as its noise is no mere fluctuation.
_TINY = 1e-300


class MeanPath(NamedTuple):
    """The squares of three Euclidean lengths, in shares, that describe a leap."""

    travel: float  # From its start to its mean end.
    bend: float  # The part of that which is due to the change in the rates.
    noise: float  # From its mean end to a typical drawn one.


@kernel
def restore_total(vectors: np.ndarray, sizes: np.ndarray, whole: float) -> None:
    """Turn sizes that should sum to `whole` into shares, as a change common to all rates would.

    Scaling all alike would hand the abundant strategies' noise to rare ones that soon forget it.
    """
    total = pull = 0.0
    for i in range(len(sizes)):
        total += sizes[i]
        pull += sizes[i] * vectors[LEVER, i]
    common = (total - whole) / pull if pull else 0.0
    total = 0.0
    for i in range(len(sizes)):
        sizes[i] *= max(1 - common * vectors[LEVER, i], _LEAST_KEPT)
        total += sizes[i]
    for i in range(len(sizes)):
        sizes[i] *= 1 / total


@inline
def _freeze_rates(state: LeapState, rules: ModelRules, length: float) -> None:
    """Describe each strategy's branching process over `length` generations at its present rate."""
    vectors, kinds = state.vectors, len(state.counts)
    inflow = state.size * rules.replacement * rules.mutation_rate / kinds
    if not is_uniform(rules):
        find_arrivals(state, rules, int(length))
    ramp = (length - 1) / 2
    for i in range(kinds):
        rate, count = vectors[RATE, i], float(state.counts[i])
        gain = math.expm1(length * vectors[LOG_GROWTH, i])
        growth = 1 + gain
        summed = gain / rate if rate else length  # 1 + g + .. + g^(L - 1).
        if not is_uniform(rules):  # The steady inflow that would leave as many.
            inflow = vectors[ARRIVALS, i] / summed
        arrivals = inflow * summed
        scale = vectors[UNIT_SCALE, i] * summed
        arrival_scale = vectors[UNIT_SCALE, i] * max(summed - (1 + growth) / (2 + rate), 0.0)
        mean = count * growth + arrivals
        variance = size_variance(count, growth, scale, arrivals, arrival_scale)

        # By how much a founder's line, and the lines of one immigrant a generation, grow for each
        # unit by which the rate rises over the leap.
        by_founder = ramp * growth / (1 + rate)
        if length * abs(rate) > _NEARLY_NEUTRAL:
            by_arrival = (by_founder * length * rate - (summed - length)) / (length * rate * rate)
        else:
            by_arrival = ramp * (2 * length - 1) / 3

        vectors[GROWTH, i] = growth
        vectors[SCALE, i] = scale
        vectors[ARRIVALS, i] = arrivals
        vectors[ARRIVAL_SCALE, i] = arrival_scale
        vectors[END, i] = mean
        vectors[VARIANCE, i] = variance * (1 / state.size) ** 2
        vectors[LEVER, i] = (count * by_founder + inflow * by_arrival) / mean if mean else 0.0

    restore_total(vectors, vectors[END], float(state.size))
    pull = 0.0
    for i in range(kinds):
        vectors[PULL, i] = vectors[END, i] * vectors[LEVER, i]
        pull += vectors[PULL, i]
    for i in range(kinds):
        vectors[PORTION, i] = vectors[PULL, i] / pull if pull else 0.0


@inline
def _memory(vectors: np.ndarray, i: int, length: float) -> float:
    """Return for how many generations a strategy's rate matters: fewer if it is dying out."""
    return length / (1 + max(-length * vectors[LOG_GROWTH, i], 0.0))


@inline
def _build_system(state: LeapState, length: float) -> float:
    """Write I - G·S to `state.factors`. Return the excess of stiffness and of the rates' noise."""
    vectors, matrix, kinds = state.vectors, state.factors, len(state.counts)
    noise = stiffness = 0.0
    for i in range(kinds):
        common = variance = 0.0  # Restoring the total takes `common` off every slope.
        for j in range(kinds):
            common += state.slopes[i, j] * vectors[PORTION, j]
        for j in range(kinds):
            slope = state.slopes[i, j] - common
            matrix[i, j] = -slope * vectors[PULL, j]
            variance += slope * slope * vectors[VARIANCE, j]
        noise = max(noise, variance * _memory(vectors, i, length) ** 2)
    for i in range(kinds):  # Unlike a norm, this does not depend on how each share is scaled.
        for j in range(kinds):
            stiffness += abs(matrix[i, j] * matrix[j, i])
    for i in range(kinds):
        matrix[i, i] += 1
    by_stiffness = 2 * math.sqrt(stiffness) / state.limits.stiffness
    return max(by_stiffness, math.sqrt(math.sqrt(noise) / state.limits.rate_noise))


@inline
def _factorise(matrix: np.ndarray) -> bool:
    """Replace a matrix by its LU factors, with the pivots inverted. Fail at a small pivot."""
    for done in range(len(matrix)):
        if not matrix[done, done] > _LEAST_PIVOT:
            return False
        matrix[done, done] = inverse = 1 / matrix[done, done]
        for i in range(done + 1, len(matrix)):
            matrix[i, done] = multiple = matrix[i, done] * inverse
            for j in range(np.uint64(done + 1), np.uint64(len(matrix))):
                matrix[i, j] -= multiple * matrix[done, j]
    return True


@inline
def _foreseen_change(state: LeapState, i: int, shares: np.ndarray) -> float:
    """Return the change in one strategy's rate, by the slopes, from the present to `shares`."""
    change = 0.0
    for j in range(len(shares)):
        change += state.slopes[i, j] * (shares[j] - state.vectors[SHARE, j])
    return change


@inline
def solve_for_change(state: LeapState, frozen_end: np.ndarray) -> None:
    """Write `CHANGE`, given the shares to which frozen rates would lead."""
    factors, change = state.factors, state.vectors[CHANGE]
    for i in range(len(change)):
        value = _foreseen_change(state, i, frozen_end)
        for j in range(i):
            value -= factors[i, j] * change[j]
        change[i] = value
    for i in range(len(change) - 1, -1, -1):
        value = change[i]
        for j in range(np.uint64(i + 1), np.uint64(len(change))):
            value -= factors[i, j] * change[j]
        change[i] = value * factors[i, i]


@inline
def _mean_path(state: LeapState) -> MeanPath:
    """Describe the mean path, and write the shares at its end to `TRIAL`."""
    vectors = state.vectors
    solve_for_change(state, vectors[END])
    common = travel = bend = noise = 0.0
    for i in range(len(state.counts)):
        common += vectors[PULL, i] * vectors[CHANGE, i]
    for i in range(len(state.counts)):
        added = vectors[PULL, i] * vectors[CHANGE, i] - vectors[PORTION, i] * common
        vectors[TRIAL, i] = vectors[END, i] + added
        travel += (vectors[TRIAL, i] - vectors[SHARE, i]) ** 2
        bend += added * added
        noise += vectors[VARIANCE, i]
    return MeanPath(travel, bend, noise)


@inline
def _path_excess(state: LeapState, path: MeanPath, length: float) -> float:
    """Return the excess of the change in the rates, of the bend, and of the largest line."""
    if not math.isfinite(path.bend + path.noise):
        return _TOO_LONG
    vectors, limits = state.vectors, state.limits
    rate_change = line = 0.0
    for i in range(len(state.counts)):
        rate_change = max(rate_change, abs(vectors[CHANGE, i]) * _memory(vectors, i, length))
        line = max(line, vectors[SCALE, i] if vectors[END, i] else 0.0)
    return max(
        math.sqrt(rate_change / limits.rate_change),
        math.sqrt(path.bend / (path.travel + _NOISE_LENGTHS**2 * path.noise + _TINY)) / limits.bend,
        line / (state.size * limits.line_share),
    )


@inline
def _nonlinear_excess(state: LeapState, rules: ModelRules, scorer: Scorer, length: float) -> float:
    """Compare the slopes with the true rates, at an end where all but the commonest were lucky.

    Slopes alone miss that a strategy's advantage may grow as a power of its share.
    """
    vectors, top = state.vectors, commonest(state.counts)
    trial, rates = vectors[TRIAL], vectors[TRIAL_RATE]
    total = missed = 0.0
    for i in range(len(trial)):
        trial[i] = max(trial[i], 0.0)
        if i != top and vectors[END, i]:
            trial[i] += math.sqrt(vectors[VARIANCE, i]) + vectors[SCALE, i] / state.size
        total += trial[i]
    for i in range(len(trial)):
        trial[i] *= 1 / total
    find_rates(trial, rules, scorer, rates)
    for i in range(len(trial)):
        surprise = rates[i] - vectors[RATE, i] - _foreseen_change(state, i, trial)
        missed = max(missed, abs(surprise) * _memory(vectors, i, length))
    return math.sqrt(missed / state.limits.nonlinearity)


@inline
def _add_to_timing(state: LeapState, path: MeanPath, length: float) -> None:
    """Estimate how far a leap puts the run ahead or behind, and how far chance does.

    The trapezoid rule misjudges the time along a path by about a third of its squared relative
    bend. Noise is worth as many generations as the path needs to cover it.
    """
    clock = state.clock
    clock[JITTER] += length * length * path.noise / (path.travel + path.noise + _TINY)
    if path.travel > _DRIVEN_LENGTHS**2 * path.noise:
        clock[SHIFT] += length * path.bend / (3 * path.travel)
        shift = clock[SHIFT] / math.sqrt(clock[JITTER] + _TINY)
        state.strain[TIMING] = max(state.strain[TIMING], shift)


@inline
def forecast(state: LeapState, rules: ModelRules, scorer: Scorer, length: float) -> float:
    """Prepare a leap, and return its excess. If that is at most 1, the leap must be taken."""
    _freeze_rates(state, rules, length)
    excess = _build_system(state, length)
    if not _factorise(state.factors):
        return _TOO_LONG
    if excess <= 1:
        path = _mean_path(state)
        excess = max(excess, _path_excess(state, path, length))
        if excess <= 1:
            excess = max(excess, _nonlinear_excess(state, rules, scorer, length))
        if excess <= 1:
            _add_to_timing(state, path, length)
    return excess if excess < _TOO_LONG else _TOO_LONG
