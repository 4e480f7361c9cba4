"""Find the fixed points and cycles from which branches are followed, and carry the cycles."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from abm.support.parallel import Progress, Tick, thread_map
from mean_field.limits.attractors import is_same_end
from mean_field.limits.branches.continuation import (
    Branch,
    Node,
    branch_through,
    given_node,
    is_among,
)
from mean_field.limits.branches.line import Line
from mean_field.limits.fixed_points import guess_at_root, nearby_root
from mean_field.limits.long_run import Follower, LongRun

_RUNS = 120  # Of the map, over all values.
_NEWTON_STARTS = 400

Cycles = dict[int, LongRun]  # One branch of cycles, by the index of the value.


class Search:
    """What the map has been seen to do along a line.

    Attributes:
        ends: For each value, where each start led.
        cycles: The branches of stable cycles.
    """

    def __init__(self, line: Line, seed: int, budget: float) -> None:
        self._line = line
        self._budget = budget
        self._rng = np.random.default_rng(seed)
        self._params = line.given
        self._kinds = len(self._params[0].labels)
        self.ends: list[list[LongRun]] = [[] for _ in line.values]
        self.cycles: list[Cycles] = []

    def _starts_at_each(self, total: int) -> int:
        return max(math.ceil(total * self._budget / len(self._params)), 2)

    def run_starts(self, workers: int, progress: Progress) -> None:
        """Follow the map from some starts at each value. Pure and random ones take turns."""
        starts: list[tuple[int, np.ndarray]] = []
        for index in range(len(self._params)):
            for _ in range(self._starts_at_each(_RUNS)):
                turn, is_random = divmod(len(starts), 2)
                pure = np.eye(self._kinds)[-1 - turn % self._kinds]
                shares = self._rng.dirichlet(np.ones(self._kinds)) if is_random else pure
                starts.append((index, shares))

        def work(start: tuple[int, np.ndarray], tick: Tick) -> LongRun:
            index, shares = start
            end = Follower(self._params[index], self._budget, tick).settle(shares)
            tick(1)
            return end

        ends = thread_map(work, starts, workers, len(starts), progress)
        for (index, _), end in zip(starts, ends, strict=True):
            self.ends[index].append(end)

    def _is_known(self, index: int, cycle: LongRun) -> bool:
        return any(index in each and is_same_end(each[index], cycle) for each in self.cycles)

    def carry_cycles(self, progress: Progress) -> None:
        """Join the cycles into branches, by starting from each at the neighbouring values."""
        for index, ends in enumerate(self.ends):
            report = partial(progress, index / len(self.ends))
            for end in list(ends):
                if end.kind == "cycle" and not self._is_known(index, end):
                    self.cycles.append({index: end})
                    for step in (1, -1):
                        self._carry(self.cycles[-1], index, step, report)

    def _carry(self, branch: Cycles, index: int, step: int, report: Callable[[], None]) -> None:
        while 0 <= index + step < len(self._params):
            last, index = branch[index], index + step
            report()
            end = Follower(self._params[index], self._budget).settle(last.state)
            self.ends[index].append(end)
            if end.kind != "cycle" or self._is_known(index, end):
                return
            branch[index] = end

    def follow_fixed_points(self, progress: Progress) -> list[Branch]:
        """Follow a branch from each fixed point that a run or Newton's method finds."""
        guesses = []
        for index, ends in enumerate(self.ends):
            guesses += [(index, end.shares) for end in ends]  # A cycle often circles one.
        for index in range(len(self._params)):
            for _ in range(self._starts_at_each(_NEWTON_STARTS)):
                guesses.append((index, guess_at_root(self._params[index], self._rng)))

        branches: list[Branch] = []
        known: list[Node] = []
        for done, (index, shares) in enumerate(guesses):
            progress(done / len(guesses))
            root = nearby_root(self._params[index], shares, math.inf)
            if root is None:
                continue
            seed = given_node(self._line, self._line.values[index], root)
            if not is_among(seed, known):
                branches.append(branch_through(self._line, seed, known))
                known += [node for node in branches[-1].nodes if node.is_given]
        return branches
