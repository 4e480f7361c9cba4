"""What a leap of K generations is expected to do, and whether that is within the limits.

With the rates frozen, the shares x would end at y. Let the rates instead change linearly, by Δr
in all. That multiplies level l by exp(lever_l·Δr_l), and Δr is in turn the slopes G times the
change in shares. To first order, (I - G·S)·Δr = G·(y - x), where S says how the shares answer to
Δr. This is a linearly implicit trapezoid rule. The lever of an abundant level is (K - 1)/2, for
which the rule keeps the stationary variance of a linear map exactly, however stiff that is.
A level that is dying out has a smaller lever, since it forgets the leap's beginning.
"""

import math

import numpy as np

from abm.engines.leap.rates import commonest, find_rates
from abm.engines.leap.state import (
    ARRIVAL_SCALE,
    ARRIVALS,
    CHANGE,
    END,
    GROWTH,
    LEVER,
    LOG_GROWTH,
    PORTION,
    PULL,
    RATE,
    SCALE,
    SHARE,
    TRIAL,
    TRIAL_RATE,
    UNIT_SCALE,
    VARIANCE,
    LeapState,
)
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.parameters.rules import ModelRules
from abm.sampling.branching import size_variance
from abm.support.jit import inline, kernel

_NEARLY_NEUTRAL = 1e-3  # Below this K·|g - 1|, a closed form would lose its digits.
_LEAST_PIVOT = 0.25  # A smaller one means that some disturbance grows too fast for the rule.
_LEAST_KEPT = 0.01
_NOISE_LENGTHS = 60.0  # A path counts as at least this many standard deviations of its noise long.
TOO_LONG = 4.0


@inline
def restore_total(state: LeapState, sizes: np.ndarray, whole: float) -> None:
    """Turn sizes that should sum to `whole` into shares, as a change common to all rates would.

    Scaling all alike would hand the abundant levels' noise to rare ones that soon forget it.
    """
    total = pull = 0.0
    for level in range(len(sizes)):
        total += sizes[level]
        pull += sizes[level] * state.levels[LEVER, level]
    common = (total - whole) / pull if pull else 0.0
    total = 0.0
    for level in range(len(sizes)):
        sizes[level] *= max(1 - common * state.levels[LEVER, level], _LEAST_KEPT)
        total += sizes[level]
    for level in range(len(sizes)):
        sizes[level] *= 1 / total


@kernel
def freeze_rates(state: LeapState, rules: ModelRules, length: int) -> None:
    """Describe each level's branching process over `length` generations at its present rate."""
    levels, k = state.levels, float(length)
    side, per_head = len(state.counts), 1 / state.size
    inflow, ramp = state.size * rules.replacement * rules.mutation_rate / side, (k - 1) / 2
    for level in range(side):
        rate, count, unit = levels[RATE, level], state.counts[level], levels[UNIT_SCALE, level]
        gain = math.expm1(k * levels[LOG_GROWTH, level])
        growth = 1 + gain
        summed = gain / rate if rate else k  # 1 + g + .. + g^(K - 1).
        # By how much a founder's line, and the lines of one immigrant a generation, grow for each
        # unit by which the rate rises over the leap.
        by_founder, by_arrival = ramp * growth / (1 + rate), ramp * (2 * k - 1) / 3
        if k * abs(rate) > _NEARLY_NEUTRAL:
            by_arrival = (by_founder * k * rate - (summed - k)) / (k * rate * rate)
        arrivals, scale = inflow * summed, unit * summed
        arrival_scale = unit * max(summed - (1 + growth) / (2 + rate), 0.0)
        mean = count * growth + arrivals
        variance = size_variance(float(count), growth, scale, arrivals, arrival_scale)
        levels[GROWTH, level], levels[SCALE, level] = growth, scale
        levels[ARRIVALS, level], levels[ARRIVAL_SCALE, level] = arrivals, arrival_scale
        levels[END, level], levels[VARIANCE, level] = mean, variance * per_head * per_head
        levels[LEVER, level] = (count * by_founder + inflow * by_arrival) / mean if mean else 0.0
    restore_total(state, levels[END], float(state.size))
    pull = 0.0
    for level in range(side):
        levels[PULL, level] = levels[END, level] * levels[LEVER, level]
        pull += levels[PULL, level]
    for level in range(side):
        levels[PORTION, level] = levels[PULL, level] / pull if pull else 0.0


@kernel
def _factorise(state: LeapState, length: int) -> float:
    """Factorise I - G·S. Return the excess of the stiffness and of the rates' noise."""
    levels, factors, side = state.levels, state.factors, len(state.counts)
    noise = stiffness = 0.0
    for row in range(side):
        common = variance = 0.0  # Restoring the total takes `common` off every slope.
        for level in range(side):
            common += state.slopes[row, level] * levels[PORTION, level]
        for level in range(side):
            slope = state.slopes[row, level] - common
            factors[row, level] = -slope * levels[PULL, level]
            variance += slope * slope * levels[VARIANCE, level]
        noise = max(noise, variance * _memory(state, row, length) ** 2)
    for row in range(side):  # Unlike a norm, this does not depend on how each level is scaled.
        for level in range(side):
            stiffness += abs(factors[row, level] * factors[level, row])
    for row in range(side):
        factors[row, row] += 1
    for done in range(side):
        if not factors[done, done] > _LEAST_PIVOT:
            return TOO_LONG
        factors[done, done] = inverse = 1 / factors[done, done]
        for row in range(done + 1, side):
            factors[row, done] = multiple = factors[row, done] * inverse
            for level in range(np.uint64(done + 1), np.uint64(side)):
                factors[row, level] -= multiple * factors[done, level]
    limits = state.limits
    return max(
        2 * math.sqrt(stiffness) / limits.stiffness, math.sqrt(math.sqrt(noise) / limits.rate_noise)
    )


@inline
def _memory(state: LeapState, level: int, length: int) -> float:
    """Return for how many generations a level's rate matters: fewer if the level is dying out."""
    return length / (1 + max(-length * state.levels[LOG_GROWTH, level], 0.0))


@inline
def _foreseen_change(state: LeapState, row: int, shares: int) -> float:
    """Return the change in one rate, by the slopes, from the present to `levels[shares]`."""
    change = 0.0
    for level in range(len(state.counts)):
        moved = state.levels[shares, level] - state.levels[SHARE, level]
        change += state.slopes[row, level] * moved
    return change


@kernel
def solve_for_change(state: LeapState, end: int) -> None:
    """Find the change in the rates, given that frozen rates lead to the shares `levels[end]`."""
    factors, change, side = state.factors, state.levels[CHANGE], len(state.counts)
    for row in range(side):
        value = _foreseen_change(state, row, end)
        for level in range(row):
            value -= factors[row, level] * change[level]
        change[row] = value
    for row in range(side - 1, -1, -1):
        value = change[row]
        for level in range(np.uint64(row + 1), np.uint64(side)):
            value -= factors[row, level] * change[level]
        change[row] = value * factors[row, row]


@inline
def _mean_path_excess(state: LeapState, length: int) -> float:
    """Judge the mean path, and write the shares at its end to `levels[TRIAL]`."""
    levels, limits, side = state.levels, state.limits, len(state.counts)
    solve_for_change(state, np.int64(END))
    common = rate_change = bend = path = noise = line = 0.0
    for level in range(side):
        common += levels[PULL, level] * levels[CHANGE, level]
    for level in range(side):
        added = levels[PULL, level] * levels[CHANGE, level] - levels[PORTION, level] * common
        levels[TRIAL, level] = levels[END, level] + added
        bend += added * added
        path += (levels[TRIAL, level] - levels[SHARE, level]) ** 2
        noise += levels[VARIANCE, level]
        line = max(line, levels[SCALE, level] if levels[END, level] else 0.0)
        rate_change = max(rate_change, abs(levels[CHANGE, level]) * _memory(state, level, length))
    if not math.isfinite(bend + noise):
        return TOO_LONG
    return max(
        math.sqrt(rate_change / limits.rate_change),
        math.sqrt(bend / (path + _NOISE_LENGTHS**2 * noise + 1e-300)) / limits.bend,
        line / (state.size * limits.line_share),
    )


@kernel
def _nonlinear_excess(
    state: LeapState, rules: ModelRules, work: ScoreBuffers, length: int
) -> float:
    """Compare the slopes with the true rates, at an end where all but one level have been lucky.

    Slopes alone miss that a level's advantage may grow as a power of its share.
    """
    levels, top, total, missed = state.levels, commonest(state.counts), 0.0, 0.0
    trial, rates = levels[TRIAL], levels[TRIAL_RATE]
    for level in range(len(trial)):
        trial[level] = max(trial[level], 0.0)
        if level != top and levels[END, level]:
            trial[level] += math.sqrt(levels[VARIANCE, level]) + levels[SCALE, level] / state.size
        total += trial[level]
    for level in range(len(trial)):
        trial[level] *= 1 / total
    find_rates(trial, rules, work, rates)
    for level in range(len(trial)):
        surprise = rates[level] - levels[RATE, level] - _foreseen_change(state, level, TRIAL)
        missed = max(missed, abs(surprise) * _memory(state, level, length))
    return math.sqrt(missed / state.limits.nonlinearity)


@kernel
def forecast(state: LeapState, rules: ModelRules, work: ScoreBuffers, length: int) -> float:
    """Prepare a leap, and return its excess: about its length over the longest that is allowed."""
    freeze_rates(state, rules, length)
    excess = _factorise(state, length)
    if excess <= 1:
        excess = max(excess, _mean_path_excess(state, length))
    if excess <= 1:
        excess = max(excess, _nonlinear_excess(state, rules, work, length))
    return excess if excess < TOO_LONG else TOO_LONG
