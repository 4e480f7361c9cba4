"""The `counts` engine: the individuals' exact law, from the number with each strategy alone."""

from typing import NamedTuple

import numpy as np

from abm.engines.breeding import move_one, new_strategy, replace_in_counts, strategy_at
from abm.engines.state import PopulationState, count_pools, credit_alone, size_of, tally_of
from abm.game.expected_scores import Scorer
from abm.game.interface import Game, Scratch, deal, new_game, play_group, scratch_to_deal
from abm.game.pools import Tally
from abm.parameters import Parameters
from abm.parameters.rules import ModelRules
from abm.sampling.distributions import take
from abm.sampling.generator import below
from abm.support.arrays import copy, private_zeros
from abm.support.jit import inline, kernel


class Counts(NamedTuple):
    """The game, and the scratch arrays of this engine."""

    game: Game
    scratch: Scratch
    undealt: np.ndarray  # Individuals in no pool yet, by strategy.
    waiting: np.ndarray  # Those of one pool who have no group yet, by strategy.


def allocate(params: Parameters, _size: int) -> Counts:
    """Allocate the scratch arrays."""
    game = new_game(params)
    undealt, waiting = private_zeros((2, len(params.labels)), np.int64)
    return Counts(game, scratch_to_deal(game), undealt, waiting)


@inline
def populate(buffers: Counts, state: PopulationState) -> None:
    """Do nothing: `state.counts` is the whole population."""


@inline
def replace(
    buffers: Counts, state: PopulationState, rules: ModelRules, scorer: Scorer | None, deaths: int
) -> bool:
    """Give new strategies to `deaths` uniformly chosen individuals. False means no change."""
    if scorer is None or deaths > 1:
        replace_in_counts(state, rules, scorer, deaths)
        return True
    if deaths == 0:
        return False
    own = strategy_at(state.counts, below(state.rng, size_of(state)), np.int64(-1))
    new = new_strategy(state, rules, scorer, own)
    move_one(state, own, new)
    return new != own


@inline
def convert_one(buffers: Counts, state: PopulationState, old: int, new: int) -> None:
    """Give the strategy `new` to one of those who have `old`."""
    move_one(state, old, new)


@inline
def _play_last_group(
    game: Game, state: PopulationState, pool: int, waiting: np.ndarray, tally: Tally
) -> None:
    """Take a pool's leftovers out of `waiting`, and let them play with guests."""
    size = game.sizes[pool]
    leftovers = state.pools[pool] % size
    hosts, members = state.hosts[: len(waiting)], state.members[: len(waiting)]
    take(state.rng, waiting, leftovers, hosts)
    # Guests are chosen without regard to their own groups, so they are drawn and put back.
    take(state.rng, waiting, size - leftovers, members)
    for k in range(len(waiting)):
        waiting[k] += members[k]
        members[k] += hosts[k]
    play_group(game, pool, members, hosts, tally)


@kernel
def play(buffers: Counts, state: PopulationState, rules: ModelRules) -> None:
    """Draw the total score of each strategy under a uniformly random grouping."""
    copy(state.counts, buffers.undealt)
    if rules.has_preferred_sizes:
        count_pools(state, rules)
    for pool in range(len(state.pools)):
        tally = tally_of(state, rules, pool)
        waiting = buffers.waiting[: len(tally.counts)]
        if rules.has_preferred_sizes:
            copy(tally.counts, waiting)
        else:
            take(state.rng, buffers.undealt, state.pools[pool], waiting)
        if state.pools[pool] < rules.sizes[pool]:
            credit_alone(tally, rules)
            continue
        if state.pools[pool] % rules.sizes[pool]:
            _play_last_group(buffers.game, state, pool, waiting, tally)
        deal(buffers.game, buffers.scratch, pool, state.rng, waiting, tally)
