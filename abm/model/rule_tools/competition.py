"""The selection rules of `abm.game`, applied to arrays of individuals' scores."""

from typing import Any

import numpy as np

from abm.game.expected_scores import finite_scores, new_scorer
from abm.game.selection import imitation_chance, relative_births
from abm.model.rule_tools.groups import EMPTY
from abm.model.rule_tools.returns import as_array, checked_integers
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import CANCELLED, LINEAR, ModelRules
from abm.support.jit import kernel


def expected_by_strategy(counts: np.ndarray, pools: np.ndarray, params: Parameters) -> np.ndarray:
    """Return π, each strategy's expected score in random groups."""
    rules = rules_of(params)
    scorer = new_scorer(params)
    finite_scores(counts, pools, rules, scorer)
    return np.where(counts > 0, scorer.fitness, 0) * rules.scale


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
    if rules.selection <= LINEAR and rules.floor + rules.slope * lowest < -CANCELLED * rules.floor:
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
    """Return the chances under "fermi" to imitate others, given the pairs' scores."""
    rules = rules_of(params if params.selection == "fermi" else params.replace(selection="fermi"))
    chances = np.empty(len(own))
    _imitate(own / rules.scale, other / rules.scale, rules, chances)
    return chances


def _draw_columns(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a column for each row, in proportion to the row's weights."""
    sums = weights.cumsum(axis=1)
    return (sums <= rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)


def compete(
    dead: Any, rivals: Any, scores: np.ndarray, params: Parameters, rng: np.random.Generator
) -> np.ndarray:
    """Do the work of `ExtensibleModel.compete`."""
    top = len(scores) - 1
    dead = checked_integers(dead, "compete() takes the places as indices", top)
    if not len(dead):
        return dead
    demand = f"compete() takes a row of rivals from 0 to {top:,} for each of {len(dead):,} places"
    rivals = as_array(rivals, demand, "iu", 2).astype(np.int64)
    if len(rivals) != len(dead) or not rivals.size:
        raise ValueError(f"{demand}, got the shape {rivals.shape}")
    unopposed = (rivals == EMPTY).all(axis=1)
    rivals[unopposed, 0] = dead[unopposed]
    present = rivals != EMPTY
    checked_integers(rivals[present], "compete() takes rivals", top)
    places = np.arange(len(dead))
    if params.selection != "fermi":
        return rivals[places, _draw_columns(parent_chances(scores[rivals], present, params), rng)]
    met = rivals[places, _draw_columns(present, rng)]
    imitates = rng.random(len(dead)) < imitation_chances(scores[dead], scores[met], params)
    return np.where(imitates, met, dead)
