"""Dealing a population into groups from its counts alone, at a cost that does not grow with N.

Levels are seated from n down. Before level j is seated, a group that has not settled has at most
j free seats, and groups with equally many free seats are interchangeable, so only their number is
kept. A group left with j free seats after level j has settled at j: whoever fills them cooperates.
A defector's score depends on where its group settles later, so the flows between classes are
recorded on the way down and priced on the way back up.

In a game of finite length every round counts, so a class of groups also has a path: the counts of
cooperators known so far, as the set bits of a number. If the last of them is j, then the seats that
level j leaves free are the next. In a game that lasts for ever the path is always 0.

Take a group of 4 with the levels 4, 3, 1 and 0. Level 4 never cooperates and leaves 3 seats free,
so 3 cooperate in the first round, and the path is 0b1000. Level 3 equals that last count, so it
leaves next. With 2 seats free the path becomes 0b1100. Nobody has level 2, which leaves those 2
seats free, so the group has settled at 2. Levels 1 and 0 take them, and cooperate for good.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.game.cascade.group import Cascade, credit
from abm.game.pools import Tally
from abm.sampling.bits import bit_length
from abm.sampling.distributions import hypergeometric, take
from abm.support.arrays import clear, private_zeros, total
from abm.support.jit import inline, kernel


class Flows(NamedTuple):
    """The scratch arrays of `deal`."""

    flows: np.ndarray  # [j, path, f, k]: groups with f free seats that took k players of level j.
    outcomes: np.ndarray  # [side, f, outcome]: groups with f free seats that go on to that outcome.
    # The next three have an entry for each path and f, at path·(n + 1) + f.
    groups: np.ndarray  # Unsettled groups with f free seats.
    free: np.ndarray  # Their free seats, or those of the groups that have settled at f.
    taken: np.ndarray
    moved: np.ndarray


def scratch_to_deal(game: Cascade) -> Flows:
    """Allocate the scratch arrays."""
    side = game.tables.shape[2]
    paths = 1 if game.continuation is None else 2**side
    return Flows(
        flows=private_zeros((side, paths, side, side), np.int64),
        outcomes=private_zeros((2, side, max(side, paths)), np.int64),
        groups=private_zeros(paths * side, np.int64),
        free=private_zeros(paths * side, np.int64),
        taken=private_zeros(paths * side, np.int64),
        moved=private_zeros(side, np.int64),
    )


@kernel
def _occupancy(
    rng: np.ndarray, groups: int, seats: int, players: int, holding: np.ndarray, moved: np.ndarray
) -> None:
    """Scatter `players` over `groups` x `seats` places; `holding[k]` groups get k of them."""
    clear(holding[: seats + 1])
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
def _path_count(size: int, w: float | None) -> int:
    return 1 if w is None else 2 << size


@inline
def _has_count(path: int, count: int) -> bool:
    return (path >> count) & 1 == 1


@inline
def _with_count(path: int, count: int) -> int:
    return path | (1 << count)


@inline
def _last_bit(path: int) -> int:
    """Return the bit of the last and lowest count. Negating a number flips all bits above it."""
    return path & -path


@inline
def _most_free(path: int, level: int, size: int, paths: int) -> int:
    """Return how many free seats an unsettled group can have when `level` is seated, or -1."""
    if paths == 1:
        return min(level, size)
    if level >= size:  # No count is known yet.
        return size if path == 0 else -1
    up_to_level = path & ((2 << level) - 1)
    if up_to_level == 0 or up_to_level != _last_bit(path):  # Just the last count must lie there.
        return -1
    return bit_length(uint64(up_to_level)) - 1


@inline
def _path_after(path: int, level: int, left: int, size: int, paths: int) -> int:
    """Return a group's path once `level` is seated and has `left` seats free."""
    if paths > 1 and (level == size or _has_count(path, level)):
        return _with_count(path, left)
    return path


@inline
def _outcome_count(path: int, free: int, paths: int) -> int:
    """Return how many outcomes, from `path` on, a group with `free` seats can come to."""
    if paths == 1:
        return free + 1
    return min(2 << free, _last_bit(path)) if path else 2 << free


@kernel
def _seat_levels(
    game: Cascade, scratch: Flows, pool: int, rng: np.ndarray, waiting: np.ndarray, tally: Tally
) -> None:
    """Seat every level, credit those who join a settled group, and record the flows."""
    size, table, w = game.sizes[pool], game.tables[pool], game.continuation
    side, paths = len(waiting), _path_count(size, w)
    groups, free, taken = scratch.groups, scratch.free[: paths * side], scratch.taken
    clear(groups)
    groups[size] = int(total(waiting)) // size
    for level in range(side - 1, -1, -1):
        # Entries above `level` are the settled groups' seats, and carry over.
        for path in range(paths):
            for f in range(level + 1):
                free[path * side + f] = f * groups[path * side + f]
        take(rng, free, waiting[level], taken)
        for path in range(paths):
            row = path * side
            for settled in range(level + 1, size + 1):
                outcome = settled if paths == 1 else path
                credit(tally, table, size, w, level, outcome, taken[row + settled])
            for f in range(_most_free(path, level, size, paths) + 1):
                flow = scratch.flows[level, path, f]
                _occupancy(rng, groups[row + f], f, taken[row + f], flow, scratch.moved)
                groups[row + f] = 0
                for k in range(f + 1):
                    groups[_path_after(path, level, f - k, size, paths) * side + f - k] += flow[k]
        for path in range(paths):
            free[path * side + level] = level * groups[path * side + level]


@kernel
def _price_defectors(
    game: Cascade, scratch: Flows, pool: int, rng: np.ndarray, tally: Tally
) -> None:
    """Walk the flows backwards, sharing each class's final outcomes among its inflows."""
    size, table, w = game.sizes[pool], game.tables[pool], game.continuation
    taken, paths = scratch.taken, _path_count(size, w)
    for level in range(len(tally.totals)):
        after, before = scratch.outcomes[level & 1], scratch.outcomes[1 - (level & 1)]
        clear(after[level])
        for f in range(level + 1):
            clear(before[f, : max(f + 1, paths)])
        for path in range(paths):
            most = _most_free(path, level, size, paths)
            if most == level:
                settled = level if paths == 1 else _path_after(path, level, level, size, paths)
                after[level, settled] = scratch.flows[level, path, level, 0]
            for left in range(most + 1):
                first = _path_after(path, level, left, size, paths)
                reached = after[left, first : first + _outcome_count(first, left, paths)]
                for f in range(left, most + 1):
                    inflow = scratch.flows[level, path, f, f - left]
                    if inflow > 0:
                        take(rng, reached, inflow, taken)
                        for each in range(len(reached)):
                            before[f, first + each] += taken[each]
                            players = (f - left) * taken[each]
                            credit(tally, table, size, w, level, first + each, players)


@inline
def deal(
    game: Cascade, scratch: Flows, pool: int, rng: np.ndarray, waiting: np.ndarray, tally: Tally
) -> None:
    """Draw the total score of each level under a uniformly random grouping."""
    _seat_levels(game, scratch, pool, rng, waiting, tally)
    _price_defectors(game, scratch, pool, rng, tally)
