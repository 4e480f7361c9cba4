"""The 95% intervals that several results share."""

import math
from typing import Any

import numpy as np
from scipy import special


def share_interval(successes: int, trials: int, unknown: int = 0) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) interval, valid however `unknown` trials would end."""
    most = successes + unknown
    low = special.betaincinv(successes, trials - successes + 1, 0.025) if successes else 0.0
    high = special.betaincinv(most + 1, trials - most, 0.975) if most < trials else 1.0
    return float(low), float(high)


def unseen_share(runs: Any) -> Any:
    """Return how large a share of all runs could differ from each of so many, at 95%."""
    return 1 - 0.025 ** (1 / runs)


def half_width(std: float | np.ndarray, count: float | np.ndarray) -> np.ndarray:
    """Return half of Student's interval for a mean; NaN for fewer than two values."""
    count = np.where(np.asarray(count) > 1, count, math.nan)
    return special.stdtrit(count - 1, 0.975) * std / np.sqrt(count)


def average_interval(
    mean: Any, half: Any, least: Any, most: Any, unseen: Any = 0
) -> tuple[Any, Any]:
    """Return mean ± half for a quantity that lies from `least` to `most`.

    The interval leaves room for the share `unseen` of the time to be spent at either extreme.
    """
    low = mean - half - unseen * (mean - least)
    high = mean + half + unseen * (most - mean)
    return np.maximum(low, least), np.minimum(high, most)


def positive_interval(mean: float, half: float | np.ndarray) -> tuple[float, float]:
    """Return mean ± half taken on a log scale, which suits skewed times and stays above 0."""
    factor = math.exp(half / mean)
    return mean / factor, mean * factor


def mean_with_interval(times: np.ndarray) -> tuple[float, tuple[float, float]]:
    """Return the mean of independent times and its interval, as NaN where there are too few."""
    mean = float(times.mean()) if len(times) else math.nan
    half = half_width(times.std(ddof=1), len(times)) if len(times) > 1 else math.nan
    return mean, positive_interval(mean, half)
