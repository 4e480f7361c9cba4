"""Groups of mixed size: the weights of the sizes, and the pool of individuals for each."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from abm.parameters.initial import largest_remainder
from abm.parameters.strategies import MAX_GROUP_SIZE
from abm.support import checks

GroupMix = tuple[tuple[int, float], ...]


def checked_mix(name: str, mix: Any, n: int) -> GroupMix | None:
    """Check {size: weight}, and return it as (size, weight) pairs by rising size."""
    if mix is None:
        return None
    expected = f"weights by group size, such as {{2: 1, {n}: 2}}"
    given = mix.items() if isinstance(mix, Mapping) else checks.sequence(name, mix, expected)
    pairs = [checks.sequence(name, pair, expected) for pair in given]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"{name} must be {expected}, got {checks.shown(mix)}")
    weights = {}
    for size, weight in pairs:
        if isinstance(size, str) and size.strip().isdecimal():  # JSON's keys are text.
            size = int(size)
        size = checks.whole(f"a size in {name}", size, 2, MAX_GROUP_SIZE)
        weights[size] = checks.real(f"{name}[{size}]", weight)
    if len(weights) < len(pairs):
        raise ValueError(f"{name} must name each size once, got {checks.shown(mix)}")
    if not any(weights.values()):
        raise ValueError(f"{name} needs at least one weight above 0, got {checks.shown(mix)}")
    if max(weights) != n:
        raise ValueError(
            f"the largest size in {name} must be group_size, which is {n}; "
            f"set group_size={max(weights)}"
        )
    return tuple(sorted(weights.items()))


def pool_sizes(mix: GroupMix, population_size: int) -> np.ndarray:
    """Split a population among the sizes of `mix`, whose weights are all above 0."""
    pools = largest_remainder((weight for _, weight in mix), population_size)
    for (size, _), pool in zip(mix, pools, strict=True):
        if pool < size:
            total = sum(Fraction(repr(weight)) for _, weight in mix)
            enough = max(math.ceil(g * total / Fraction(repr(weight))) for g, weight in mix)
            raise ValueError(
                f"population_size={population_size:,} leaves {pool} in group_mix's pool for groups "
                f"of {size}, too few for one group; population_size={enough:,} or more would do"
            )
    return pools
