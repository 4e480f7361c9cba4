"""Every way in which a population can be grouped, for selection on realised scores.

The strategies' total scores depend only on how many groups there are of each composition, and on
the group of those left over. This lists those cases for all populations of some strategies at once.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm.game.interface import score_seats
from abm.parameters.parameters import Parameters, pools_of, rules_of, strategies_of
from abm.support.compositions import (
    composition_count,
    compositions,
    place_table,
    places,
    ranges,
    tails,
)

_LARGEST_PIECE = 2**16
_COUNTLESS = 1e30


def log_arrangements(counts: np.ndarray) -> np.ndarray:
    """Return the logarithm of each composition's multinomial coefficient."""
    return special.gammaln(counts.sum(axis=-1) + 1) - special.gammaln(counts + 1).sum(axis=-1)


class Groupings(NamedTuple):
    """Several cases. The first axis is the case."""

    counts: np.ndarray  # [case, strategy]: individuals.
    totals: np.ndarray  # [case, strategy]: the sum of their scores.
    log_ways: np.ndarray  # Of the rows of strategies, seat by seat, that give this case.

    def at(self, cases: np.ndarray | slice) -> "Groupings":
        """Return some of the cases."""
        return Groupings(*(each[cases] for each in self))

    def widened(self, columns: tuple[int, ...], width: int) -> "Groupings":
        """Return these cases with their strategies in some of `width` columns."""
        if len(columns) == width:
            return self
        spread = np.eye(width, dtype=int)[list(columns)]
        return Groupings(self.counts @ spread, self.totals @ spread, self.log_ways)

    def beside(self, other: "Groupings") -> "Groupings":
        """Return each of these cases together with each of the other's."""
        sums = (mine[:, None] + theirs for mine, theirs in zip(self, other, strict=True))
        return Groupings(*(each.reshape(-1, *each.shape[2:]) for each in sums))


def _nobody(width: int) -> Groupings:
    return Groupings(np.zeros((1, width), int), np.zeros((1, width)), np.zeros(1))


class Pool(NamedTuple):
    """Those who sit in groups of one size."""

    size: int
    members: int
    columns: tuple[int, ...]  # Which of the chain's strategies they can have.


def _columns_by_size(params: Parameters, strategies: np.ndarray) -> dict[int, tuple[int, ...]]:
    """Return which of `strategies` prefer each size."""
    columns: dict[Any, tuple[int, ...]] = defaultdict(tuple)
    for column, position in enumerate(strategies):
        columns[strategies_of(params)[position].preferred_size] += (column,)
    return columns


def luck_matters(params: Parameters, strategies: np.ndarray) -> bool:
    """Tell whether parents depend on how a population of these strategies happens to be grouped.

    They do not under selection on expected scores, nor if each strategy has a pool to itself.
    """
    if params.selection != "realised":
        return False
    return len(_columns_by_size(params, strategies)) < len(strategies)


def splits(params: Parameters, size: int, strategies: np.ndarray) -> Iterator[tuple[Pool, ...]]:
    """Yield each way in which a population of these strategies can fall into pools."""
    if not params.preferred_sizes:
        everyone = tuple(range(len(strategies)))
        pools = zip(rules_of(params).sizes.tolist(), pools_of(params, size).tolist(), strict=True)
        yield tuple(Pool(group_size, members, everyone) for group_size, members in pools)
        return
    columns = _columns_by_size(params, strategies)
    for split in compositions(size, len(columns)).tolist():
        pools = zip(columns, split, strict=True)
        yield tuple(Pool(group_size, members, columns[group_size]) for group_size, members in pools)


class GroupingCounts(NamedTuple):
    """The work that listing the cases takes."""

    cases: float
    on_the_way: float  # The partial cases that are listed to get them.
    held: float  # The most that are in memory at once.


def _grouping_counts(pools: tuple[Pool, ...]) -> GroupingCounts:
    """Count the cases of one split."""
    cases = 1.0
    on_the_way = held = 0.0
    for size, members, columns in pools:
        kinds = composition_count(size, len(columns))
        groups, hosts = divmod(members, size)
        full = min(float(special.comb(groups + kinds - 1, groups)), _COUNTLESS)
        parts = [kinds // 2, kinds - kinds // 2] if full > _LARGEST_PIECE else [kinds]
        listed = min(sum(float(special.comb(groups + part, groups)) for part in parts), _COUNTLESS)
        held = max(held, cases, listed)
        cases = min(cases * full, _COUNTLESS)
        on_the_way += listed
        if hosts:
            guests = composition_count(size - hosts, len(columns)) if groups else 1
            cases *= composition_count(hosts, len(columns)) * guests
    return GroupingCounts(cases, on_the_way, held)


def listing_counts(params: Parameters, size: int, strategies: np.ndarray) -> GroupingCounts:
    """Count the cases that the births are summed over, in all ways to fall into pools."""
    if not luck_matters(params, strategies):
        return GroupingCounts(composition_count(size, len(strategies)), 0, 0)
    by_split = [_grouping_counts(pools) for pools in splits(params, size, strategies)]
    cases, on_the_way, held = np.array(by_split).T
    return GroupingCounts(cases.sum(), on_the_way.sum(), held.max())


def group_scores(params: Parameters, kinds: np.ndarray, strategies: np.ndarray) -> np.ndarray:
    """Return each strategy's scaled score in groups of the compositions `kinds`."""
    in_a_row = np.repeat(np.tile(np.arange(len(strategies)), len(kinds)), kinds.ravel())
    seats = in_a_row.reshape(len(kinds), -1)
    scores = np.zeros(kinds.shape)
    np.put_along_axis(scores, seats, score_seats(params, strategies[seats]).scores, axis=1)
    return scores / rules_of(params).scale


def _multisets(one: Groupings, most: int) -> list[Groupings]:
    """List the multisets of 0 to `most` of the cases in `one`, each built in falling order."""
    by_number = [_nobody(one.counts.shape[1])]
    last, repeats = np.array([len(one.counts) - 1]), np.zeros(1)
    for number in range(1, most + 1):
        rows, kind = ranges(last + 1)
        repeats = np.where(kind == last[rows], repeats[rows] + 1, 1)
        last = kind
        added = zip(by_number[-1], one, strict=True)
        cases = Groupings(*(old.take(rows, axis=0) + new.take(kind, axis=0) for old, new in added))
        cases.log_ways[:] += np.log(number / repeats)
        by_number.append(cases)
    return by_number


def _full_groups(one: Groupings, groups: int) -> Iterator[Groupings]:
    """Yield the multisets of `groups` of the cases in `one`. Many are joined from two halves."""
    kinds = len(one.counts)
    if composition_count(groups, kinds) <= _LARGEST_PIECE:
        yield _multisets(one, groups)[-1]
        return
    firsts = _multisets(one.at(slice(kinds // 2)), groups)
    seconds = _multisets(one.at(slice(kinds // 2, None)), groups)
    log_orders = log_arrangements(compositions(groups, 2))
    for first, second, log_ways in zip(firsts, reversed(seconds), log_orders, strict=True):
        first.log_ways[:] += log_ways
        yield from _combined(first, second)


def _of_pool(params: Parameters, pool: Pool, strategies: np.ndarray) -> Iterator[Groupings]:
    """Yield the cases of one pool, in which only `strategies` can sit."""
    size = pool.size
    groups, left_over = divmod(pool.members, size)
    hosts = compositions(left_over, len(strategies))
    if groups == 0:
        yield Groupings(hosts, hosts * rules_of(params).lone_score, log_arrangements(hosts))
        return
    kinds = compositions(size, len(strategies))
    scores = group_scores(params, kinds, strategies)
    pieces = _full_groups(Groupings(kinds, kinds * scores, log_arrangements(kinds)), groups)
    if not left_over:
        yield from pieces
        return
    table = place_table(size, len(strategies))
    ways = special.comb(np.arange(groups * size + 1), np.arange(size + 1)[:, None])
    for full in pieces:
        for guests in compositions(size - left_over, len(strategies)):
            chance = ways[guests, full.counts].prod(axis=1) / ways[size - left_over, -1]
            possible = full.at(chance > 0)
            possible.log_ways[:] += np.log(chance[chance > 0])
            earned = hosts * scores[places(tails(hosts + guests), table)]
            yield from _combined(Groupings(hosts, earned, log_arrangements(hosts)), possible)


def _combined(few: Groupings, many: Groupings) -> Iterator[Groupings]:
    step = max(1, _LARGEST_PIECE // len(few.counts))
    for start in range(0, len(many.counts), step):
        yield few.beside(many.at(slice(start, start + step)))


def groupings(params: Parameters, size: int, strategies: np.ndarray) -> Iterator[Groupings]:
    """Yield, piece by piece, all cases for all populations that hold only these strategies."""
    width = len(strategies)

    def pieces_of(pool: Pool) -> Iterator[Groupings]:
        for piece in _of_pool(params, pool, strategies[list(pool.columns)]):
            yield piece.widened(pool.columns, width)

    for pools in splits(params, size, strategies):
        so_far = _nobody(width)
        if params.preferred_sizes:  # Any places in the row of strategies can belong to a pool.
            so_far.log_ways[0] = log_arrangements(np.array([pool.members for pool in pools]))
        for pool in pools[:-1]:
            fields = zip(*pieces_of(pool), strict=True)
            so_far = so_far.beside(Groupings(*map(np.concatenate, fields)))
        for piece in pieces_of(pools[-1]):
            yield from _combined(so_far, piece)
