"""The table of a game, which is made once and then kept."""

import functools
import threading
from typing import Any, NamedTuple

import cachetools
import numpy as np

from abm.game.costs import require_table_in_reach, table_cost
from abm.game.table.group_chain import solve_groups
from abm.parameters.game import PoolPlayers
from abm.parameters.own_game.game import MOST_TABLE_BYTES, results_in
from abm.parameters.parameters import Parameters, rules_of, scaled_payoffs
from abm.support.compositions import composition_count
from abm.support.notices import SLOW_SECONDS, is_watched
from abm.support.parallel import Progress, ignore, reporting, stages


class Table(NamedTuple):
    """The scores in every composition of a group, for each pool.

    A *node* is the composition of the first d seats of a group, and d is its depth. A pool's nodes
    lie together, by rising depth, from the empty group to the full ones. Arrays by node and
    strategy are as wide as the pool with the most strategies.
    """

    sizes: np.ndarray  # [pool]: the size g of its groups.
    starts: np.ndarray  # [pool, d]: its first node of depth d, for d up to g + 1.
    members: np.ndarray  # [node, strategy]: the composition.
    grown: np.ndarray  # [node, strategy]: the node with one more of it, or at depth g one fewer.
    origins: np.ndarray  # [node]: its highest strategy, and the node with one fewer of it.
    # At depth g, a member's results. At depth g - 1, those of a strategy in the last seat.
    scores: np.ndarray  # [node, strategy].
    cooperation: np.ndarray  # [node, strategy]: the share of rounds in which it cooperates.


@functools.lru_cache(maxsize=1)  # The tables of many pairs, or along a parameter, share this.
def _without_scores(shapes: tuple[tuple[int, int], ...]) -> Table:
    """Return a table's nodes and links, given each pool's group size and number of strategies."""
    sizes, strategies = np.array(shapes, np.int64).T.copy()
    nodes = [composition_count(size, kinds + 1) for size, kinds in shapes]
    shape = (sum(nodes), strategies.max())
    starts = np.zeros((len(shapes), sizes.max() + 2), np.int64)
    starts[:, 0] = np.cumsum(nodes) - nodes
    table = Table(
        sizes=sizes,
        starts=starts,
        members=np.zeros(shape, np.uint8),
        grown=np.zeros(shape, np.uint32),
        origins=np.zeros((sum(nodes), 2), np.uint32),
        scores=np.empty((0, 0)),
        cooperation=np.empty((0, 0)),
    )
    for pool, kinds in enumerate(strategies):
        _link_nodes(table, pool, kinds)
    return table


def _link_nodes(table: Table, pool: int, strategies: int) -> None:
    """Fill in a pool's `starts`, `members`, `grown` and `origins`."""
    starts, (highest, parents) = table.starts[pool], table.origins.T
    starts[1] = starts[0] + 1
    for depth in range(table.sizes[pool]):
        # Adding strategies in rising order makes each composition just once.
        in_order = np.arange(strategies) >= highest[starts[depth] : starts[depth + 1], None]
        rows, added = np.nonzero(in_order)
        nodes, children = starts[depth] + rows, starts[depth + 1] + np.arange(len(rows))
        starts[depth + 2] = children[-1] + 1
        table.grown[nodes, added] = children
        highest[children], parents[children] = added, nodes
        table.members[children] = table.members[nodes]
        table.members[children, added] += 1
        # Adding a lower strategy is the same as adding it before the highest.
        rows, added = np.nonzero(~in_order)
        nodes = starts[depth] + rows
        table.grown[nodes, added] = table.grown[table.grown[parents[nodes], added], highest[nodes]]
    last_open = np.arange(starts[depth], starts[depth + 1])[:, None]
    each = np.arange(strategies)
    table.grown[table.grown[last_open, each], each] = last_open


def score_groups(
    params: Parameters, players: PoolPlayers, groups: np.ndarray, progress: Progress = ignore
) -> np.ndarray:
    """Return the scaled scores and the rates of cooperation in `groups[group, strategy]`."""
    if not players.are_own:
        return solve_groups(params, players, groups, progress)
    results = results_in(params.game, players.strategies, groups)
    results[0] /= rules_of(params).scale
    return results


def _score_nodes(
    table: Table, pool: int, params: Parameters, players: PoolPlayers, progress: Progress
) -> None:
    """Fill in a pool's `scores` and `cooperation`."""
    first_open, first_full, stop = table.starts[pool, players.size - 1 : players.size + 2]
    width = len(players.strategies)
    groups = np.ascontiguousarray(table.members[first_full:stop, :width])
    results = score_groups(params, players, groups, progress)
    filled = table.grown[first_open:first_full, :width]
    for array, values in zip((table.scores, table.cooperation), results, strict=True):
        array[first_full:stop, :width] = values
        array[first_open:first_full, :width] = array[filled, np.arange(width)]


def _key(params: Parameters, pools: tuple[PoolPlayers, ...]) -> tuple[Any, ...]:
    if params.game:
        return pools, params.game, rules_of(params).scale
    payoffs = tuple(scaled_payoffs(params, players.size).tobytes() for players in pools)
    return pools, payoffs, params.error_rate, params.continuation


def _bytes_of(table: Table) -> int:
    return sum(array.nbytes for array in table)


_kept: Any = cachetools.LRUCache(MOST_TABLE_BYTES, getsizeof=_bytes_of)
_making = threading.Lock()  # Threads that need one table wait for the first to make it.


@cachetools.cached(_kept, key=_key)
def _made(params: Parameters, pools: tuple[PoolPlayers, ...]) -> Table:
    require_table_in_reach(pools, params.error_rate)
    table = _without_scores(tuple((players.size, len(players.strategies)) for players in pools))
    scores, cooperation = np.zeros((2, *table.members.shape))
    table = table._replace(scores=scores, cooperation=cooperation)
    seconds = [table_cost(players, params.error_rate).seconds for players in pools]
    with reporting(sum(seconds) > SLOW_SECONDS and is_watched()) as report:
        for pool, progress in enumerate(stages(report, seconds)):
            _score_nodes(table, pool, params, pools[pool], progress)
    return table


def table_of(params: Parameters, pools: tuple[PoolPlayers, ...]) -> Table:
    """Return the table of these pools, which nobody may change. A large one shows its progress."""
    with _making:
        return _made(params, pools)
