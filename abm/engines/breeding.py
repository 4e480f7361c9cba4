"""Deaths, selection and mutation, as the exact engines share them.

A new level is that of the selection rule with probability 1 - μ, and otherwise uniform. That is
exactly the law of suffering Poisson(-ln(1 - μ)) mutation events, each to a uniform level.
"""

import numpy as np

from abm.engines.state import EXPECTED, PopulationState, copy, size_of
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.game.expected_scores import finite_scores
from abm.game.selection import imitation_chance, relative_births
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.sampling.distributions import binomial
from abm.sampling.generator import below, uniform
from abm.support.jit import inline, kernel


@inline
def draw_deaths(state: PopulationState, rules: ModelRules) -> int:
    """Return δN, rounded up with the probability of its fraction."""
    expected = rules.replacement * size_of(state)
    deaths = int(expected)
    return deaths + (uniform(state.rng) < expected - deaths)


@kernel
def _find_expected(state: PopulationState, rules: ModelRules, work: ScoreBuffers) -> None:
    finite_scores(state.counts, state.pools, rules, work)
    if rules.selection != FERMI:
        relative_births(state.counts, work.fitness, rules, work.births)
    else:
        copy(state.counts, work.births)  # Only the levels that are present now have a score.
    state.known[EXPECTED] = 1


@inline
def _need_expected(state: PopulationState, rules: ModelRules, work: ScoreBuffers) -> None:
    if state.known[EXPECTED] != 1:
        _find_expected(state, rules, work)


@inline
def level_at(counts: np.ndarray, rank: int, absent: int) -> int:
    """Return the level at a place in the sorted population, with one of level `absent` left out."""
    level = seen = 0
    for each in range(len(counts) - 1):  # No branch, as the answer is random.
        seen += counts[each] - (each == absent)
        level += seen <= rank
    return level


@inline
def _imitates(
    state: PopulationState, rules: ModelRules, work: ScoreBuffers, own: int, other: int
) -> bool:
    """Draw exactly whether `own` takes on `other`, from older scores if they are enough to tell.

    Scaled payoffs lie below 2, so one change of level moves a score by less than 2(n - 1)/(N - 1).
    The chance answers to the gap between two scores with at most a quarter of `slope`.
    """
    draw, changes = uniform(state.rng), state.known[EXPECTED] - 1
    if changes > 0 and work.births[own] > 0 and work.births[other] > 0:
        older = imitation_chance(work.fitness[own], work.fitness[other], rules)
        if abs(draw - older) > rules.slope * changes * len(state.counts) / (size_of(state) - 1):
            return draw < older
    _need_expected(state, rules, work)
    return draw < imitation_chance(work.fitness[own], work.fitness[other], rules)


@inline
def new_level(state: PopulationState, rules: ModelRules, work: ScoreBuffers, own: int) -> int:
    """Draw the level that one place gets, under a rule that uses expected scores."""
    counts, rng = state.counts, state.rng
    if uniform(rng) < rules.mutation_rate:
        return below(rng, len(counts))
    if counts[own] == size_of(state):
        return own
    if rules.selection == FERMI:
        other = level_at(counts, below(rng, size_of(state) - 1), own)
        if other == own:
            return own
        return other if _imitates(state, rules, work, own, other) else own
    _need_expected(state, rules, work)
    left, parent = uniform(rng), own
    for level in range(len(counts)):
        chance = counts[level] * work.births[level]
        if left >= 0 and chance > 0:
            left, parent = left - chance, level
    return parent


@inline
def move_one(state: PopulationState, old: int, new: int) -> None:
    """Count one individual's change of level."""
    if new != old:
        state.counts[old] -= 1
        state.counts[new] += 1
        state.known[EXPECTED] += state.known[EXPECTED] > 0


@inline
def _selection_chances(
    state: PopulationState, rules: ModelRules, work: ScoreBuffers, own: int, chances: np.ndarray
) -> None:
    counts, size = state.counts, size_of(state)
    if rules.selection == REALISED:
        total = 0.0
        for level in range(len(counts)):
            chances[level] = rules.floor * counts[level] + rules.slope * state.totals[level]
            total += chances[level]
        for level in range(len(counts)):
            chances[level] = chances[level] / total if total > 0 else counts[level] / size
        return
    _need_expected(state, rules, work)
    if rules.selection != FERMI:
        for level in range(len(counts)):
            chances[level] = counts[level] * work.births[level]
        return
    stays = 0.0
    for level in range(len(counts)):
        met, scores = (counts[level] - (level == own)) / (size - 1), work.fitness
        chances[level] = met * imitation_chance(scores[own], scores[level], rules)
        stays += met * imitation_chance(scores[level], scores[own], rules)
    chances[own] += stays


@kernel
def add_births(
    state: PopulationState, rules: ModelRules, work: ScoreBuffers, own: int, places: int
) -> None:
    """Add the new levels of some places to `state.births`. Only "fermi" asks for their `own`."""
    levels, weights, mu, above = len(state.counts), state.by_level, rules.mutation_rate, 0.0
    _selection_chances(state, rules, work, own, weights[0])
    for level in range(levels - 1, -1, -1):
        weights[0, level], weights[1, level] = (1 - mu) * weights[0, level] + mu / levels, above
        above += weights[0, level]
    for level in range(levels):
        if places > 0:
            born = binomial(state.rng, places, weights[0, level], weights[1, level])
            state.births[level] += born
            places -= born
