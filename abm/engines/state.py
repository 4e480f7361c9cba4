"""What every engine keeps about a population."""

from typing import NamedTuple

import numpy as np

from abm.game.pools import Tally, span_of
from abm.parameters.rules import ModelRules
from abm.support.arrays import private_zeros
from abm.support.jit import inline

# The entries of `PopulationState.known`.
PLAYED = 0  # Whether `totals` and `cooperators` are up to date.
EXPECTED = 1  # Whether the scorer holds expected scores.
CHANGES = 2  # How many individuals have changed strategy since those were found.
# The entries of `PopulationState.clock`.
NOW = 0  # The generation.
WAIT_LEFT = 1  # How many more it is to the one that ends the present wait; 0 if none is drawn.
WAITED = 2  # How many of the wait's generations have passed.


class PopulationState(NamedTuple):
    """A population. Arrays by strategy have shape (K,)."""

    rng: np.ndarray
    counts: np.ndarray  # Individuals, by strategy.
    pools: np.ndarray  # Individuals, by the size of their group.
    totals: np.ndarray  # Their summed scores, by strategy, in units of `ModelRules.scale`.
    cooperators: np.ndarray  # One element: how many cooperate, averaged over the rounds.
    known: np.ndarray
    clock: np.ndarray
    births: np.ndarray  # Scratch: offspring by strategy.
    chances: np.ndarray  # Scratch, shape (2, K).
    hosts: np.ndarray  # Scratch: the strategies in one group, guests left out.
    members: np.ndarray  # Scratch: the same with guests.


def new_state(strategies: int, pools: np.ndarray) -> PopulationState:
    """Allocate the state for so many strategies."""
    whole = private_zeros((4, strategies), np.int64)
    floats = private_zeros((4, strategies), np.float64)
    return PopulationState(
        rng=private_zeros(4, np.uint64),
        counts=whole[0],
        pools=pools,
        totals=floats[0],
        cooperators=floats[1, :1],
        known=private_zeros(3, np.int64),
        clock=private_zeros(3, np.int64),
        births=whole[1],
        chances=floats[2:],
        hosts=whole[2],
        members=whole[3],
    )


@inline
def size_of(state: PopulationState) -> int:
    """Return N."""
    size = 0
    for pool in range(len(state.pools)):
        size += state.pools[pool]
    return size


@inline
def sole_strategy(state: PopulationState) -> int:
    """Return the strategy that holds everyone, or -1."""
    present = last = 0
    for k in range(len(state.counts)):  # No early exit, as that branch would be a random one.
        present += state.counts[k] > 0
        last = k if state.counts[k] > 0 else last
    return last if present == 1 else -1


@inline
def count_pools(state: PopulationState, rules: ModelRules) -> None:
    """Bring `state.pools` up to date, given that there are preferred sizes."""
    for pool in range(len(state.pools)):
        first, stop = span_of(rules, pool)
        state.pools[pool] = 0
        for k in range(first, stop):
            state.pools[pool] += state.counts[k]


@inline
def tally_of(state: PopulationState, rules: ModelRules, pool: int) -> Tally:
    """Return the part of the state to which a pool's games add."""
    first, stop = span_of(rules, pool)
    return Tally(state.counts[first:stop], state.totals[first:stop], state.cooperators)


@inline
def credit_alone(tally: Tally, rules: ModelRules) -> None:
    """Give their scores to the counted members of a pool that cannot fill a group."""
    for k in range(len(tally.counts)):
        tally.totals[k] = tally.counts[k] * rules.lone_score
