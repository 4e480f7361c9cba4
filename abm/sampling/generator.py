"""The SFC64 generator, inlined, with exactly uniform bounded draws and a shuffle.

A generator is a uint64 array (a, b, c, counter). Its output equals `numpy.random.SFC64`'s.
"""

from typing import Any

import numpy as np
from numpy import uint64

from abm.sampling.bits import wide_product
from abm.support.jit import inline, kernel

Words = tuple[Any, Any, Any, Any]

# Three bounds below this multiply to under 2**57, so fewer than 1 word in 128 needs a second look.
_THREE_DRAWS_BELOW = 1 << 19
_SURELY_FAIR = uint64(_THREE_DRAWS_BELOW**3)
PILES = 256
_DEALS_PER_WORD = 8


@inline
def _advance(words: Words) -> tuple[Any, Words]:
    a, b, c, counter = words
    out = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return out, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + out, counter + uint64(1))


@inline
def next_word(rng: np.ndarray) -> Any:
    """Return 64 random bits."""
    out, (rng[0], rng[1], rng[2], rng[3]) = _advance((rng[0], rng[1], rng[2], rng[3]))
    return out


@inline
def seed_generator(rng: np.ndarray, key: Any) -> None:
    """Seed `rng` from three words, as NumPy does."""
    rng[0], rng[1], rng[2], rng[3] = key[0], key[1], key[2], uint64(1)
    for _ in range(12):
        next_word(rng)


@inline
def branch_off(rng: np.ndarray) -> None:
    """Reseed `rng` from its own next three words, which starts an unrelated stream."""
    seed_generator(rng, (next_word(rng), next_word(rng), next_word(rng)))


@inline
def uniform(rng: np.ndarray) -> float:
    """Return a multiple of 2**-53 in [0, 1)."""
    return np.int64(next_word(rng) >> uint64(11)) * 2.0**-53


@inline
def _is_fair(rest: Any, bound: Any) -> bool:
    """Lemire's test: dropping 2**64 mod `bound` words leaves equally many for each outcome."""
    return rest >= bound or rest >= (uint64(0) - bound) % bound


@inline
def below(rng: np.ndarray, bound: int) -> int:
    """Return an exactly uniform integer in [0, bound)."""
    while True:
        value, rest = wide_product(next_word(rng), uint64(bound))
        if _is_fair(rest, uint64(bound)):
            return np.int64(value)  # type: ignore[return-value]


@inline
def _swap(items: np.ndarray, i: Any, j: Any) -> None:
    items[i], items[j] = items[j], items[i]


@kernel
def shuffle(rng: np.ndarray, items: np.ndarray, start: int) -> None:
    """Insert each of `items[start:]` at a uniform place among those before it (Fisher-Yates).

    The result is a uniform arrangement if `start` is 1, or if the first `start` items are equal.
    The draws depend only on `rng`, `start` and the length, which is at most 2**31.

    One word gives two or three draws: they are the mixed-radix digits of one Lemire draw below
    the product of their bounds, and so exactly uniform and independent.
    """
    one, two, three = uint64(1), uint64(2), uint64(3)
    i, size = uint64(start), uint64(len(items))
    words = (rng[0], rng[1], rng[2], rng[3])
    small = min(size, uint64(_THREE_DRAWS_BELOW))
    while i + three <= small:
        word, words = _advance(words)
        first, rest = wide_product(word, i + one)
        second, rest = wide_product(rest, i + two)
        third, rest = wide_product(rest, i + three)
        if rest >= _SURELY_FAIR or _is_fair(rest, (i + one) * (i + two) * (i + three)):
            _swap(items, i, first)
            _swap(items, i + one, second)
            _swap(items, i + two, third)
            i += three
    while i + two <= size:
        word, words = _advance(words)
        first, rest = wide_product(word, i + one)
        second, rest = wide_product(rest, i + two)
        if _is_fair(rest, (i + one) * (i + two)):
            _swap(items, i, first)
            _swap(items, i + one, second)
            i += two
    rng[0], rng[1], rng[2], rng[3] = words
    if i < size:
        _swap(items, i, below(rng, len(items)))


@kernel
def shuffle_in_piles(
    rng: np.ndarray, source: np.ndarray, target: np.ndarray, ends: np.ndarray
) -> None:
    """Write `source` to `target` in uniform order, without random access to either.

    Deal each item to one of `PILES` piles at random, then shuffle each pile in the cache (Rao and
    Sandelius). The deal is run twice from one state, first to size the piles. `ends` is scratch.
    """
    size = len(source)
    for pile in range(PILES):
        ends[pile] = 0
    words = saved = (rng[0], rng[1], rng[2], rng[3])
    for start in range(0, size, _DEALS_PER_WORD):
        word, words = _advance(words)
        for _ in range(min(_DEALS_PER_WORD, size - start)):
            ends[word % uint64(PILES)] += uint64(1)
            word //= uint64(PILES)
    filled = uint64(0)
    for pile in range(PILES):
        ends[pile], filled = filled, filled + ends[pile]
    words = saved
    for start in range(0, size, _DEALS_PER_WORD):
        word, words = _advance(words)
        for k in range(min(_DEALS_PER_WORD, size - start)):
            pile = word % uint64(PILES)
            word //= uint64(PILES)
            place = ends[pile]
            ends[pile] = place + uint64(1)
            target[place] = source[uint64(start + k)]
    rng[0], rng[1], rng[2], rng[3] = words
    first = np.int64(0)
    for pile in range(PILES):
        stop = np.int64(ends[pile])
        shuffle(rng, target[first:stop], np.int64(1))
        first = stop


@kernel
def choose_distinct(rng: np.ndarray, bound: int, chosen: np.ndarray) -> None:
    """Fill `chosen` with a uniform subset of [0, bound), by Floyd's algorithm."""
    for k in range(len(chosen)):
        top = bound - len(chosen) + k
        pick = below(rng, top + 1)
        for earlier in range(k):
            if chosen[earlier] == pick:
                pick = top
        chosen[k] = pick
