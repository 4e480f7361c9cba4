"""A run with a trajectory, made in parts: it can pause, be saved, and go on to a greater length."""

from typing import Any

import numpy as np

from abm.engines.loop import RunSettings
from abm.engines.population import new_population
from abm.engines.strain import CAUSES
from abm.game.expected_scores import new_scorer
from abm.parameters.parameters import Parameters, rules_of
from abm.support.parallel import MustPause, Tick, slices
from experiments.batch.points import MEAN_FIELD, Point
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
        sums = np.zeros(len(self._params.labels) + 2)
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
    ) -> None:
        first_slice = int(0.005 / seconds_per_step(self._params))
        for start, stop in slices(until - self.generation, first_slice):
            self._record_to(self.generation + stop - start, settings, rows)
            tick(stop - start)
            if must_pause():
                break

    def _record_to(self, until: int, settings: RunSettings, rows: np.ndarray) -> None:
        every = settings.record_every
        start = self.generation + 1
        arrays = (self._next, self._rules, self._scorer)
        iterate_span(*arrays, (start, until + 1), every, settings.burn_in, rows, self.sums)
        stop = len(rows) if until == settings.generations else until // every + 1
        rows[self.generation // every + 1 : stop, -2] *= self._rules.scale
        self.generation = until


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
    ) -> SavedRun | None:
        """Fill in `rows`, from a seed or a saved run, until the end or a pause. Ticks generations.

        Returns the latest state that any longer run would pass through as well.
        """
        population, settings = self.population, self._settings
        saved = None
        if isinstance(start, SavedRun):
            population.restore(start.state)
            if start.generation <= settings.burn_in:  # The burn-in may have been raised.
                population.sums[:] = 0
            saved = start
            rows[: len(start.rows)] = start.rows
        else:
            population.begin(start)
        end = settings.generations
        shared = population.last_shared_generation(settings)
        for goal in (shared, end):
            population.record(settings, rows, goal, tick, must_pause)
            # Only a leap that the end cuts short sets a run apart from a longer one.
            if (now := population.generation) < end or shared == end:
                state = {**population.save(), "burn_in": settings.burn_in}
                saved = SavedRun(now, state, rows[: now // settings.record_every + 1])
            if now == end or now < goal:
                break
        return saved
