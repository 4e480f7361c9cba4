"""Long runs that hand their rows to observers as they go, and keep none."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from abm.engines.base import BasePopulation
from abm.engines.catalogue import (
    checked_tolerance,
    doubt_about,
    engine_settings,
    memory_needed,
    warn_before_a_run,
)
from abm.engines.population import checked_size, new_population
from abm.engines.strain import CAUSES, doubts_of
from abm.engines.tables import provenance
from abm.estimates.autocorrelation import block_edges
from abm.game.interface import new_game
from abm.parameters.parameters import Parameters
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import MustPause, ProgressLike, Tick, never, thread_map
from abm.support.resources import worker_count, workers_that_fit


class LongRuns(NamedTuple):
    """The checked settings of some long runs. The generations after `burn_in` are measured."""

    params: Parameters
    population_size: int
    generations: int
    burn_in: int
    replicates: int
    seed: int
    engine: str
    tolerance: float | None = None

    @classmethod
    def checked(
        cls,
        params: Parameters,
        population_size: Any,
        generations: Any,
        burn_in: Any,
        replicates: Any,
        seed: Any,
        engine: Any,
        tolerance: Any = None,
    ) -> "LongRuns":
        """Check a user's values. The default burn-in is a tenth of the run."""
        size = checked_size(params, population_size, engine)
        generations = checks.generation_count(generations, low=1)
        burn_in = checks.burn_in(generations // 10 if burn_in is None else burn_in, generations)
        replicates = checks.whole("replicates", replicates, 1, 10_000)
        seed = resolve_seed(seed)
        tolerance = checked_tolerance(engine, tolerance)
        warn_before_a_run(params, size, engine)
        return cls(params, size, generations, burn_in, replicates, seed, engine, tolerance)

    @property
    def measured(self) -> int:
        """The number of generations that are measured in each run."""
        return self.generations - self.burn_in

    @property
    def edges(self) -> np.ndarray:
        """The first generation of each measured block, and the one after the last."""
        return block_edges(self.measured) + self.burn_in + 1

    def new_population(self, **options: bool) -> BasePopulation:
        """Allocate a population for these runs."""
        return new_population(
            self.params, self.population_size, self.engine, self.tolerance, **options
        )

    def engine_doubts(self, strains: np.ndarray) -> list[str]:
        """Say why the engine may be inaccurate, given the runs' strains. Timing does not matter."""
        general = doubt_about(self.params, self.population_size, self.engine)
        return [general, *doubts_of(strains, self.tolerance, timing=False)]

    def attrs(self, **more: Any) -> dict[str, Any]:
        """Return what is needed to repeat the runs."""
        settings = self._asdict()
        engine = engine_settings(settings.pop("engine"), settings.pop("tolerance"))
        return provenance(**settings, **engine, **more)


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
    runs: LongRuns,
    observers: Sequence[Callable[[LongRuns], Observer]],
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
    each = memory_needed(runs.params, runs.population_size, runs.engine)
    workers = workers_that_fit(worker_count(workers), each)
    strains = np.zeros((runs.replicates, CAUSES))
    new_game(runs.params)  # A table is made here, where Ctrl-C can stop it, and then kept.

    def work(replicate: int, tick: Tick) -> list[Observer]:
        watching = [make(runs) for make in observers]
        population = runs.new_population(sparse_games=sparse_games)
        population.begin(runs.seed, replicate)
        watch(population, watching, total, longest, tick)
        strains[replicate] = population.strain
        return watching

    seen = thread_map(work, range(runs.replicates), workers, runs.replicates * total, progress)
    return Streamed([list(kind) for kind in zip(*seen, strict=True)], strains)
