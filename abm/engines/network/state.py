"""The individuals on a network, their groups, and the one way to change a strategy."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.engines.state import PopulationState
from abm.game.interface import Game, Lineups, member_results, new_game, new_lineups, swap_member
from abm.parameters.network.fit import as_played
from abm.parameters.network.network import Lists, Network, layout_of
from abm.parameters.parameters import Parameters
from abm.support.arrays import private_zeros
from abm.support.jit import inline, kernel

UNMARKED = 255  # No strategy has this position.
AHEAD = 16  # The length of the queue of deaths.


class OnNetwork(NamedTuple):
    """The game, the graph, and the arrays of this engine. Nodes are positions."""

    game: Game
    lineups: Lineups
    neighbours: Lists
    members: Lists
    groups: Lists
    sums: bool  # Whether a score is the sum over a node's groups.
    strategies: np.ndarray  # [node].
    queue: np.ndarray  # A ring of the nodes that are drawn for the coming deaths,
    turn: np.ndarray  # and in its one element, the place of the next.
    tree: np.ndarray  # See `totals`.
    changed: np.ndarray  # The first nodes that have changed strategy since `tree` was right,
    changes: np.ndarray  # and in its one element, how many changes there have been.
    listed: np.ndarray  # Scratch: some nodes,
    marks: np.ndarray  # and a byte for each node, which is `UNMARKED` between calls.
    weights: np.ndarray  # Scratch, for each neighbour of one node.


def allocate(params: Parameters, network: Network) -> OnNetwork:
    """Allocate an individual for each node."""
    layout, size = layout_of(network), len(network)
    game, sizes = new_game(as_played(params, network)), np.diff(layout.members.starts)
    pools = np.searchsorted(network.group_sizes, sizes).astype(np.uint8)
    # A change reaches the members of its groups. After more, it is quicker to score everyone.
    reached = np.square(sizes, dtype=float).sum() / size
    marks = private_zeros(size, np.uint8)
    marks[:] = UNMARKED
    return OnNetwork(
        game=game,
        lineups=new_lineups(game, pools),
        neighbours=layout.neighbours,
        members=layout.members,
        groups=layout.groups,
        sums=layout.sums,
        strategies=private_zeros(size, np.uint8),
        queue=private_zeros(AHEAD, np.uint32),
        turn=private_zeros(1, np.uint8),
        tree=private_zeros((2 * size, 2), np.float64),
        changed=private_zeros(int(size / reached / 2), np.uint32),
        changes=private_zeros(1, np.int64),
        listed=private_zeros(size, np.uint32),
        marks=marks,
        weights=private_zeros(int(np.diff(layout.neighbours.starts).max()), np.float64),
    )


@inline
def places(lists: Lists, index: int) -> range:
    """Return where one list lies in `lists.items`."""
    return range(uint64(lists.starts[index]), uint64(lists.starts[uint64(index) + uint64(1)]))


@inline
def results_of(buffers: OnNetwork, node: int) -> tuple[float, float]:
    """Return an individual's score, in units of the scale, and its cooperation."""
    strategy, groups = buffers.strategies[node], buffers.groups
    score = cooperation = count = 0.0
    for place in places(groups, node):
        earned, rate = member_results(buffers.game, buffers.lineups, groups.items[place], strategy)
        score += earned
        cooperation += rate
        count += 1
    return score if buffers.sums else score / count, cooperation / count


@inline
def change(buffers: OnNetwork, state: PopulationState, node: int, new: int) -> None:
    """Give an individual another strategy, and mend its groups."""
    old, groups = buffers.strategies[node], buffers.groups
    buffers.strategies[node] = new
    state.counts[old] -= 1
    state.counts[new] += 1
    for place in places(groups, node):
        swap_member(buffers.game, buffers.lineups, groups.items[place], old, new)
    if buffers.changes[0] < len(buffers.changed):
        buffers.changed[buffers.changes[0]] = node
    buffers.changes[0] += 1


@kernel
def assign(buffers: OnNetwork, state: PopulationState, first: int, new: np.ndarray) -> None:
    """Give the strategies `new` to the nodes from `first` on."""
    for offset in range(len(new)):
        if buffers.strategies[first + offset] != new[offset]:
            change(buffers, state, first + offset, new[offset])
