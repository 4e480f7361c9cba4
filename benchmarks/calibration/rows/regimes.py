"""The intervals of `regimes` in small populations, against a run of 3,000 relaxation times.

That run has an error too, so each side of an interval is joined with the other's as the root of
their squares. A wait or a period is judged if that run saw at least 100 of them. A run that is
shorter than the relaxation time is right if its time cooperating is within 0.1 of the exact chance
that more than three quarters cooperate.
"""

import math
from collections.abc import Iterator

import numpy as np

from abm import Regimes, regimes
from benchmarks.calibration.draw import log_uniform
from benchmarks.calibration.small_populations import Solved, draw_solved
from benchmarks.calibration.trials import Trial, interval_trial

SETTINGS = 50
SHARE = "`regimes`: time cooperating, in runs of 30 to 300 relaxation times"
WAITS = "`regimes`: waits and periods, in the same runs"
LONG = "`regimes`: time cooperating, in runs of 1,000 relaxation times"
SHORT = "`regimes`: runs shorter than the relaxation time"
_SLOWEST = 700
_ENOUGH_EVENTS = 100

Estimate = tuple[float, tuple[float, float]]  # A value and its interval.


def _marked(result: Regimes) -> bool:
    return bool(getattr(result, "doubts", ()))


def _run(solved: Solved, relaxation_times: float, seed: int) -> Regimes:
    generations = math.ceil(relaxation_times * solved.relaxation_time)
    return regimes(solved.params, solved.size, generations, seed=seed)


def _trial(row: str, found: Estimate, truth: Estimate, marked: bool) -> Trial:
    mean, (low, high) = found
    true_mean, (true_low, true_high) = truth
    below = math.hypot(mean - low, true_high - true_mean)
    above = math.hypot(high - mean, true_mean - true_low)
    return interval_trial(row, (mean - below, mean + above), true_mean, marked)


def _share(result: Regimes) -> Estimate:
    return result.cooperating, result.cooperating_interval


def _times(result: Regimes) -> list[Estimate]:
    waits = [(wait.mean, wait.interval) for wait in (result.collapse, result.recovery)]
    return [*waits, (result.period, result.period_interval)]


def _waits(result: Regimes, truth: Regimes) -> Iterator[Trial]:
    events = [truth.collapse.events, truth.recovery.events, truth.cycles]
    for found, true, seen in zip(_times(result), _times(truth), events, strict=True):
        if seen >= _ENOUGH_EVENTS and np.isfinite([found[0], *found[1]]).all():
            yield _trial(WAITS, found, true, _marked(result))


def _too_short(rng: np.random.Generator, seed: int) -> Trial:
    solved = draw_solved(rng)
    generations = math.ceil(min(log_uniform(rng, 0.1, 1) * solved.relaxation_time, 1e5))
    result = regimes(solved.params, solved.size, generations, seed=seed)
    truth = solved.truth.table.query("cooperation > 0.75")["probability"].sum()
    right = abs(result.cooperating - truth) <= 0.1
    return Trial(SHORT, right, _marked(result), f"{result.cooperating:.3f} for {truth:.3f}")


def trials(seed: int) -> Iterator[Trial]:
    """Judge runs of three lengths."""
    rng = np.random.default_rng(seed)
    solved = draw_solved(rng, _SLOWEST)
    truth = _run(solved, 3000, seed + 10**9)
    result = _run(solved, log_uniform(rng, 30, 300), seed)
    yield _trial(SHARE, _share(result), _share(truth), _marked(result))
    yield from _waits(result, truth)
    long = _run(solved, 1000, seed)
    yield _trial(LONG, _share(long), _share(truth), _marked(long))
    yield _too_short(rng, seed)
