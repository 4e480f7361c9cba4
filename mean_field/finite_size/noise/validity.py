"""When the linear-noise approximation should not be trusted."""

import numpy as np

from abm.parameters import Parameters
from mean_field.limits.pools import least_size_for_pools, small_pool_text

_MATTERS_FROM = 0.01  # A strategy matters if its share is, or later becomes, this large.
_FEW = 10
LARGE_SPREAD = 0.15


class Validity:
    """Watches a path of the map, and judges the approximation along it for any N.

    Attributes:
        least_sizes: For each generation last seen, the least N with no doubt up to there.
    """

    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._lowest = np.full(len(params.labels), np.inf)
        self._lowest_before_mattering = np.full(len(params.labels), np.inf)
        self._least_for_pools = 0.0
        self.largest_variance = 0.0
        self.least_sizes = np.zeros(0)

    def see(self, shares: np.ndarray, covariances: np.ndarray) -> None:
        """Take in the next generations' shares [t, l] and N·covariances [t, l, m]."""
        lowest = np.minimum(np.minimum.accumulate(shares), self._lowest)
        before = np.minimum.accumulate(np.where(shares >= _MATTERS_FROM, lowest, np.inf))
        before = np.minimum(before, self._lowest_before_mattering)
        with np.errstate(all="ignore"):
            for_pools = np.maximum.accumulate(least_size_for_pools(self._params, shares))
            for_pools = np.maximum(for_pools, self._least_for_pools)
            variances = np.einsum("tll->t", covariances)
            variances = np.maximum.accumulate(np.where(np.isfinite(variances), variances, np.inf))
            variances = np.maximum(variances, self.largest_variance)
            needs = [_FEW / before.min(axis=1), variances / LARGE_SPREAD**2, for_pools]
        self.least_sizes = np.max(needs, axis=0)
        self._lowest = lowest[-1]
        self._lowest_before_mattering = before[-1]
        self._least_for_pools = float(for_pools[-1])
        self.largest_variance = float(variances[-1])

    def cause(self, size: int) -> str | None:
        """Say what speaks against the approximation for `size` individuals, or return None."""
        rarest = int(self._lowest_before_mattering.argmin())
        fewest = size * self._lowest_before_mattering[rarest]
        spread = (self.largest_variance / size) ** 0.5
        if fewest < _FEW:
            label = self._params.labels[rarest]
            return f"{label} matters, yet its expected count falls to {fewest:.2g}"
        if spread > LARGE_SPREAD:
            return f"the predicted distance from the map, {spread:.2g}, is not small"
        if size < self._least_for_pools:
            return small_pool_text(self._least_for_pools)
        return None

    def doubt(self, size: int) -> str | None:
        """Return `cause` as a whole warning."""
        cause = self.cause(size)
        if cause is None:
            return None
        return f"the linear-noise approximation may not apply at N = {size:,}: {cause}"
