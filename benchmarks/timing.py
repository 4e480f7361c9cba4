"""Time two things in turn, so that a noisy machine slows both alike."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm import Parameters, simulate
from benchmarks.baselines import PlainMesaModel, numpy_generation

PARAMS = Parameters()
Timer = Callable[[], float]
"""Does some work, and returns the seconds that one unit of it took."""
Comparison = tuple[str, Timer, Timer]


class Ratio(NamedTuple):
    """The ratios of the rounds, and the median seconds of each side."""

    median: float
    low: float
    high: float
    first: float
    second: float


def ratio(first: Timer, second: Timer, rounds: int) -> Ratio:
    """Return the first's time over the second's. The second is warmed up, as it may compile."""
    second()
    pairs = [(first(), second()) for _ in range(rounds)]
    ratios = [a / b for a, b in pairs]
    sides = map(statistics.median, zip(*pairs, strict=True))
    return Ratio(statistics.median(ratios), min(ratios), max(ratios), *sides)


def seconds(work: Callable[[], object], calls: int = 1) -> float:
    """Return the mean time of `calls` calls."""
    started = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - started) / calls


def duration(value: float) -> str:
    """Write seconds in a fitting unit."""
    units = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    name = next((name for name, size in units.items() if value >= 0.9995 * size), "ns")
    return f"{value / units[name]:.3g} {name}"


def _uniform_mix(size: int) -> np.ndarray:
    return np.repeat(np.arange(7, dtype=np.uint8), PARAMS.initial_counts(size))


def numpy_baseline(size: int, generations: int) -> Timer:
    """Time a generation of the NumPy baseline."""

    def timer() -> float:
        arguments = (_uniform_mix(size), *PARAMS.payoff_table, 0.1, np.random.default_rng(1))
        return seconds(lambda: numpy_generation(*arguments), generations)

    return timer


def mesa_baseline(size: int, generations: int) -> Timer:
    """Time a generation of the plain Mesa baseline, leaving out the making of its agents."""
    return lambda: seconds(
        PlainMesaModel(_uniform_mix(size), *PARAMS.payoff_table, 0.1).step, generations
    )


def ours(
    size: int,
    generations: int,
    replicates: int = 1,
    engine: str = "individuals",
    workers: int = 1,
    params: Parameters = PARAMS,
) -> Timer:
    """Time a generation of `simulate`, with its set-up, generation 0 and the result table."""
    settings = (params, size, generations, replicates, 1, 1, engine, workers)
    return lambda: seconds(lambda: simulate(*settings)) / (generations * replicates)
