"""Play many small groups without branches, by adding counters that are packed into words."""

from typing import Any

import numpy as np
from numpy import uint64

from abm.game.cascade.group import Cascade, credit
from abm.game.pools import Tally
from abm.sampling.bits import bit_length
from abm.support.arrays import clear, private_zeros
from abm.support.jit import inline

# A group of up to 15 is tallied in two words of eight byte lanes. Lane i counts the members with
# a level of at most i, so a member adds 1 to its own lane and to all above.
_LANES = 16
_lane = np.arange(_LANES)
_MEMBER = (_lane[:, None] <= _lane).astype(np.uint8).view("<u8").astype(uint64).T.copy()
# Adding 127 - i sets the top bit of lane i exactly when it counts at least i + 1. Nothing carries.
_BIAS_LOW, _BIAS_HIGH = (127 - _lane).astype(np.uint8).view("<u8")
_TOP_BITS = uint64(0x8080808080808080)
_EVEN_LANES = uint64(0x00FF00FF00FF00FF)
# Sums over groups use 16-bit lanes, which this many groups of 15 cannot overflow.
_BLOCK = 4096
_MOST_BY_PATH = 11  # Larger groups have too many paths to keep a sum for each.


def scratch_to_play_seats(game: Cascade) -> np.ndarray:
    """Allocate four words of 16-bit lanes for each outcome of a game."""
    paths = 2 << min(int(game.sizes[-1]), _MOST_BY_PATH)
    return private_zeros(4 * (_LANES if game.continuation is None else paths), uint64)


@inline
def _settled(low: Any, high: Any, wide: bool) -> int:
    """Return i if the highest satisfied lane is i - 1, whose top bit is bit 8i of the two words."""
    bits = bit_length((low + _BIAS_LOW) & _TOP_BITS)
    if wide:
        upper = bit_length((high + _BIAS_HIGH) & _TOP_BITS)
        bits = upper + 64 if upper else bits
    return bits >> 3


@inline
def _lane_of(word: Any, lane: Any) -> Any:
    """Return one of the eight byte lanes of a word. Lanes 8 to 15 are those of the second word."""
    return (word >> (uint64(8) * (lane % uint64(8)))) & uint64(0xFF)


@inline
def _path(low: Any, high: Any, size: int) -> int:
    """Return the counts of all rounds as set bits. After c, the next is in lane c - 1."""
    lower = low << uint64(8)  # Moving all 16 lanes up by one brings it to lane c.
    upper = (high << uint64(8)) | (low >> uint64(56))
    count, path = uint64(size), uint64(0)
    for _ in range(size):
        count = _lane_of(upper if count > uint64(7) else lower, count)
        path |= uint64(1) << count
    return np.int64(path)  # type: ignore[return-value]


@inline
def _sum_groups(
    seats: np.ndarray, sums: np.ndarray, size: int, wide: bool, w: float | None
) -> None:
    """Add each group's lanes to the `sums` for its outcome. `wide` groups need both words."""
    start = uint64(0)
    for _ in range(len(seats) // size):
        low = high = uint64(0)
        for member in range(size):
            level = seats[start + uint64(member)]
            low += _MEMBER[0, level]
            if wide:
                high += _MEMBER[1, level]
        start += uint64(size)
        outcome = _settled(low, high, wide) if w is None else _path(low, high, size)
        row = uint64(4 * outcome)
        sums[row] += low & _EVEN_LANES
        sums[row + uint64(1)] += (low >> uint64(8)) & _EVEN_LANES
        if wide:
            sums[row + uint64(2)] += high & _EVEN_LANES
            sums[row + uint64(3)] += (high >> uint64(8)) & _EVEN_LANES


@inline
def _sum_block(seats: np.ndarray, sums: np.ndarray, size: int, wide: bool, w: float | None) -> None:
    """Call `_sum_groups` with a constant size where we can, which unrolls its inner loop.

    The constants are wrapped, or numba would compile the callee anew for each.
    """
    narrow = np.bool_(False)
    if wide or w is not None:
        _sum_groups(seats, sums, size, wide, w)
    elif size == 2:
        _sum_groups(seats, sums, np.int64(2), narrow, w)
    elif size == 3:
        _sum_groups(seats, sums, np.int64(3), narrow, w)
    elif size == 4:
        _sum_groups(seats, sums, np.int64(4), narrow, w)
    elif size == 5:
        _sum_groups(seats, sums, np.int64(5), narrow, w)
    elif size == 6:
        _sum_groups(seats, sums, np.int64(6), narrow, w)
    else:
        _sum_groups(seats, sums, np.int64(7), narrow, w)


@inline
def _summed_lane(sums: np.ndarray, outcome: int, lane: int) -> Any:
    """Return a lane's sum. An outcome's words hold the even and odd lanes below 8, then above."""
    word = sums[4 * outcome + 2 * (lane >> 3) + (lane & 1)]
    return np.int64((word >> uint64(8 * (lane & 6))) & uint64(0xFFFF))


@inline
def play_seats(game: Cascade, sums: np.ndarray, pool: int, seats: np.ndarray, tally: Tally) -> bool:
    """Play full groups, unless they have too many levels for the lanes or too many outcomes."""
    n, size, w = len(tally.counts) - 1, game.sizes[pool], game.continuation
    if n >= _LANES or (w is not None and size > _MOST_BY_PATH):
        return False
    outcomes = size + 1 if w is None else 2 << size
    for start in range(0, len(seats), _BLOCK * size):
        clear(sums[: 4 * outcomes])
        _sum_block(seats[start : start + _BLOCK * size], sums, size, n > 7, w)
        for outcome in range(outcomes):
            if _summed_lane(sums, outcome, n) == 0:
                continue
            under = 0
            for level in range(n + 1):
                count = _summed_lane(sums, outcome, level) - under
                under += count
                tally.counts[level] += count
                credit(tally, game.tables[pool], size, w, level, outcome, count)
    return True
