"""The selection rules of `abm.game`, applied to arrays of individuals' scores."""

import numpy as np

from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.game.expected_scores import finite_scores
from abm.game.selection import imitation_chance, relative_births
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import LINEAR, ModelRules
from abm.support.jit import kernel


@kernel
def _expect(counts: np.ndarray, pools: np.ndarray, rules: ModelRules, work: ScoreBuffers) -> None:
    finite_scores(counts, pools, rules, work)


def expected_by_level(counts: np.ndarray, pools: np.ndarray, params: Parameters) -> np.ndarray:
    """Return π, each level's expected score in random groups."""
    rules, work = rules_of(params), new_score_buffers(params.group_size)
    _expect(counts, pools, rules, work)
    return np.where(counts > 0, work.fitness, 0) * rules.scale


@kernel
def _births(present: np.ndarray, scores: np.ndarray, rules: ModelRules, out: np.ndarray) -> None:
    for row in range(len(scores)):
        relative_births(present[row], scores[row], rules, out[row])
        for rival in range(scores.shape[1]):
            out[row, rival] *= present[row, rival]


def parent_chances(scores: np.ndarray, present: np.ndarray, params: Parameters) -> np.ndarray:
    """Return each rival's chance to be the parent, given scores and a mask as [place, rival]."""
    rules = rules_of(params)
    scaled = np.where(present, scores / rules.scale, 0)
    lowest = scaled.min(initial=0)
    if rules.selection <= LINEAR and rules.floor + rules.slope * lowest < 0:
        raise ValueError(
            f"a score of {lowest * rules.scale:g} makes a parent's weight 1 - s + s·score negative "
            f"at intensity={params.intensity:g}; let score_groups() return higher scores, lower "
            "the intensity, or select by 'exponential' or 'fermi'"
        )
    chances = np.empty(scaled.shape)
    _births(np.ascontiguousarray(present, float), np.ascontiguousarray(scaled), rules, chances)
    return chances


@kernel
def _imitate(own: np.ndarray, other: np.ndarray, rules: ModelRules, out: np.ndarray) -> None:
    for pair in range(len(out)):
        out[pair] = imitation_chance(own[pair], other[pair], rules)


def imitation_chances(own: np.ndarray, other: np.ndarray, params: Parameters) -> np.ndarray:
    """Return the chances under "fermi" to take over others' levels, given the pairs' scores."""
    rules, chances = rules_of(params), np.empty(len(own))
    _imitate(own / rules.scale, other / rules.scale, rules, chances)
    return chances


def draw_columns(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a column for each row, in proportion to the row's weights."""
    sums = weights.cumsum(axis=1)
    return (sums <= rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)
