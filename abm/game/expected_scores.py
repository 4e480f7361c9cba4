"""Each strategy's expected score in a population, in units of `ModelRules.scale`."""

from typing import NamedTuple

import numpy as np

from abm.game import interface
from abm.game.interface import Game, Scratch, expect
from abm.game.pools import span_of
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import ModelRules
from abm.support.arrays import clear, private_zeros, total
from abm.support.jit import inline


class Scorer(NamedTuple):
    """A game, with the room to find its expected scores on one thread. Vectors are by strategy."""

    fitness: np.ndarray  # The result of `expected_scores` and `finite_scores`.
    births: np.ndarray  # A place for the result of `relative_births`.
    counts: np.ndarray  # A place for the population whose scores `fitness` holds.
    in_pool: np.ndarray  # Scratch, shape (2, K): one pool's population, and its scores.
    lone_score: float
    game: Game
    scratch: Scratch


def new_scorer(params: Parameters, *, squared_weights: bool = False) -> Scorer:
    """Allocate a scorer. With `squared_weights`, its scores are a parent's weight, squared."""
    rules, game = rules_of(params), interface.new_game(params)
    lone_score = rules.lone_score
    if squared_weights:
        game = interface.with_scores_changed(game, lambda s: (rules.floor + rules.slope * s) ** 2)
        lone_score = (rules.floor + rules.slope * lone_score) ** 2
    vectors = private_zeros((5, rules.strategies), np.float64)
    scratch = interface.scratch_to_expect(game)
    return Scorer(vectors[0], vectors[1], vectors[2], vectors[3:], lone_score, game, scratch)


@inline
def _over_pools(
    x: np.ndarray, urn: float | None, mix: np.ndarray, rules: ModelRules, scorer: Scorer
) -> float:
    """Average over the pools. Their weights `mix` count only in a group_mix."""
    clear(scorer.fitness)
    cooperation = 0.0
    for pool in range(len(rules.sizes)):
        first, stop = span_of(rules, pool)
        members, scores = scorer.in_pool[0, : stop - first], scorer.in_pool[1, : stop - first]
        for k in range(len(members)):
            members[k] = x[first + k]
        if rules.has_preferred_sizes:
            held = total(members)
            if held <= 0 or (urn is not None and held < rules.sizes[pool]):
                for k in range(first, stop):
                    scorer.fitness[k] = scorer.lone_score
                continue
            if urn is None:
                for k in range(len(members)):
                    members[k] /= held
            of_everyone, of_each_strategy = held / total(x), 1.0
        else:
            of_everyone = of_each_strategy = mix[pool] / total(mix)
        cooperation += of_everyone * expect(scorer.game, scorer.scratch, pool, members, urn, scores)
        for k in range(len(members)):
            scorer.fitness[first + k] += of_each_strategy * scores[k]
    return cooperation


@inline
def expected_scores(x: np.ndarray, rules: ModelRules, scorer: Scorer) -> float:
    """Write f among the shares `x` to `scorer.fitness`, and return the share that cooperates."""
    if len(rules.sizes) == 1:
        return expect(scorer.game, scorer.scratch, np.int64(0), x, None, scorer.fitness)
    return _over_pools(x, None, rules.mix, rules, scorer)


@inline
def finite_scores(
    counts: np.ndarray, pools: np.ndarray, rules: ModelRules, scorer: Scorer
) -> float:
    """Likewise for π, where co-players are drawn without replacement.

    `pools` comes from `pools_of`. Only the strategies that are present get a meaningful score.
    """
    return _over_pools(counts, 1.0, pools, rules, scorer)
