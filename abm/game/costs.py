"""What each kind of game costs, and its limits. This file needs no numba.

Costs are formulas and not timings, so that the same requests are taken on every machine.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.parameters.game import PoolPlayers
from abm.parameters.own_game.game import BYTES_PER_ENTRY, MOST_TABLE_BYTES
from abm.parameters.parameters import Parameters, game_of
from abm.parameters.strategies import behaviour
from abm.support.compositions import composition_count

MOST_TABLE_SECONDS = 30
_COUNTLESS = 10**100
_MOST_PLAYERS_BY_PATH = 12


class TableCost(NamedTuple):
    """What it takes to make a table."""

    seconds: float
    bytes: float
    most_outcomes: int  # Of a round in one group: the ways for each strategy's members to move.
    most_states: int  # Of the chain of one group.


def _ways(total: int, parts: int) -> int:
    """Return the number of ways to write `total` as an ordered sum of `parts` counts."""
    return min(composition_count(total, parts), _COUNTLESS)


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
    if 0 < error_rate < 1:
        return True
    for strategy in players.strategies:
        first, later = behaviour(strategy, players.size)
        if not np.isin([first, *later.flat], (0, 1)).all():
            return True
    return False


@functools.lru_cache(maxsize=256)
def table_cost(players: PoolPlayers, error_rate: float) -> TableCost:
    """Return the cost of one pool's table."""
    size, strategies = players.size, len(players.strategies)
    entries = node_count(players) * strategies
    if players.are_own:
        return TableCost(4e-8 * entries, BYTES_PER_ENTRY * entries, 0, 0)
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
    return TableCost(
        seconds=1e-9 * (listing + solving) + 4e-8 * entries,
        bytes=BYTES_PER_ENTRY * entries + 8 * most_states * (most_outcomes + most_states),
        most_outcomes=most_outcomes,
        most_states=most_states,
    )


def require_table_in_reach(pools: tuple[PoolPlayers, ...], error_rate: float) -> None:
    """Refuse a table that would take too long to make, or too much memory."""
    costs = [table_cost(players, error_rate) for players in pools]
    seconds, needed = sum(cost.seconds for cost in costs), sum(cost.bytes for cost in costs)
    if seconds > MOST_TABLE_SECONDS or needed > MOST_TABLE_BYTES:
        size, strategies, _ = pools[-1]
        raise ValueError(
            "errors in play and chosen strategies need a table of every composition of a group, "
            f"and {len(strategies)} strategies in groups of {size} have "
            f"{_ways(size, len(strategies)):,.7g}. That is past the limit of about "
            f"{MOST_TABLE_SECONDS} s and {MOST_TABLE_BYTES / 1e6:g} MB; take fewer strategies or "
            "smaller groups"
        )


def require_game_in_reach(params: Parameters) -> None:
    """Refuse parameters whose game needs too large a table, before anything is compiled."""
    if game_of(params).has_table:
        require_table_in_reach(game_of(params).pools, params.error_rate)


class GameCosts(NamedTuple):
    """The seconds that the functions of `abm.game.interface` take, and their memory."""

    scores: float  # One call of `expected_scores`.
    finite_scores: float  # One of `finite_scores`,
    chain_scores: float  # and one in a chain, where some strategies may be absent.
    seat: float  # For each individual in `play_seats`.
    deal: Callable[[int], float]  # For a population of a given size.
    deal_bytes: int
    deal_objection: str = ""  # Why `deal` cannot take this game.
    # The rest are 0 without a table.
    making: float = 0
    nodes: int = 0
    pair_moments: float = 0


@functools.lru_cache(maxsize=256)
def _cascade_costs(sizes: tuple[int, ...], n: int, endless: bool) -> GameCosts:
    def scores(cubic: float) -> float:
        return 4e-8 + sum(7.5e-9 * g**2 + cubic * g**3 for g in sizes)

    dealing = sum(5e-8 * g**3 * (1 if endless else max(2**g / (3 * g), 1)) for g in sizes)
    seat = 1.5e-9 if n < 8 else 2.7e-9 if n < 16 else 4e-9
    objection = ""
    if not endless and n > _MOST_PLAYERS_BY_PATH:
        objection = (
            f"with a continuation below 1 it takes a group_size of at most {_MOST_PLAYERS_BY_PATH}"
            f", got {n}, since it tells apart all 2^n ways for a game to unfold"
        )
    return GameCosts(
        scores=scores(6e-11 if endless else 3e-9),
        finite_scores=scores(3e-9),
        chain_scores=sum(2e-8 * g**2 + 3e-10 * g**3 for g in sizes),
        seat=seat if endless else seat + 1.5e-9,
        deal=lambda _: dealing,
        deal_bytes=8 * (n + 1) ** 3 * (1 if endless else 2 ** (n + 1)),
        deal_objection=objection,
    )


@functools.lru_cache(maxsize=256)
def _table_costs(pools: tuple[PoolPlayers, ...], n: int, error_rate: float) -> GameCosts:
    nodes = sum(map(node_count, pools))
    # The pairs of a strategy and a group with an empty seat.
    entries = sum(_ways(size - 1, len(each) + 1) * len(each) for size, each, _ in pools)
    scores = 1e-7 + 1e-9 * entries
    return GameCosts(
        scores=scores,
        finite_scores=scores,
        chain_scores=scores,
        seat=2.5e-9 if nodes < 30_000 else 6e-9,  # By whether the table fits a cache.
        deal=lambda size: 1e-9 * nodes + 3e-8 * min(entries, 2 * size),  # Only nodes reached draw.
        deal_bytes=24 * nodes,
        making=sum(table_cost(players, error_rate).seconds for players in pools),
        nodes=nodes,
        pair_moments=3e-9 * n * entries,
    )


def costs_of(params: Parameters) -> GameCosts:
    """Return the costs of the game that these parameters describe."""
    game, n = game_of(params), params.group_size
    if game.has_table:
        return _table_costs(game.pools, n, params.error_rate)
    return _cascade_costs(tuple(pool.size for pool in game.pools), n, params.continuation == 1)
