"""The measured distance between runs and the map, beside the predicted one."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.engines.tables import share_columns
from abm.measures.simulate import simulate
from abm.parameters.parameters import Parameters
from abm.support import checks
from abm.support.parallel import Progress
from mean_field.finite_size.convergence.prediction import Prediction

_RESAMPLES = 2000
_FALSE_DOUBTS = 0.001  # Nominal. Squares are skewed, so with a dozen runs it can be 0.01.
_CLOSE_ENOUGH = 1.1  # A prediction within this factor stands, however many runs there are.


def checked_sizes(population_sizes: Any, least: int, check: Any) -> list[int]:
    """Return the distinct sizes in rising order, each passed through `check`."""
    given = checks.sequence("population_sizes", population_sizes, "a list such as [1e3, 1e4, 1e5]")
    sizes = sorted({check(size) for size in given})
    if len(sizes) < max(least, len(given)):
        raise ValueError(
            f"population_sizes must be {least} or more sizes, all different, "
            f"got {checks.shown(given)}"
        )
    return sizes


def offsets_of(shares: np.ndarray, the_map: pd.DataFrame) -> np.ndarray:
    """Return `shares[run, record, l]` less the map's, after generation 0, as one row a run.

    Rows are scaled so that a row's squared length is the run's mean squared distance over time.
    """
    offsets = (shares - the_map[share_columns(shares.shape[2] - 1)].to_numpy())[:, 1:]
    return offsets.reshape(len(offsets), -1) / math.sqrt(len(the_map) - 1)


def offsets_from(
    the_map: pd.DataFrame, params: Parameters, population_size: int, **settings: Any
) -> np.ndarray:
    """Simulate, and return `offsets_of` the runs."""
    shares = share_columns(params.group_size)
    timing = {name: the_map.attrs[name] for name in ("generations", "record_every")}
    runs = simulate(params, population_size, **timing, **settings)[shares].to_numpy()
    return offsets_of(runs.reshape(-1, len(the_map), len(shares)), the_map)


def contradicts(squared: np.ndarray, predicted: float) -> bool:
    """Say whether runs with these squared distances rule out a `predicted` root mean square.

    One test takes the widest law that the theory allows, a chi-square with one degree of freedom a
    run, and so sees a few runs that stray far. The other goes by the runs' own scatter.
    """
    runs, mean = len(squared), float(squared.mean())
    if not (mean > 0 and 0 < predicted**2 < math.inf):
        return not math.isclose(math.sqrt(mean), predicted, abs_tol=1e-13)
    log_ratio = math.log(mean) - 2 * math.log(predicted)
    high, low = np.log(special.chdtri(runs, [_FALSE_DOUBTS / 2, 1 - _FALSE_DOUBTS / 2]) / runs)
    scatter = (squared / mean).std(ddof=1) / math.sqrt(runs)
    allowed = special.stdtrit(runs - 1, 1 - _FALSE_DOUBTS / 2) * scatter
    ruled_out = not low <= log_ratio <= high or abs(log_ratio) > allowed
    return bool(ruled_out and abs(log_ratio) > 2 * math.log(_CLOSE_ENOUGH))


def _resampled_means(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    batches = (rng.choice(values, (20, len(values))) for _ in range(_RESAMPLES // 20))
    return np.concatenate([batch.mean(axis=1) for batch in batches])


def compare_errors(
    prediction: Prediction, squared: dict[int, np.ndarray], rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tabulate measured and predicted errors, given each run's squared distance by N.

    Also returns the bootstrap's errors, as [size, resample].
    """
    resampled = np.sqrt([_resampled_means(runs, rng) for runs in squared.values()])
    low, high = np.quantile(resampled, [0.025, 0.975], axis=1)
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
    return table, resampled


def error_table(
    params: Parameters,
    generations: int,
    squared: dict[int, np.ndarray],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Make the prediction, and `compare_errors` with it."""
    return compare_errors(Prediction(params, generations, progress), squared, rng)
