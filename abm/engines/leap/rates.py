"""How fast each level grows at present, how noisily, and how that depends on the shares."""

import math

import numpy as np

from abm.engines.leap.state import LOG_GROWTH, RATE, SHARE, TRIAL, TRIAL_RATE, UNIT_SCALE, LeapState
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.game.expected_scores import expected_scores
from abm.game.selection import relative_births
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.support.jit import inline, kernel

_NUDGE = 1e-7
_LEAST_GROWTH = 1e-12
_MOST_BIRTHS = 1e12  # Only an absent level can have more, in any population that is allowed.


@inline
def find_rates(x: np.ndarray, rules: ModelRules, work: ScoreBuffers, rates: np.ndarray) -> float:
    """Write each level's g - 1 among the shares `x`, and return the share that cooperates."""
    cooperation = expected_scores(x, rules, work)
    relative_births(x, work.fitness, rules, work.births)
    for level in range(len(x)):
        births = (1 - rules.mutation_rate) * min(work.births[level], _MOST_BIRTHS)
        rate = max(rules.replacement * (births - 1), _LEAST_GROWTH - 1)
        rates[level] = rate if x[level] > 0 or rules.mutation_rate > 0 else 0.0
    return cooperation


@inline
def commonest(counts: np.ndarray) -> int:
    """Return the level with the most individuals."""
    top = 0
    for level in range(len(counts)):
        top = level if counts[level] > counts[top] else top
    return top


@inline
def _for_weight_squares(state: LeapState, rules: ModelRules) -> ModelRules:
    _, sizes, mix, scale, delta, mu, w, selection, floor, slope = rules
    return ModelRules(
        state.weight_squares, sizes, mix, scale, delta, mu, w, selection, floor, slope
    )


@kernel
def measure(state: LeapState, rules: ModelRules, work: ScoreBuffers, row: np.ndarray) -> None:
    """Find the shares, rates and noise of the present counts, and write their row.

    In a generation an individual leaves with some chance, and has a Poisson number of offspring.
    Under "realised" their mean varies with its luck in the grouping, which is taken to be
    independent of the others' luck.
    """
    levels, delta = state.levels, rules.replacement
    x, rates, weights = levels[SHARE], levels[RATE], levels[TRIAL]
    for level in range(len(x)):
        x[level] = row[level] = state.counts[level] / state.size
    row[-1] = find_rates(x, rules, work, rates)
    payoff = 0.0
    for level in range(len(x)):
        payoff += x[level] * work.fitness[level]
        weights[level] = rules.floor + rules.slope * work.fitness[level]
    row[-2] = payoff * rules.scale
    if rules.selection == REALISED:
        expected_scores(x, _for_weight_squares(state, rules), work)
    for level in range(len(x)):
        leaves, offspring, luck = delta, max(rates[level] + delta, 0.0), 0.0
        if rules.selection == FERMI:  # Half of the map's births are places that keep their level.
            leaves, offspring = delta - offspring / 2, offspring / 2
        elif rules.selection == REALISED and weights[level] > 1e-100:
            luck = max(work.fitness[level] / weights[level] ** 2 - 1, 0.0)
        # The mean number of ordered pairs among what an individual leaves behind, over 2g.
        pairs = offspring * (2 * (1 - leaves) + offspring * (1 + luck))
        levels[UNIT_SCALE, level] = pairs / (2 * (1 + rates[level]))
        levels[LOG_GROWTH, level] = math.log1p(rates[level])


@kernel
def find_slopes(state: LeapState, rules: ModelRules, work: ScoreBuffers) -> None:
    """Differentiate the rates at the present shares, by finite differences."""
    levels, top = state.levels, commonest(state.counts)
    x, trial, rates = levels[SHARE], levels[TRIAL], levels[TRIAL_RATE]
    for level in range(len(x)):
        trial[level] = x[level]
    trial[top] -= _NUDGE
    for nudged in range(len(x)):
        if nudged == top or (x[nudged] == 0 and rules.mutation_rate == 0):
            for level in range(len(x)):
                state.slopes[level, nudged] = 0.0
            continue
        trial[nudged] += _NUDGE
        find_rates(trial, rules, work, rates)
        trial[nudged] = x[nudged]
        for level in range(len(x)):
            state.slopes[level, nudged] = (rates[level] - levels[RATE, level]) * (1 / _NUDGE)
