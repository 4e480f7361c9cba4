"""Two ways to follow the mean field for a long time: the map, and a smooth path along it."""

import math
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.integrate import LSODA
from scipy.optimize import brentq

from abm.game.expected_scores import Scorer, new_scorer
from abm.parameters.parameters import Parameters, mutation_of, rules_of
from abm.parameters.rows import PAYOFF, SHARES, row_length
from abm.parameters.rules import ModelRules
from abm.support.jit import kernel
from abm.support.parallel import Tick, slices
from mean_field.dynamics.replicator import iterate, observe, seconds_per_step, step
from mean_field.limits.cycles import Crossing, CycleFinder, Section
from mean_field.limits.log_growth import Growth, log_shares

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_APART = 1e-8  # The relative gap between two paths that start side by side.
_FOR_EVER = 1e60  # Generations.
_SECONDS_PER_CROSSING = 4e-5
_ONE_SOLVER_AT_A_TIME = threading.Lock()  # Older SciPy keeps LSODA's state in globals.


class Integrator(ABC):
    """Moves `shares` forward in `time`, which is in generations, and estimates the `seconds`."""

    method: str
    first_round: int
    """Steps to take before the first look for a fixed point."""

    def __init__(self, params: Parameters, shares: np.ndarray, tick: Tick) -> None:
        self.params = params
        self.rules = rules_of(params)
        self.scorer = new_scorer(params)
        self.tick = tick
        self.shares = shares.copy()
        self.time = 0.0
        self.seconds = 0.0
        self.failed = False
        self.row = np.empty(row_length(params))
        # The least and greatest shares: [0] in this round, [1] since the last crossing.
        self.ranges = np.tile(shares, (2, 2, 1))

    @abstractmethod
    def follow(self, steps: int, finder: CycleFinder) -> None:
        """Take up to `steps` steps, and show `finder` each crossing until it is done."""

    @abstractmethod
    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        """Return the time average of the row from shares `start`, then that of the payoff²."""

    def widest_section(self) -> Section:
        """Return the section through the middle of this round's widest swing; start a new round."""
        low, high = log_shares(self.ranges[0])
        level = int((high - low).argmax())
        self.ranges[0] = self.shares
        return Section(level, (low[level] + high[level]) / 2)

    def _crossing(self, time: float, point: np.ndarray, step: float = 0) -> Crossing:
        low, high = log_shares(self.ranges[1])
        self.ranges[1] = self.shares
        self.seconds += _SECONDS_PER_CROSSING
        return Crossing(time, point, float((high - low).max()), step)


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
    scorer: Scorer,
    row: np.ndarray,
    ranges: np.ndarray,
    steps: int,
    level: int,
    share: float,
) -> int:
    """Step until x[level] rises past `share`; return the steps taken. `row` has the one before."""
    for taken in range(1, steps + 1):
        step(x, rules, scorer, row)
        _widen(ranges, x)
        if row[level] < share <= x[level]:
            return taken
    return steps


@kernel
def _sum_rows(
    x: np.ndarray,
    rules: ModelRules,
    scorer: Scorer,
    row: np.ndarray,
    steps: int,
    sums: np.ndarray,
) -> None:
    for _ in range(steps):
        step(x, rules, scorer, row)
        for column in range(len(row)):
            sums[column] += row[column]
        sums[-1] += row[PAYOFF] ** 2


@kernel
def _sum_weighted_rows(
    states: np.ndarray,
    weights: np.ndarray,
    rules: ModelRules,
    scorer: Scorer,
    row: np.ndarray,
    sums: np.ndarray,
) -> None:
    for t in range(len(states)):
        observe(states[t], rules, scorer, row)
        for column in range(len(row)):
            sums[column] += weights[t] * row[column]
        sums[-1] += weights[t] * row[PAYOFF] ** 2


@kernel
def _parting(
    x: np.ndarray, twin: np.ndarray, rules: ModelRules, scorer: Scorer, row: np.ndarray, steps: int
) -> float:
    """Step `x` and `twin`, keep them `_APART`, and return the sum of the gap's log growths."""
    total = 0.0
    for _ in range(steps):
        step(x, rules, scorer, row)
        step(twin, rules, scorer, row)
        gap = 0.0
        for k in range(len(x)):
            if x[k] > 0:
                gap = max(gap, abs(twin[k] / x[k] - 1))
        if gap == 0:
            return -math.inf
        total += math.log(gap / _APART)
        for k in range(len(x)):
            twin[k] = x[k] + (twin[k] - x[k]) * (_APART / gap)
    return total


class MapIntegrator(Integrator):
    """Iterates the map, generation by generation."""

    method = "map"
    first_round = 2000

    def _count(self, generations: float) -> None:
        self.seconds += generations * seconds_per_step(self.params)

    def follow(self, steps: int, finder: CycleFinder) -> None:
        started = self.time
        self._cross(steps, finder)
        self._count(self.time - started)

    def _cross(self, steps: int, finder: CycleFinder) -> None:
        level, share = finder.section.level, math.exp(finder.section.height)
        arrays = (self.shares, self.rules, self.scorer, self.row, self.ranges)
        for done, stop in slices(steps, first=100):
            while done < stop:
                taken = _step_to_section(*arrays, stop - done, level, share)
                done += taken
                self.time += taken
                before, after = self.row[SHARES], self.shares
                if before[level] < share <= after[level]:
                    beyond = (after[level] - share) / (after[level] - before[level])
                    point = log_shares(after - beyond * (after - before))
                    length = np.abs(log_shares(after) - log_shares(before)).max()
                    finder.see(self._crossing(self.time - beyond, point, length))
                    if finder.done:
                        return
            self.tick(0)

    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        x = start.copy()
        sums = np.zeros(len(self.row) + 1)
        steps = max(round(duration), 1)
        for done, stop in slices(steps, first=100):
            _sum_rows(x, self.rules, self.scorer, self.row, stop - done, sums)
            self.tick(0)
        self._count(steps)
        return sums / steps

    def logs_ahead(self, generations: int) -> np.ndarray:
        """Return the log shares in the coming generations, without moving on."""
        self._count(generations)
        rows, _ = iterate(self.params, generations, 1, 0, lambda _: self.tick(0), self.shares)
        return log_shares(rows[:, SHARES])

    def lyapunov_exponent(self, generations: int) -> float:
        """Return the rate at which nearby paths part in the coming generations."""
        x = self.shares.copy()
        twin = x * (1 + _APART * np.linspace(-1, 1, len(x)))
        total = 0.0
        for done, stop in slices(generations, first=100):
            total += _parting(x, twin, self.rules, self.scorer, self.row, stop - done)
            self.tick(0)
        self._count(2 * generations)
        return total / generations


def seconds_per_solver_step(params: Parameters) -> float:
    """Estimate the cost of one step of the stiff solver."""
    by_algebra = 3e-5 * max(1, ((len(params.labels) - 1) / 20) ** 3)
    return max(by_algebra, 3 * seconds_per_step(params))


class StiffIntegrator(Integrator):
    """Integrates `Growth.velocity` in continuous time, with SciPy's stiff solver LSODA."""

    method = "stiff solver"
    first_round = 150
    most_steps = math.inf
    """In one call. Steep selection can make steps so short that no duration bounds the work."""

    def _solve(self, start: np.ndarray, duration: float, go_on: Callable[[LSODA], bool]) -> None:
        """Call `go_on` with the solver after each step. The solver's time is δ·generations.

        A generator would keep the lock for as long as the traceback of a Ctrl-C is kept.
        """
        growth = Growth(self.params)
        end = duration * self.rules.replacement
        taken, step_seconds = 0, seconds_per_solver_step(self.params)
        with _ONE_SOLVER_AT_A_TIME, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # A failure is reported as "undecided".
            solver = LSODA(
                lambda _, y: growth.velocity(y),
                0.0,
                log_shares(start),
                end,
                first_step=min(1e-3, end),
                rtol=1e-8,
                atol=1e-7,
                jac=lambda _, y: growth.velocity_jacobian(y),
            )
            while solver.status == "running" and taken < self.most_steps:
                solver.step()
                taken += 1
                self.seconds += step_seconds
                if solver.status == "failed" or not math.isfinite(solver.y[0]):
                    self.failed = True
                    return
                self.tick(0)
                if not go_on(solver):
                    return

    def follow(self, steps: int, finder: CycleFinder) -> None:
        level, height = finder.section
        started = self.time
        delta = self.rules.replacement
        before = log_shares(self.shares)[level]

        def take_step(solver: LSODA) -> bool:
            nonlocal before, steps
            self.shares = np.exp(solver.y)
            self.time = started + solver.t / delta
            _widen(self.ranges, self.shares)
            if before < height <= solver.y[level]:
                when, point = _crossing_in_last_step(solver, finder.section)
                finder.see(self._crossing(started + when / delta, point))
            before = solver.y[level]
            steps -= 1
            return steps > 0 and not finder.done

        self._solve(self.shares, max(started, 1e3 / mutation_of(self.params).pace), take_step)

    def trace(self, every: int, is_far_enough: Callable[[np.ndarray], bool]) -> np.ndarray:
        """Return the log shares at each step from `shares`, until the last `every` say to stop."""
        logs = [log_shares(self.shares)]

        def keep_step(solver: LSODA) -> bool:
            logs.append(solver.y.copy())
            return len(logs) % every > 0 or not is_far_enough(np.array(logs[-every:]))

        self._solve(self.shares, _FOR_EVER, keep_step)
        return np.array(logs)

    def samples(self, start: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """Return shares along the path from `start`, and the share of time that each stands for.

        They lie at Gauss's nodes within each step. If no step succeeds, `start` stands for all.
        """
        logs, times = [], []

        def keep_nodes(solver: LSODA) -> bool:
            half = (solver.t - solver.t_old) / 2
            logs.append(solver.dense_output()(solver.t_old + half * (1 + _GAUSS_NODES)).T)
            times.append(half * _GAUSS_WEIGHTS)
            return True

        self._solve(start, duration, keep_nodes)
        if not logs:
            return start[None].copy(), np.ones(1)
        weights = np.concatenate(times)
        states = special.softmax(np.concatenate(logs), axis=1)
        return np.ascontiguousarray(states), weights / weights.sum()

    def average(self, start: np.ndarray, duration: float) -> np.ndarray:
        states, weights = self.samples(start, duration)
        sums = np.zeros(len(self.row) + 1)
        for first, stop in slices(len(states), first=100):
            part = slice(first, stop)
            _sum_weighted_rows(states[part], weights[part], self.rules, self.scorer, self.row, sums)
            self.tick(0)
        return sums


def _crossing_in_last_step(solver: LSODA, section: Section) -> tuple[float, np.ndarray]:
    """Return the solver's time and the log shares at which its last step passed `section`."""
    curve = solver.dense_output()

    def excess(t: float) -> float:
        return curve(t)[section.level] - section.height

    inside = excess(solver.t_old) < 0 <= excess(solver.t)
    when = brentq(excess, solver.t_old, solver.t) if inside else solver.t_old
    return when, curve(when)
