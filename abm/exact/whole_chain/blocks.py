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
from abm.support.jit import inline, kernel
from abm.support.parallel import Progress, slices

_FEW = 32  # So many states are eliminated one by one.
_ROWS_AT_ONCE = 512  # Ctrl-C gets through between the products.
_PRODUCTS_IN_FIRST_SLICE = 10**6
_REPORTS = 1000  # The most calls of `progress`.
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


@inline
def _pass_on(row: np.ndarray, block: np.ndarray, start: int, stop: int, shrink: Any) -> None:
    """Hand on the row's chances to enter the states from `start` to `stop`, as those leave."""
    for k in range(start, stop):
        row[k] = times(row[k], shrink)
        add_multiple(row[k + 1 :], block[k, k + 1 : len(row)], row[k])


@kernel
def _eliminate_few(block: np.ndarray, start: int, stop: int, unit: Any) -> None:
    """Put each state's chance of leaving on the diagonal, and its shares to the right of that."""
    shrink = over(unit, times(unit, unit))
    for i in range(start, stop):
        _pass_on(block[i], block, start, i, shrink)
        onward = block[i, i + 1 :]
        leaving = onward[0]
        for j in range(1, len(onward)):
            leaving = plus(leaving, onward[j])
        block[i, i] = pivot = times(leaving, shrink)
        if pivot.real > 0:
            for j in range(len(onward)):
                onward[j] = over(onward[j], pivot)
    for i in range(stop, len(block)):
        _pass_on(block[i, :stop], block, start, stop, shrink)


@kernel
def _add_extended_product(rows: np.ndarray, block: np.ndarray, via: slice, columns: slice) -> None:
    for row in rows:
        for k in range(via.start, via.stop):
            add_multiple(row[columns.start :], block[k, columns.start : columns.stop], row[k])


class _Eliminator:
    """Works on the blocks, and reports how many of all `products` of two numbers are done."""

    def __init__(self, unit: Any, products: float, progress: Progress) -> None:
        self._unit, self._products, self._progress = unit, products, progress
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
            else:
                for low, high in slices(len(strip), _PRODUCTS_IN_FIRST_SLICE // each):
                    _add_extended_product(strip[low:high], block, via, columns)
                    self._count((high - low) * each)

    def eliminate(self, block: np.ndarray, start: int, stop: int) -> None:
        """Eliminate these states by halves. It changes only their own rows and columns."""
        if stop - start <= _FEW:
            _eliminate_few(block, start, stop, self._unit)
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
    eliminator = _Eliminator(numbers.unit, products, progress)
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
            del side  # Or it would be held until the next cut.
        place[states] = _ELSEWHERE
        rest = slice(own, len(states))
        eliminator.eliminate(block, 0, own)
        eliminator.add_routes(block, rest, slice(0, own), rest)
        waiting.append((block, states[rest]))
        results.append(block[:, :own].copy())
    return results
