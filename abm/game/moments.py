"""The first two moments of the scores of two players in one group, among an infinite population.

The map's derivative and the noise of grouping follow from them.
"""

from typing import NamedTuple

import numpy as np


class PairMoments(NamedTuple):
    """Moments at each of several states, for players who share a group."""

    means: np.ndarray  # [state, l, m]: the score of a strategy l beside a strategy m.
    products: np.ndarray  # [state, l, m]: the product of their two scores.
    squares: np.ndarray  # [state, l]: the squared score of a strategy l.


def zero_moments(states: int, strategies: int) -> PairMoments:
    """Allocate the moments."""
    by_pair = (states, strategies, strategies)
    return PairMoments(np.zeros(by_pair), np.zeros(by_pair), np.zeros((states, strategies)))
