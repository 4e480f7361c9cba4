"""Which game some parameters need, what it costs, and its limits. This file needs no numba.

Costs are formulas and not timings, so that the same requests are taken on every machine.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from abm.parameters.labels import has_default_strategies, levels_of
from abm.parameters.parameters import Parameters, rules_of, strategies_of
from abm.parameters.strategies import Choice, behaviour

MOST_TABLE_SECONDS = 30
MOST_TABLE_BYTES = 500e6
_BYTES_PER_ENTRY = 21  # A node of the table has a count, a link and two floats for each strategy.
_COUNTLESS = 10**100


class PoolPlayers(NamedTuple):
    """The size of a pool's groups, and the strategies that can sit in them."""

    size: int
    strategies: tuple[Choice, ...]


class TableCost(NamedTuple):
    """What it takes to make a table."""

    seconds: float
    bytes: float
    most_outcomes: int  # Of a round in one group: the ways for each strategy's members to move.
    most_states: int  # Of the chain of one group.


def games_settle(params: Parameters) -> bool:
    """Tell whether all strategies are triggers and none errs, so that every game comes to rest."""
    return params.error_rate == 0 and None not in levels_of(params)


def needs_table(params: Parameters) -> bool:
    """Tell whether the game is another than the cascade of all trigger levels without errors.

    A choice among the levels needs a table too, though its games settle.
    """
    return params.error_rate > 0 or not (params.preferred_sizes or has_default_strategies(params))


def players_by_pool(params: Parameters) -> tuple[PoolPlayers, ...]:
    """Return who can sit in each pool."""
    pools = []
    for size in rules_of(params).sizes.tolist():
        admitted = [each for each in strategies_of(params) if each.preferred_size in (None, size)]
        pools.append(PoolPlayers(size, tuple(each.rule for each in admitted)))
    return tuple(pools)


def _ways(total: int, parts: int) -> int:
    """Return the number of ways to write `total` as an ordered sum of `parts` counts."""
    return min(math.comb(total + parts - 1, total), _COUNTLESS)


def node_count(players: PoolPlayers) -> int:
    """Return the number of compositions of a group, those with empty seats included."""
    return _ways(players.size, len(players.strategies) + 1)


def minds_own_move(players: PoolPlayers) -> np.ndarray:
    """Return [c, strategy]: whether, after c cooperated, its next move depends on its last one."""
    minds = np.zeros((players.size + 1, len(players.strategies)), bool)
    for k, strategy in enumerate(players.strategies):
        _, later = behaviour(strategy, players.size)
        minds[1:-1, k] = later[1, :-1] != later[0, 1:]
    return minds


def _most_outcomes(size: int, strategies: int) -> int:
    """Return the largest product of (members + 1) over so many strategies in one group."""
    if strategies == 0:
        return 1
    each, extra = divmod(size, strategies)
    return min((each + 2) ** extra * (each + 1) ** (strategies - extra), _COUNTLESS)


def _moves_by_chance(players: PoolPlayers, error_rate: float) -> bool:
    for strategy in players.strategies:
        first, later = behaviour(strategy, players.size)
        if not np.isin([first, *later.flat], (0, 1)).all():
            return True
    return 0 < error_rate < 1


@functools.lru_cache(maxsize=256)
def table_cost(players: PoolPlayers, error_rate: float) -> TableCost:
    """Return the cost of one pool's table."""
    size, strategies = players.size, len(players.strategies)
    minding = minds_own_move(players).sum(axis=1).tolist()
    groups, outcomes = _ways(size, strategies), _ways(size, 2 * strategies)
    most_outcomes = _most_outcomes(size, strategies)
    most_states = 1 + min(most_outcomes, sum(_most_outcomes(size, count) for count in minding))
    mean_states = 1 + min(outcomes, sum(_ways(size, strategies + k) for k in minding)) / groups
    if not _moves_by_chance(players, error_rate):  # Then all members of a strategy move alike.
        most_states = min(most_states, 1 + 2 ** min(size, strategies))
        mean_states = min(mean_states, strategies + 3)
    listing = outcomes * (4 * mean_states + 3 * min(size, strategies))
    solving = groups * (mean_states**3 / 3 + mean_states * size**2)
    entries = node_count(players) * strategies
    return TableCost(
        seconds=1e-9 * (listing + solving) + 4e-8 * entries,
        bytes=_BYTES_PER_ENTRY * entries + 8 * most_states * (most_outcomes + most_states),
        most_outcomes=most_outcomes,
        most_states=most_states,
    )


def require_table_in_reach(pools: tuple[PoolPlayers, ...], error_rate: float) -> None:
    """Refuse a table that would take too long to make, or too much memory."""
    costs = [table_cost(players, error_rate) for players in pools]
    seconds, needed = sum(cost.seconds for cost in costs), sum(cost.bytes for cost in costs)
    if seconds > MOST_TABLE_SECONDS or needed > MOST_TABLE_BYTES:
        size, strategies = pools[-1]
        raise ValueError(
            "errors in play and chosen strategies need a table of every composition of a group, "
            f"and {len(strategies)} strategies in groups of {size} have "
            f"{_ways(size, len(strategies)):,.7g}. That is past the limit of about "
            f"{MOST_TABLE_SECONDS} s and {MOST_TABLE_BYTES / 1e6:g} MB; take fewer strategies or "
            "smaller groups"
        )


def require_game_in_reach(params: Parameters) -> None:
    """Refuse parameters whose game needs too large a table, before anything is compiled."""
    if needs_table(params):
        require_table_in_reach(players_by_pool(params), params.error_rate)


def table_seconds(params: Parameters) -> float:
    """Estimate the cost of making the game's table, which is 0 if it needs none."""
    pools = players_by_pool(params) if needs_table(params) else ()
    return sum(table_cost(players, params.error_rate).seconds for players in pools)


def table_entries(params: Parameters) -> int:
    """Return the number of pairs of a strategy and a group with an empty seat, over all pools."""
    return sum(_ways(size - 1, len(each) + 1) * len(each) for size, each in players_by_pool(params))


def seconds_per_scores(params: Parameters, *, finite: bool = False) -> float:
    """Estimate one call of `expected_scores`, or of `finite_scores`."""
    if needs_table(params):
        return 1e-7 + 1e-9 * table_entries(params)
    cubic = 6e-11 if params.continuation == 1 and not finite else 3e-9
    return 4e-8 + sum(7.5e-9 * g**2 + cubic * g**3 for g in rules_of(params).sizes.tolist())
