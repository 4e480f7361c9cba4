"""Choose a leap's length, draw its end, and repeat."""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.leap.forecast import forecast, freeze_rates, restore_total, solve_for_change
from abm.engines.leap.rates import commonest, find_slopes, measure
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
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.parameters.rules import ModelRules
from abm.sampling.branching import branching_size, poisson
from abm.sampling.generator import below, seed_generator, uniform
from abm.support.jit import inline, kernel

_SAFETY = 0.85  # The next leap aims at this excess.
# It is at most about this many times as long as the last. The second holds where mutants come one
# at a time, so that straight lines between the rows can follow a mutant's short life.
_MOST_GROWTH, _GENTLE_GROWTH = 2.0, 1.25
_LONGEST = 1e15
_LARGEST_EXPONENT = 30.0


class Stops(NamedTuple):
    """Where leaps must end."""

    pause: int  # Return after the first leap that reaches this generation.
    last: int  # No leap passes this generation,
    every: int  # nor a multiple of this,
    longest: int  # nor is longer than this.


@kernel
def begin(
    state: LeapState, rules: ModelRules, work: ScoreBuffers, key: np.ndarray, row: np.ndarray
) -> None:
    """Start a run from `state.counts`, and write its row."""
    seed_generator(state.rng, key)
    state.proposal[0] = 1.0
    measure(state, rules, work, row)


@inline
def _choose_length(
    state: LeapState, rules: ModelRules, work: ScoreBuffers, room: int, growth: float
) -> int:
    """Prepare the next leap. Nothing is drawn yet: turning down a draw would bias the law."""
    by_mutation = state.limits.mutation / (rules.replacement * rules.mutation_rate)
    proposal = min(state.proposal[0], by_mutation, _LONGEST)
    length = min(int(proposal), room)
    if length > 1:
        find_slopes(state, rules, work)
    while length > 1:
        excess = forecast(state, rules, work, length)
        if excess > 1 or length < room:  # A leap that was cut short says little of longer ones.
            proposal = min(length * _SAFETY / excess, length * growth + 1)
        if excess <= 1:
            state.proposal[0] = max(proposal, 2.0)
            return length
        length = int(proposal)
    state.proposal[0] = max(proposal, 2.0)
    freeze_rates(state, rules, np.int64(1))
    return 1


@inline
def _round_to_counts(state: LeapState, sizes: np.ndarray) -> None:
    """Scale to N, and round up or down without bias, by systematic sampling."""
    total = so_far = 0.0
    for size in sizes:
        total += size
    offset, placed = uniform(state.rng), 0
    for level in range(len(sizes)):
        so_far += sizes[level]
        reached = min(int(so_far / total * state.size + offset), state.size)
        state.counts[level], placed = reached - placed, reached


@kernel
def _draw(state: LeapState, length: int) -> None:
    """Draw each level's size at frozen rates, then let selection answer to what was drawn."""
    levels, sizes, total = state.levels, state.levels[TRIAL], 0.0
    for level in range(len(sizes)):
        sizes[level] = branching_size(
            state.rng,
            state.counts[level],
            levels[GROWTH, level],
            levels[SCALE, level],
            levels[ARRIVALS, level],
            levels[ARRIVAL_SCALE, level],
        )
        total += sizes[level]
    if total == 0:  # Only among a handful of individuals can every line die out.
        return
    if length > 1:
        restore_total(state, sizes, float(state.size))
        solve_for_change(state, np.int64(TRIAL))
        for level in range(len(sizes)):
            exponent = levels[LEVER, level] * levels[CHANGE, level]
            sizes[level] *= math.exp(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        restore_total(state, sizes, 1.0)
    _round_to_counts(state, sizes)


@kernel
def _await_mutants(state: LeapState, arrivals: float, room: int) -> int:
    """Return for how many generations a population of one level stays so, up to `room`.

    If that is fewer, the counts become those of the generation after. `arrivals` is the mean
    number of mutants of other levels in a generation.
    """
    wait, side = -math.log(1 - uniform(state.rng)), len(state.counts)
    if wait >= arrivals * room:
        return room
    quiet, resident = min(int(wait / arrivals), room - 1), commonest(state.counts)
    others = poisson(state.rng, max(arrivals * (quiet + 1) - wait, 0.0))
    for _ in range(min(1 + int(others), state.size)):
        state.counts[resident] -= 1
        state.counts[(resident + 1 + below(state.rng, side - 1)) % side] += 1
    return quiet


@kernel
def fill_steps(
    state: LeapState,
    rules: ModelRules,
    work: ScoreBuffers,
    stops: Stops,
    ends: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Leap on from generation `ends[0]` and `rows[0]`, and return how many rows are then filled."""
    side, now, filled = len(state.counts), ends[0], 1
    arrivals = state.size * rules.replacement * rules.mutation_rate * (side - 1) / side
    # Waiting for a mutant pays if even the longest leap that drift allows would seldom meet one.
    mutants_are_rare = arrivals * state.size * state.limits.line_share < rules.replacement
    growth = _GENTLE_GROWTH if mutants_are_rare else _MOST_GROWTH
    while now < stops.pause and filled + 2 <= len(ends):
        room = min(stops.last - now, stops.every - now % stops.every, stops.longest)
        if mutants_are_rare and state.counts[commonest(state.counts)] == state.size:
            quiet = _await_mutants(state, arrivals, room)
            if quiet:
                now += quiet
                for column in range(rows.shape[1]):
                    rows[filled, column] = rows[filled - 1, column]
                ends[filled], filled = now, filled + 1
            if quiet == room:
                continue
            length, state.proposal[0] = 1, 0.3 / rules.replacement
        else:
            length = _choose_length(state, rules, work, room, growth)
            _draw(state, length)
        now += length
        measure(state, rules, work, rows[filled])
        ends[filled], filled = now, filled + 1
    return filled
