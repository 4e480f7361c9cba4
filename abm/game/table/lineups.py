"""Fixed groups in a table game. Each keeps its node of the table."""

from typing import NamedTuple

import numpy as np

from abm.game.table.build import Table
from abm.support.arrays import private_zeros
from abm.support.jit import inline


class TableLineups(NamedTuple):
    """Who is in each group."""

    pools: np.ndarray  # [group].
    nodes: np.ndarray  # [group].
    pure: np.ndarray  # [pool, strategy]: the node of a group in which all have that strategy.


def new_lineups(game: Table, pools: np.ndarray) -> TableLineups:
    """Allocate them."""
    strategies = np.arange(game.members.shape[1])
    pure = np.empty((len(game.sizes), len(strategies)), np.uint32)
    for pool, size in enumerate(game.sizes):
        pure[pool] = game.starts[pool, 0]
        for _ in range(size):
            pure[pool] = game.grown[pure[pool], strategies]
    return TableLineups(pools, private_zeros(len(pools), np.uint32), pure)


@inline
def fill_groups(game: Table, lineups: TableLineups, strategy: int) -> None:
    """Put each group at its pure node."""
    for group in range(len(lineups.nodes)):
        lineups.nodes[group] = lineups.pure[lineups.pools[group], strategy]


@inline
def swap_member(game: Table, lineups: TableLineups, group: int, old: int, new: int) -> None:
    """Step back to the node without the old member, and on to the one with the new."""
    without = game.grown[lineups.nodes[group], old]
    lineups.nodes[group] = game.grown[without, new]


@inline
def member_results(
    game: Table, lineups: TableLineups, group: int, strategy: int
) -> tuple[float, float]:
    """Look them up."""
    node = lineups.nodes[group]
    return game.scores[node, strategy], game.cooperation[node, strategy]
