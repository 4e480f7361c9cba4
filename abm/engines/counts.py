"""The `counts` engine: the individuals' exact law, from the number with each level alone.

Levels are seated from n down. Before level j is seated, a group that has not settled has at most
j free seats, and groups with equally many free seats are interchangeable, so only their number is
kept. A group left with j free seats after level j has settled at j: whoever fills them cooperates.
A defector's score depends on where its group settles later, so the flows between classes are
recorded on the way down and priced on the way back up.

In a game of finite length every round counts, so a class of groups also has a path: the counts of
cooperators known so far, as the set bits of a number. If the last of them is j, then the seats that
level j leaves free are the next. In a game that lasts for ever the path is always 0.
"""

from typing import NamedTuple

import numpy as np

from abm.engines.breeding import add_births, level_at, move_one, new_level
from abm.engines.state import (
    EXPECTED,
    PopulationState,
    copy,
    credit,
    credit_hosts,
    fill,
    private_zeros,
    size_of,
)
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.parameters import Parameters
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.sampling.distributions import hypergeometric, take
from abm.sampling.generator import below
from abm.support.jit import inline, kernel


class Counts(NamedTuple):
    """The scratch arrays of this engine."""

    flows: np.ndarray  # [j, path, f, k]: groups with f free seats that took k players of level j.
    outcomes: np.ndarray  # [side, f, outcome]: groups with f free seats that go on to that outcome.
    # The next three have an entry for each path and f, at path·(n + 1) + f.
    groups: np.ndarray  # Unsettled groups with f free seats.
    free: np.ndarray  # Their free seats, or those of the groups that have settled at f.
    taken: np.ndarray
    undealt: np.ndarray  # Individuals in no pool yet, by level.
    waiting: np.ndarray  # Players in the pool's full groups, by level.
    moved: np.ndarray


def allocate(params: Parameters, _size: int) -> Counts:
    """Allocate the scratch arrays."""
    side = params.group_size + 1
    paths = 1 if params.continuation == 1 else 2**side
    outcomes = max(side, paths)
    return Counts(
        private_zeros(paths * side**3, np.int64).reshape(side, paths, side, side),
        private_zeros(2 * side * outcomes, np.int64).reshape(2, side, outcomes),
        *private_zeros(3 * paths * side, np.int64).reshape(3, -1),
        *private_zeros(3 * side, np.int64).reshape(3, side),
    )


@inline
def populate(buffers: Counts, state: PopulationState) -> None:
    """Do nothing: `state.counts` is the whole population."""


@kernel
def _replace_many(
    buffers: Counts, state: PopulationState, rules: ModelRules, work: ScoreBuffers, deaths: int
) -> None:
    survivors, dead = buffers.undealt, buffers.moved
    copy(state.counts, survivors)
    fill(state.births, 0)
    if rules.selection != FERMI:
        add_births(state, rules, work, np.int64(0), deaths)
    take(state.rng, survivors, deaths, dead)
    for level in range(len(dead)):
        if rules.selection == FERMI and dead[level]:
            add_births(state, rules, work, level, dead[level])
    for level in range(len(dead)):
        state.counts[level] = survivors[level] + state.births[level]
    state.known[EXPECTED] = False


@inline
def replace(
    buffers: Counts, state: PopulationState, rules: ModelRules, work: ScoreBuffers, deaths: int
) -> None:
    """Give new levels to `deaths` uniformly chosen individuals."""
    if rules.selection == REALISED or deaths > 1:
        _replace_many(buffers, state, rules, work, deaths)
    elif deaths:
        own = level_at(state.counts, below(state.rng, size_of(state)), -1)
        move_one(state, own, new_level(state, rules, work, own))


@kernel
def _occupancy(
    rng: np.ndarray, groups: int, seats: int, players: int, holding: np.ndarray, moved: np.ndarray
) -> None:
    """Scatter `players` over `groups` x `seats` places; `holding[k]` groups get k of them."""
    fill(holding[: seats + 1], 0)
    holding[0] = groups
    for column in range(seats):
        if players == 0:
            break
        here = hypergeometric(rng, groups, groups * (seats - column), players)
        players -= here
        take(rng, holding[: column + 1], here, moved)
        for k in range(column + 1):
            holding[k + 1] += moved[k]


@inline
def _most_free(path: int, level: int, size: int, paths: int) -> int:
    """Return how many free seats an unsettled group can have when `level` is seated, or -1."""
    if paths == 1 or path == 0:
        return min(level, size) if paths == 1 or level >= size else -1
    last = path & ((2 << level) - 1)  # Its counts up to `level`, of which there must be just one.
    if level >= size or last == 0 or last & (last - 1):
        return -1
    while last >> level == 0:
        level -= 1
    return level


@inline
def _path_after(path: int, level: int, left: int, size: int, paths: int) -> int:
    """Return a group's path once `level` is seated and has `left` seats free."""
    return path | 1 << left if paths > 1 and (level == size or path >> level & 1) else path


@inline
def _outcome_count(path: int, free: int, paths: int) -> int:
    """Return how many outcomes, from `path` on, a group with `free` seats can come to."""
    if paths == 1:
        return free + 1
    return min(2 << free, path & -path) if path else 2 << free


@kernel
def _seat_levels(
    buffers: Counts, state: PopulationState, rules: ModelRules, pool: int, paths: int
) -> None:
    """Seat every level, credit those who join a settled group, and record the flows."""
    side, size = len(state.counts), rules.sizes[pool]
    groups, free, taken = buffers.groups, buffers.free[: paths * side], buffers.taken
    fill(groups, 0)
    groups[size] = state.pools[pool] // size
    for level in range(side - 1, -1, -1):
        # Entries above `level` are the settled groups' seats, and carry over.
        for path in range(paths):
            for f in range(level + 1):
                free[path * side + f] = f * groups[path * side + f]
        take(state.rng, free, buffers.waiting[level], taken)
        for path in range(paths):
            row = path * side
            for settled in range(level + 1, size + 1):
                outcome = settled if paths == 1 else path
                credit(state, rules, pool, level, outcome, taken[row + settled])
            for f in range(_most_free(path, level, size, paths) + 1):
                flow = buffers.flows[level, path, f]
                _occupancy(state.rng, groups[row + f], f, taken[row + f], flow, buffers.moved)
                groups[row + f] = 0
                for k in range(f + 1):
                    groups[_path_after(path, level, f - k, size, paths) * side + f - k] += flow[k]
        for path in range(paths):
            free[path * side + level] = level * groups[path * side + level]


@kernel
def _price_defectors(
    buffers: Counts, state: PopulationState, rules: ModelRules, pool: int, paths: int
) -> None:
    """Walk the flows backwards, sharing each class's final outcomes among its inflows."""
    size, taken = rules.sizes[pool], buffers.taken
    for level in range(len(state.counts)):
        after, before = buffers.outcomes[level & 1], buffers.outcomes[1 - (level & 1)]
        fill(after[level], 0)
        for f in range(level + 1):
            fill(before[f, : max(f + 1, paths)], 0)
        for path in range(paths):
            most = _most_free(path, level, size, paths)
            if most == level:
                settled = level if paths == 1 else _path_after(path, level, level, size, paths)
                after[level, settled] = buffers.flows[level, path, level, 0]
            for left in range(most + 1):
                first = _path_after(path, level, left, size, paths)
                reached = after[left, first : first + _outcome_count(first, left, paths)]
                for f in range(left, most + 1):
                    inflow = buffers.flows[level, path, f, f - left]
                    if inflow > 0:
                        take(state.rng, reached, inflow, taken)
                        for each in range(len(reached)):
                            before[f, first + each] += taken[each]
                            credit(
                                state, rules, pool, level, first + each, (f - left) * taken[each]
                            )


@kernel
def play(buffers: Counts, state: PopulationState, rules: ModelRules) -> None:
    """Draw the total score of each level under a uniformly random grouping."""
    waiting = buffers.waiting
    copy(state.counts, buffers.undealt)
    for pool in range(len(state.pools)):
        size = rules.sizes[pool]
        take(state.rng, buffers.undealt, state.pools[pool], waiting)
        leftovers = state.pools[pool] % size
        if leftovers:
            # Guests are chosen without regard to their own groups, so their levels are drawn apart.
            take(state.rng, waiting, leftovers, state.hosts)
            take(state.rng, waiting, size - leftovers, state.members)
            for level in range(len(waiting)):
                waiting[level] += state.members[level]
                state.members[level] += state.hosts[level]
            credit_hosts(state, rules, pool)
        paths = 1 if rules.continuation == 1 else 2 << size
        _seat_levels(buffers, state, rules, pool, paths)
        _price_defectors(buffers, state, rules, pool, paths)
