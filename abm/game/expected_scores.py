"""Each level's expected score under any parameters, in units of `ModelRules.scale`."""

import numpy as np

from abm.game.cascade.round_scores import round_scores
from abm.game.cascade.settled_scores import ScoreBuffers, settled_scores
from abm.parameters.rules import ModelRules
from abm.support.jit import inline, kernel


@kernel
def _pooled_scores(
    x: np.ndarray, urn: float, mix: np.ndarray, rules: ModelRules, work: ScoreBuffers
) -> float:
    """Average over the pools, whose weights `mix` need not sum to 1."""
    cooperation = total = 0.0
    for level in range(len(x)):
        work.fitness[level] = 0.0
    for pool in range(len(mix)):
        total += mix[pool]
    for pool in range(len(mix)):
        size, table, w = rules.sizes[pool], rules.tables[pool], rules.continuation
        lumped, scores = work.lumped[: size + 1], work.in_pool
        for level in range(len(x)):  # All levels from the group's size up behave alike.
            lumped[min(level, size)] = x[level] + (lumped[size] if level > size else 0.0)
        if w == 1 and not urn:
            share = settled_scores(lumped, table, work, scores)
        else:
            share = round_scores(lumped, urn, table, w, work.under, work.reach, work.pairs, scores)
        cooperation += share * mix[pool] / total
        for level in range(len(x)):
            work.fitness[level] += scores[min(level, size)] * (mix[pool] / total)
    return cooperation


@inline
def expected_scores(x: np.ndarray, rules: ModelRules, work: ScoreBuffers) -> float:
    """Write f_0..f_n among the shares `x` to `work.fitness`; return the share that cooperates."""
    if rules.continuation == 1 and rules.sizes[0] == len(x) - 1:
        return settled_scores(x, rules.tables[0], work, work.fitness)
    return _pooled_scores(x, 0.0, rules.mix, rules, work)


@inline
def finite_scores(
    counts: np.ndarray, pools: np.ndarray, rules: ModelRules, work: ScoreBuffers
) -> float:
    """Likewise for π, where co-players are drawn without replacement from the other N - 1.

    `pools` comes from `pools_of`. Only the levels that are present get a meaningful score.
    """
    return _pooled_scores(counts, 1.0, pools, rules, work)
