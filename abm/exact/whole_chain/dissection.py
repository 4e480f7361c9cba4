"""An order in which to eliminate the states: George's nested dissection.

A generation with D deaths changes a count by at most D. So the states in which one strategy has D
given neighbouring counts are a *cut*, which no transition crosses. Its two sides are eliminated
first, each without touching the other, and are themselves cut in the same way.
"""

from typing import NamedTuple

import numpy as np

LAST_STATE = 0  # It is never eliminated.


class Front(NamedTuple):
    """States that are eliminated together, followed by the later ones that they then lead to."""

    states: np.ndarray
    own: int  # How many are eliminated.
    sides: int  # 2 for a cut, and 0 for a region that is not cut.


def cut_pays(pairs: float, border: float) -> bool:
    """Tell whether to part so many pairs of states, which saves products and adds two fronts."""
    return pairs >= 2500 + 20 * border


def _best_cut(counts: np.ndarray, deaths: int) -> tuple[int, int, int]:
    """Return the strategy, its lowest count on the cut, and the pairs of states that are parted."""
    kinds, states = counts.shape
    width = counts.max() + deaths + 2
    bins = counts + 1 + width * np.arange(kinds)[:, None]
    with_fewer = (
        np.bincount(bins.ravel(), minlength=kinds * width).reshape(kinds, -1).cumsum(axis=1)
    )
    below, above = with_fewer[:, :-deaths], states - with_fewer[:, deaths:]
    pairs = below * above
    on_cut = np.maximum(states - below - above, 1)
    kind, lowest = divmod(int(np.argmax(pairs / on_cut)), pairs.shape[1])
    return kind, lowest, pairs[kind, lowest]


def dissect(populations: np.ndarray, deaths: int) -> list[Front]:
    """Return the fronts of `populations[state, strategy]`, with each cut after its two sides."""
    counts = np.ascontiguousarray(populations.T)
    fronts = []

    def add_fronts(region: np.ndarray, later: np.ndarray) -> None:
        inside, outside = counts.take(region, axis=1), counts.take(later, axis=1)
        low, high = inside.min(axis=1, keepdims=True), inside.max(axis=1, keepdims=True)
        too_few = np.maximum(low - outside, 0).sum(axis=0)
        too_many = np.maximum(outside - high, 0).sum(axis=0)
        border = later[np.maximum(too_few, too_many) <= deaths]
        inside -= low
        kind, lowest, pairs = _best_cut(inside, deaths)
        if not cut_pays(pairs, len(border)):
            fronts.append(Front(np.concatenate([region, border]), len(region), 0))
            return
        below, above = inside[kind] < lowest, inside[kind] >= lowest + deaths
        cut = region[~(below | above)]
        states = np.concatenate([cut, border])
        add_fronts(region[below], states)
        add_fronts(region[above], states)
        fronts.append(Front(states, len(cut), 2))

    add_fronts(np.delete(np.arange(len(populations)), LAST_STATE), np.array([LAST_STATE]))
    return fronts
