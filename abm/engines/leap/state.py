"""What the `leap` engine keeps about a population, and how far it lets one leap go."""

from typing import NamedTuple

import numpy as np

from abm.engines.state import PopulationState
from abm.engines.strain import CAUSES
from abm.game.mutation import leaving
from abm.parameters.rules import ModelRules
from abm.support.arrays import private_zeros

# The rows of `LeapState.vectors`, each with an entry for each strategy. They share one array
# because every further array slows a kernel's calls. First come those that describe the present.
SHARE = 0
RATE = 1  # g - 1, where g is the factor by which a strategy grows in a generation, mutants aside.
LOG_GROWTH = 2  # log g.
LUCK = 3  # The variance of a parent's weight over groupings, divided by its squared mean.
UNIT_SCALE = 4  # `branching_size`'s θ for one generation.
# Then those that describe the next leap. The first four are the arguments of `branching_size`.
GROWTH = 5
SCALE = 6
ARRIVALS = 7
ARRIVAL_SCALE = 8
END = 9  # The mean shares at its end if the rates stood still.
VARIANCE = 10  # The variance of those shares, before they are scaled to sum to 1.
LEVER = 11  # The change in the log of a strategy's final size, for each unit that its rate changes.
PULL = 12  # The same for its share: END times LEVER.
PORTION = 13  # Its part of all PULL, and so of what is taken off when the total is restored.
CHANGE = 14  # The change in the rates.
TRIAL = 15  # Scratch: other shares,
TRIAL_RATE = 16  # and the rates there.
BIRTHS = 17  # Of the present again: an individual's offspring, over the mean.
NEW_MUTANTS = 18  # Fixed: the mutants of other strategies in a generation, if this one holds all.
_VECTORS = 19

# The entries of `LeapState.clock`, in generations.
PROPOSAL = 0  # The length to try for the next leap.
SHIFT = 1  # How far the leaps so far may have put the run ahead or behind.
JITTER = 2  # The variance that chance has given to the run's timing.


class LeapLimits(NamedTuple):
    """How much may happen in a leap of L generations. All are in proportion to the tolerance.

    The defaults are those at a tolerance of 1, tuned on the cases in docs/leap.md.
    """

    age: float = 0.04  # L - 1, over the generations that the run has behind it.
    head_start: float = 0.0  # Generations that it counts as having behind it at the start.
    rate_change: float = 4.0  # L times the change in a strategy's rate along the mean path.
    rate_noise: float = 4.0  # L times the standard deviation of that change.
    nonlinearity: float = 1.0  # L times the part of a likely change that the slopes do not foresee.
    bend: float = 2.0  # What the changing rates add to the path, over its length.
    stiffness: float = 160.0  # L times the fastest rate at which selection damps or grows a change.
    line_share: float = 0.4  # The mean share of one individual's descendants, if any are left.
    mutation: float = 2.0  # The share that mutation replaces.
    rate_of_few: float = 1.0  # The rate of a strategy that only a few have. Above it, L is 1.


class LeapState(NamedTuple):
    """A population. The first four fields fix its future."""

    rng: np.ndarray
    counts: np.ndarray
    clock: np.ndarray
    strain: np.ndarray
    size: int
    limits: LeapLimits
    vectors: np.ndarray
    slopes: np.ndarray  # [i, j]: the derivative of i's rate, as j gains from the commonest.
    factors: np.ndarray  # The LU factors of the leap's linear system.
    moved: np.ndarray  # Scratch for `find_arrivals`: two arrays like the mutation matrix.


def new_leap_state(
    exact: PopulationState, rules: ModelRules, tolerance: float, **limits: float
) -> LeapState:
    """Allocate a population. It shares its counts and generator with the state `exact`.

    Any `limits` that are given do not follow the tolerance.
    """
    kinds, size = len(exact.counts), int(exact.pools.sum())
    vectors = private_zeros((_VECTORS, kinds), np.float64)
    vectors[NEW_MUTANTS] = leaving(rules, size * rules.replacement * rules.mutation_rate)
    bounds = LeapLimits(*(tolerance * each for each in LeapLimits()))
    if rules.mutants.size:  # Within a leap, the luck of a strategy does not reach its mutants.
        bounds = bounds._replace(mutation=bounds.mutation / 2)
    return LeapState(
        rng=exact.rng,
        counts=exact.counts,
        clock=private_zeros(3, np.float64),
        strain=private_zeros(CAUSES, np.float64),
        size=size,
        limits=bounds._replace(**limits),
        vectors=vectors,
        slopes=private_zeros((kinds, kinds), np.float64),
        factors=private_zeros((kinds, kinds), np.float64),
        moved=private_zeros((2, *rules.mutants.shape), np.float64),
    )
