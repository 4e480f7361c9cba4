"""Theorem 1 of Eriksson and Lindgren (2005), corrected."""

from collections.abc import Iterable

import numpy as np
from scipy.special import binom

from abm.parameters.initial import checked_weights, normalised
from abm.parameters.strategies import MAX_GROUP_SIZE
from abm.support import checks


def cooperator_distribution(shares: Iterable[float]) -> np.ndarray:
    """Return the law of the number of cooperators in a player's group, by the paper's Theorem 1.

    The theorem is about the settled state of one group size: for any other game, with errors or
    other strategies too, use `fitness`.

    The sum in the paper's D runs to M = m + i + 2 - 1(l <= i + 1) - n, and at most to m. The paper
    prints 1(l < i) there, with which the rows do not sum to 1.

    Args:
        shares: A weight for each level from 0 to n, scaled to sum to 1. The player's n - 1 others
            are drawn independently from them.

    Returns:
        P[l, i], the chance that i cooperate in the group of a player with level l. Both indices run
        from 0 to n.

    Raises:
        ValueError: If n is not from 2 to 200, or a weight is negative, or all are 0.
        TypeError: If `shares` is no list of numbers.

    Example:
        >>> cooperator_distribution([1, 0, 1])[0].tolist()
        [0.0, 0.5, 0.5]
    """
    given = checks.sequence("shares", shares, "n + 1 weights")
    n = len(given) - 1
    if not 2 <= n <= MAX_GROUP_SIZE:
        raise ValueError(
            f"shares must be n + 1 weights, for n from 2 to {MAX_GROUP_SIZE}, got {len(given)}"
        )
    x = normalised(checked_weights("shares", given, [f"s{level}" for level in range(n + 1)]))
    under = np.append(0, np.cumsum(x))
    level = np.arange(n + 1)
    m = np.arange(n)
    j = m[:, None] - m  # [m, m - j]
    ways = np.tril(binom(m[:, None], np.abs(j)))

    result = np.zeros((n + 1, n + 1))
    result[:n, n] = under[n] ** (n - 1)
    d = np.tile(x[n] ** m, (n + 1, 1))  # D[l, m] at i = n - 1.
    for i in range(n - 1, -1, -1):
        if i < n - 1:
            terms = ways * x[i + 1] ** np.abs(j)
            for rows, indicator in ((level <= i + 1, 1), (level > i + 1, 0)):
                d[rows] = d[rows] @ (terms * (j <= m[:, None] + i + 2 - indicator - n)).T
        others = i - (level < i)
        result[:, i] = binom(n - 1, others) * under[i] ** others * d[level, n - 1 - others]
        result[i, i] = 0
    return result
