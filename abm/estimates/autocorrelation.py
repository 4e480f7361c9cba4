"""The uncertainty of a time average, by batch means whose length follows the autocorrelation.

A run is summed into *blocks* as it goes. Afterwards, neighbouring blocks are joined into *batches*
that are long enough to be nearly independent.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.estimates.intervals import half_width

BLOCKS = 256
# Batches this many autocorrelation times long understate the standard error by about 3%.
_BATCH_LENGTH = 8
_LEAST_BATCHES = 4
_FALSE_ALARMS = 0.005
_MANY_RUNS = 8  # From here on, an interval from whole runs alone is hardly wider than it need be.


def block_edges(measured: int) -> np.ndarray:
    """Cut `measured` generations into at most `BLOCKS` blocks of nearly equal length."""
    blocks = min(BLOCKS, measured)
    return np.array([measured * block // blocks for block in range(blocks + 1)])


class Uncertainty(NamedTuple):
    """How well the mean of a correlated series is known."""

    standard_error: float
    half_width: float  # Of the 95% interval.
    too_short: bool = False


def _autocorrelation_time(blocks: np.ndarray) -> float:
    """Return 1 + 2·Σρ in blocks, summed over Geyer's initial positive sequence.

    Deviations are from the mean of all runs, so runs that stay apart count as correlated.
    """
    length = blocks.shape[1]
    spectrum = np.abs(np.fft.rfft(blocks - blocks.mean(), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: length + length % 2]
    if covariance[0] <= 0:
        return 1.0
    pairs = covariance.reshape(-1, 2).sum(axis=1)
    positive_so_far = np.logical_and.accumulate(pairs > 0)
    return max(1.0, 2 * pairs[positive_so_far].sum() / covariance[0] - 1)


def _batch_means(blocks: np.ndarray, batches: int) -> np.ndarray:
    """Cut each run into batches, and return their means as [batch, run]."""
    return np.array([part.mean(axis=1) for part in np.array_split(blocks, batches, axis=1)])


def _of_independent(means: np.ndarray) -> Uncertainty:
    std = float(means.std(ddof=1)) if means.size > 1 else math.nan
    return Uncertainty(std / math.sqrt(means.size), float(half_width(std, means.size)))


def _differ_too_much(means: np.ndarray, expected: Uncertainty) -> bool:
    """Test whether `means` give a larger standard error than `expected`, by χ²."""
    freedom = means.size - 1
    allowed = special.chdtri(freedom, _FALSE_ALARMS) / freedom
    return _of_independent(means).standard_error ** 2 > allowed * expected.standard_error**2


def uncertainty(blocks: np.ndarray) -> Uncertainty:
    """Judge the mean of `blocks[run, block]`, which are means over consecutive stretches.

    Runs that are too short to cut into independent batches are each one batch. A lone such run is
    cut into four all the same, and its interval is then too narrow.
    """
    runs, length = blocks.shape
    longest = _batch_means(blocks, 1 if runs > 1 else min(_LEAST_BATCHES, length))
    coarse = _of_independent(longest)
    batches = int(length / (_BATCH_LENGTH * _autocorrelation_time(blocks)))
    if batches < _LEAST_BATCHES:
        return coarse._replace(too_short=True)
    means = _batch_means(blocks, batches)
    fine = _of_independent(means)
    # An oscillation ends Geyer's sum early, and can hide a slower change, such as some runs being
    # caught by another attractor.
    if _differ_too_much(longest, fine):
        return coarse._replace(too_short=True)
    candidates = [fine]
    if runs >= _MANY_RUNS:
        candidates.append(coarse)
    # What all runs do at the same time, such as leaving their start, does not average out.
    over_runs = means.mean(axis=1)
    if _differ_too_much(over_runs, fine):
        candidates.append(_of_independent(over_runs))
    return max(candidates, key=lambda candidate: candidate.half_width)
