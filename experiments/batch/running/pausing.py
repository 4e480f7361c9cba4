"""Make long runs in parts, so that they can pause and be saved.

`Recorder` makes those with a trajectory, which can also go on to a greater length. `observe` makes
those of `time_averages` and `regimes`. They cannot, since the blocks behind their intervals divide
the whole run.
"""

from typing import Any

import numpy as np

from abm.engines.base import RunSettings
from abm.engines.population import new_population
from abm.engines.strain import CAUSES
from abm.game.expected_scores import new_scorer
from abm.measures.regimes import summarise_regimes
from abm.measures.runs import Runs
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import watch
from abm.measures.time_averages import BlockSums, summarise_averages
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rows import PAYOFF, row_length
from abm.support.parallel import MustPause, Tick, slices
from experiments.batch.measures.scalars import scalars
from experiments.batch.points import MEAN_FIELD, Point
from experiments.batch.spec.settings import Settings
from experiments.batch.tasks import SavedRun
from mean_field.dynamics.replicator import iterate_span, seconds_per_step


class _MeanField:
    """The map, with those methods of a population that `Recorder` uses."""

    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._rules = rules_of(params)
        self._scorer = new_scorer(params)
        self.strain = np.zeros(CAUSES)

    def begin(self, _seed: int) -> None:
        sums = np.zeros(row_length(self._params))
        self.restore({"generation": -1, "next": self._params.initial_shares, "sums": sums})

    def restore(self, state: dict[str, Any]) -> None:
        self.generation = state["generation"]
        self._next = np.array(state["next"])
        self.sums = np.array(state["sums"])

    def save(self) -> dict[str, Any]:
        arrays = {"next": self._next.tolist(), "sums": self.sums.tolist()}
        return {"generation": self.generation, **arrays}

    def last_shared_generation(self, settings: RunSettings) -> int:
        return settings.generations

    def record(
        self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick, must_pause: MustPause
    ) -> bool:
        every, arrays = settings.record_every, (self._next, self._rules, self._scorer)
        first_slice = int(0.005 / seconds_per_step(self._params))
        for start, stop in slices(until - self.generation, first_slice):
            old, new = self.generation, self.generation + stop - start
            iterate_span(*arrays, (old + 1, new + 1), every, settings.burn_in, rows, self.sums)
            filled = len(rows) if new == settings.generations else new // every + 1
            rows[old // every + 1 : filled, PAYOFF] *= self._rules.scale
            self.generation = new
            tick(stop - start)
            if must_pause():
                break
        return self.generation >= until


class Recorder:
    """Makes one point's runs, one after another."""

    def __init__(self, point: Point, settings: RunSettings) -> None:
        params = point.params
        self._settings = settings
        self.population: Any = (
            _MeanField(params)
            if point.engine == MEAN_FIELD
            else new_population(params, point.population_size, str(point.engine), point.tolerance)
        )

    def run(
        self, start: int | SavedRun, rows: np.ndarray, tick: Tick, must_pause: MustPause
    ) -> tuple[bool, SavedRun]:
        """Fill in `rows`, from a seed or a saved run, until the end or a pause. Ticks generations.

        Returns whether it has finished, and the state from which it, or a longer run, can go on.
        """
        population, settings = self.population, self._settings
        if isinstance(start, SavedRun):
            population.restore(start.state)
            if start.generation <= settings.burn_in:  # The burn-in may have been raised.
                population.sums[:] = 0
            rows[: len(start.rows)] = start.rows
        else:
            population.begin(start)
        # Only a leap that the end cuts short sets a run apart from a longer one.
        end, shared = settings.generations, population.last_shared_generation(settings)
        if not population.record(settings, rows, shared, tick, must_pause):
            return False, self._saved(rows)
        for_longer_runs = self._saved(rows)
        if shared < end and not population.record(settings, rows, end, tick, must_pause):
            return False, self._saved(rows)
        return True, for_longer_runs

    def _saved(self, rows: np.ndarray) -> SavedRun:
        now = self.population.generation
        state = {**self.population.save(), "burn_in": self._settings.burn_in}
        return SavedRun(now, state, rows[: now // self._settings.record_every + 1])


def observe(
    point: Point,
    settings: Settings,
    start: int | SavedRun,
    tick: Tick,
    must_pause: MustPause,
) -> dict[str, Any] | SavedRun:
    """Run from a seed or a pause, ticking off generations. Return the values, or the next pause."""
    options = settings.measure.options_at(point)
    state: dict[str, Any] = start.state if isinstance(start, SavedRun) else {"seed": start}
    end = settings.generations
    runs = Runs(
        point.params,
        point.population_size,
        end,
        settings.burn_in,
        options["replicates"],
        state["seed"],
        str(point.engine),
        point.tolerance,
    )
    criterion = None
    if settings.measure.name == "regimes":
        criterion = RegimeThresholds.checked(runs.params, options["thresholds"], options["dwell"])
    seen: list[Any] = [
        SpellFinder(runs, criterion) if criterion else BlockSums(runs)
        for _ in range(runs.replicates)
    ]
    begun = state.get("observers", [])
    for observer, memory in zip(seen, begun, strict=False):
        observer.restore(memory)
    strains = np.array(state.get("strains", np.zeros((runs.replicates, CAUSES))))

    population = runs.new_population(sparse_games=not criterion)
    under_way = len(begun) - 1
    for replicate in range(max(under_way, 0), runs.replicates):
        if replicate == under_way:
            population.restore(state["population"])
            if population.generation == end:  # The pause fell between two runs.
                continue
        else:
            population.begin(runs.seed, replicate)
        finished = watch(population, [seen[replicate]], end, None, tick, must_pause)
        strains[replicate] = population.strain
        if not finished or (replicate + 1 < runs.replicates and must_pause()):
            state = {
                "seed": runs.seed,
                "population": population.save(),
                "observers": [observer.save() for observer in seen[: replicate + 1]],
                "strains": strains.tolist(),
                "only_for": settings.timing,
            }
            made = replicate * end + population.generation
            return SavedRun(made // runs.replicates, state, np.empty(0))

    def allow_a_stop(_done: float) -> None:
        tick(0)

    if criterion:
        return scalars(summarise_regimes(runs, criterion, seen, strains, allow_a_stop))
    return scalars(summarise_averages(runs, seen, strains, allow_a_stop))
