"""The `individuals` engine: N explicit individuals, shuffled into groups in each generation."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.engines.breeding import add_births, move_one, new_level
from abm.engines.state import EXPECTED, PopulationState, copy, credit_hosts, fill, private_zeros
from abm.game.cascade.lanes import can_tally, new_sums, play_in_lanes
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import FERMI, REALISED, ModelRules
from abm.sampling.generator import PILES, below, choose_distinct, shuffle, shuffle_in_piles
from abm.support.jit import inline, kernel

_SURVIVES = 255  # No level is this high.
_FITS_CACHE = 8_000_000  # Above this many individuals, dealing into piles first is faster.


class Individuals(NamedTuple):
    """The arrays of this engine: two bytes for each individual."""

    levels: np.ndarray  # Each individual's trigger level.
    seats: np.ndarray  # Scratch: the levels in seating order.
    grouping: np.ndarray  # The generator before the latest grouping, so that it can be replayed.
    guests: np.ndarray  # [pool, guest]: the seats in a pool of those who fill up its last group.
    sums: np.ndarray  # Scratch for `play_in_lanes`.
    piles: np.ndarray  # Scratch for the shuffle.


def allocate(params: Parameters, size: int) -> Individuals:
    """Allocate `size` individuals."""
    rules, n = rules_of(params), params.group_size
    return Individuals(
        levels=private_zeros(size, np.uint8),
        seats=private_zeros(size, np.uint8),
        grouping=private_zeros(4, uint64),
        guests=private_zeros(len(rules.sizes) * n, np.int64).reshape(-1, n),
        sums=new_sums(rules),
        piles=private_zeros(PILES, uint64),
    )


@kernel
def _write_levels(counts: np.ndarray, target: np.ndarray) -> None:
    start = 0
    for level in range(len(counts)):
        fill(target[start : start + counts[level]], level)
        start += counts[level]


@kernel
def populate(buffers: Individuals, state: PopulationState) -> None:
    """Create the individuals that `state.counts` describes."""
    _write_levels(state.counts, buffers.levels)


@kernel
def _replace_many(
    buffers: Individuals, state: PopulationState, rules: ModelRules, work: ScoreBuffers, deaths: int
) -> None:
    levels, fates = buffers.levels, buffers.seats
    survivors = len(levels) - deaths
    fill(state.births, 0)
    if rules.selection == FERMI:  # The new level depends on the old, so it is drawn below.
        state.births[0] = deaths
    else:
        add_births(state, rules, work, np.int64(0), deaths)
    fill(fates[:survivors], _SURVIVES)
    _write_levels(state.births, fates[survivors:])
    shuffle(state.rng, fates, max(survivors, 1))
    if rules.selection == FERMI:
        for i in range(len(levels)):
            if fates[i] != _SURVIVES:
                fates[i] = new_level(state, rules, work, np.int64(levels[i]))
    for i in range(len(levels)):
        old, new = levels[i], fates[i]
        levels[i] = old if new == _SURVIVES else new
    if rules.selection != REALISED:  # Otherwise the games come next, and count the levels.
        fill(state.counts, 0)
        for level in levels:
            state.counts[level] += 1
        state.known[EXPECTED] = False


@inline
def replace(
    buffers: Individuals, state: PopulationState, rules: ModelRules, work: ScoreBuffers, deaths: int
) -> None:
    """Give new levels to `deaths` uniformly chosen individuals."""
    if rules.selection == REALISED or deaths > 1:
        _replace_many(buffers, state, rules, work, deaths)
    elif deaths:
        place = below(state.rng, len(buffers.levels))
        own = np.int64(buffers.levels[place])
        buffers.levels[place] = new = new_level(state, rules, work, own)
        move_one(state, own, new)


@kernel
def seat(
    buffers: Individuals,
    rng: np.ndarray,
    labels: np.ndarray,
    seats: np.ndarray,
    pools: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Shuffle the individuals' `labels` into `seats`, where the pools then lie one after another.

    Also choose the guests for each pool's last group. The draws do not depend on the labels, so
    ids end up where levels did from the same state of `rng`.
    """
    if len(seats) > _FITS_CACHE:
        shuffle_in_piles(rng, labels, seats, buffers.piles)
    else:
        copy(labels, seats)
        shuffle(rng, seats, np.int64(1))
    for pool in range(len(pools)):
        full = pools[pool] - pools[pool] % sizes[pool]
        choose_distinct(rng, full, buffers.guests[pool, : -pools[pool] % sizes[pool]])


@kernel
def _play_one_by_one(
    seats: np.ndarray,
    first: int,
    guests: np.ndarray,
    state: PopulationState,
    rules: ModelRules,
    pool: int,
) -> None:
    """Play a pool's groups from the seat `first` on."""
    size = rules.sizes[pool]
    for start in range(first, len(seats), size):
        fill(state.hosts, 0)
        for level in seats[start : start + size]:
            state.hosts[level] += 1
        for level in range(len(state.hosts)):
            state.members[level] = state.hosts[level]
            state.counts[level] += state.hosts[level]
        for guest in range(start + size - len(seats)):
            state.members[seats[guests[guest]]] += 1
        credit_hosts(state, rules, pool)


@kernel
def play(buffers: Individuals, state: PopulationState, rules: ModelRules) -> None:
    """Form random groups, play their games, and tally the counts and scores by level."""
    copy(state.rng, buffers.grouping)
    seat(buffers, state.rng, buffers.levels, buffers.seats, state.pools, rules.sizes)
    fill(state.counts, 0)
    start = 0
    for pool in range(len(state.pools)):
        seats = buffers.seats[start : start + state.pools[pool]]
        start += len(seats)
        tallied = len(seats) - len(seats) % rules.sizes[pool] if can_tally(rules, pool) else 0
        play_in_lanes(seats[:tallied], buffers.sums, state, rules, pool)
        if tallied < len(seats):
            _play_one_by_one(seats, tallied, buffers.guests[pool], state, rules, pool)
