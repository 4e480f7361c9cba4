"""The table's side of `abm.game.interface`, which says what each of these functions does."""

import math
from collections.abc import Callable

import numpy as np

from abm.game.costs import PoolPlayers, players_by_pool
from abm.game.table.build import Table, table_of
from abm.game.table.expectations import expect, pair_moments, scratch_to_expect
from abm.game.table.grouping import deal, new_group_counts, play_group, play_seats
from abm.parameters.parameters import Parameters

__all__ = [
    "Table",
    "deal",
    "expect",
    "pair_moments",
    "play_group",
    "play_seats",
    "scratch_to_expect",
]

scratch_to_play_seats = new_group_counts
scratch_to_deal = new_group_counts


def new_game(params: Parameters) -> Table:
    """Return the table of all pools."""
    return table_of(params, players_by_pool(params))


def with_scores_changed(game: Table, change: Callable[[np.ndarray], np.ndarray]) -> Table:
    """Apply `change` to the score in every composition."""
    return game._replace(scores=change(game.scores))


def log_least_score(game: Table) -> float:
    """Look it up."""
    return math.log(game.scores.min(initial=1, where=game.scores > 0))


def score_seats(
    params: Parameters, players: PoolPlayers, seats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled scores and the rates of cooperation for `seats[group, seat]`."""
    table = table_of(params, (players,))
    nodes = np.zeros(len(seats), np.int64)
    for column in seats.T:
        nodes = table.grown[nodes, column]
    return table.scores[nodes[:, None], seats], table.cooperation[nodes[:, None], seats]
