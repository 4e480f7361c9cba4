"""The `individuals` engine: N explicit individuals, shuffled into groups in each generation."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.engines.breeding import add_births, move_one, new_strategy
from abm.engines.state import EXPECTED, PopulationState, count_pools, credit_alone, tally_of
from abm.game.expected_scores import Scorer
from abm.game.interface import (
    Game,
    Scratch,
    new_game,
    play_group,
    play_seats,
    scratch_to_play_seats,
)
from abm.game.pools import Tally, span_of
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import FERMI, ModelRules
from abm.sampling.generator import PILES, below, choose_distinct, shuffle, shuffle_in_piles
from abm.support.arrays import clear, copy, private_zeros
from abm.support.jit import inline, kernel

_SURVIVES = 255  # No strategy has this position.
_FITS_CACHE = 8_000_000  # Above this many individuals, dealing into piles first is faster.


class Individuals(NamedTuple):
    """The game, and the arrays of this engine: two bytes for each individual."""

    game: Game
    scratch: Scratch
    strategies: np.ndarray  # Each individual's, as a position in the labels.
    seats: np.ndarray  # Scratch: the strategies in seating order, counted from their pool's first.
    grouping: np.ndarray  # The generator before the latest grouping, so that it can be replayed.
    guests: np.ndarray  # [pool, guest]: the seats in a pool of those who fill up its last group.
    piles: np.ndarray  # Scratch for the shuffle.


def allocate(params: Parameters, size: int) -> Individuals:
    """Allocate `size` individuals."""
    game = new_game(params)
    return Individuals(
        game=game,
        scratch=scratch_to_play_seats(game),
        strategies=private_zeros(size, np.uint8),
        seats=private_zeros(size, np.uint8),
        grouping=private_zeros(4, uint64),
        guests=private_zeros((len(rules_of(params).sizes), params.group_size), np.int64),
        piles=private_zeros(PILES, uint64),
    )


@inline
def _fill(target: np.ndarray, value: int) -> None:
    for i in range(len(target)):
        target[i] = value


@kernel
def _write_sorted(counts: np.ndarray, target: np.ndarray) -> None:
    """Write each k into the next `counts[k]` places."""
    start = 0
    for k in range(len(counts)):
        _fill(target[start : start + counts[k]], k)
        start += counts[k]


@inline
def populate(buffers: Individuals, state: PopulationState) -> None:
    """Create the individuals that `state.counts` describes."""
    _write_sorted(state.counts, buffers.strategies)


@inline
def _count_changes(strategies: np.ndarray, fates: np.ndarray, counts: np.ndarray) -> None:
    for i in range(len(fates)):
        if fates[i] != _SURVIVES:
            counts[strategies[i]] -= 1
            counts[fates[i]] += 1


@inline
def _replace_many(
    buffers: Individuals,
    state: PopulationState,
    rules: ModelRules,
    scorer: Scorer | None,
    deaths: int,
) -> None:
    strategies, fates = buffers.strategies, buffers.seats
    survivors = len(strategies) - deaths
    clear(state.births)
    if rules.selection == FERMI:  # The new strategy depends on the old, so it is drawn below.
        state.births[0] = deaths
    else:
        add_births(state, rules, scorer, np.int64(0), deaths)
    _fill(fates[:survivors], np.int64(_SURVIVES))
    _write_sorted(state.births, fates[survivors:])
    shuffle(state.rng, fates, max(survivors, 1))
    if scorer is not None and rules.selection == FERMI:
        for i in range(len(strategies)):
            if fates[i] != _SURVIVES:
                fates[i] = new_strategy(state, rules, scorer, np.int64(strategies[i]))
    # Otherwise the games come next, and count the strategies on their way.
    if scorer is not None or rules.has_preferred_sizes:
        _count_changes(strategies, fates, state.counts)
        state.known[EXPECTED] = False
    for i in range(len(strategies)):
        old, new = strategies[i], fates[i]
        strategies[i] = old if new == _SURVIVES else new


@inline
def replace(
    buffers: Individuals,
    state: PopulationState,
    rules: ModelRules,
    scorer: Scorer | None,
    deaths: int,
) -> bool:
    """Give new strategies to `deaths` uniformly chosen individuals. False means no change."""
    if scorer is None or deaths > 1:
        _replace_many(buffers, state, rules, scorer, deaths)
        return True
    if deaths == 0:
        return False
    place = below(state.rng, len(buffers.strategies))
    own = np.int64(buffers.strategies[place])
    new = new_strategy(state, rules, scorer, own)
    buffers.strategies[place] = new
    move_one(state, own, new)
    return new != own


@inline
def convert_one(buffers: Individuals, state: PopulationState, old: int, new: int) -> None:
    """Give the strategy `new` to a uniformly chosen one of those who have `old`, as most do."""
    while True:
        place = below(state.rng, len(buffers.strategies))
        if buffers.strategies[place] == old:
            buffers.strategies[place] = new
            move_one(state, old, new)
            return


@inline
def seat(
    guests: np.ndarray,
    piles: np.ndarray,
    rng: np.ndarray,
    tokens: np.ndarray,
    seats: np.ndarray,
    pools: np.ndarray,
    rules: ModelRules,
) -> None:
    """Shuffle a token for each individual into `seats`, where the pools lie one after another.

    With preferred sizes, the tokens must be in the order of the strategies. The guests for each
    pool's last group are chosen too. The draws do not depend on the tokens, so ids end up where
    strategies did from the same state of `rng`.
    """
    if rules.has_preferred_sizes:
        copy(tokens, seats)
        start = 0
        for pool in range(len(pools)):
            shuffle(rng, seats[start : start + pools[pool]], np.int64(1))
            start += pools[pool]
    elif len(seats) > _FITS_CACHE:
        shuffle_in_piles(rng, tokens, seats, piles)
    else:
        copy(tokens, seats)
        shuffle(rng, seats, np.int64(1))
    for pool in range(len(pools)):
        size = rules.sizes[pool]
        if pools[pool] >= size:
            full = pools[pool] - pools[pool] % size
            choose_distinct(rng, full, guests[pool, : -pools[pool] % size])


@inline
def _sort_into_pools(state: PopulationState, rules: ModelRules, seats: np.ndarray) -> None:
    """Write the strategies in rising order, each counted from the first of its pool."""
    count_pools(state, rules)
    start = 0
    for pool in range(len(state.pools)):
        first, stop = span_of(rules, pool)
        _write_sorted(state.counts[first:stop], seats[start:])
        start += state.pools[pool]


@inline
def _play_one_by_one(
    buffers: Individuals,
    state: PopulationState,
    pool: int,
    seats: np.ndarray,
    first: int,
    tally: Tally,
) -> None:
    """Play a pool's groups from the seat `first` on."""
    size = buffers.game.sizes[pool]
    hosts, members = state.hosts[: len(tally.counts)], state.members[: len(tally.counts)]
    for start in range(first, len(seats), size):
        clear(hosts)
        for place in range(start, min(start + size, len(seats))):
            hosts[seats[place]] += 1
        for k in range(len(hosts)):
            members[k] = hosts[k]
            tally.counts[k] += hosts[k]
        for guest in range(start + size - len(seats)):
            members[seats[buffers.guests[pool, guest]]] += 1
        play_group(buffers.game, pool, members, hosts, tally)


@kernel
def play(buffers: Individuals, state: PopulationState, rules: ModelRules) -> None:
    """Form random groups, play their games, and tally the counts and scores by strategy."""
    tokens = buffers.strategies
    if rules.has_preferred_sizes:
        tokens = buffers.seats
        _sort_into_pools(state, rules, tokens)
    copy(state.rng, buffers.grouping)
    seat(buffers.guests, buffers.piles, state.rng, tokens, buffers.seats, state.pools, rules)
    clear(state.counts)
    start = 0
    for pool in range(len(state.pools)):
        seats = buffers.seats[start : start + state.pools[pool]]
        start += len(seats)
        tally = tally_of(state, rules, pool)
        if len(seats) < rules.sizes[pool]:
            for place in range(len(seats)):
                tally.counts[seats[place]] += 1
            credit_alone(tally, rules)
            continue
        played = len(seats) - len(seats) % rules.sizes[pool]
        if not play_seats(buffers.game, buffers.scratch, pool, seats[:played], tally):
            played = 0
        _play_one_by_one(buffers, state, pool, seats, played, tally)
