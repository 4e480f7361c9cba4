"""Two ways to follow the mean field for a long time: the map, and a smooth path along it."""

import itertools
import math
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.integrate import LSODA
from scipy.optimize import brentq

from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.parameters.rules import ModelRules
from abm.support.jit import kernel
from abm.support.parallel import Tick, slices
from mean_field.dynamics.replicator import observe, step
from mean_field.limits.log_growth import Growth, log_shares

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_ONE_SOLVER_AT_A_TIME = threading.Lock()  # Older SciPy keeps LSODA's state in globals.


class Section(NamedTuple):
    """The plane on which one level's log share is `height`. Upward crossings count."""

    level: int
    height: float


class Crossing(NamedTuple):
    """A pass through a section: when, at which log shares, and the widest swing since the last."""

    time: float
    point: np.ndarray
    swing: float


class Integrator(ABC):
    """Moves `shares` forward in `time`, which is in generations."""

    method: str
    first_round: int
    """Steps to take before the first look for a fixed point."""

    def __init__(self, rules: ModelRules, shares: np.ndarray, tick: Tick) -> None:
        self.rules, self.shares, self.time, self.tick = rules, shares.copy(), 0.0, tick
        self.failed = False
        self.work, self.row = new_score_buffers(len(shares) - 1), np.empty(len(shares) + 2)
        # The least and greatest shares: [0] in this round, [1] since the last crossing.
        self.ranges = np.tile(shares, (2, 2, 1))

    @abstractmethod
    def follow(self, steps: int, section: Section) -> Iterator[Crossing]:
        """Take up to `steps` steps, yielding the crossings of `section` on the way."""

    @abstractmethod
    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        """Return the time average of the row from shares `start`, then that of the payoff²."""

    def widest_section(self) -> Section:
        """Return the section through the middle of this round's widest swing; start a new round."""
        low, high = log_shares(self.ranges[0])
        level = int((high - low).argmax())
        self.ranges[0] = self.shares
        return Section(level, (low[level] + high[level]) / 2)

    def _crossing(self, time: float, point: np.ndarray) -> Crossing:
        low, high = log_shares(self.ranges[1])
        self.ranges[1] = self.shares
        return Crossing(time, point, float((high - low).max()))


@kernel
def _widen(ranges: np.ndarray, x: np.ndarray) -> None:
    for which in range(2):
        for level in range(len(x)):
            ranges[which, 0, level] = min(ranges[which, 0, level], x[level])
            ranges[which, 1, level] = max(ranges[which, 1, level], x[level])


@kernel
def _step_to_section(
    x: np.ndarray,
    rules: ModelRules,
    work: ScoreBuffers,
    row: np.ndarray,
    ranges: np.ndarray,
    steps: int,
    level: int,
    share: float,
) -> int:
    """Step until x[level] rises past `share`; return the steps taken. `row` has the one before."""
    for taken in range(1, steps + 1):
        step(x, rules, work, row)
        _widen(ranges, x)
        if row[level] < share <= x[level]:
            return taken
    return steps


@kernel
def _sum_rows(
    x: np.ndarray,
    rules: ModelRules,
    work: ScoreBuffers,
    row: np.ndarray,
    steps: int,
    sums: np.ndarray,
) -> None:
    for _ in range(steps):
        step(x, rules, work, row)
        for column in range(len(row)):
            sums[column] += row[column]
        sums[-1] += row[-2] ** 2


@kernel
def _sum_weighted_rows(
    states: np.ndarray,
    weights: np.ndarray,
    rules: ModelRules,
    work: ScoreBuffers,
    row: np.ndarray,
    sums: np.ndarray,
) -> None:
    for t in range(len(states)):
        observe(states[t], rules, work, row)
        for column in range(len(row)):
            sums[column] += weights[t] * row[column]
        sums[-1] += weights[t] * row[-2] ** 2


class MapIntegrator(Integrator):
    """Iterates the map, generation by generation."""

    method = "map"
    first_round = 2000

    def follow(self, steps: int, section: Section) -> Iterator[Crossing]:
        level, share = section.level, math.exp(section.height)
        arrays = (self.shares, self.rules, self.work, self.row, self.ranges)
        for done, stop in slices(steps, first=100):
            while done < stop:
                taken = _step_to_section(*arrays, stop - done, level, share)
                done, self.time = done + taken, self.time + taken
                if self.row[level] < share <= self.shares[level]:
                    before, after = self.row[:-2], self.shares
                    beyond = (after[level] - share) / (after[level] - before[level])
                    point = log_shares(after - beyond * (after - before))
                    yield self._crossing(self.time - beyond, point)
            self.tick(0)

    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        x, sums, steps = start.copy(), np.zeros(len(self.row) + 1), max(round(duration), 1)
        for done, stop in slices(steps, first=100):
            _sum_rows(x, self.rules, self.work, self.row, stop - done, sums)
            self.tick(0)
        return sums / steps


class StiffIntegrator(Integrator):
    """Integrates `Growth.velocity` in continuous time, with SciPy's stiff solver LSODA."""

    method = "stiff solver"
    first_round = 150

    def _steps(self, start: np.ndarray, duration: float) -> Iterator[LSODA]:
        """Yield the solver after each of its steps. Its time is δ times the generations."""
        growth = Growth(self.rules)
        with _ONE_SOLVER_AT_A_TIME, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # A failure is reported as "undecided".
            solver = LSODA(
                lambda _, y: growth.velocity(y),
                0.0,
                log_shares(start),
                duration * self.rules.replacement,
                first_step=min(1e-3, duration * self.rules.replacement),
                rtol=1e-8,
                atol=1e-7,
                jac=lambda _, y: growth.velocity_jacobian(y),
            )
            while solver.status == "running":
                solver.step()
                if solver.status == "failed" or not math.isfinite(solver.y[0]):
                    self.failed = True
                    return
                self.tick(0)
                yield solver

    def follow(self, steps: int, section: Section) -> Iterator[Crossing]:
        (level, height), started, delta = section, self.time, self.rules.replacement
        before = log_shares(self.shares)[level]
        horizon = max(started, 1e3 / (delta * self.rules.mutation_rate))
        for _, solver in zip(range(steps), self._steps(self.shares, horizon), strict=False):
            self.shares, self.time = np.exp(solver.y), started + solver.t / delta
            _widen(self.ranges, self.shares)
            if before < height <= solver.y[level]:
                curve = solver.dense_output()

                def excess(t: float, curve: LSODA = curve) -> float:
                    return curve(t)[level] - height

                inside = excess(solver.t_old) < 0 <= excess(solver.t)
                when = brentq(excess, solver.t_old, solver.t) if inside else solver.t_old
                yield self._crossing(started + when / delta, curve(when))
            before = solver.y[level]

    def samples(
        self, start: np.ndarray, duration: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of shares along the path from `start`, and the time that each stands for."""
        nodes = map(_quadrature, self._steps(start, duration))
        while block := list(itertools.islice(nodes, 200)):
            logs, weights = map(np.concatenate, zip(*block, strict=True))
            yield np.ascontiguousarray(special.softmax(logs, axis=1)), weights

    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        sums, total = np.zeros(len(self.row) + 1), 0.0
        for states, weights in self.samples(start, duration):
            _sum_weighted_rows(states, weights, self.rules, self.work, self.row, sums)
            total += weights.sum()
        return (
            sums / total if total else MapIntegrator(self.rules, start, self.tick).average(start, 1)
        )


def _quadrature(solver: LSODA) -> tuple[np.ndarray, np.ndarray]:
    """Return the log shares at Gauss's nodes within the solver's last step, and their weights."""
    half = (solver.t - solver.t_old) / 2
    return solver.dense_output()(solver.t_old + half * (1 + _GAUSS_NODES)).T, half * _GAUSS_WEIGHTS
