"""The cascade's side of `abm.game.interface`, which says what each of these functions does."""

import math
from collections.abc import Callable

import numpy as np

from abm.game.cascade.flows import deal as deal
from abm.game.cascade.flows import scratch_to_deal as scratch_to_deal
from abm.game.cascade.group import Cascade
from abm.game.cascade.group import play_group as play_group
from abm.game.cascade.group import score_seats as score_seats
from abm.game.cascade.lanes import play_seats as play_seats
from abm.game.cascade.lanes import scratch_to_play_seats as scratch_to_play_seats
from abm.game.cascade.lineups import fill_groups as fill_groups
from abm.game.cascade.lineups import member_results as member_results
from abm.game.cascade.lineups import new_lineups as new_lineups
from abm.game.cascade.lineups import swap_member as swap_member
from abm.game.cascade.pair_moments import pair_moments as pair_moments
from abm.game.cascade.round_scores import round_scores
from abm.game.cascade.settled_scores import ScoreScratch, new_score_scratch, settled_scores
from abm.parameters.parameters import Parameters, rules_of, scaled_payoffs
from abm.support.arrays import private_zeros
from abm.support.jit import inline


def new_game(params: Parameters) -> Cascade:
    """Return the payoffs of all pools."""
    sizes = rules_of(params).sizes
    return Cascade(
        sizes=sizes,
        tables=np.array([scaled_payoffs(params, size) for size in sizes.tolist()]),
        continuation=None if params.continuation == 1 else params.continuation,
        by_level=private_zeros((2, params.group_size + 1), np.float64),
    )


score_lone_group = score_seats


def with_scores_changed(game: Cascade, change: Callable[[np.ndarray], np.ndarray]) -> Cascade:
    """Apply `change` to the payoff of every round."""
    return game._replace(tables=change(game.tables))


def log_least_score(game: Cascade) -> float:
    """Take the least payoff, in a round as light as the second can be."""
    w = game.continuation or 1
    lightest = min(w, 1 - w) or 1
    return math.log(game.tables[game.tables > 0].min(initial=1)) + 2 * math.log(lightest)


def scratch_to_expect(game: Cascade) -> ScoreScratch:
    """Allocate the room for levels up to n."""
    return new_score_scratch(game.tables.shape[2] - 1)


@inline
def _scores_by_level(
    x: np.ndarray,
    urn: float | None,
    table: np.ndarray,
    w: float | None,
    scratch: ScoreScratch,
    scores: np.ndarray,
) -> float:
    """Choose the quicker method. numba compiles only the branches that its Nones leave open."""
    if w is None and urn is None:
        return settled_scores(x, table, scratch, scores)
    drawn, continuation = 0.0 if urn is None else 1.0, 1.0 if w is None else w
    return round_scores(
        x, drawn, table, continuation, scratch.under, scratch.reach, scratch.pairs, scores
    )


@inline
def expect(
    game: Cascade,
    scratch: ScoreScratch,
    pool: int,
    x: np.ndarray,
    urn: float | None,
    scores: np.ndarray,
) -> float:
    """Find the expected scores. All levels from the group's size up behave alike."""
    size = game.sizes[pool]
    lumped = x
    if len(x) > size + 1:
        lumped = scratch.lumped[: size + 1]
        for level in range(size + 1):
            lumped[level] = x[level]
        for level in range(size + 1, len(x)):
            lumped[size] += x[level]
    table = game.tables[pool]
    cooperation = _scores_by_level(lumped, urn, table, game.continuation, scratch, scores)
    for level in range(size + 1, len(x)):
        scores[level] = scores[size]
    return cooperation
