"""The ways to share a total among some kinds, in the order of the chains' states and of games.

A composition's tails are its sums from the second kind on, from the third on, and so forth.
Compositions are in the lexical order of their tails. So the place of one does not depend on its
first count, and with two kinds it is the second count.
"""

import math

import numpy as np


def composition_count(total: int, kinds: int) -> int:
    """Return how many compositions there are."""
    return math.comb(total + kinds - 1, total)


def ranges(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair (i, j) with j below `lengths[i]`, as two arrays."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]


def compositions(total: int, kinds: int) -> np.ndarray:
    """Return all counts that sum to `total`, as [composition, kind]."""
    counts = np.zeros((1, kinds), np.int64)
    counts[0, 0] = total
    for kind in range(1, kinds):
        rows, tail = ranges(counts[:, kind - 1] + 1)
        counts = counts[rows]
        counts[:, kind - 1] -= tail
        counts[:, kind] = tail
    return counts


def tails(counts: np.ndarray) -> np.ndarray:
    """Return the tails of each composition, the shortest first."""
    return np.cumsum(counts[..., :0:-1], axis=-1)


def place_table(total: int, kinds: int) -> np.ndarray:
    """Return the table in which a composition's place is the sum of `table[k, tails[k]]`."""
    table = np.empty((kinds - 1, total + 1), np.int64)
    table[:1] = np.arange(total + 1)
    for k in range(1, kinds - 1):
        table[k] = np.cumsum(table[k - 1])
    return table


def places(of_tails: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return the places of the compositions that have these tails."""
    result = np.zeros(of_tails.shape[:-1], np.int64)
    for k, row in enumerate(table):
        result += row[of_tails[..., k]]
    return result
