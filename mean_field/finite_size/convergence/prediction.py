"""What the theory predicts of the runs, at the generations where they are compared with the map."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.engines.tables import odd_stride, recorded_generations
from abm.parameters.parameters import Parameters, pools_of, rules_of, start_counts
from abm.parameters.rows import SHARES
from abm.support.parallel import Progress
from mean_field.dynamics.replicator import iterate
from mean_field.finite_size.noise.fluctuations import (
    NoisePath,
    keep_records,
    seconds_per_covariance,
)
from mean_field.finite_size.noise.mean_offset import offset_stretches, seconds_per_offset

MOST_RECORDS = 200
_MOST_OFFSET_SECONDS = 60
_NOTABLE = 0.2  # A share shapes the measured error if it has this much of the mean variance.


def comparison_stride(generations: int) -> int:
    """Return the spacing of the generations at which runs and the map are compared."""
    return odd_stride(generations, MOST_RECORDS)


def offset_is_affordable(params: Parameters, generations: int) -> bool:
    """Say whether the mean offset is cheap enough to go with a check. In huge groups it is not."""
    return generations * seconds_per_offset(params) <= _MOST_OFFSET_SECONDS


def seconds_per_prediction(params: Parameters, with_offset: bool) -> float:
    """Estimate the cost of a `Prediction` for each generation."""
    return seconds_per_covariance(params) + (seconds_per_offset(params) if with_offset else 0)


def distance(offsets: np.ndarray) -> float:
    """Return the root mean square over time of the lengths of `offsets[t]`."""
    return math.hypot(*offsets.ravel()) / math.sqrt(len(offsets))


class Prediction:
    """The map, the variance around it and the mean offset, after generation 0.

    Attributes:
        times: The generations compared.
        variance: N times the mean squared distance from the map.
        offsets: `mean_offset`, or NaN if it was not asked for.
        least_sizes: For a check that ends at each of `times`, the least N at which the theory has
            a chance: `validity` has no doubt, the mean offset is under half the spread, and the
            shares that vary most vary by less than their size.
    """

    def __init__(
        self, params: Parameters, generations: int, progress: Progress, with_offset: bool = False
    ) -> None:
        self.params = params
        self._stride = comparison_stride(generations)
        self.times = recorded_generations(generations, self._stride)[1:]
        path = NoisePath(params)
        first = np.zeros((4, len(path.shares)))
        later = _values(path, generations, with_offset)
        records = keep_records(first, later, generations, self._stride, progress)[1:]
        self._shares, variances, self.offsets, least = records.swapaxes(0, 1)
        self.validity = path.validity
        with np.errstate(all="ignore"):
            by_share = np.where(np.isfinite(variances), variances.clip(0), np.inf).cumsum(axis=0)
            total = by_share.sum(axis=1)
            relative = by_share / (self._shares**2).cumsum(axis=0)
            notable = by_share > _NOTABLE * by_share.mean(axis=1, keepdims=True)
            rare = np.where(notable, relative, 0).max(axis=1)
            curved = 4 * (self.offsets**2).sum(axis=1).cumsum() / total
        self.variance = float(total[-1] / len(total))
        self.least_sizes = np.fmax(np.maximum(least[:, 0], rare), np.where(total > 0, curved, 0))

    def error(self, size: int) -> float:
        """Return the root-mean-square distance of a run from the map."""
        return math.sqrt(self.variance / size)

    def rounding(self, size: int) -> np.ndarray:
        """Return how the map's path moves when the start and the pools are whole individuals."""
        params = self.params
        last = int(self.times[-1])
        if params.group_mix:
            pools = zip(rules_of(params).sizes, pools_of(params, size), strict=True)
            params = params.replace(group_mix={params.group_size: 0, **dict(pools)})
        start = start_counts(params, size) / size
        return iterate(params, last, self._stride, last, start=start)[0][1:, SHARES] - self._shares

    def offset(self, size: int) -> float:
        """Return the distance of the mean run from the map, rounding included."""
        return distance(self.offsets / size + self.rounding(size))


def _values(path: NoisePath, generations: int, with_offset: bool) -> Iterator[np.ndarray]:
    """Yield [generation, 4, strategy]: the shares, their variances and offsets, and the least N."""
    stretches: Iterator[tuple[np.ndarray, Any]]
    if with_offset:
        stretches = offset_stretches(path, generations)
    else:
        stretches = ((covariances, np.nan) for _, covariances in path.stretches(generations))
    for covariances, offsets in stretches:
        variances = np.einsum("tll->tl", covariances)
        least = path.validity.least_sizes[:, None]
        yield np.stack(np.broadcast_arrays(path.states[1:], variances, offsets, least), axis=1)
