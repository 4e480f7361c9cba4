"""Fixed groups in the cascade. All levels from a group's size up behave alike, and count as one."""

from typing import NamedTuple

import numpy as np

from abm.game.cascade.group import Cascade, score_levels
from abm.support.arrays import clear, private_zeros
from abm.support.jit import inline


class CascadeLineups(NamedTuple):
    """Who is in each group."""

    pools: np.ndarray  # [group].
    members: np.ndarray  # [group, level].
    settled: np.ndarray  # [group]: how many cooperate in the end.


def new_lineups(game: Cascade, pools: np.ndarray) -> CascadeLineups:
    """Allocate them."""
    members = private_zeros((len(pools), game.tables.shape[2]), np.uint8)
    return CascadeLineups(pools, members, private_zeros(len(pools), np.uint8))


@inline
def fill_groups(game: Cascade, lineups: CascadeLineups, strategy: int) -> None:
    """Count all members under one level."""
    for group in range(len(lineups.pools)):
        size = game.sizes[lineups.pools[group]]
        clear(lineups.members[group, : size + 1])
        lineups.members[group, min(strategy, size)] = size
        lineups.settled[group] = size if strategy < size else 0


@inline
def swap_member(game: Cascade, lineups: CascadeLineups, group: int, old: int, new: int) -> None:
    """Move one member to another level, and let the group settle again."""
    size, members = game.sizes[lineups.pools[group]], lineups.members[group]
    members[min(old, size)] -= 1
    members[min(new, size)] += 1
    settled = under = 0
    for level in range(size):  # As `settle`, but without its early exit, which would be random.
        under += members[level]
        settled = level + 1 if under > level else settled
    lineups.settled[group] = settled


@inline
def _results(
    game: Cascade, lineups: CascadeLineups, group: int, level: int, w: float | None
) -> tuple[float, float]:
    pool = lineups.pools[group]
    if w is None:
        settled = lineups.settled[group]
        cooperates = np.uint8(level < settled)
        return game.tables[pool, cooperates, settled], float(cooperates)
    size = game.sizes[pool]
    score_levels(lineups.members[group, : size + 1], size, game.tables[pool], w, game.by_level)
    return game.by_level[0, min(level, size)], game.by_level[1, min(level, size)]


@inline
def member_results(
    game: Cascade, lineups: CascadeLineups, group: int, strategy: int
) -> tuple[float, float]:
    """Read them off the settled count, or play a game of finite length through."""
    return _results(game, lineups, group, strategy, game.continuation)
