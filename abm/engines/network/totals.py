"""The population's total score and cooperation, kept up to date at the cost of what changed.

A running sum would gather rounding errors, and so depend on when it was looked at. So the totals
are the root of a *tree* of sums. Entry N + i holds the score and the cooperation of node i, and
each entry j from 1 to N - 1 holds the sum of the entries 2j and 2j + 1.
"""

import numpy as np

from abm.engines.network.state import UNMARKED, OnNetwork, places, results_of
from abm.engines.state import PopulationState
from abm.parameters.rules import ModelRules
from abm.support.jit import inline, kernel

_ROOT = 1


def node_scores(buffers: OnNetwork) -> np.ndarray:
    """Return each node's score in units of the scale, as of the latest `play`."""
    return buffers.tree[len(buffers.strategies) :, 0]


@inline
def _add_children(tree: np.ndarray, entry: int) -> None:
    tree[entry, 0] = tree[2 * entry, 0] + tree[2 * entry + 1, 0]
    tree[entry, 1] = tree[2 * entry, 1] + tree[2 * entry + 1, 1]


@inline
def _score_everyone(buffers: OnNetwork) -> None:
    size, tree = len(buffers.strategies), buffers.tree
    for node in range(size):
        tree[size + node, 0], tree[size + node, 1] = results_of(buffers, node)
    for entry in range(size - 1, 0, -1):
        _add_children(tree, entry)


@inline
def _list_co_players(buffers: OnNetwork) -> int:
    """Mark and list all who share a group with a changed node. Return their number."""
    groups, members, count = buffers.groups, buffers.members, 0
    for node in buffers.changed[: buffers.changes[0]]:
        for place in places(groups, node):
            for seat in places(members, groups.items[place]):
                other = members.items[seat]
                if buffers.marks[other] == UNMARKED:
                    buffers.marks[other] = 0
                    buffers.listed[count] = other
                    count += 1
    return count


@inline
def _score_co_players(buffers: OnNetwork) -> None:
    tree = buffers.tree
    for node in buffers.listed[: _list_co_players(buffers)]:
        buffers.marks[node] = UNMARKED
        entry = len(buffers.strategies) + node
        score, cooperation = results_of(buffers, node)
        if score != tree[entry, 0] or cooperation != tree[entry, 1]:
            tree[entry, 0], tree[entry, 1] = score, cooperation
            while entry > _ROOT:
                entry //= 2
                _add_children(tree, entry)


@kernel
def play(buffers: OnNetwork, state: PopulationState, rules: ModelRules) -> None:
    """Write the totals. Selection does not use them, so they are not told apart by strategy."""
    if buffers.changes[0] > len(buffers.changed):
        _score_everyone(buffers)
    else:
        _score_co_players(buffers)
    buffers.changes[0] = 0
    state.totals[0], state.cooperators[0] = buffers.tree[_ROOT, 0], buffers.tree[_ROOT, 1]
