"""How large a population the map needs when group sizes evolve.

The map lets a pool, all who prefer one size, play however rare it is. A finite pool with too few
members forms no group.
"""

import numpy as np

from abm.engines.strain import LEAST_GROUPS
from abm.parameters.parameters import Parameters, strategies_of


def pool_shares(params: Parameters, shares: np.ndarray) -> np.ndarray:
    """Replace each strategy's share by that of its whole pool. Without preferred sizes it is 1."""
    if not params.preferred_sizes:
        return np.ones_like(shares)
    preferred = _preferred_sizes(params)
    return shares @ (preferred[:, None] == preferred)


def least_size_for_pools(params: Parameters, shares: np.ndarray) -> np.ndarray:
    """Return, for each row of `shares`, the least N at which every pool fills ten groups.

    An empty pool does not count, since it is empty in the finite population too.
    """
    if not params.preferred_sizes:
        return np.zeros(shares.shape[:-1])
    pools = pool_shares(params, shares)
    members = LEAST_GROUPS * _preferred_sizes(params)
    return np.divide(members, pools, out=np.zeros_like(pools), where=pools > 0).max(axis=-1)


def small_pool_text(least_size: float) -> str:
    """Say why the map is in doubt below `least_size`."""
    return f"below N = {least_size:.2g} some preferred size fills fewer than ten groups"


def _preferred_sizes(params: Parameters) -> np.ndarray:
    return np.array([each.preferred_size for each in strategies_of(params)])
