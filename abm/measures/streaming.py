"""Long runs that hand their rows to observers as they go, and keep none."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from abm.engines.base import BasePopulation
from abm.engines.strain import CAUSES
from abm.measures.runs import Runs
from abm.support.parallel import MustPause, ProgressLike, Tick, never, thread_map
from abm.support.resources import worker_count, workers_that_fit


class Observer(Protocol):
    """Takes in one run."""

    def see(self, ends: np.ndarray, rows: np.ndarray) -> None:
        """Take in the generations after `ends[0]`, given as the fields of `Steps`."""


class Streamed(NamedTuple):
    """What is left of the runs."""

    observers: list[list[Any]]  # [kind][replicate].
    strains: np.ndarray  # [replicate, cause].


def watch(
    population: BasePopulation,
    observers: Sequence[Observer],
    until: int,
    longest: int | None,
    tick: Tick,
    must_pause: MustPause = never,
) -> bool:
    """Show a run to its observers, up to generation `until`. Return False if it paused sooner."""
    while population.generation < until:
        steps = population.path(until, longest, tick)
        for observer in observers:
            observer.see(*steps)
        if must_pause():
            break
    return population.generation >= until


def stream(
    runs: Runs,
    observers: Sequence[Callable[[Runs], Observer]],
    workers: int | None,
    progress: ProgressLike,
    *,
    longest: int | None = None,
    sparse_games: bool = False,
) -> Streamed:
    """Make the runs, and show each to an observer of each kind.

    `longest` is as in `BasePopulation.steps`, and `sparse_games` as in `new_population`.
    """
    total = runs.generations
    workers = workers_that_fit(worker_count(workers), runs.memory)
    strains = np.zeros((runs.replicates, CAUSES))
    runs.make_table()

    def work(replicate: int, tick: Tick) -> list[Observer]:
        watching = [make(runs) for make in observers]
        population = runs.new_population(sparse_games=sparse_games)
        population.begin(runs.seed, replicate)
        watch(population, watching, total, longest, tick)
        strains[replicate] = population.strain
        return watching

    seen = thread_map(work, range(runs.replicates), workers, runs.replicates * total, progress)
    return Streamed([list(kind) for kind in zip(*seen, strict=True)], strains)
