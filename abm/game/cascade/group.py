"""The cascade in one group.

`members[l]` is the number of a group's members with level l, and `table` is the group size's
entry in `Cascade.tables`. The count of cooperators falls from round to round until it settles.
A player cooperates in a round if its level is below the count of the round before, or in the
first round below the group's size. Round t has the weight (1 - w)·w^t.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.game.pools import Tally
from abm.game.seats import SeatResults
from abm.parameters.parameters import Parameters, game_of, rules_of, scaled_payoffs
from abm.sampling.bits import bit_length
from abm.support.jit import inline, kernel


class Cascade(NamedTuple):
    """The game among all trigger levels, without errors."""

    sizes: np.ndarray  # [pool]: the size of its groups.
    tables: np.ndarray  # [pool, move, i]: the payoff in a round with i cooperators.
    # None stands for 1. numba then leaves out the code for games of finite length.
    continuation: float | None
    by_level: np.ndarray  # Scratch, shape (2, n + 1).


@kernel
def settle(members: np.ndarray, size: int) -> int:
    """Return the largest i for which at least i of the `size` members have a level below i."""
    under = size
    for i in range(len(members) - 1, 0, -1):
        under -= members[i]
        if under >= i:
            return i
    return 0


@kernel
def score_levels(
    members: np.ndarray, size: int, table: np.ndarray, w: float, by_level: np.ndarray
) -> int:
    """Write each level's score to `by_level[0]`, and its share of rounds cooperating to `[1]`.

    Returns the count on which the group settles.
    """
    before, count, level = size, size, len(members) - 1
    discount, cooperating, defecting = 1.0, 0.0, 0.0
    while True:
        while level >= before:  # These leave now. What defectors get from here on is added below.
            count -= members[level]
            by_level[0, level], by_level[1, level] = cooperating - defecting, 1 - discount
            level -= 1
        weight = discount if count == before else discount * (1 - w)
        cooperating += weight * table[1, count]
        defecting += weight * table[0, count]
        if count == before:
            break
        before, discount = count, discount * w
    for level in range(len(members)):
        if level < count:
            by_level[0, level], by_level[1, level] = cooperating, 1.0
        else:
            by_level[0, level] += defecting
    return count


@inline
def score_on_path(
    path: int, level: int, size: int, table: np.ndarray, w: float
) -> tuple[float, float]:
    """Return what `score_levels` gives one level, from a game's path: bit c is set if c cooperated
    in some round.
    """
    before, discount, score, cooperation = size, 1.0, 0.0, 0.0
    while path:
        count = bit_length(uint64(path)) - 1
        path -= 1 << count
        weight, cooperates = discount * (1 - w) if path else discount, int(level < before)
        score += weight * table[cooperates, count]
        cooperation += weight * cooperates
        before, discount = count, discount * w
    return score, cooperation


@inline
def credit(
    tally: Tally,
    table: np.ndarray,
    size: int,
    w: float | None,
    level: int,
    outcome: int,
    count: int,
) -> None:
    """Add the scores of `count` players of one level, whose groups had the same `outcome`.

    An outcome is the settled count if games last for ever, and otherwise the path of counts.
    """
    if w is None:
        cooperates = int(level < outcome)
        tally.totals[level] += count * table[cooperates, outcome]
        tally.cooperators[0] += count * cooperates
    elif count:
        score, cooperation = score_on_path(outcome, level, size, table, w)
        tally.totals[level] += count * score
        tally.cooperators[0] += count * cooperation


@inline
def _write_results(
    members: np.ndarray, size: int, table: np.ndarray, w: float | None, by_level: np.ndarray
) -> None:
    """Do what `score_levels` does, by a shorter way if the game lasts for ever."""
    if w is None:
        settled = settle(members, size)
        for level in range(len(members)):
            cooperates = int(level < settled)
            by_level[0, level], by_level[1, level] = table[cooperates, settled], cooperates
    else:
        score_levels(members, size, table, w, by_level)


@inline
def play_group(
    game: Cascade, pool: int, members: np.ndarray, hosts: np.ndarray, tally: Tally
) -> None:
    """Play one group, and credit its hosts."""
    _write_results(members, game.sizes[pool], game.tables[pool], game.continuation, game.by_level)
    cooperators = 0.0
    for level in range(len(hosts)):
        tally.totals[level] += hosts[level] * game.by_level[0, level]
        cooperators += hosts[level] * game.by_level[1, level]
    tally.cooperators[0] += cooperators


@kernel
def _score_seats(
    levels: np.ndarray,
    table: np.ndarray,
    w: float,
    members: np.ndarray,
    by_level: np.ndarray,
    by_seat: np.ndarray,
) -> None:
    groups, size = levels.shape
    for group in range(groups):
        for level in range(len(members)):
            members[level] = 0
        for seat in range(size):
            members[levels[group, seat]] += 1
        settled = score_levels(members, size, table, w, by_level)
        for seat in range(size):
            level = levels[group, seat]
            by_seat[0, group, seat] = by_level[0, level]
            by_seat[1, group, seat] = by_level[1, level]
            by_seat[2, group, seat] = level < settled


def score_seats(params: Parameters, seats: np.ndarray) -> SeatResults:
    """Play groups of any triggers, whether or not all levels exist."""
    levels = np.ascontiguousarray(np.array(game_of(params).levels, np.uint8)[seats])
    table = scaled_payoffs(params, seats.shape[1])
    scores, cooperation, stays = by_seat = np.empty((3, *seats.shape))
    members, by_level = np.empty(table.shape[1], np.int64), np.empty(table.shape)
    _score_seats(levels, table, params.continuation, members, by_level, by_seat)
    return SeatResults(scores * rules_of(params).scale, cooperation, stays)
