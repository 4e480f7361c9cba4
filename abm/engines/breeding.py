"""Deaths, selection and mutation, as the engines share them.

A new strategy is that of the selection rule with probability 1 - μ, and otherwise a mutant of it.
Without a matrix, that is exactly the law of Poisson(-ln(1 - μ)) events, each to a uniform strategy.

An exact engine's `scorer` is None under "realised", which needs no expected scores. numba then
leaves out the code behind each test for None.
"""

import numpy as np

from abm.engines.state import CHANGES, EXPECTED, PopulationState, size_of
from abm.game.expected_scores import Scorer, finite_scores
from abm.game.mutation import draw_mutant, is_uniform, mutate_chances
from abm.game.selection import imitation_chance, relative_births, weight_of
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.sampling.distributions import binomial, take
from abm.sampling.generator import below, uniform
from abm.support.arrays import clear, copy
from abm.support.jit import inline, kernel


@inline
def draw_deaths(state: PopulationState, rules: ModelRules) -> int:
    """Return δN, rounded up with the probability of its fraction."""
    expected = rules.replacement * size_of(state)
    deaths = int(expected)
    return deaths + (uniform(state.rng) < expected - deaths)


@kernel
def _find_expected(state: PopulationState, rules: ModelRules, scorer: Scorer) -> None:
    finite_scores(state.counts, state.pools, rules, scorer)
    if rules.selection != FERMI:
        relative_births(state.counts, scorer.fitness, rules, scorer.births)
    else:  # It needs to know only who is present, and thus has a score.
        copy(state.counts, scorer.counts)
    state.known[EXPECTED] = True
    state.known[CHANGES] = 0


@inline
def _need_expected(state: PopulationState, rules: ModelRules, scorer: Scorer) -> None:
    if state.known[CHANGES] or not state.known[EXPECTED]:
        _find_expected(state, rules, scorer)


@inline
def strategy_at(counts: np.ndarray, rank: int, absent: int) -> int:
    """Return the strategy at a place in the sorted population, less one individual of `absent`."""
    strategy = seen = 0
    for each in range(len(counts) - 1):  # No branch, as the answer is random.
        seen += counts[each] - (each == absent)
        strategy += seen <= rank
    return strategy


@inline
def _imitates(
    state: PopulationState, rules: ModelRules, scorer: Scorer, own: int, other: int
) -> bool:
    """Draw exactly whether `own` takes on `other`, from older scores if they are enough to tell.

    One individual's change moves a score by less than n/(N - 1) times the range of the payoffs,
    unless it changes the pools. The chance answers to the gap between two scores with at most a
    quarter of `slope`.
    """
    draw = uniform(state.rng)
    changes = state.known[CHANGES]
    both_scored = state.known[EXPECTED] != 0 and scorer.counts[own] > 0 and scorer.counts[other] > 0
    if changes > 0 and both_scored and not rules.has_preferred_sizes:
        older = imitation_chance(scorer.fitness[own], scorer.fitness[other], rules)
        moved = changes * (rules.highest - rules.lowest) * rules.sizes[-1] / (size_of(state) - 1)
        if abs(draw - older) > rules.slope * moved / 2:
            return draw < older
    _need_expected(state, rules, scorer)
    return draw < imitation_chance(scorer.fitness[own], scorer.fitness[other], rules)


@inline
def _selected(state: PopulationState, rules: ModelRules, scorer: Scorer, own: int) -> int:
    counts, rng = state.counts, state.rng
    if counts[own] == size_of(state):
        return own
    if rules.selection == FERMI:
        other = strategy_at(counts, below(rng, size_of(state) - 1), own)
        if other == own:
            return own
        return other if _imitates(state, rules, scorer, own, other) else own
    _need_expected(state, rules, scorer)
    left = uniform(rng)
    parent = own
    for k in range(len(counts)):
        chance = counts[k] * scorer.births[k]
        if left >= 0 and chance > 0:
            left -= chance
            parent = k
    return parent


@inline
def new_strategy(state: PopulationState, rules: ModelRules, scorer: Scorer, own: int) -> int:
    """Draw the strategy that one place gets, under a rule that uses expected scores."""
    mutates = uniform(state.rng) < rules.mutation_rate
    needs_no_parent = mutates and is_uniform(rules)
    parent = own if needs_no_parent else _selected(state, rules, scorer, own)
    return draw_mutant(state.rng, rules, parent) if mutates else parent


@inline
def move_one(state: PopulationState, old: int, new: int) -> None:
    """Count one individual's change of strategy."""
    if new != old:
        state.counts[old] -= 1
        state.counts[new] += 1
        state.known[CHANGES] += 1


@inline
def _chances_by_totals(state: PopulationState, rules: ModelRules, chances: np.ndarray) -> None:
    counts = state.counts
    weight = 0.0
    for k in range(len(counts)):
        chances[k] = rules.floor * counts[k] + rules.slope * state.totals[k]
        if rules.lowest < 0:  # Only then can it cancel, and the check slows small populations.
            chances[k] = weight_of(rules, counts[k], state.totals[k])
        weight += chances[k]
    for k in range(len(counts)):
        chances[k] = chances[k] / weight if weight > 0 else counts[k] / size_of(state)


@inline
def _chances_by_expected_scores(
    state: PopulationState, rules: ModelRules, scorer: Scorer, own: int, chances: np.ndarray
) -> None:
    counts, scores = state.counts, scorer.fitness
    _need_expected(state, rules, scorer)
    if rules.selection != FERMI:
        for k in range(len(counts)):
            chances[k] = counts[k] * scorer.births[k]
        return
    stays = 0.0
    for k in range(len(counts)):
        met = (counts[k] - (k == own)) / (size_of(state) - 1)
        chances[k] = met * imitation_chance(scores[own], scores[k], rules)
        stays += met * imitation_chance(scores[k], scores[own], rules)
    chances[own] += stays


@inline
def add_births(
    state: PopulationState, rules: ModelRules, scorer: Scorer | None, own: int, places: int
) -> None:
    """Add the new strategies of some places to `state.births`. Only "fermi" reads their `own`."""
    chances, parents = state.chances[0], state.chances[1]
    if scorer is None or rules.selection == REALISED:
        _chances_by_totals(state, rules, parents)
    else:
        _chances_by_expected_scores(state, rules, scorer, own, parents)
    mutate_chances(rules, parents, chances)
    later, above = parents, 0.0  # The parents' chances are needed no more.
    for k in range(len(chances) - 1, -1, -1):
        later[k] = above
        above += chances[k]
    for k in range(len(chances)):
        if places > 0:
            born = binomial(state.rng, places, chances[k], later[k])
            state.births[k] += born
            places -= born


@inline
def replace_in_counts(
    state: PopulationState, rules: ModelRules, scorer: Scorer | None, deaths: int
) -> None:
    """Give new strategies to `deaths` uniformly chosen individuals, in `state.counts` alone."""
    survivors, dead = state.hosts, state.members
    copy(state.counts, survivors)
    clear(state.births)
    if rules.selection != FERMI:
        add_births(state, rules, scorer, np.int64(0), deaths)
    take(state.rng, survivors, deaths, dead)
    for k in range(len(dead)):
        if scorer is not None and rules.selection == FERMI and dead[k]:
            add_births(state, rules, scorer, k, dead[k])
    for k in range(len(dead)):
        state.counts[k] = survivors[k] + state.births[k]
    state.known[EXPECTED] = False
