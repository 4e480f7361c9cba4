"""The selection rules: how expected scores become the levels of offspring."""

import math

import numpy as np

from abm.parameters.rules import EXPONENTIAL, FERMI, ModelRules, summed_weight
from abm.support.jit import inline

_LARGEST = 1e300

weight_of = inline(summed_weight)


@inline
def imitation_chance(own: float, other: float, rules: ModelRules) -> float:
    """Return the chance under "fermi" to take over another's level, given the two scores."""
    return 1 / (1 + math.exp(rules.slope * (own - other)))


@inline
def _steep_births(x: np.ndarray, scores: np.ndarray, rules: ModelRules, births: np.ndarray) -> None:
    total = weight = 0.0
    best = -math.inf
    for level in range(len(x)):
        total += x[level]
        best = max(best, scores[level]) if x[level] > 0 else best
    for level in range(len(x)):
        if rules.selection == EXPONENTIAL:  # Relative to the best, so that nothing overflows.
            births[level] = min(math.exp(rules.slope * (scores[level] - best)), _LARGEST)
            weight += x[level] * births[level]
        else:
            births[level] = x[level]
            for other in range(level):
                chance = imitation_chance(scores[other], scores[level], rules)
                births[level] += 2 * x[other] * chance
                births[other] += 2 * x[level] * (1 - chance)
    if rules.selection == FERMI:
        weight = total * total
    for level in range(len(x)):
        births[level] = min(births[level] / weight, _LARGEST)


@inline
def relative_births(
    x: np.ndarray, scores: np.ndarray, rules: ModelRules, births: np.ndarray
) -> None:
    """Write p_l / x_l, where p_l is the chance that a new level is l before mutation.

    `x` may be shares or counts: the x_l·births_l sum to 1. Under "fermi" this is the limit of a
    large population. If all weights are 0, parents are uniform.
    """
    if rules.selection >= EXPONENTIAL:
        _steep_births(x, scores, rules, births)
        return
    total = earned = 0.0
    for level in range(len(x)):
        total += x[level]
        earned += x[level] * scores[level]
    weight = rules.floor * total + rules.slope * earned
    if rules.lowest < 0:  # That sum can cancel, and then the chances would not add up to 1.
        weight = 0.0
        for level in range(len(x)):
            weight += x[level] * weight_of(rules, 1.0, scores[level])
    for level in range(len(x)):
        own = weight_of(rules, 1.0, scores[level])
        births[level] = own / weight if weight > 0 else 1 / total
