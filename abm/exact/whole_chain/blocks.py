"""The elimination of `abm.exact.elimination`, in one dense block for each front of a dissection.

Most of the work is then in products of matrices, which BLAS does for doubles.

Doubles have too little range for some chains. To widen it, a chance is stored times `unit` squared
while it is being summed, and times `unit` once it is a factor. And every sum begins at `floor` in
place of 0, so that what underflows is too small to change it. The result is then accurate for a
chain with further transitions of about 1e-450, and `visits.py` checks that those are harmless.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.exact.whole_chain.dissection import Front
from abm.exact.whole_chain.transitions import Transitions
from abm.support import extended_range
from abm.support.any_range import add_multiple, over, plus, scaled, times
from abm.support.jit import kernel
from abm.support.parallel import Progress, slices

_FEW = 32  # So many states are eliminated one by one.
_ROWS_AT_ONCE = 512  # Ctrl-C gets through between the products.
_REPORTS = 1000
_ELSEWHERE = -1


class Numbers(NamedTuple):
    """The kind of number in the blocks."""

    unit: Any
    floor: Any


DOUBLES = Numbers(2.0**500, 2.0**-500)
EXTENDED = Numbers(extended_range.ONE, extended_range.ZERO)


@kernel
def _add_chances(
    block: np.ndarray, front: Front, place: np.ndarray, chain: Transitions, unit: Any
) -> None:
    """Add the transitions from and to the front's own states. The diagonal is never read."""
    scale = times(unit, unit)
    for i, state in enumerate(front.states):
        for slot in range(chain.filled[state]):
            j = place[chain.targets[state, slot]]
            if j != _ELSEWHERE and min(i, j) < front.own:
                block[i, j] = plus(block[i, j], scaled(scale, chain.chances[state, slot]))


@kernel
def _add_side(block: np.ndarray, side: np.ndarray, border: np.ndarray) -> None:
    """Add the routes through an eliminated side, whose last states have the places `border`."""
    own = len(side) - len(border)
    for i in range(len(border)):
        target, source = block[border[i]], side[own + i, own:]
        for j in range(len(border)):
            column = np.uint64(border[j])
            target[column] = plus(target[column], source[j])


@kernel
def _eliminate_few(block: np.ndarray, start: int, stop: int, numbers: Numbers) -> None:
    """Leave the chance of leaving on the diagonal, and the shares of that to the right of it."""
    small = over(numbers.unit, times(numbers.unit, numbers.unit))
    for i in range(start, len(block)):
        row, end = block[i], len(block) if i < stop else stop
        for k in range(start, min(i, stop)):
            row[k] = times(row[k], small)
            add_multiple(row[k + 1 :], block[k, k + 1 : end], row[k])
        if i < stop:
            leaving = row[i + 1]
            for j in range(i + 2, end):
                leaving = plus(leaving, row[j])
            row[i] = pivot = times(leaving, small)
            if pivot.real > 0:
                onward = row[i + 1 :]
                for j in range(len(onward)):
                    onward[j] = over(onward[j], pivot)


@kernel
def _add_extended_product(
    start: int, stop: int, rows: np.ndarray, low: int, via: np.ndarray, left: int, right: int
) -> None:
    for i in range(start, stop):
        for k in range(len(via)):
            add_multiple(rows[i, left:], via[k, left:right], rows[i, low + k])


class _Eliminator:
    """Works on the blocks, and reports how many of all `products` of two numbers are done."""

    def __init__(self, numbers: Numbers, products: float, progress: Progress) -> None:
        self._numbers, self._products, self._progress = numbers, products, progress
        self._done = self._reported = 0.0

    def _count(self, products: float) -> None:
        self._done += products / self._products
        if self._done > self._reported + 1 / _REPORTS:
            self._reported = self._done
            self._progress(min(self._done, 1))

    def add_routes(self, block: np.ndarray, rows: slice, via: slice, columns: slice) -> None:
        """Add the chances to get from `rows` to `columns` by way of the eliminated states `via`."""
        each = (via.stop - via.start) * (columns.stop - columns.start)
        for start in range(rows.start, rows.stop, _ROWS_AT_ONCE):
            strip = block[start : min(start + _ROWS_AT_ONCE, rows.stop)]
            if block.dtype == float:
                strip[:, columns] += strip[:, via] @ block[via, columns]
                self._count(len(strip) * each)
                continue
            for low, high in slices(len(strip), 10**6 // each):
                _add_extended_product(
                    low, high, strip, via.start, block[via], columns.start, columns.stop
                )
                self._count((high - low) * each)

    def eliminate(self, block: np.ndarray, start: int, stop: int) -> None:
        """Eliminate these states by halves. It changes only their own rows and columns."""
        if stop - start <= _FEW:
            _eliminate_few(block, start, stop, self._numbers)
            return
        middle, end = (start + stop) // 2, len(block)
        first, second = slice(start, middle), slice(middle, stop)
        self.eliminate(block, start, middle)
        self.add_routes(block, second, first, slice(middle, end))
        self.add_routes(block, slice(stop, end), first, second)
        self.eliminate(block, middle, stop)


def factors(
    chain: Transitions, fronts: list[Front], numbers: Numbers, progress: Progress
) -> list[np.ndarray]:
    """Return, for each front, the chances [state, own state] at the time of its elimination."""
    products = sum(len(states) ** 3 - (len(states) - own) ** 3 for states, own, _ in fronts) / 3
    eliminator = _Eliminator(numbers, products, progress)
    place = np.full(len(chain.filled), _ELSEWHERE)
    results = []
    waiting: list[tuple[np.ndarray, np.ndarray]] = []  # Sides whose cut is still to come.
    for front in fronts:
        states, own, sides = front
        block = np.full((len(states), len(states)), numbers.floor)
        place[states] = np.arange(len(states))
        _add_chances(block, front, place, chain, numbers.unit)
        for _ in range(sides):
            side, border = waiting.pop()
            _add_side(block, side, place[border])
            del side
        place[states] = _ELSEWHERE
        rest = slice(own, len(states))
        eliminator.eliminate(block, 0, own)
        eliminator.add_routes(block, rest, slice(0, own), rest)
        waiting.append((block, states[rest]))
        results.append(block[:, :own].copy())
    return results
