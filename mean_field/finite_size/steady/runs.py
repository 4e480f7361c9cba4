"""The runs behind a steady state, on an engine or in a user's model, and what they cost.

Costs are formulas and not timings, so a seed fixes the result on any machine.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from abm.engines.base import Steps
from abm.engines.catalogue import is_approximate, seconds_per_generation, seconds_without_games
from abm.engines.population import new_population
from abm.engines.strain import CAUSES
from abm.parameters.parameters import Parameters, start_counts
from abm.support import checks
from abm.support.parallel import Tick

_SECONDS_PER_CALL = 2e-4
_SECONDS_PER_VALUE = 2e-8  # For each entry of a row that is written and summed.
_LEAST_ROWS = 16  # In an epoch.
_MODEL_ROWS = 256  # In a call.


class Run(Protocol):
    """One population, which can be taken further and further."""

    @property
    def seconds(self) -> float:
        """The estimated cost so far."""

    @property
    def strain(self) -> np.ndarray:
        """See `abm.engines.strain`."""

    def least_seconds(self, generations: int) -> float:
        """Estimate what so many generations cost, if the population is never pure."""

    def spacing(self, generations: int, rows: int) -> int | None:
        """Return how often to look, to get about so many rows. None means after each leap."""

    def path(self, until: int, spacing: int | None, tick: Tick) -> Steps:
        """Go on as `BasePopulation.path` does."""


class EngineRun:
    """A run on one of the engines."""

    def __init__(self, start: Parameters, size: int, engine: str, seed: int) -> None:
        self._population = new_population(start, size, engine, rough_start=True)
        self._population.begin(seed)
        self._leaps = is_approximate(engine)
        self._calls = self._rows = 0
        whole = seconds_per_generation(start, size, engine, record_every=1)
        self._step_seconds = whole if self._leaps else seconds_without_games(start, size, engine)
        # Where selection needs no games, they are played only for a row.
        self._game_seconds = max(whole - self._step_seconds, 0)
        self._generation_seconds = min(
            self._step_seconds, seconds_per_generation(start, size, engine)
        )

    @property
    def seconds(self) -> float:
        steps = self._population.work
        games = min(self._rows, steps)
        values = self._rows * len(self._population.row)
        simulating = steps * self._step_seconds + games * self._game_seconds
        return simulating + values * _SECONDS_PER_VALUE + self._calls * _SECONDS_PER_CALL

    @property
    def strain(self) -> np.ndarray:
        return self._population.strain

    def least_seconds(self, generations: int) -> float:
        return generations * self._generation_seconds

    def spacing(self, generations: int, rows: int) -> int | None:
        if self._leaps:
            return None
        affordable = int(self._game_seconds / self._step_seconds)
        return max(generations // rows, min(affordable, generations // _LEAST_ROWS), 1)

    def path(self, until: int, spacing: int | None, tick: Tick) -> Steps:
        steps = self._population.path(until, spacing, tick)
        self._calls += 1
        self._rows += len(steps.ends)
        return steps


class ModelRun:
    """A run of a user's `ExtensibleModel`. It is priced as the unchanged model is."""

    strain = np.zeros(CAUSES)

    def __init__(self, start: Parameters, size: int, make: Callable[..., Any], seed: int) -> None:
        self._model = make(params=start, population_size=size, rng=seed)
        _check_model(self._model, start, size)
        self._reached = 0
        self._generation_seconds = 2.5e-4 + 8e-8 * size

    @property
    def seconds(self) -> float:
        return self.least_seconds(self._model.generation)

    def least_seconds(self, generations: int) -> float:
        return generations * self._generation_seconds

    def spacing(self, generations: int, rows: int) -> int | None:
        return 1

    def path(self, until: int, spacing: int | None, tick: Tick) -> Steps:
        model = self._model
        ends, rows = [self._reached], [model._present_row]
        while self._reached < until and len(ends) <= _MODEL_ROWS:
            if model.generation <= self._reached:
                self._step()
            self._reached = min(model.generation, until)  # A user's step can make many.
            ends.append(self._reached)
            rows.append(model._present_row)
            tick(0)
        return Steps(np.array(ends), np.array(rows))

    def _step(self) -> None:
        from abm.model.base_model import BaseModel
        from abm.model.mesa_versions import keep_latest_row

        model = self._model
        if type(model).step is BaseModel.step:
            model.advance(1, collect=False)
            return
        before = model.generation
        model.step()
        if model.generation == before:
            raise ValueError("model: its step() made no generation; call super().step() in it")
        keep_latest_row(model.datacollector)
        model.parameter_changes.clear()


def _check_model(model: Any, start: Parameters, size: int) -> None:
    from abm.model.extensible_model import ExtensibleModel  # Importing Mesa takes a second.

    if not isinstance(model, ExtensibleModel):
        raise TypeError(f"model must make an ExtensibleModel, got {checks.shown(model)}")
    same_labels = model.params.labels == start.labels
    if not (same_labels and np.array_equal(model.counts, start_counts(start, size))):
        raise ValueError(
            "model must keep the strategies, the start and the population_size that it is given, "
            "since its runs begin from every side; pass params and population_size on to "
            "ExtensibleModel, and do not change how many have each strategy in __init__"
        )


def turnover(params: Parameters) -> float:
    """Return 1/(δμ): the generations in which mutation alone replaces the population."""
    return 1 / max(params.replacement * params.mutation_rate, 1e-300)
