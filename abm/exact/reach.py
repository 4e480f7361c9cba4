"""What the exact methods cost, and the refusal of what is out of their reach.

Costs are formulas and not timings, so that the same requests are taken on every machine.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.exact.grouping_integral import floats_suffice, log_nodes
from abm.exact.groupings import listing_counts, luck_matters, splits
from abm.exact.offspring import death_law
from abm.game.costs import costs_of, require_game_in_reach
from abm.parameters.labels import require_several_strategies
from abm.parameters.parameters import Parameters, among_only, pools_of, require_parameters
from abm.support import checks
from abm.support.compositions import composition_count
from abm.support.resources import require_memory

MOST_SECONDS = 120
MOST_BYTES = 4e9
MOST_STATES = 1_000_001
STEP = 3e-9  # The seconds of one product and sum in a long row.


class Cost(NamedTuple):
    """The time on one core, and the peak memory."""

    seconds: float
    bytes: float

    @property
    def in_reach(self) -> bool:
        """Whether this is within the limits."""
        return self.seconds <= MOST_SECONDS and self.bytes <= MOST_BYTES


def offspring_cost(params: Parameters, size: int, strategies: np.ndarray) -> Cost:
    """Return the cost of the law of the births, in all populations of these strategies."""
    kinds = len(strategies)
    states = composition_count(size, kinds)
    scoring = states * costs_of(params).chain_scores
    if params.selection == "fermi":
        return Cost(scoring + 1e-7 * states * kinds**2, 64 * states * kinds**2)
    births = sum(composition_count(deaths, kinds) for deaths in death_law(params, size))
    cases, on_the_way, held = listing_counts(params, size, strategies)
    listing = kinds * (cases * (1.2e-7 + 7e-9 * births) + on_the_way * 3e-8)
    return Cost(scoring + listing, 16 * states * births + 80 * kinds * (states + held))


def _integral_cost(params: Parameters, size: int, pair: np.ndarray) -> Cost:
    deaths = list(death_law(params, size))
    if not (luck_matters(params, pair) and floats_suffice(params, size, deaths[-1])):
        return Cost(math.inf, math.inf)
    nodes = len(log_nodes(deaths, 10))
    (pools,) = splits(params, size, pair)
    joins = size**2 / 2
    for pool in pools:
        hosts = pool.members % pool.size
        joins += pool.members * (pool.members / pool.size / 2 + hosts * (pool.size - hosts))
    return Cost(
        2e-3 + joins * math.comb(deaths[-1] + 4, 4) * (4e-9 + 3e-10 * nodes),
        40 * size * (deaths[-1] + 1) ** 2 * nodes,
    )


def integral_is_cheaper(params: Parameters, size: int, pair: np.ndarray) -> bool:
    """Tell whether two strategies' births are better integrated than summed over all groupings."""
    if not luck_matters(params, pair):
        return False
    return _integral_cost(params, size, pair) < offspring_cost(params, size, pair)


def pair_cost(params: Parameters, size: int, pair: np.ndarray) -> Cost:
    """Return the cost of one chain of two strategies. Too large a table for them is refused."""
    params, pair = among_only(params, pair)
    require_game_in_reach(params)
    deaths = list(death_law(params, size))
    offspring = min(offspring_cost(params, size, pair), _integral_cost(params, size, pair))
    widest = deaths[-1]
    imitating = params.selection == "fermi"
    building = sum((d + 10) * (10 + (2 * d if imitating else min(d, size - d))) for d in deaths)
    solving = widest**2 * (1 - 2 * widest / (3 * size)) + 40 * widest + 80
    return Cost(
        offspring.seconds + STEP * size * (building + solving),
        offspring.bytes + size * (32 * widest + 200),
    )


def size_in_reach(
    params: Parameters,
    population_size: Any,
    cost_of: Callable[[Parameters, int], Cost],
    what: str,
    sampled: str,
) -> int:
    """Return the checked size if `what` is in reach, and otherwise name the ways out."""
    require_parameters(params)
    require_several_strategies(params, what)
    n = params.group_size
    hint = f" (at least one group of {n})"
    size = checks.whole("population_size", population_size, n, 10**12, hint)
    pools_of(params, size)  # Refuses a mix with too small a pool.
    if size < MOST_STATES and (cost := cost_of(params, size)).in_reach:
        require_memory(int(cost.bytes), f"{what} at population_size={size:,}", f"use {sampled}")
        return size
    raise ValueError(refusal(params, size, cost_of, what, sampled))


def refusal(
    params: Parameters,
    size: int,
    cost_of: Callable[[Parameters, int], Cost],
    what: str,
    sampled: str,
) -> str:
    """Say that `what` is out of reach, and what would do."""
    return (
        f"{what} is out of reach at population_size={size:,} with these parameters: the limits are "
        f"about {MOST_SECONDS} s of work, {MOST_BYTES / 1e9:g} GB and a million states. Use "
        + "; or ".join([*_ways_out(params, size, cost_of), sampled])
    )


def _ways_out(
    params: Parameters, size: int, cost_of: Callable[[Parameters, int], Cost]
) -> Iterator[str]:
    """Yield changes that bring a request within reach."""

    def fits(params: Parameters, size: int) -> bool:
        pools_of(params, size)
        return size < MOST_STATES and cost_of(params, size).in_reach

    largest = min(size, MOST_STATES)
    if smaller := _smaller_size(partial(fits, params), params.group_size, largest):
        yield f"population_size={smaller:,}"
    realised = params.selection == "realised"
    expected = params.replace(selection="linear") if realised else params
    if fits(expected, size):
        yield 'selection="linear", which selects on expected scores'
    elif fits(expected.replace(replacement=1 / size), size):
        also = ' with selection="linear"' if realised else ""
        yield f"replacement=1/{size}{also}, which is one death a generation"


def _smaller_size(fits: Callable[[int], bool], low: int, high: int) -> int | None:
    """Bisect for a size that fits while the next does not. Leftovers make the cost uneven."""
    found = None
    while low < high:
        middle = (low + high) // 2
        try:
            if not fits(middle):
                high = middle
                continue
            found = middle
        except ValueError:  # Too small for the pools of a mix.
            pass
        low = middle + 1
    return found
