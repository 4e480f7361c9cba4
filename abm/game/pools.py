"""Which strategies can sit in each pool, and the record of what they earn there."""

from typing import NamedTuple

import numpy as np

from abm.parameters.rules import ModelRules
from abm.support.jit import inline


class Tally(NamedTuple):
    """What games add to. The first two arrays are by strategy, among those of one pool."""

    counts: np.ndarray  # Individuals, who are counted only where they are seated one by one.
    totals: np.ndarray  # Their summed scores, in units of the scale.
    cooperators: np.ndarray  # One element: how many cooperate, averaged over the rounds.


@inline
def span_of(rules: ModelRules, pool: int) -> tuple[int, int]:
    """Return the positions from which, and up to which, a pool's strategies lie in the labels.

    With preferred sizes a pool has the levels of its own size, and otherwise all strategies.
    """
    if not rules.has_preferred_sizes:
        return 0, rules.strategies
    first = 0
    for smaller in range(pool):
        first += rules.sizes[smaller] + 1
    return first, first + rules.sizes[pool] + 1


def spans_of(rules: ModelRules) -> list[slice]:
    """Return `span_of` for every pool, without compiling anything."""
    plain = span_of.py_func  # type: ignore[attr-defined]
    return [slice(*map(int, plain(rules, pool))) for pool in range(len(rules.sizes))]
