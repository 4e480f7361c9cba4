"""The table's side of `abm.game.interface`, which says what each of these functions does.

Groups are filled seat by seat, which leads each from node to node to its row of the table.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.game.pools import Tally
from abm.game.seats import SeatResults
from abm.game.table.build import Table, score_groups, table_of
from abm.game.table.expectations import expect as expect
from abm.game.table.expectations import pair_moments as pair_moments
from abm.game.table.expectations import scratch_to_expect as scratch_to_expect
from abm.game.table.lineups import fill_groups as fill_groups
from abm.game.table.lineups import member_results as member_results
from abm.game.table.lineups import new_lineups as new_lineups
from abm.game.table.lineups import swap_member as swap_member
from abm.parameters.game import PoolPlayers
from abm.parameters.parameters import Parameters, game_of, rules_of, strategies_of
from abm.sampling.distributions import take
from abm.support.arrays import private_zeros, total
from abm.support.jit import inline, kernel


class GroupCounts(NamedTuple):
    """Scratch. Between calls no node has any groups."""

    at_node: np.ndarray  # [node]: the number of groups that have come so far.
    reached: np.ndarray  # A list of the full nodes that have any.
    taken: np.ndarray  # [strategy].


def new_game(params: Parameters) -> Table:
    """Return the table of all pools."""
    return table_of(params, game_of(params).pools)


def score_seats(params: Parameters, seats: np.ndarray) -> SeatResults:
    """Look the groups up in the table of their size."""
    size, scale = seats.shape[1], rules_of(params).scale
    # Triggers that prefer different sizes behave alike, as do all levels from the group's size up.
    rules = [each.rule for each in strategies_of(params)]
    rules = [min(rule, size) if isinstance(rule, int) else rule for rule in rules]
    distinct = tuple(dict.fromkeys(rules))
    seated = np.array([distinct.index(rule) for rule in rules], np.uint8)[seats]
    table = table_of(params, (PoolPlayers(size, distinct, bool(params.game)),))
    nodes = np.zeros(len(seats), np.int64)
    for column in seated.T:
        nodes = table.grown[nodes, column]
    entries = (nodes[:, None], seated)
    return SeatResults(table.scores[entries] * scale, table.cooperation[entries], None)


def score_lone_group(params: Parameters, seats: np.ndarray) -> SeatResults:
    """Score just this group, which may be too large for a table."""
    members = [strategies_of(params)[position].rule for position in seats[0]]
    distinct = tuple(dict.fromkeys(members))
    columns = [distinct.index(member) for member in members]
    group = np.bincount(columns).astype(np.uint8)
    players = PoolPlayers(len(members), distinct, bool(params.game))
    scores, cooperation = score_groups(params, players, group[None])
    return SeatResults(scores[:, columns] * rules_of(params).scale, cooperation[:, columns], None)


def with_scores_changed(game: Table, change: Callable[[np.ndarray], np.ndarray]) -> Table:
    """Apply `change` to the score in every composition."""
    return game._replace(scores=change(game.scores))


def log_least_score(game: Table) -> float:
    """Look it up."""
    return math.log(game.scores.min(initial=1, where=game.scores > 0))


def scratch_to_deal(game: Table) -> GroupCounts:
    """Allocate the scratch."""
    nodes, strategies = game.members.shape
    return GroupCounts(
        at_node=private_zeros(nodes, np.int64),
        reached=private_zeros(nodes, np.int64),  # The empty group leaves it one entry to spare.
        taken=private_zeros(strategies, np.int64),
    )


def scratch_to_play_seats(game: Table) -> GroupCounts:
    """Allocate the same, since it counts the groups at each node too."""
    return scratch_to_deal(game)


@inline
def _credit(game: Table, node: int, players: np.ndarray, groups: int, tally: Tally) -> None:
    """Credit so many `players` of each strategy, in each of some groups at one node."""
    cooperators = 0.0
    for k in range(len(tally.totals)):
        count = groups * np.int64(players[k])
        tally.totals[k] += count * game.scores[node, k]
        cooperators += count * game.cooperation[node, k]
    tally.cooperators[0] += cooperators


@kernel
def play_group(
    game: Table, pool: int, members: np.ndarray, hosts: np.ndarray, tally: Tally
) -> None:
    """Find the group's node, and credit its hosts."""
    node = game.starts[pool, 0]
    for k in range(len(members)):
        for _ in range(members[k]):
            node = np.int64(game.grown[node, k])
    _credit(game, node, hosts, np.int64(1), tally)


@kernel
def play_seats(
    game: Table, scratch: GroupCounts, pool: int, seats: np.ndarray, tally: Tally
) -> bool:
    """Count the groups of each composition, and then credit those together."""
    size, empty = game.sizes[pool], uint64(game.starts[pool, 0])
    reached = 0
    for group in range(len(seats) // size):
        node, start = empty, uint64(group * size)
        for seat in range(uint64(size)):
            node = uint64(game.grown[node, seats[start + seat]])
        scratch.reached[uint64(reached)] = node
        reached += scratch.at_node[node] == 0  # Without a branch, which would be hard to predict.
        scratch.at_node[node] += 1
    for full in scratch.reached[:reached]:
        groups = scratch.at_node[full]
        scratch.at_node[full] = 0
        _credit(game, full, game.members[full], groups, tally)
        for k in range(len(tally.counts)):
            tally.counts[k] += groups * np.int64(game.members[full, k])
    return True


@kernel
def deal(
    game: Table, scratch: GroupCounts, pool: int, rng: np.ndarray, waiting: np.ndarray, tally: Tally
) -> None:
    """Give the groups at each node one more member each, drawn from those who still wait."""
    size, starts = game.sizes[pool], game.starts[pool]
    scratch.at_node[starts[0]] = int(total(waiting)) // size
    for node in range(starts[0], starts[size + 1]):
        groups = scratch.at_node[node]
        if groups == 0:
            continue
        scratch.at_node[node] = 0
        if node >= starts[size]:
            _credit(game, node, game.members[node], groups, tally)
            continue
        take(rng, waiting, groups, scratch.taken)
        for k in range(len(waiting)):
            scratch.at_node[game.grown[node, k]] += scratch.taken[k]
