"""The three ways to move a population on: a leap, one generation, and the wait for a mutant."""

import math

import numpy as np

from abm.engines.breeding import draw_deaths, replace_in_counts
from abm.engines.leap.forecast import restore_total, solve_for_change
from abm.engines.leap.rates import commonest
from abm.engines.leap.state import (
    ARRIVAL_SCALE,
    ARRIVALS,
    CHANGE,
    GROWTH,
    LEVER,
    SCALE,
    TRIAL,
    LeapState,
)
from abm.engines.state import EXPECTED, PopulationState
from abm.game.expected_scores import Scorer, finite_scores
from abm.game.mutation import draw_other, is_uniform
from abm.parameters.rules import REALISED, ModelRules
from abm.sampling.branching import branching_size, gamma_about, poisson
from abm.sampling.generator import below, uniform
from abm.support.arrays import total
from abm.support.jit import inline, kernel

_LARGEST_EXPONENT = 30.0


@inline
def _round_to_counts(state: LeapState, shares: np.ndarray) -> None:
    """Scale to N, and round up or down without bias, by systematic sampling."""
    whole, so_far = total(shares), 0.0
    offset = uniform(state.rng)
    placed = 0
    for i in range(len(shares)):
        so_far += shares[i]
        reached = min(int(so_far / whole * state.size + offset), state.size)
        state.counts[i] = reached - placed
        placed = reached


@inline
def draw_leap(state: LeapState) -> None:
    """Draw each strategy's size at frozen rates, then let selection answer to what was drawn."""
    vectors, sizes = state.vectors, state.vectors[TRIAL]
    for i in range(len(sizes)):
        sizes[i] = branching_size(
            state.rng,
            state.counts[i],
            vectors[GROWTH, i],
            vectors[SCALE, i],
            vectors[ARRIVALS, i],
            vectors[ARRIVAL_SCALE, i],
        )
    if total(sizes) == 0:  # Only among a handful of individuals can every line die out.
        return
    restore_total(vectors, sizes, float(state.size))
    solve_for_change(state, sizes)
    for i in range(len(sizes)):
        exponent = vectors[LEVER, i] * vectors[CHANGE, i]
        sizes[i] *= math.exp(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
    restore_total(vectors, sizes, np.float64(1))
    _round_to_counts(state, sizes)


@inline
def _draw_scores(
    exact: PopulationState, rules: ModelRules, scorer: Scorer, luck: np.ndarray
) -> None:
    """Draw each strategy's summed score with its exact mean, in place of forming the groups."""
    finite_scores(exact.counts, exact.pools, rules, scorer)
    base = min(rules.lowest, 0.0)  # Only what is scored above this is drawn.
    for i in range(len(luck)):
        excess = scorer.fitness[i] - base
        exact.totals[i] = exact.counts[i] * base
        if exact.counts[i] and excess > 0 and rules.slope > 0:
            variance = luck[i] * (rules.floor / rules.slope + scorer.fitness[i]) ** 2
            exact.totals[i] += gamma_about(exact.rng, exact.counts[i] * excess, variance / excess)


@kernel
def draw_generation(
    exact: PopulationState, rules: ModelRules, scorer: Scorer, luck: np.ndarray
) -> None:
    """Make one generation. Its law is exact, but for the summed scores under "realised"."""
    deaths = draw_deaths(exact, rules)
    exact.known[EXPECTED] = False
    if rules.selection == REALISED:
        _draw_scores(exact, rules, scorer, luck)
    replace_in_counts(exact, rules, scorer, deaths)


@inline
def await_mutants(state: LeapState, rules: ModelRules, arrivals: float, room: int) -> int:
    """Return for how many generations a population of one strategy stays so, up to `room`.

    If that is fewer, the counts become those of the generation after. `arrivals` is the mean
    number of mutants of other strategies in a generation.
    """
    wait = -math.log(1 - uniform(state.rng))  # In units of 1/arrivals generations.
    if wait >= arrivals * room:
        return room
    quiet = min(int(wait / arrivals), room - 1)
    mutants = 1 + int(poisson(state.rng, max(arrivals * (quiet + 1) - wait, 0.0)))
    resident, kinds = commonest(state.counts), len(state.counts)
    for _ in range(min(mutants, state.size)):
        if is_uniform(rules):  # The law of `draw_other`, in the order that stored runs have.
            mutant = (resident + 1 + below(state.rng, kinds - 1)) % kinds
        else:
            mutant = draw_other(state.rng, rules, resident)
        state.counts[resident] -= 1
        state.counts[mutant] += 1
    return quiet
