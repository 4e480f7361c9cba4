"""How fast each strategy grows at present, how noisily, and how that depends on the shares."""

import math

import numpy as np

from abm.engines.leap.state import (
    BIRTHS,
    LOG_GROWTH,
    LUCK,
    RATE,
    SHARE,
    TRIAL,
    TRIAL_RATE,
    UNIT_SCALE,
    LeapState,
)
from abm.game.expected_scores import Scorer, expected_scores
from abm.game.selection import relative_births, weight_of
from abm.parameters.rows import COOPERATION, PAYOFF
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.support.arrays import copy
from abm.support.jit import inline

# A finite difference moves a share by this part of itself, within these bounds. A fixed step would
# be too wide for a rare preferred size, whose scores turn on the ratios of tiny shares.
_NUDGED_PART = 1e-3
_LEAST_NUDGE = 1e-12
_MOST_NUDGE = 1e-7
_LEAST_GROWTH = 1e-12
_MOST_BIRTHS = 1e12  # Only an absent strategy can have more, in any population that is allowed.
_NO_WEIGHT = 1e-100


@inline
def find_rates(x: np.ndarray, rules: ModelRules, scorer: Scorer, rates: np.ndarray) -> float:
    """Write each strategy's g - 1 among the shares `x`, and return the share that cooperates."""
    cooperation = expected_scores(x, rules, scorer)
    relative_births(x, scorer.fitness, rules, scorer.births)
    for i in range(len(x)):
        births = (1 - rules.mutation_rate) * min(scorer.births[i], _MOST_BIRTHS)
        rate = max(rules.replacement * (births - 1), _LEAST_GROWTH - 1)
        rates[i] = rate if x[i] > 0 or rules.mutation_rate > 0 else 0.0
    return cooperation


@inline
def commonest(counts: np.ndarray) -> int:
    """Return the strategy with the most individuals."""
    top = 0
    for i in range(len(counts)):
        top = i if counts[i] > counts[top] else top
    return top


@inline
def _find_luck(state: LeapState, rules: ModelRules, scorer: Scorer, squares: Scorer) -> None:
    """Write `LUCK`, given the expected scores in `scorer.fitness`."""
    luck = state.vectors[LUCK]
    expected_scores(state.vectors[SHARE], rules, squares)
    for i in range(len(luck)):
        weight = weight_of(rules, 1.0, scorer.fitness[i])
        excess = squares.fitness[i] / (weight * weight) - 1
        luck[i] = max(excess, 0.0) if weight > _NO_WEIGHT else 0.0


@inline
def measure(
    state: LeapState, rules: ModelRules, scorer: Scorer, squares: Scorer, row: np.ndarray
) -> None:
    """Find the shares, rates and noise of the present counts, and write their row.

    In a generation an individual leaves with some chance, and has a Poisson number of offspring.
    Under "realised" their mean varies with its luck in the grouping, which is taken to be
    independent of the others' luck. `squares` is a scorer with squared weights.
    """
    vectors, x, rates = state.vectors, state.vectors[SHARE], state.vectors[RATE]
    for i in range(len(x)):
        x[i] = row[i] = state.counts[i] / state.size
    row[COOPERATION] = min(find_rates(x, rules, scorer, rates), 1.0)
    payoff = 0.0
    for i in range(len(x)):
        payoff += x[i] * scorer.fitness[i]
        vectors[BIRTHS, i] = min(scorer.births[i], _MOST_BIRTHS)
    row[PAYOFF] = payoff * rules.scale
    if rules.selection == REALISED:
        _find_luck(state, rules, scorer, squares)

    for i in range(len(x)):
        leaves = rules.replacement
        offspring = max(rates[i] + leaves, 0.0)
        if rules.selection == FERMI:  # Half of the map's births are places that keep their own.
            offspring /= 2
            leaves -= offspring
        # The mean number of ordered pairs among what an individual leaves behind.
        pairs = offspring * (2 * (1 - leaves) + offspring * (1 + vectors[LUCK, i]))
        vectors[UNIT_SCALE, i] = pairs / (2 * (1 + rates[i]))
        vectors[LOG_GROWTH, i] = math.log1p(rates[i])


@inline
def find_slopes(state: LeapState, rules: ModelRules, scorer: Scorer) -> None:
    """Differentiate the rates at the present shares, by finite differences."""
    vectors, top = state.vectors, commonest(state.counts)
    x, trial, rates = vectors[SHARE], vectors[TRIAL], vectors[TRIAL_RATE]
    copy(x, trial)
    for j in range(len(x)):
        if j == top or (x[j] == 0 and rules.mutation_rate == 0):
            for i in range(len(x)):
                state.slopes[i, j] = 0.0
            continue
        nudge = min(max(_NUDGED_PART * x[j], _LEAST_NUDGE), _MOST_NUDGE)
        trial[top] = x[top] - nudge
        trial[j] = x[j] + nudge
        find_rates(trial, rules, scorer, rates)
        trial[j] = x[j]
        for i in range(len(x)):
            state.slopes[i, j] = (rates[i] - vectors[RATE, i]) * (1 / nudge)
