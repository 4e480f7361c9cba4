"""Every way in which a population can be grouped, for selection on realised scores.

The levels' total scores depend only on how many groups there are of each composition, and on the
group of those left over. This lists those cases for all populations of some levels at once.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.exact.compositions import (
    composition_count,
    compositions,
    log_arrangements,
    place_table,
    places,
    ranges,
    tails,
)
from abm.game.cascade.group import score_seats
from abm.parameters.rules import ModelRules

_LARGEST_PIECE = 2**16
_COUNTLESS = 1e30


class Groupings(NamedTuple):
    """Several cases. The first axis is the case."""

    counts: np.ndarray  # [case, level]: individuals.
    totals: np.ndarray  # [case, level]: the sum of their scores.
    log_ways: np.ndarray  # Of the rows of levels, seat by seat, that give this case.

    def at(self, cases: np.ndarray | slice) -> "Groupings":
        """Return some of the cases."""
        return Groupings(*(each[cases] for each in self))

    def beside(self, other: "Groupings") -> "Groupings":
        """Return each of these cases together with each of the other's."""
        sums = (mine[:, None] + theirs for mine, theirs in zip(self, other, strict=True))
        return Groupings(*(each.reshape(-1, *each.shape[2:]) for each in sums))


def grouping_counts(rules: ModelRules, pools: np.ndarray, levels: int) -> tuple[float, ...]:
    """Return the number of cases, of those listed on the way, and of those held at once."""
    cases, on_the_way, held = 1.0, 0.0, 0.0
    for size, pool in zip(rules.sizes.tolist(), pools.tolist(), strict=True):
        kinds, (groups, hosts) = composition_count(size, levels), divmod(pool, size)
        full = min(float(special.comb(groups + kinds - 1, groups)), _COUNTLESS)
        held, cases = max(held, cases, full), min(cases * full, _COUNTLESS)
        on_the_way += full * (groups + kinds) / kinds
        if hosts:
            cases *= composition_count(hosts, levels) * composition_count(size - hosts, levels)
    return cases, on_the_way, held


def group_scores(kinds: np.ndarray, levels: np.ndarray, table: np.ndarray, w: float) -> np.ndarray:
    """Return each level's score in groups of the compositions `kinds`."""
    in_a_row = np.repeat(np.tile(np.arange(len(levels)), len(kinds)), kinds.ravel())
    seats, scores = in_a_row.reshape(len(kinds), -1), np.zeros(kinds.shape)
    np.put_along_axis(scores, seats, score_seats(levels[seats], table, w)[0], axis=1)
    return scores


def _full_groups(one: Groupings, groups: int) -> Groupings:
    """List the multisets of `groups` of the cases in `one`, each built in falling order."""
    cases, last = one, np.arange(len(one.counts))
    repeats = np.ones(len(last))
    for number in range(2, groups + 1):
        rows, kind = ranges(last + 1)
        repeats, last = np.where(kind == last[rows], repeats[rows] + 1, 1), kind
        added = zip(cases, one, strict=True)
        cases = Groupings(*(old.take(rows, axis=0) + new.take(kind, axis=0) for old, new in added))
        cases.log_ways[:] += np.log(number / repeats)
    return cases


def _of_pool(rules: ModelRules, pool: int, members: int, levels: np.ndarray) -> Iterator[Groupings]:
    size = int(rules.sizes[pool])
    kinds, (groups, left_over) = compositions(size, len(levels)), divmod(members, size)
    scores = group_scores(kinds, levels, rules.tables[pool], rules.continuation)
    full = _full_groups(Groupings(kinds, kinds * scores, log_arrangements(kinds)), groups)
    if not left_over:
        yield full
        return
    table, hosts = place_table(size, len(levels)), compositions(left_over, len(levels))
    ways = special.comb(np.arange(groups * size + 1), np.arange(size + 1)[:, None])
    for guests in compositions(size - left_over, len(levels)):
        chance = ways[guests, full.counts].prod(axis=1) / ways[size - left_over, -1]
        possible = full.at(chance > 0)
        possible.log_ways[:] += np.log(chance[chance > 0])
        earned = hosts * scores[places(tails(hosts + guests), table)]
        yield from _combined(Groupings(hosts, earned, log_arrangements(hosts)), possible)


def _combined(few: Groupings, many: Groupings) -> Iterator[Groupings]:
    step = max(1, _LARGEST_PIECE // len(few.counts))
    for start in range(0, len(many.counts), step):
        yield few.beside(many.at(slice(start, start + step)))


def groupings(rules: ModelRules, pools: np.ndarray, levels: np.ndarray) -> Iterator[Groupings]:
    """Yield, piece by piece, all cases for all populations that hold no other than these levels."""
    *others, last = (_of_pool(rules, *pool, levels) for pool in enumerate(pools.tolist()))
    nobody = Groupings(np.zeros((1, len(levels)), int), np.zeros((1, len(levels))), np.zeros(1))
    whole = (Groupings(*map(np.concatenate, zip(*pieces, strict=True))) for pieces in others)
    rest = functools.reduce(Groupings.beside, whole, nobody)
    for piece in last:
        yield from _combined(rest, piece)
