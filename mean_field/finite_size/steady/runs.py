"""The runs behind a steady state, on an engine or in a user's model, and what they cost.

Costs are formulas and not timings, so a seed fixes the result on any machine.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from abm.engines.base import BasePopulation, Steps
from abm.engines.catalogue import is_approximate, seconds_per_generation, seconds_without_games
from abm.engines.population import Population, new_population
from abm.engines.strain import CAUSES
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters, start_counts
from abm.parameters.rows import row_length
from abm.support import checks
from abm.support.parallel import Tick

_SECONDS_PER_CALL = 2e-4
_SECONDS_PER_VALUE = 2e-8  # For each entry of a row that is written and summed.
_LEAST_ROWS = 16  # In an epoch.
_ENGINE_ROWS, _MODEL_ROWS = 4096, 256  # In a call.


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

    def __init__(
        self, start: Parameters, size: int, engine: str, seed: int, network: Network | None = None
    ) -> None:
        self._settings, self._seed, self._network = (start, size, engine), seed, network
        self._population: BasePopulation | None = None  # A small budget may not cover making it.
        self._columns = row_length(start)
        self._rng = np.random.default_rng(seed)
        self._leaps = is_approximate(engine)
        self._calls = self._rows = self._reached = 0
        whole = seconds_per_generation(start, size, engine, record_every=1, network=network)
        unseen = seconds_without_games(start, size, engine, network)
        self._step_seconds = whole if self._leaps else unseen
        # Where selection needs no games, they are played only for a row.
        self._game_seconds = max(whole - self._step_seconds, 0)
        self._generation_seconds = min(
            self._step_seconds, seconds_per_generation(start, size, engine, network=network)
        )

    @property
    def seconds(self) -> float:
        steps = self._population.work if self._population else 0
        games = min(self._rows, steps)
        values = self._rows * self._columns
        simulating = steps * self._step_seconds + games * self._game_seconds
        return simulating + values * _SECONDS_PER_VALUE + self._calls * _SECONDS_PER_CALL

    @property
    def strain(self) -> np.ndarray:
        return self._population.strain if self._population else np.zeros(CAUSES)

    def least_seconds(self, generations: int) -> float:
        return generations * self._generation_seconds

    def spacing(self, generations: int, rows: int) -> int | None:
        if self._leaps:
            return None
        affordable = int(self._game_seconds / self._step_seconds)
        return max(generations // rows, min(affordable, generations // _LEAST_ROWS), 1)

    def path(self, until: int, spacing: int | None, tick: Tick) -> Steps:
        if self._population is None:
            self._population = new_population(
                *self._settings, network=self._network, rough_start=True
            )
            self._population.begin(self._seed)
        if spacing is None:
            steps = self._population.path(until, None, tick)
        else:
            steps = self._sampled_path(until, spacing, tick)
        self._calls += 1
        self._rows += len(steps.ends)
        return steps

    def _sampled_path(self, until: int, spacing: int, tick: Tick) -> Steps:
        """Let one generation, drawn from each step, stand for the step.

        At even gaps, a population that alternates would be seen in only one of its phases.
        """
        assert isinstance(self._population, Population)
        stop = min(self._reached + _ENGINE_ROWS * spacing, until)
        ends = np.append(np.arange(self._reached, stop, spacing), stop)
        looks = 1 + self._rng.integers(ends[:-1], ends[1:])
        rows = self._population.path_through(looks, tick).rows
        rows[0] = rows[1]
        self._reached = int(ends[len(rows) - 1])
        return Steps(ends[: len(rows)], rows)


class ModelRun:
    """A run of a user's `ExtensibleModel`. It is priced as the unchanged model is."""

    strain = np.zeros(CAUSES)

    def __init__(self, start: Parameters, size: int, make: Callable[..., Any], seed: int) -> None:
        self._model = _new_model(make, start, size, seed)
        _check_model(self._model, start, size)
        self._reached = 0
        self.skips = False  # Whether a step has made several generations.
        self._generation_seconds = 2.5e-4 + 8e-8 * size

    @property
    def seconds(self) -> float:
        return self.least_seconds(self._model.generation)

    def least_seconds(self, generations: int) -> float:
        return generations * self._generation_seconds

    def spacing(self, generations: int, rows: int) -> int | None:
        return 1

    def path(self, until: int, spacing: int | None, tick: Tick) -> Steps:
        from abm.model.reporters import present_row

        model = self._model
        ends, rows = [self._reached], [present_row(model)]
        while self._reached < until and len(ends) <= _MODEL_ROWS:
            if model.generation <= self._reached:
                self._step()
            self._reached = min(model.generation, until)  # A user's step can make many.
            ends.append(self._reached)
            rows.append(present_row(model))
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
        self.skips |= model.generation > before + 1
        keep_latest_row(model.datacollector)
        model.parameter_changes.clear()


def _new_model(make: Callable[..., Any], start: Parameters, size: int, seed: int) -> Any:
    try:
        return make(params=start, population_size=size, rng=seed)
    except TypeError as error:
        if "multiple values" not in str(error) or "population_size" not in str(error):
            raise
    return make(params=start, rng=seed)  # It sets its own size, as a model on a graph does.


def _check_model(model: Any, start: Parameters, size: int) -> None:
    from abm.model.extensible_model import ExtensibleModel  # Importing Mesa takes a second.

    if not isinstance(model, ExtensibleModel):
        raise TypeError(f"model must make an ExtensibleModel, got {checks.shown(model)}")
    if model.population_size != size:
        raise ValueError(
            f"model has {model.population_size:,} individuals, but population_size is {size:,}"
        )
    same_labels = model.params.labels == start.labels
    if not (same_labels and np.array_equal(model.counts, start_counts(start, size))):
        raise ValueError(
            "model must keep the strategies and the start that it is given, since its runs begin "
            "from every side; pass params on to ExtensibleModel, and do not change how many have "
            "each strategy in __init__"
        )
