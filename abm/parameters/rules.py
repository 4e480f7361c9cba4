"""The parameters as the kernels see them."""

import math
from typing import Any, NamedTuple

import numpy as np

# The positions in `descriptions.SELECTION_RULES`.
REALISED, LINEAR, EXPONENTIAL, FERMI = range(4)
# A steeper slope changes no choice that double precision can show, and its products could overflow.
_STEEPEST = 1e100
# A negative score can cancel the floor of a weight. Less than this share of the floor is rounding.
CANCELLED = 1e-12
UNIFORM = np.empty((0, 0))  # Stands for a mutation matrix with 1/K everywhere.
# Many steps of mutation away, a share could round to 0, and could then never invade. So where all
# strategies can be reached, the map gives each at least this share of the mutants.
LEAST_MUTANT_SHARE = 1e-200


class ModelRules(NamedTuple):
    """The pools and the rates. A pool is the individuals who sit in groups of one size.

    Kernels hold all scores in units of `scale`. It is a power of two, so dividing by it is exact,
    and it keeps sums of huge or tiny payoffs in range.
    """

    sizes: np.ndarray  # Each pool's group size, rising.
    mix: np.ndarray  # Each pool's share of an infinite population, unless sizes are preferred.
    scale: float
    replacement: float
    mutation_rate: float  # That of `Mutation`, which goes with `mutants`.
    selection: int
    # A parent's weight is floor + slope·score under REALISED and LINEAR. Under the other two
    # rules, slope·score is the intensity times the true score.
    floor: float
    slope: float
    # Pickles from version 0.2 hold an unused tuple of ten. It needs these defaults to load.
    strategies: int = 0  # K.
    has_preferred_sizes: bool = False  # Then an individual's pool follows its strategy.
    lone_score: float = 0.0  # That of an individual whose pool cannot fill a group.
    lowest: float = 0.0  # No score is below this,
    highest: float = 0.0  # or above this.
    mutants: np.ndarray = UNIFORM  # [parent, mutant]: the chances of a mutant's strategy.
    least_mutant_share: float = 0.0


def scale_for(largest: float) -> float:
    """Return the power of two in whose units scores of at most this size lie between -2 and 2."""
    return math.ldexp(0.5, math.frexp(largest)[1])


def floor_and_slope(selection: int, intensity: float, scale: float) -> tuple[float, float]:
    """Return `floor` and `slope`. Dividing linear weights by the larger changes no odds."""
    if selection >= EXPONENTIAL:
        return 0.0, min(intensity * scale, _STEEPEST)
    largest = max(1 - intensity, intensity * scale)
    return (1 - intensity) / largest, intensity * scale / largest


def summed_weight(rules: ModelRules, count: Any, total: Any) -> Any:
    """Return the weight as parents of `count` individuals with this `total` score, or of arrays."""
    weight = rules.floor * count + rules.slope * total
    return weight * (weight > CANCELLED * rules.floor * count)
