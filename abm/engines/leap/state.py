"""What the `leap` engine keeps about a population, and how far it lets one leap go."""

from typing import NamedTuple

import numpy as np

from abm.engines.state import private_zeros
from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.parameters.rules import ModelRules

# The rows of `LeapState.levels`, each a vector by level. First, those that describe the present.
SHARE = 0
RATE = 1  # g - 1, where g is the factor by which a level grows in a generation, mutants aside.
LOG_GROWTH = 2  # log g.
UNIT_SCALE = 3  # `branching_size`'s θ for one generation.
# Then those that describe the next leap. The first four are the arguments of `branching_size`.
GROWTH, SCALE, ARRIVALS, ARRIVAL_SCALE = range(4, 8)
END = 8  # The mean shares at its end if the rates stood still.
VARIANCE = 9  # The variance of those shares, before they are scaled to sum to 1.
LEVER = 10  # The change in the log of a level's final size, for each unit that its rate changes.
PULL = 11  # The same for its share: END times LEVER.
PORTION = 12  # Its part of all PULL, and so of what is taken off when the total is restored.
CHANGE = 13  # The change in the rates.
TRIAL, TRIAL_RATE = 14, 15  # Scratch: other shares, and the rates there.
_VECTORS = 16


class LeapLimits(NamedTuple):
    """How much may happen in a leap of K generations. All are in proportion to the tolerance."""

    rate_change: float  # K times the change in a level's rate along the mean path.
    rate_noise: float  # K times the standard deviation of that change.
    nonlinearity: float  # K times the part of a likely change that the slopes do not foresee.
    bend: float  # What the changing rates add to the path, over its length.
    stiffness: float  # K times the fastest rate at which selection damps or amplifies a change.
    line_share: float  # The mean share of one individual's descendants, if any are left.
    mutation: float  # The share that mutation replaces.

    @classmethod
    def of(cls, tolerance: float) -> "LeapLimits":
        """Return the limits, whose proportions were tuned on the cases in docs/leap.md."""
        return cls(*(tolerance * each for each in (4.0, 4.0, 1.0, 2.0, 160.0, 0.4, 2.0)))


class LeapState(NamedTuple):
    """A population. The first three fields fix its future; the rest follow from them."""

    rng: np.ndarray
    counts: np.ndarray
    proposal: np.ndarray  # One element: the length to try for the next leap.
    size: int
    limits: LeapLimits
    levels: np.ndarray
    slopes: np.ndarray  # [l, m]: the derivative of l's rate, as m gains from the commonest level.
    factors: np.ndarray  # The LU factors of the leap's linear system.
    weight_squares: np.ndarray  # Like `ModelRules.tables`, with a parent's squared weight.


def new_leap_state(
    rules: ModelRules, size: int, tolerance: float
) -> tuple[LeapState, ScoreBuffers]:
    """Allocate a population, and the room for its expected scores."""
    side = rules.tables.shape[2]
    state = LeapState(
        private_zeros(4, np.uint64),
        private_zeros(side, np.int64),
        private_zeros(1, np.float64),
        size,
        LeapLimits.of(tolerance),
        private_zeros(_VECTORS * side, np.float64).reshape(_VECTORS, side),
        private_zeros(side * side, np.float64).reshape(side, side),
        private_zeros(side * side, np.float64).reshape(side, side),
        (rules.floor + rules.slope * rules.tables) ** 2,
    )
    return state, new_score_buffers(side - 1)
