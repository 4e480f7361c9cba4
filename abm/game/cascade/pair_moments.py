"""The cascade's `PairMoments`.

For games of finite length this carries moments forward over the rounds (b, a) of `round_scores`,
in O(n⁴).
"""

from typing import NamedTuple

import numpy as np

from abm.game.cascade.group import Cascade
from abm.game.cascade.round_scores import averaged, defector_values, next_count
from abm.game.cascade.settled_scores import (
    ScoreScratch,
    new_score_scratch,
    settled_pair_scores,
    settled_scores,
)
from abm.game.moments import PairMoments, zero_moments
from abm.support.jit import inline, kernel

# With A and B the two players' scores so far and d = w^t, each round holds the means of these
# products, times its chance. A belongs to the lower level.
_D, _A, _B, _DD, _AD, _BD, _AB = range(7)
# The last axis of `ends`: E[A], E[B] and E[AB] over the games that have ended.
_LOW, _HIGH, _PRODUCT = range(3)


class _AtState(NamedTuple):
    """A finite game among the shares `x`, with the arrays of `defector_values`."""

    x: np.ndarray
    table: np.ndarray
    w: float
    under: np.ndarray
    chances: np.ndarray
    values: np.ndarray


@inline
def _clear(array: np.ndarray) -> None:
    for index in np.ndindex(array.shape):
        array[index] = 0.0


@kernel
def _end(m: np.ndarray, low: float, high: float, product: float, ends: np.ndarray) -> None:
    """Add E[A], E[B] and E[AB] to each row of `ends`, given the moments of what is to come."""
    for level in range(len(ends)):
        ends[level, _LOW] += m[_A] + low * m[_D]
        ends[level, _HIGH] += m[_B] + high * m[_D]
        ends[level, _PRODUCT] += m[_AB] + high * m[_AD] + low * m[_BD] + product * m[_DD]


@kernel
def _pass_on(game: _AtState, m: np.ndarray, b: int, a: int, others: int, after: np.ndarray) -> None:
    """Spread the moments `m` over `after[c]`, where c of the round's `others` go on cooperating."""
    between = 0.0
    for level in range(a, b):
        between += game.x[level]
    next_count(others, game.under[a], between, 0.0, game.chances)
    for count in range(others + 1):
        for kind in range(len(m)):
            after[count, kind] += game.chances[count] * m[kind]


@kernel
def _play_rounds(
    game: _AtState, moments: np.ndarray, b: int, forced: int, high_cooperates: int, ends: np.ndarray
) -> None:
    """Play the rounds (b, a), in which `forced` of the focal players cooperate.

    `ends[l]` gains the games that end for the lower player if its level is l: it leaves, or they
    settle. The moments of each round become those after its payoffs.
    """
    size, table, w = len(game.x) - 1, game.table, game.w
    if b <= size:
        low, high = table[1, b], table[high_cooperates, b]
        _end(moments[b, b], low, high, low * high, ends[:b])
    for a in range(b - 1, size - 1 if b > size else forced - 1, -1):
        m = moments[b, a]
        if b <= size:
            low, high = (1 - w) * table[1, a], (1 - w) * table[high_cooperates, a]
            m[_AB] += high * m[_AD] + low * m[_BD] + low * high * m[_DD]
            m[_AD], m[_BD] = w * (m[_AD] + low * m[_DD]), w * (m[_BD] + high * m[_DD])
            m[_A], m[_B] = m[_A] + low * m[_D], m[_B] + high * m[_D]
            m[_D], m[_DD] = w * m[_D], w * w * m[_DD]
        _pass_on(game, m, b, a, a - forced, moments[a, forced:])
        mean = averaged(game.values[0, a], a - forced, game.chances)
        square = averaged(game.values[1, a], a - forced, game.chances)
        _end(m, mean, mean, square, ends[a:b])


@kernel
def _round_moments(
    game: _AtState, moments: np.ndarray, ends: np.ndarray, result: PairMoments, t: int
) -> None:
    size, both, one = len(game.x) - 1, moments[0], moments[1]
    defector_values(game.x, 0.0, game.table, game.w, game.under, game.chances, game.values)
    _clear(moments)
    _clear(ends)
    for start in (both[size + 1, size], one[size + 1, size]):
        start[_D] = start[_DD] = 1.0
    for b in range(size + 1, 0, -1):  # One player, taken twice.
        _play_rounds(game, one, b, 1, 1, ends[1])
    for level in range(size + 1):
        result.squares[t, level] = ends[1, level, _PRODUCT]

    for high in range(size, -1, -1):
        _play_rounds(game, both, high + 1, 2, 1, ends[0])
        _clear(one)
        _clear(ends[1])
        for b in range(high + 1, size + 2):  # The rounds after which the higher level leaves alone.
            for a in range(2, high + 1):
                _pass_on(game, both[b, a], b, a, a - 2, one[a, 1:])
        for b in range(high, 0, -1):
            _play_rounds(game, one, b, 1, 0, ends[1])
        for low in range(high + 1):
            result.means[t, low, high] = ends[0, low, _LOW] + ends[1, low, _LOW]
            result.means[t, high, low] = ends[0, low, _HIGH] + ends[1, low, _HIGH]
            product = ends[0, low, _PRODUCT] + ends[1, low, _PRODUCT]
            result.products[t, low, high] = result.products[t, high, low] = product


@kernel
def _settled_moments(
    states: np.ndarray,
    tables: np.ndarray,
    work: ScoreScratch,
    alone: np.ndarray,
    result: PairMoments,
) -> None:
    for t in range(len(states)):
        settled_pair_scores(states[t], tables[0], work, alone, result.means[t], result.products[t])
        settled_scores(states[t], tables[1], work, result.squares[t])


def pair_moments(game: Cascade, pool: int, states: np.ndarray) -> PairMoments:
    """Return the moments in a pool's groups. All levels from their size up behave alike."""
    size, table = int(game.sizes[pool]), game.tables[pool]
    levels = size + 1
    lumped = states[:, :levels].copy()
    lumped[:, size] += states[:, levels:].sum(axis=1)
    result, pairs = zero_moments(len(states), levels), np.empty((2, levels, levels))
    if game.continuation is None:
        tables = np.array([table, table**2])
        _settled_moments(lumped, tables, new_score_scratch(size), pairs, result)
    else:
        under, chances = np.empty((2, levels + 1))
        moments, ends = np.empty((2, levels + 1, levels + 1, _AB + 1)), np.empty((2, levels, 3))
        for t, x in enumerate(lumped):
            at_state = _AtState(x, table, game.continuation, under, chances, pairs)
            _round_moments(at_state, moments, ends, result, t)
    if levels == states.shape[1]:
        return result
    like = np.arange(states.shape[1]).clip(max=size)
    pair = (slice(None), like[:, None], like)
    return PairMoments(result.means[pair], result.products[pair], result.squares[:, like])
