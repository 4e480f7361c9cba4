"""Expected scores in the paper's case: games that last for ever, in an infinite population.

All levels' take O(n³), and all pairs' O(n⁴), several times less than by way of `round_scores`.

Both rest on two tables, each a vector over c, the number of others with a level below j.

Going down in j, `open_[c]` is the weight of the others at or above j, given that c lie below j
and that the group has not settled above j. Times F_j^c, where F_j is the share below j, it is a
probability. Going up, `alone[c]` is F_j^c times the expected V(D) at the count on which c others
from below j settle by themselves.

Each term is a payoff times a positive weight that is at most a binomial coefficient, so this is
stable to n = 200.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from abm.support.arrays import private_zeros
from abm.support.jit import inline, kernel

# Shares and weights below these change no result in double precision. Dropping them keeps the
# arithmetic clear of subnormal numbers, which are many times slower.
_NEGLIGIBLE_SHARE = 1e-100
_NEGLIGIBLE_WEIGHT = 1e-200


class ScoreScratch(NamedTuple):
    """The room to find expected scores. Vectors are by level, or by a count of players."""

    open_: np.ndarray
    alone: np.ndarray
    reach: np.ndarray
    lumped: np.ndarray
    under: np.ndarray  # F_j, up to j = n + 1.
    pairs: np.ndarray  # Two tables for `round_scores`.


def new_score_scratch(n: int) -> ScoreScratch:
    """Allocate the room for levels up to n."""
    open_, alone, reach, lumped, under = private_zeros((5, n + 2), np.float64)
    pairs = private_zeros((2, n + 1, n + 1), np.float64)
    return ScoreScratch(open_, alone, reach, lumped, under, pairs)


@inline
def _drop_negligible(weights: np.ndarray, top: int) -> None:
    for c in range(top + 1):
        weight = weights[uint64(c)]
        weights[uint64(c)] = weight if abs(weight) > _NEGLIGIBLE_WEIGHT else 0.0


@inline
def _go_down(open_: np.ndarray, top: int, share: float) -> None:
    """Set open_[c] to the sum over k of binom(c + k, k)·share^k·open_[c + k], by Pascal's rule."""
    if share > _NEGLIGIBLE_SHARE:
        for first in range(top - 1, -1, -1):
            for c in range(first, top):
                open_[uint64(c)] += share * open_[uint64(c + 1)]
        _drop_negligible(open_, top)


@inline
def _go_up(alone: np.ndarray, top: int, share: float) -> None:
    """Set alone[c] to the sum over k of binom(c, k)·share^k·alone[c - k], by Pascal's rule."""
    if share > _NEGLIGIBLE_SHARE:
        for last in range(top):
            for c in range(top, last, -1):
                alone[uint64(c)] += share * alone[uint64(c - 1)]
        _drop_negligible(alone, top)


@inline
def _start(x: np.ndarray, others: int, work: ScoreScratch) -> None:
    """Fill in F, and `open_` at j = n."""
    total = 0.0
    for j in range(len(x)):
        work.under[j] = total if total > _NEGLIGIBLE_SHARE else 0.0
        total += x[j]
        work.open_[j] = j == others
    _go_down(work.open_, others, x[-1])


@inline
def settled_scores(x: np.ndarray, table: np.ndarray, work: ScoreScratch, f: np.ndarray) -> float:
    """Write f_0..f_n to `f`, and return the share that cooperates.

    Force the focal player to cooperate, and let r be the count that its group settles on. The
    law of r does not depend on its level l. If r > l it really cooperates. Otherwise it leaves,
    and the r - 1 who remain settle alone. So f_l is a sum over r > l plus a sum over r <= l.
    """
    n, reach, alone = len(x) - 1, work.reach, work.alone
    _start(x, n - 1, work)
    for r in range(n, 0, -1):
        reach[r] = work.open_[r - 1]
        _go_down(work.open_, r - 2, x[r - 1])

    alone[0], f[0] = table[0, 0], 0.0
    for r in range(1, n + 1):
        _go_up(alone, r - 1, x[r - 1])
        f[r] = f[r - 1] + reach[r] * alone[r - 1]
        all_under = work.under[r] ** (r - 1)
        alone[r] = all_under * work.under[r] * table[0, r]
        reach[r] *= all_under  # Now the probability of r.

    stays = cooperation = 0.0
    for r in range(n, 0, -1):
        stays += reach[r] * table[1, r]
        cooperation += reach[r] * work.under[r]
        f[r - 1] += stays
    return cooperation


@kernel
def settled_pair_scores(
    x: np.ndarray,
    table: np.ndarray,
    work: ScoreScratch,
    alone: np.ndarray,
    means: np.ndarray,
    products: np.ndarray,
) -> None:
    """For a group with two players of levels l and m, write their expected scores.

    `means[l, m]` is that of the one with level l, and `products[l, m]` that of the product of the
    two scores. `alone[p, j, c]` is scratch for the upward table of V(D)^(p + 1) at every j.
    """
    n, under, both, one = len(x) - 1, work.under, work.open_, work.reach
    _start(x, n - 2, work)
    for power in range(2):
        for j in range(n + 1):
            for c in range(j):
                alone[power, j, c] = alone[power, j - 1, c]
            if j:
                _go_up(alone[power, j], j - 1, x[j - 1])
            alone[power, j, j] = under[j] ** j * table[0, j] ** (power + 1)

    shared = shared_product = 0.0  # From groups that settle above both levels.
    for high in range(n, -1, -1):
        for c in range(high + 1):
            one[c] = both[c]
        of_low, of_high, product = shared, shared, shared_product
        for low in range(high, -1, -1):
            # Settling at or below `low`, both defect, and the others are on their own.
            defect = defect_squared = 0.0
            for c in range(low + 1):
                defect += one[c] * alone[0, low, c]
                defect_squared += one[c] * alone[1, low, c]
            means[low, high], means[high, low] = of_low + defect, of_high + defect
            products[low, high] = products[high, low] = product + defect_squared
            if low:  # For lower pairs, settling here makes one a cooperator.
                chance = one[low - 1] * under[low] ** (low - 1)
                of_low += chance * table[1, low]
                of_high += chance * table[0, low]
                product += chance * table[1, low] * table[0, low]
                one[low - 1] = 0.0
                _go_down(one, low - 2, x[low - 1])
        if high >= 2:
            chance = both[high - 2] * under[high] ** (high - 2)
            shared += chance * table[1, high]
            shared_product += chance * table[1, high] ** 2
            both[high - 2] = 0.0
            _go_down(both, high - 3, x[high - 1])
