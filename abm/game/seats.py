"""The results of each member, in groups that the caller has formed."""

from typing import NamedTuple

import numpy as np

from abm.game.cascade import group
from abm.game.costs import PoolPlayers, games_settle
from abm.game.table.build import table_of
from abm.parameters.labels import levels_of
from abm.parameters.parameters import Parameters, rules_of, scaled_payoffs, strategies_of


class SeatResults(NamedTuple):
    """Each array is indexed [group, seat]."""

    scores: np.ndarray
    cooperation: np.ndarray  # The share of rounds in which it cooperates.
    stays: np.ndarray | None  # 1 if it cooperates in the end; None if the game does not settle.


def score_seats(params: Parameters, seats: np.ndarray) -> SeatResults:
    """Play groups of any one size, given the checked positions `seats[group, seat]`."""
    size, scale = seats.shape[1], rules_of(params).scale
    if games_settle(params):
        levels = np.array(levels_of(params), np.uint8)[seats]
        payoffs = scaled_payoffs(params, size)
        scores, cooperation, stays = group.score_seats(levels, payoffs, params.continuation)
        return SeatResults(scores * scale, cooperation, stays)
    # Triggers that prefer different sizes behave alike, as do all levels from the group's size up.
    rules = [each.rule for each in strategies_of(params)]
    rules = [min(rule, size) if isinstance(rule, int) else rule for rule in rules]
    distinct = tuple(dict.fromkeys(rules))
    columns = np.array([distinct.index(rule) for rule in rules], np.uint8)
    seated = columns[seats]
    table = table_of(params, (PoolPlayers(size, distinct),))
    nodes = np.zeros(len(seats), np.int64)
    for column in seated.T:
        nodes = table.grown[nodes, column]
    entries = (nodes[:, None], seated)
    return SeatResults(table.scores[entries] * scale, table.cooperation[entries], None)
