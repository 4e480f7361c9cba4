"""Groups that are given as lists of individuals: their checks, and their games."""

import contextlib
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from abm.game.cascade.group import score_seats
from abm.model.rule_tools.returns import as_array, read_only
from abm.parameters import Parameters
from abm.parameters.payoffs import linear_payoffs
from abm.parameters.rules import scaled_tables
from abm.support.jit import kernel

EMPTY = -1  # Fills up the row of a group that is smaller than the largest.


def padded(rows: Iterable[Iterable[int]]) -> np.ndarray:
    """Return lists of indices as one array, in which shorter rows end in -1."""
    lists = [list(row) for row in rows]
    width = max(map(len, lists), default=0)
    return np.array([row + [EMPTY] * (width - len(row)) for row in lists])


def stacked(blocks: list[np.ndarray]) -> np.ndarray:
    """Likewise for arrays [group, seat] of different widths."""
    if len(blocks) == 1:
        return blocks[0]
    result, start = np.full((sum(map(len, blocks)), max(b.shape[1] for b in blocks)), EMPTY), 0
    for block in blocks:
        result[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    return result


@kernel
def _find_seats(members: np.ndarray, sizes: np.ndarray, seats: np.ndarray) -> int:
    """Write each group's size and each individual's first seat, counted row after row.

    Returns -1, or a seat whose entry is out of range, repeated or after an empty one.
    """
    groups, width = members.shape
    for group in range(groups - 1, -1, -1):
        for seat in range(width):
            member, place = members[group, seat], group * width + seat
            if member != EMPTY:
                if not 0 <= member < len(seats) or sizes[group] < seat:
                    return place
                if group * width <= seats[member] < place:
                    return place
                seats[member] = place
                sizes[group] += 1
    return -1


@lru_cache(maxsize=256)
def _table(params: Parameters, size: int) -> tuple[np.ndarray, float]:
    payoffs = params.payoff_table
    if size < params.group_size:
        payoffs = linear_payoffs(size, params.temptation, params.punishment)
    tables, scale = scaled_tables([payoffs], params.group_size)
    return tables[0], scale


class Groups:
    """Checked groups. `demand` begins any error, and says where they came from.

    Attributes:
        members: The individuals as [group, seat], read-only.
        seats: Each individual's first entry in `members.ravel()`, or -1 if it has none.
    """

    def __init__(self, groups: Any, demand: str, population_size: int, n: int) -> None:
        demand += " the indices of individuals as [group, seat]"
        if isinstance(groups, list | tuple) and all(isinstance(row, Iterable) for row in groups):
            with contextlib.suppress(ValueError):  # `as_array` says what is wrong.
                groups = padded(groups)
        self.members = as_array(groups, demand, "iu", 2).astype(np.int64, order="C")
        self._sizes = np.zeros(len(self.members), np.int64)
        self.seats = np.full(population_size, -1, np.int64)
        if not self.members.size:
            raise ValueError(f"{demand}, got none")
        if (place := _find_seats(self.members, self._sizes, self.seats)) >= 0:
            group = place // self.members.shape[1]
            raise ValueError(
                f"{demand}, distinct within a group and from 0 to {population_size - 1:,}, with -1 "
                f"only for empty seats at a row's end, got {self.members[group].tolist()} in "
                f"group {group}"
            )
        read_only(self.members)
        self._distinct_sizes = np.bincount(self._sizes).nonzero()[0].tolist()
        for size in self._distinct_sizes:
            if not 2 <= size <= n:
                hint = f"; set group_size={self._distinct_sizes[-1]}" * (size > n)
                raise ValueError(
                    f"{demand}, with 2 to group_size={n} in a group, got a group of {size}{hint}"
                )

    def play(self, levels: np.ndarray, params: Parameters) -> np.ndarray:
        """Return what `score_seats` does, with true scores, and with 0 for empty seats."""
        if params.payoffs and self._distinct_sizes[0] < params.group_size:
            raise ValueError(
                f"payoffs are for groups of {params.group_size}, but form_groups() gave a group "
                f"of {self._distinct_sizes[0]}; temptation and punishment serve any size"
            )
        seated = levels.astype(np.uint8).take(self.members)
        if self._distinct_sizes == [seated.shape[1]]:
            return _play_one_size(seated, params)
        results = np.zeros((3, *seated.shape))
        for size in self._distinct_sizes:
            rows = (self._sizes == size).nonzero()[0]
            results[:, rows, :size] = _play_one_size(seated[rows, :size], params)
        return results

    def own(self, by_seat: np.ndarray, missing: float) -> np.ndarray:
        """Return each individual's value in its first seat, or `missing` if it has none."""
        values = by_seat.take(self.seats)
        values[self.seats < 0] = missing
        return values


def _play_one_size(levels: np.ndarray, params: Parameters) -> np.ndarray:
    table, scale = _table(params, levels.shape[1])
    results = score_seats(levels, table, params.continuation)
    results[0] *= scale
    return results


class Games:
    """One generation's games. Like `Seating`, it has each individual's results."""

    scores: np.ndarray  # What `score_groups` returned.

    def __init__(self, groups: Groups, levels: np.ndarray, params: Parameters) -> None:
        self.groups, self.by_seat = groups, read_only(groups.play(levels, params))

    @cached_property
    def group(self) -> np.ndarray:
        """Each individual's first group, or -1."""
        return self.groups.seats // self.groups.members.shape[1]

    @cached_property
    def cooperates(self) -> np.ndarray:
        """1 for each individual that still cooperates once its first group has settled."""
        return self.groups.own(self.by_seat[2], 0)

    @cached_property
    def cooperation(self) -> float:
        """The mean share of rounds in which individuals cooperate in their first groups."""
        return float(self.groups.own(self.by_seat[1], 0).sum()) / len(self.groups.seats)
