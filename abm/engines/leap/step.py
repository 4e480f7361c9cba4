"""The loop of the `leap` engine: choose a leap's length, draw its end, and repeat."""

from typing import NamedTuple

import numpy as np

from abm.engines.leap.draws import await_mutants, draw_generation, draw_leap
from abm.engines.leap.forecast import forecast
from abm.engines.leap.rates import commonest, find_slopes, measure
from abm.engines.leap.state import LUCK, NEW_MUTANTS, PROPOSAL, RATE, LeapState
from abm.engines.state import PopulationState
from abm.game.expected_scores import Scorer
from abm.parameters.rules import ModelRules
from abm.support.arrays import copy
from abm.support.jit import inline, kernel

_SAFETY = 0.85  # The next leap aims at this excess.
_MOST_GROWTH = 2.0  # It is at most about this many times as long as the last,
# or this many where mutants come one at a time, so that the rows follow a mutant's short life.
_GENTLE_GROWTH = 1.25
_FIRST_TURNOVER = 0.3  # The share of the population that is replaced in a mutant's first leap.
_LONGEST = 1e15
# A leap among K strategies costs as much as K over this many single generations.
_STRATEGIES_PER_GENERATION = 8
_FEW = 30  # From this many individuals on, the mean and variance of their offspring are enough.


class Stops(NamedTuple):
    """Where leaps must end."""

    pause: int  # Return after the first leap that reaches this generation.
    last: int  # No leap passes this generation,
    every: int  # nor a multiple of this,
    longest: int  # nor is longer than this.


@inline
def _few_grow_fast(state: LeapState) -> bool:
    """Tell whether a strategy's fate turns on the whole law of a few individuals' offspring."""
    for i in range(len(state.counts)):
        if 0 < state.counts[i] < _FEW and state.vectors[RATE, i] > state.limits.rate_of_few:
            return True
    return False


@inline
def _choose_length(
    state: LeapState, rules: ModelRules, scorer: Scorer, room: int, growth: float
) -> int:
    """Prepare the next leap. Nothing is drawn yet: turning down a draw would bias the law."""
    by_mutation = state.limits.mutation / (rules.replacement * rules.mutation_rate)
    proposal = min(state.clock[PROPOSAL], by_mutation, _LONGEST)
    if _few_grow_fast(state):
        proposal = 1.0
    length = min(int(proposal), room)
    shortest = max(len(state.counts) // _STRATEGIES_PER_GENERATION, 2)
    if length < shortest:  # Counting up spaces the attempts.
        state.clock[PROPOSAL] = max(proposal, min(proposal + 1, shortest), 2.0)
        return 1
    find_slopes(state, rules, scorer)
    while length >= shortest:
        excess = forecast(state, rules, scorer, float(length))
        if excess > 1 or length < room:  # A leap that was cut short says little of longer ones.
            proposal = min(length * _SAFETY / excess, length * growth + 1)
        if excess <= 1:
            state.clock[PROPOSAL] = max(proposal, 2.0)
            return length
        length = int(proposal)
    state.clock[PROPOSAL] = 2.0
    return 1


@kernel
def fill_steps(
    state: LeapState,
    exact: PopulationState,
    rules: ModelRules,
    scorer: Scorer,
    squares: Scorer,
    stops: Stops,
    ends: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Write `rows[0]`, leap on from generation `ends[0]`, and return how many rows are filled."""
    measure(state, rules, scorer, squares, rows[0])
    now = ends[0]
    filled = 1
    while now < stops.pause and filled + 2 <= len(ends):
        room = min(stops.last - now, stops.every - now % stops.every, stops.longest)
        top = commonest(state.counts)
        arrivals = state.vectors[NEW_MUTANTS, top]
        # Waiting for a mutant pays if even the longest leap that drift allows seldom meets one.
        mutants_are_rare = arrivals * state.size * state.limits.line_share < rules.replacement
        if mutants_are_rare and state.counts[top] == state.size:
            quiet = await_mutants(state, rules, arrivals, room)
            if quiet:
                now += quiet
                copy(rows[filled - 1], rows[filled])
                ends[filled] = now
                filled += 1
            if quiet == room:
                continue
            length = 1
            state.clock[PROPOSAL] = _FIRST_TURNOVER / rules.replacement
        else:
            room = min(room, 1 + int((now + state.limits.head_start) * state.limits.age))
            growth = _GENTLE_GROWTH if mutants_are_rare else _MOST_GROWTH
            length = _choose_length(state, rules, scorer, room, growth)
            if length > 1:
                draw_leap(state)
            else:
                draw_generation(exact, rules, scorer, state.vectors[LUCK])
        now += length
        measure(state, rules, scorer, squares, rows[filled])
        ends[filled] = now
        filled += 1
    return filled
