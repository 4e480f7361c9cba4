"""Groups that are given as lists of individuals: their checks, and their games."""

import contextlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from abm.game.interface import score_seats
from abm.game.seats import SeatResults
from abm.model.rule_tools.returns import as_array, read_only
from abm.parameters import Parameters
from abm.parameters.game import objection_to_size
from abm.parameters.parameters import game_of
from abm.support.jit import kernel

EMPTY = -1  # Fills up the row of a group that is smaller than the largest.


def padded(rows: Iterable[Iterable[int]]) -> np.ndarray:
    """Return `rows`, which are lists of indices, as one array in which shorter rows end in -1."""
    lists = [list(row) for row in rows]
    width = max(map(len, lists), default=0)
    return np.array([row + [EMPTY] * (width - len(row)) for row in lists])


def partition(
    pools: Mapping[int, np.ndarray], params: Parameters, rng: np.random.Generator
) -> np.ndarray:
    """Cut each pool into groups, in its order. Random guests fill up a pool's last group."""
    blocks = []
    for size, pool in pools.items():
        left_over = len(pool) % size
        if len(pool) < size:
            if not params.preferred_sizes:
                raise ValueError(f"partition() cannot fill a group of {size} from {len(pool)}")
            size = 1
        elif left_over:
            guests = rng.choice(pool[:-left_over], size - left_over, replace=False)
            pool = np.concatenate([pool, guests])
        blocks.append(np.asarray(pool).reshape(-1, size))
    return _stacked(blocks)


def _stacked(blocks: list[np.ndarray]) -> np.ndarray:
    if len(blocks) == 1:
        return blocks[0]
    width = max(block.shape[1] for block in blocks)
    result = np.full((sum(map(len, blocks)), width), EMPTY)
    start = 0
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
            member = members[group, seat]
            place = group * width + seat
            if member != EMPTY:
                if not 0 <= member < len(seats) or sizes[group] < seat:
                    return place
                if group * width <= seats[member] < place:
                    return place
                seats[member] = place
                sizes[group] += 1
    return -1


class Groups:
    """Checked groups. `demand` begins any error, and says where they came from.

    One who is alone in a row plays no game, scores P, and does not cooperate.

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
            if not 1 <= size <= n:
                hint = f"; set group_size={self._distinct_sizes[-1]}" if size > n else ""
                raise ValueError(
                    f"{demand}, with 1 to group_size={n} in a group, got a group of {size}{hint}"
                )

    @property
    def overlap(self) -> bool:
        """Whether more seats repeat an individual than the guests of last groups would."""
        repeats = self._sizes.sum() - (self.seats >= 0).sum()
        return bool(repeats > sum(size - 1 for size in self._distinct_sizes))

    def play(self, indices: np.ndarray, params: Parameters) -> SeatResults:
        """Return each seat's results, given each individual's strategy. An empty seat has 0."""
        sizes = [size for size in self._distinct_sizes if size > 1]
        game = game_of(params)
        for size in self._distinct_sizes:
            if objection := objection_to_size(params, size):
                raise ValueError(f"form_groups() gave a group of {size}, but {objection}")
        seated = indices.astype(np.uint8).take(self.members)
        if sizes == self._distinct_sizes == [seated.shape[1]]:
            return score_seats(params, seated)
        scores, cooperation, stays = np.zeros((3, *seated.shape))
        scores[self._sizes == 1, 0] = game.lone_score
        for size in sizes:
            rows = np.flatnonzero(self._sizes == size)
            results = score_seats(params, seated[rows, :size])
            scores[rows, :size] = results.scores
            cooperation[rows, :size] = results.cooperation
            if results.stays is not None:
                stays[rows, :size] = results.stays
        return SeatResults(scores, cooperation, stays if game.settles else None)

    def first_values(self, by_seat: np.ndarray, missing: float) -> np.ndarray:
        """Return each individual's value in its first seat, or `missing` if it has none."""
        values = by_seat.take(self.seats)
        values[self.seats < 0] = missing
        return values

    def first_groups(self) -> np.ndarray:
        """Return each individual's first group, or -1 if it has none or is alone there."""
        groups = self.seats // self.members.shape[1]
        return np.where(self._sizes[groups] > 1, groups, EMPTY)


class Games:
    """One generation's games. Like `Seating`, it has each individual's results."""

    scores: np.ndarray  # What `score_groups` returned.
    cooperation: np.ndarray  # What `rate_cooperation` returned.
    rated_by_user = False

    def __init__(self, groups: Groups, indices: np.ndarray, params: Parameters) -> None:
        self.groups = groups
        self.by_seat = groups.play(indices, params)

    @cached_property
    def group(self) -> np.ndarray:
        """Each individual's first group, or -1."""
        return self.groups.first_groups()

    @cached_property
    def cooperates(self) -> np.ndarray | None:
        """Whether each still cooperates once its first group has settled, if games settle."""
        if self.by_seat.stays is None:
            return None
        if self.rated_by_user:
            return self.cooperation == 1
        return self.groups.first_values(self.by_seat.stays, 0)
