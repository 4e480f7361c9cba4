"""The path test: is the mean run further from the map than chance and finite N explain?"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mean_field.finite_size.convergence.errors import contradicts
from mean_field.finite_size.convergence.prediction import Prediction, distance

SIGNIFICANCE = 0.002  # Of this test, and of the step test.
_MISSES = 0.004  # The chance to overlook a bias as large as the resolution.
_FARTHEST = math.sqrt(2)  # No two vectors of shares are further apart.


class PathTest(NamedTuple):
    """The test's outcome. Distances are root mean squares over time."""

    bias: float  # The mean run's distance from the map, less what finite N explains.
    p_value: float
    resolution: float
    trusted: bool  # Whether the theory holds here, so that we know what finite N explains.


def mean_and_scatter(offsets: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the mean run's distance from the map, and each run's squared distance from that mean.

    The squares are scaled up so that their mean is an unbiased variance.
    """
    runs = len(offsets)
    mean = offsets.mean(axis=0)
    return float(np.linalg.norm(mean)), ((offsets - mean) ** 2).sum(axis=1) * runs / (runs - 1)


def path_test(offsets: np.ndarray, size: int, prediction: Prediction) -> PathTest:
    """Judge runs of `size` individuals, given as `offsets_of` returns them.

    The length of a Gaussian vector has its heaviest tail when all variance lies in one direction.
    So Student's law bounds the chance of the mean run's distance, however the shares and the
    generations are correlated. Only `bias` and `p_value` depend on which map is tested.
    """
    runs = len(offsets)
    offset, scatter = mean_and_scatter(offsets)
    predicted = prediction.error(size)
    trusted = size >= prediction.least_sizes[-1] and not contradicts(scatter, predicted)
    # The predicted spread counts events so rare that no run had one.
    spread = min(max(math.sqrt(scatter.mean()), predicted), _FARTHEST)
    curved = 2 * distance(prediction.offsets) / size  # Twice, for the terms of higher order.
    explained = 1 / size + distance(prediction.rounding(size))
    explained += curved if trusted and math.isfinite(curved) else spread
    bias = max(offset - explained, 0.0)
    noise = spread / math.sqrt(runs)
    p_value = 2 * special.stdtr(runs - 1, -bias / noise) if noise else bias == 0
    margin = special.stdtrit(runs - 1, [1 - SIGNIFICANCE / 2, 1 - _MISSES]).sum() * noise
    return PathTest(bias, float(p_value), min(2 * explained + float(margin), _FARTHEST), trusted)
