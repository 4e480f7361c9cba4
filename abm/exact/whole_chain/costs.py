"""What it takes to build the chain, and to solve it in each of three ways."""

import math
from typing import NamedTuple

import numpy as np

from abm.exact.offspring import death_law
from abm.exact.reach import MOST_STATES, STEP, Cost, offspring_cost
from abm.exact.whole_chain.dissection import cut_pays
from abm.exact.whole_chain.transitions import most_targets
from abm.game.costs import require_game_in_reach
from abm.parameters.parameters import Parameters
from abm.support.compositions import composition_count


class ChainCosts(NamedTuple):
    """The cost of the two steps that build the chain, and of each solver."""

    offspring: Cost
    transitions: Cost
    band: Cost
    blocks_of_doubles: Cost
    extended_blocks: Cost

    def total(self, solver: Cost) -> Cost:
        """Return the cost of the whole call with this solver."""
        seconds = self.offspring.seconds + self.transitions.seconds + solver.seconds
        return Cost(seconds, self.transitions.bytes + max(self.offspring.bytes, solver.bytes))

    def solver(self, deep_wells: bool = False) -> Cost:
        """Return the quickest solver in reach. Doubles do not serve if there are `deep_wells`."""
        solvers = [self.band, self.extended_blocks]
        if not deep_wells:
            solvers.append(self.blocks_of_doubles)
        return min(solvers, key=lambda each: (not self.total(each).in_reach, each.seconds))


def _transitions_cost(params: Parameters, size: int, kinds: int, deaths: list[int]) -> Cost:
    states = composition_count(size, kinds)
    seconds = 0.0
    for number in deaths:
        births, lines = composition_count(number, kinds), composition_count(number, kinds - 1)
        dead = births * composition_count(size - number, kinds)  # With each set of survivors.
        imitating = 3.5e-9 * (number + kinds) if params.selection == "fermi" else 0
        seconds += dead * (births * (imitating + 1.3e-9) + lines * 2e-8)
        seconds += births * states * 2e-9 * kinds
    slots = states * most_targets(size, kinds, deaths[-1])
    return Cost(seconds + 1e-8 * slots, 20 * slots + states * (100 + 48 * kinds))


def _block_costs(states: int, kinds: int, band_width: float) -> tuple[Cost, Cost]:
    """Follow a dissection whose cuts all lie in the middle. The true work is within a factor 2."""
    first_cut = 0.45 * band_width  # Fitted to dissections of 2 to 100 strategies.
    region, border, fronts = float(states), 0.0, 1
    products = others = kept = largest = 0.0  # `others` is the seconds outside the products.
    while region:
        cut = min(first_cut * (region / states) ** ((kinds - 2) / (kinds - 1)), region)
        side = (region - cut) / 2
        if not cut_pays(side**2, border):
            cut, side = region, 0
        block = cut + border
        products += fronts * (block**3 - border**3) / 3
        others += fronts * (2e-4 + 1e-8 * block**2)
        kept += fronts * block * cut
        largest = max(largest, block**2)
        region, border, fronts = side, cut + border * (side + cut) / region, 2 * fronts
    held = max(kept + 3 * largest, 2.4 * band_width**2)  # A full matrix is held more than twice.
    doubles = Cost(others + 5e-11 * products, 8 * held)
    extended = Cost(2 * others + 1.5e-9 * products, 16 * held)
    return doubles, extended


def chain_costs(params: Parameters, size: int) -> ChainCosts:
    """Return the costs of a chain of at most `MOST_STATES`."""
    kinds = len(params.labels)
    states = composition_count(size, kinds)
    deaths = list(death_law(params, size))
    # The states fall into layers by their first count, and a generation crosses at most D layers.
    edges = np.array([0] + [composition_count(total, kinds) for total in range(size + 1)], float)
    middles = (edges[1:] + edges[:-1]) / 2
    layers = np.arange(size + 1)
    down = middles - np.interp(layers - deaths[-1], layers, middles, 0, states)
    up = np.interp(layers + deaths[-1], layers, middles, 0, states) - middles
    entries = np.diff(edges) @ (down + up)
    return ChainCosts(
        offspring_cost(params, size, np.arange(kinds)),
        _transitions_cost(params, size, kinds, deaths),
        Cost(STEP * (np.diff(edges) @ up**2 + 10 * entries), 16 * entries),
        *_block_costs(states, kinds, entries / states),
    )


def whole_chain_cost(params: Parameters, size: int, deep_wells: bool = False) -> Cost:
    """Return the cost of the stationary distribution. Too large a table is refused."""
    require_game_in_reach(params)
    if composition_count(size, len(params.labels)) > MOST_STATES:
        return Cost(math.inf, math.inf)
    costs = chain_costs(params, size)
    return costs.total(costs.solver(deep_wells))
