"""Build the chain, and solve it in the quickest way that keeps every digit."""

from functools import partial

import numpy as np

from abm.exact.elimination import eliminate, new_chain, stationary
from abm.exact.offspring import Populations, death_law
from abm.exact.reach import refusal
from abm.exact.whole_chain.blocks import DOUBLES, EXTENDED, factors
from abm.exact.whole_chain.costs import chain_costs, whole_chain_cost
from abm.exact.whole_chain.dissection import dissect
from abm.exact.whole_chain.transitions import Transitions, transitions
from abm.exact.whole_chain.visits import count_visits, floors_are_harmless
from abm.parameters.parameters import Parameters
from abm.support.compositions import place_table, places, tails
from abm.support.extended_range import as_chances
from abm.support.parallel import Progress, stages
from abm.support.resources import require_memory

_KEPT_FOR_A_SECOND_TRY = 0.1  # Of the progress bar.
SAMPLED = "steady_state() or time_averages(), which sample it"


class DeepWellsError(ValueError):
    """Doubles have failed, and the extended range would cost too much."""


def _most_deaths(each: Populations) -> int:
    return max(death_law(each.params, each.size))


def in_band(each: Populations, chain: Transitions, progress: Progress) -> np.ndarray:
    """Eliminate the states one by one in their own order, in the extended range."""
    deaths, table = _most_deaths(each), place_table(each.size, len(each.strategies))
    first = places((tails(each.counts) - deaths).clip(0), table)
    last = places((tails(each.counts) + deaths).clip(max=each.size), table)
    band = new_chain(first, last)
    for slot in range(chain.filled.max()):
        states = np.flatnonzero(slot < chain.filled)
        entries = band.origin[states] + chain.targets[states, slot]
        band.chances[entries] = chain.chances[states, slot]
    (end,) = eliminate(band, progress)
    return stationary(band, end)


def in_extended_blocks(each: Populations, chain: Transitions, progress: Progress) -> np.ndarray:
    """Eliminate the states in the order of a dissection, in the extended range."""
    fronts = dissect(each.counts, _most_deaths(each))
    return as_chances(count_visits(fronts, factors(chain, fronts, EXTENDED, progress)).counts)


def in_blocks_of_doubles(
    each: Populations, chain: Transitions, progress: Progress
) -> np.ndarray | None:
    """Do the same in doubles. Return None if those may have lost a route that matters."""
    fronts = dissect(each.counts, _most_deaths(each))
    visits = count_visits(fronts, factors(chain, fronts, DOUBLES, progress))
    return as_chances(visits.counts) if floors_are_harmless(fronts, visits) else None


def _require_second_try(params: Parameters, size: int, most_seconds: float) -> None:
    what = "the wells of this chain are too deep for plain doubles, and the slower solver"
    cost_of = partial(whole_chain_cost, deep_wells=True)
    cost = cost_of(params, size)
    if not cost.in_reach:
        raise DeepWellsError(refusal(params, size, cost_of, what, SAMPLED))
    if cost.seconds > most_seconds:
        raise DeepWellsError(f"{what} would take over {most_seconds:g} s")
    require_memory(int(cost.bytes), what, f"use {SAMPLED}")


def probabilities(each: Populations, progress: Progress, most_seconds: float) -> np.ndarray:
    """Return the stationary distribution over `each`, which holds all compositions of its size.

    If doubles fail, a second try may take `most_seconds`.
    """
    costs = chain_costs(each.params, each.size)
    first = costs.solver()
    seconds = [costs.offspring.seconds, costs.transitions.seconds, first.seconds]
    if first is costs.blocks_of_doubles:
        seconds.append(_KEPT_FOR_A_SECOND_TRY * sum(seconds))
    breeding, building, *tries = stages(progress, seconds)
    chain = transitions(each, breeding, building)
    if first is costs.blocks_of_doubles:
        if (result := in_blocks_of_doubles(each, chain, tries[0])) is not None:
            return result
        _require_second_try(each.params, each.size, most_seconds)
    solve = in_band if costs.solver(deep_wells=True) is costs.band else in_extended_blocks
    return solve(each, chain, tries[-1])
