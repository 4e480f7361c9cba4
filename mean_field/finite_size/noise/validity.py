"""When the linear-noise approximation should not be trusted."""

import numpy as np

_MATTERS_FROM = 0.01  # A level matters if its share is, or later becomes, this large.
_FEW = 10
LARGE_SPREAD = 0.15


class Validity:
    """Watches a path of the map, and judges the approximation along it for any N.

    Attributes:
        least_sizes: For each generation last seen, the least N with no doubt up to there.
    """

    def __init__(self, levels: int) -> None:
        self._lowest = np.full(levels, np.inf)
        self._lowest_before_mattering = np.full(levels, np.inf)
        self.largest_variance = 0.0
        self.least_sizes = np.zeros(0)

    def see(self, shares: np.ndarray, covariances: np.ndarray) -> None:
        """Take in the next generations' shares [t, l] and N·covariances [t, l, m]."""
        lowest = np.minimum(np.minimum.accumulate(shares), self._lowest)
        before = np.minimum.accumulate(np.where(shares >= _MATTERS_FROM, lowest, np.inf))
        before = np.minimum(before, self._lowest_before_mattering)
        with np.errstate(all="ignore"):
            variances = np.einsum("tll->t", covariances)
            variances = np.maximum.accumulate(np.where(np.isfinite(variances), variances, np.inf))
            variances = np.maximum(variances, self.largest_variance)
            self.least_sizes = np.maximum(_FEW / before.min(axis=1), variances / LARGE_SPREAD**2)
        self._lowest, self._lowest_before_mattering = lowest[-1], before[-1]
        self.largest_variance = float(variances[-1])

    def cause(self, size: int) -> str | None:
        """Say what speaks against the approximation for `size` individuals, or return None."""
        level = int(self._lowest_before_mattering.argmin())
        fewest = size * self._lowest_before_mattering[level]
        spread = (self.largest_variance / size) ** 0.5
        if fewest < _FEW:
            return f"s{level} matters, yet its expected count falls to {fewest:.2g}"
        if spread > LARGE_SPREAD:
            return f"the predicted distance from the map, {spread:.2g}, is not small"
        return None

    def doubt(self, size: int) -> str | None:
        """Return `cause` as a whole warning."""
        cause = self.cause(size)
        return cause and f"the linear-noise approximation may not apply at N = {size:,}: {cause}"
