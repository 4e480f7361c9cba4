"""The measured distance between runs and the map: beside the predicted one, and as a test."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from abm.measures.runs import Runs, run_replicates
from abm.parameters.rows import SHARES
from abm.support.parallel import Progress
from mean_field.finite_size.convergence.prediction import Prediction, distance

_RESAMPLES = 2000
_LEAST_TO_STUDENTISE = 10
_FALSE_DOUBTS = 0.001  # Nominal. Squares are skewed, so with a dozen runs it can be 0.01.
_CLOSE_ENOUGH = 1.1  # A prediction within this factor stands, however many runs there are.
SIGNIFICANCE = 0.002  # Of the path test, and of the step test.
_MISSES = 0.004  # The chance to overlook a bias as large as the resolution.
_FARTHEST = math.sqrt(2)  # No two vectors of shares are further apart.


def offsets_of(shares: np.ndarray, the_map: pd.DataFrame) -> np.ndarray:
    """Return `shares[run, record, l]` less the map's, after generation 0, as one row a run.

    Rows are scaled so that a row's squared length is the run's mean squared distance over time.
    """
    expected = the_map.drop(columns="generation").to_numpy()[:, : shares.shape[2]]
    offsets = (shares - expected)[:, 1:]
    return offsets.reshape(len(offsets), -1) / math.sqrt(len(the_map) - 1)


def offsets_from(
    the_map: pd.DataFrame, runs: Runs, workers: int | None, progress: Progress
) -> np.ndarray:
    """Make the runs, and return `offsets_of` them."""
    outputs = run_replicates(runs, the_map.attrs["record_every"], workers, progress)
    return offsets_of(outputs.rows[:, :, SHARES], the_map)


def contradicts(squared: np.ndarray, predicted: float) -> bool:
    """Say whether runs with these squared distances rule out a `predicted` root mean square.

    One test takes the widest law that the theory allows, a chi-square with one degree of freedom a
    run, and so sees a few runs that stray far. The other goes by the runs' own scatter.
    """
    runs = len(squared)
    mean = float(squared.mean())
    if not (mean > 0 and 0 < predicted**2 < math.inf):
        return not math.isclose(math.sqrt(mean), predicted, abs_tol=1e-13)
    log_ratio = math.log(mean) - 2 * math.log(predicted)
    high, low = np.log(special.chdtri(runs, [_FALSE_DOUBTS / 2, 1 - _FALSE_DOUBTS / 2]) / runs)
    scatter = (squared / mean).std(ddof=1) / math.sqrt(runs)
    allowed = special.stdtrit(runs - 1, 1 - _FALSE_DOUBTS / 2) * scatter
    ruled_out = not low <= log_ratio <= high or abs(log_ratio) > allowed
    return bool(ruled_out and abs(log_ratio) > 2 * math.log(_CLOSE_ENOUGH))


def _resampled(values: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the standard deviation of each resample."""
    means, stds = [], []
    for _ in range(_RESAMPLES // 20):
        batch = rng.choice(values, (20, len(values)))
        means.append(batch.mean(axis=1))
        stds.append(batch.std(axis=1))
    return np.concatenate(means), np.concatenate(stds)


def _interval(values: np.ndarray, means: np.ndarray, stds: np.ndarray) -> tuple[float, float]:
    """Return the interval for the mean of squared distances, from their resamples.

    A few runs that stray far carry much of that mean, and a sample tends to lack them. So the
    upper end is that of the studentised bootstrap, which allows for such skew.
    """
    low, high = np.quantile(means, [0.025, 0.975])
    varied = stds > 0
    if len(values) >= _LEAST_TO_STUDENTISE and varied.any():
        shortfall = np.quantile((values.mean() - means[varied]) / stds[varied], 0.975)
        high = max(high, values.mean() + shortfall * values.std())
    return low, high


def compare_errors(
    prediction: Prediction, squared: dict[int, np.ndarray], rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tabulate measured and predicted errors, given each run's squared distance by N.

    Also returns the bootstrap's errors, as [size, resample].
    """
    resampled, intervals = [], []
    for runs in squared.values():
        means, stds = _resampled(runs, rng)
        resampled.append(means)
        intervals.append(_interval(runs, means, stds))
    low, high = np.sqrt(intervals).T
    table = pd.DataFrame(
        {
            "population_size": np.array(list(squared)),
            "error": np.sqrt([runs.mean() for runs in squared.values()]),
            "error_low": low,
            "error_high": high,
            "predicted_error": [prediction.error(size) for size in squared],
            "theory_applies": [
                not (prediction.validity.cause(size) or contradicts(runs, prediction.error(size)))
                for size, runs in squared.items()
            ],
        }
    )
    return table, np.sqrt(resampled)


class PathTest(NamedTuple):
    """The outcome of `path_test`. Distances are root mean squares over time."""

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
    """Ask whether the mean run is further from the map than chance and finite N explain.

    `offsets` are those of runs of `size` individuals, as `offsets_of` returns them.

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
