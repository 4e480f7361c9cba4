"""The start, deaths and births on a network: this engine's side of `abm.engines.loop`."""

import math

import numpy as np
from numpy import uint64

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
def _any_neighbour(buffers: OnNetwork, rng: np.ndarray, node: int) -> int:
    starts = buffers.neighbours.starts
    return buffers.neighbours.items[starts[node] + below(rng, starts[node + 1] - starts[node])]


@inline
def _imitated(buffers: OnNetwork, rng: np.ndarray, rules: ModelRules, node: int) -> int:
    """Compare a node with one of its neighbours, and return the strategy that it then has."""
    other = _any_neighbour(buffers, rng, node)
    own, theirs = buffers.strategies[node], buffers.strategies[other]
    if own == theirs:
        return own
    chance = imitation_chance(results_of(buffers, node)[0], results_of(buffers, other)[0], rules)
    return theirs if uniform(rng) < chance else own


@inline
def _weigh(buffers: OnNetwork, rules: ModelRules, node: int) -> float:
    """Write the weights of a node's neighbours as parents, and return their sum."""
    weights, neighbours, count = buffers.weights, buffers.neighbours, uint64(0)
    best, total = -math.inf, 0.0
    for place in places(neighbours, node):
        weights[count] = results_of(buffers, neighbours.items[place])[0]
        best = max(best, weights[count])
        count += uint64(1)
    for i in range(count):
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
    first = neighbours.starts[node]
    usual, unlike = strategies[neighbours.items[first]], 0
    for place in places(neighbours, node):
        unlike |= strategies[neighbours.items[place]] ^ usual
    if not unlike:
        return usual
    total = _weigh(buffers, rules, node)
    if total == 0:
        return strategies[_any_neighbour(buffers, rng, node)]
    draw, parent, summed = uniform(rng) * total, uint64(first), 0.0
    for i in range(uint64(neighbours.starts[node + 1] - first - 1)):
        summed += buffers.weights[i]
        parent += uint64(summed <= draw)  # No branch, as the answer is random.
    return strategies[neighbours.items[parent]]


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
def _become(buffers: OnNetwork, state: PopulationState, node: int, new: int) -> bool:
    if new == buffers.strategies[node]:
        return False
    change(buffers, state, node, new)
    return True


@kernel
def _replace_many(
    buffers: OnNetwork, state: PopulationState, rules: ModelRules, deaths: int
) -> bool:
    """Mark each of the dead with its new strategy, until all have seen the population as it was."""
    dead, marks, size = buffers.listed, buffers.marks, len(buffers.strategies)
    for i in range(deaths):
        dead[i] = i if deaths == size else _unmarked_node(buffers, state.rng)
        marks[dead[i]] = _new_strategy(buffers, state.rng, rules, dead[i])
    changed = False
    for node in dead[:deaths]:
        changed |= _become(buffers, state, node, marks[node])
        marks[node] = UNMARKED
    return changed


@inline
def replace(
    buffers: OnNetwork, state: PopulationState, rules: ModelRules, scorer: None, deaths: int
) -> bool:
    """Give new strategies to `deaths` uniformly chosen individuals. False means no change."""
    if deaths > 1:
        return _replace_many(buffers, state, rules, deaths)
    if deaths == 0:
        return False
    node = next_node(buffers, state.rng)
    return _become(buffers, state, node, _new_strategy(buffers, state.rng, rules, node))
