"""Means and variances by point, gathered in parts so that memory does not grow with the runs."""

import numpy as np

from abm.estimates.intervals import half_width


class Moments:
    """Its arrays have the shape [point, quantity]. A value that is NaN is left out."""

    def __init__(self, points: int, quantities: int) -> None:
        self.count = np.zeros((points, quantities))
        self._sums = np.zeros((points, quantities))
        self._squares = np.zeros((points, quantities))
        # Sums are of differences from one of the values, which keeps the digits of a tiny variance.
        self._origin = np.zeros((points, quantities))

    def add(self, points: np.ndarray, values: np.ndarray) -> None:
        """Take in `values[run, quantity]`, given the index of each run's point."""
        runs, quantities = np.nonzero(np.isfinite(values) & (self.count[points] == 0))
        self._origin[points[runs], quantities] = values[runs, quantities]
        present = ~np.isnan(values)
        offsets = np.where(present, values - self._origin[points], 0)
        with np.errstate(invalid="ignore", over="ignore"):  # A user's values may be infinite.
            np.add.at(self.count, points, present)
            np.add.at(self._sums, points, offsets)
            np.add.at(self._squares, points, offsets**2)

    def _per_run(self, totals: np.ndarray) -> np.ndarray:
        return totals / np.where(self.count > 0, self.count, np.nan)

    @property
    def mean(self) -> np.ndarray:
        """NaN without a value."""
        return self._origin + self._per_run(self._sums)

    @property
    def std(self) -> np.ndarray:
        """The standard deviation between runs; NaN with fewer than two values."""
        with np.errstate(invalid="ignore", over="ignore"):
            squares = (self._squares - self._sums * self._per_run(self._sums)).clip(0)
            return np.sqrt(squares / np.where(self.count > 1, self.count - 1, np.nan))

    @property
    def half_width(self) -> np.ndarray:
        """Half of Student's 95% interval for the mean."""
        return half_width(self.std, self.count)
