"""The 95% intervals that several results share."""

import math

import numpy as np
from scipy import special


def share_interval(successes: int, trials: int, unknown: int = 0) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) interval, valid however `unknown` trials would end."""
    most = successes + unknown
    low = special.betaincinv(successes, trials - successes + 1, 0.025) if successes else 0.0
    high = special.betaincinv(most + 1, trials - most, 0.975) if most < trials else 1.0
    return float(low), float(high)


def half_width(std: float | np.ndarray, count: float | np.ndarray) -> np.ndarray:
    """Return half of Student's interval for a mean; NaN for fewer than two values."""
    count = np.where(np.asarray(count) > 1, count, math.nan)
    return special.stdtrit(count - 1, 0.975) * std / np.sqrt(count)


def mean_with_interval(values: np.ndarray) -> tuple[float, tuple[float, float]]:
    """Return the mean of independent values and its interval, as NaN where there are too few."""
    mean = float(values.mean()) if len(values) else math.nan
    half = float(half_width(values.std(ddof=1), len(values))) if len(values) > 1 else math.nan
    return mean, (mean - half, mean + half)
