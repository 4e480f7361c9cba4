"""The start, deaths and births on a network: this engine's side of `abm.engines.loop`."""

import math

import numpy as np

from abm.engines.network.deaths import draw_queue, next_node
from abm.engines.network.state import UNMARKED, OnNetwork, change, places, results_of
from abm.engines.network.totals import play as play
from abm.engines.state import PopulationState
from abm.game.interface import fill_groups
from abm.game.mutation import draw_mutant
from abm.game.selection import imitation_chance, weight_of
from abm.parameters.rules import EXPONENTIAL, FERMI, ModelRules
from abm.sampling.generator import below, uniform
from abm.support.jit import inline, kernel


@kernel
def convert_one(buffers: OnNetwork, state: PopulationState, old: int, new: int) -> None:
    """Give the strategy `new` to a uniformly chosen one of those who have `old`, as many do."""
    while True:
        node = below(state.rng, len(buffers.strategies))
        if buffers.strategies[node] == old:
            change(buffers, state, node, new)
            return


@kernel
def populate(buffers: OnNetwork, state: PopulationState) -> None:
    """Give everyone the commonest strategy, and then place the others at random."""
    wanted, commonest = state.births, 0
    for k in range(len(wanted)):
        wanted[k], state.counts[k] = state.counts[k], 0
        commonest = k if wanted[k] > wanted[commonest] else commonest
    state.counts[commonest] = len(buffers.strategies)
    for node in range(len(buffers.strategies)):
        buffers.strategies[node] = commonest
    fill_groups(buffers.game, buffers.lineups, commonest)
    buffers.changes[0] = len(buffers.changed) + 1  # Nobody's score is known.
    for k in range(len(wanted)):
        for _ in range(0 if k == commonest else wanted[k]):
            convert_one(buffers, state, commonest, k)
    draw_queue(buffers, state.rng)


@inline
def _imitated(buffers: OnNetwork, rng: np.ndarray, rules: ModelRules, node: int) -> int:
    """Compare a node with one of its neighbours, and return the strategy that it then has."""
    starts = buffers.neighbours.starts
    other = buffers.neighbours.items[starts[node] + below(rng, starts[node + 1] - starts[node])]
    own, theirs = buffers.strategies[node], buffers.strategies[other]
    if own == theirs:
        return own
    chance = imitation_chance(results_of(buffers, node)[0], results_of(buffers, other)[0], rules)
    return theirs if uniform(rng) < chance else own


@inline
def _weigh(buffers: OnNetwork, rules: ModelRules, rivals: np.ndarray) -> float:
    """Write the rivals' weights as parents, and return their sum."""
    weights, best, total = buffers.weights, -math.inf, 0.0
    for i in range(len(rivals)):
        weights[i] = results_of(buffers, rivals[i])[0]
        best = max(best, weights[i])
    for i in range(len(rivals)):
        if rules.selection == EXPONENTIAL:  # Relative to the best, so that nothing overflows.
            weights[i] = math.exp(rules.slope * (weights[i] - best))
        else:
            weights[i] = weight_of(rules, 1.0, weights[i])
        total += weights[i]
    return total


@inline
def _winner(buffers: OnNetwork, rng: np.ndarray, rules: ModelRules, node: int) -> int:
    """Let a node's neighbours compete for its place, and return the parent's strategy."""
    neighbours, strategies = buffers.neighbours, buffers.strategies
    rivals = neighbours.items[neighbours.starts[node] : neighbours.starts[node + 1]]
    parent, unlike = rivals[0], 0
    for place in places(neighbours, node):
        unlike |= strategies[neighbours.items[place]] ^ strategies[parent]
    if not unlike:
        return strategies[parent]
    total = _weigh(buffers, rules, rivals)
    if total == 0:
        return strategies[rivals[below(rng, len(rivals))]]
    left = uniform(rng) * total
    for i in range(len(rivals)):
        parent = rivals[i] if left >= 0 and buffers.weights[i] > 0 else parent
        left -= buffers.weights[i]
    return strategies[parent]


@inline
def _new_strategy(buffers: OnNetwork, rng: np.ndarray, rules: ModelRules, node: int) -> int:
    if rules.selection == FERMI:
        parent = _imitated(buffers, rng, rules, node)
    else:
        parent = _winner(buffers, rng, rules, node)
    mutates = rules.mutation_rate > 0 and uniform(rng) < rules.mutation_rate
    return draw_mutant(rng, rules, parent) if mutates else parent


@inline
def _unmarked_node(buffers: OnNetwork, rng: np.ndarray) -> int:
    while True:
        node = next_node(buffers, rng)
        if buffers.marks[node] == UNMARKED:
            return node


@inline
def replace(
    buffers: OnNetwork, state: PopulationState, rules: ModelRules, scorer: None, deaths: int
) -> bool:
    """Give new strategies to `deaths` uniformly chosen individuals. False means no change.

    Each of the dead is marked with its new strategy, and keeps the old one until all have seen the
    population as it was.
    """
    dead, marks, size = buffers.listed, buffers.marks, len(buffers.strategies)
    for i in range(deaths):
        dead[i] = i if deaths == size else _unmarked_node(buffers, state.rng)
        marks[dead[i]] = _new_strategy(buffers, state.rng, rules, dead[i])
    changed = False
    for i in range(deaths):
        new, marks[dead[i]] = marks[dead[i]], UNMARKED
        if new != buffers.strategies[dead[i]]:
            change(buffers, state, dead[i], new)
            changed = True
    return changed
