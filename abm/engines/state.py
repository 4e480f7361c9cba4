"""What every engine keeps about a population, and how scores are credited to it."""

from typing import NamedTuple

import numpy as np

from abm.game.cascade.group import score_levels, score_on_path, settle
from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.parameters.rules import ModelRules
from abm.support.jit import inline

# The entries of `PopulationState.known`. The second is 0 if there are no expected scores, and
# otherwise 1 more than the number of changes of level since they were found.
PLAYED, EXPECTED = range(2)


class PopulationState(NamedTuple):
    """A population. Arrays by level have shape (n + 1,)."""

    rng: np.ndarray
    counts: np.ndarray  # Individuals, by level.
    pools: np.ndarray  # Individuals, by the size of their group.
    totals: np.ndarray  # Their summed scores, by level, in units of `ModelRules.scale`.
    cooperators: np.ndarray  # One element: how many cooperate, averaged over the rounds.
    known: np.ndarray  # Whether the last two are up to date, and whether the expected scores are.
    births: np.ndarray  # Scratch: offspring by level.
    by_level: np.ndarray  # Scratch, shape (2, n + 1).
    hosts: np.ndarray  # Scratch: the levels in one group, guests left out.
    members: np.ndarray  # Scratch: the same with guests.


def private_zeros(length: int, dtype: type) -> np.ndarray:
    """Allocate an array that shares no cache line with another thread's."""
    margin = 128 // np.dtype(dtype).itemsize
    return np.zeros(length + 2 * margin, dtype)[margin:-margin]


def new_state(n: int, pools: np.ndarray) -> tuple[PopulationState, ScoreBuffers]:
    """Allocate the state for levels up to n, and the room for its expected scores."""
    whole = private_zeros(5 * (n + 1), np.int64).reshape(5, -1)
    floats = private_zeros(4 * (n + 1), np.float64).reshape(4, -1)
    state = PopulationState(
        rng=private_zeros(4, np.uint64),
        counts=whole[0],
        pools=pools,
        totals=floats[0],
        cooperators=floats[1, :1],
        known=whole[1, :2],
        births=whole[2],
        by_level=floats[2:],
        hosts=whole[3],
        members=whole[4],
    )
    return state, new_score_buffers(n)


@inline
def fill(array: np.ndarray, value: int) -> None:
    """Set every element of a vector. Compiles faster than slice assignment."""
    for i in range(len(array)):
        array[i] = value


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy a vector. Slice assignment would allocate, in case the two overlap."""
    for i in range(len(source)):
        target[i] = source[i]


@inline
def size_of(state: PopulationState) -> int:
    """Return N."""
    size = 0
    for pool in state.pools:
        size += pool
    return size


@inline
def credit(
    state: PopulationState, rules: ModelRules, pool: int, level: int, outcome: int, count: int
) -> None:
    """Add the scores of `count` players of one level, whose groups had the same `outcome`.

    An outcome is the settled count if games last for ever, and otherwise the path of counts.
    """
    if rules.continuation == 1:
        cooperates = int(level < outcome)
        state.totals[level] += count * rules.tables[pool, cooperates, outcome]
        state.cooperators[0] += count * cooperates
    elif count:
        size, table = rules.sizes[pool], rules.tables[pool]
        score, cooperation = score_on_path(outcome, level, size, table, rules.continuation)
        state.totals[level] += count * score
        state.cooperators[0] += count * cooperation


@inline
def credit_hosts(state: PopulationState, rules: ModelRules, pool: int) -> None:
    """Play the group in `state.members`, and credit those of it who are in `state.hosts`."""
    size, table, cooperators = rules.sizes[pool], rules.tables[pool], 0.0
    if rules.continuation == 1:
        settled, stayers = settle(state.members, size), 0
        for level in range(len(state.hosts)):
            state.totals[level] += state.hosts[level] * table[int(level < settled), settled]
            stayers += state.hosts[level] * (level < settled)
        cooperators += stayers
    else:
        score_levels(state.members, size, table, rules.continuation, state.by_level)
        for level in range(len(state.hosts)):
            state.totals[level] += state.hosts[level] * state.by_level[0, level]
            cooperators += state.hosts[level] * state.by_level[1, level]
    state.cooperators[0] += cooperators
