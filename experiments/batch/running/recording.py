"""A run with a trajectory, made in parts: it can pause, be saved, and go on to a greater length."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from abm.engines.loop import RunSettings
from abm.engines.population import new_population
from abm.game.cascade.settled_scores import new_score_buffers
from abm.parameters.parameters import Parameters, rules_of
from abm.support.parallel import Tick, slice_lengths
from experiments.batch.points import MEAN_FIELD, Point
from mean_field.dynamics.replicator import iterate_span


class Saved(NamedTuple):
    """A run as it stood at a generation."""

    generation: int
    state: dict[str, Any]  # Plain values, which JSON keeps exactly.
    rows: np.ndarray  # Those recorded so far.


def can_be_saved(engine: str | None) -> bool:
    """Tell whether an engine's state is small, whatever the population's size."""
    return engine != "individuals"


class _MeanField:
    """The map, with those methods of a population that `Recorder` uses."""

    def __init__(self, params: Parameters) -> None:
        self._params, self._rules = params, rules_of(params)
        self._work = new_score_buffers(params.group_size)

    def begin(self, _seed: int) -> None:
        sums = np.zeros(self._params.group_size + 3)
        self.restore({"generation": -1, "next": self._params.initial_shares, "sums": sums})

    def restore(self, state: dict[str, Any]) -> None:
        self.generation = state["generation"]
        self._next, self.sums = np.array(state["next"]), np.array(state["sums"])

    def save(self) -> dict[str, Any]:
        arrays = {"next": self._next.tolist(), "sums": self.sums.tolist()}
        return {"generation": self.generation, **arrays}

    def last_shared_generation(self, settings: RunSettings) -> int:
        return settings.generations

    def record(self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick) -> None:
        every, start = settings.record_every, self.generation + 1
        arrays = (self._next, self._rules, self._work)
        iterate_span(*arrays, (start, until + 1), every, settings.burn_in, rows, self.sums)
        stop = len(rows) if until == settings.generations else until // every + 1
        rows[self.generation // every + 1 : stop, -2] *= self._rules.scale
        self.generation = until
        tick(until + 1 - start)


class Recorder:
    """Makes one point's runs, one after another."""

    def __init__(self, point: Point, settings: RunSettings) -> None:
        params, self._settings = point.params, settings
        self.population: Any = (
            _MeanField(params)
            if point.engine == MEAN_FIELD
            else new_population(params, point.population_size, str(point.engine), point.tolerance)
        )
        self._first_slice = int(0.005 / point.seconds_per_generation(settings.record_every))

    def run(
        self, start: int | Saved, rows: np.ndarray, tick: Tick, must_pause: Callable[[], bool]
    ) -> Saved | None:
        """Fill in `rows`, from a seed or a saved run, until the end or a pause. Ticks generations.

        Returns the latest state that any longer run would pass through as well.
        """
        population, settings, saved = self.population, self._settings, None
        if isinstance(start, Saved):
            population.restore(start.state)
            saved, rows[: len(start.rows)] = start, start.rows
        else:
            population.begin(start)
        end, shared = settings.generations, population.last_shared_generation(settings)
        for length in slice_lengths(self._first_slice):
            goal = shared if population.generation < shared else end
            population.record(settings, rows, min(population.generation + length, goal), tick)
            # Only a leap that the end cuts short sets a run apart from a longer one.
            if (now := population.generation) < end or shared == end:
                saved = Saved(now, population.save(), rows[: now // settings.record_every + 1])
            if now == end or must_pause():
                break
        return saved
