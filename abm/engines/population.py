"""One finite population: the Python side of the compiled dynamics."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.engines import loop
from abm.engines.base import BasePopulation, RunSettings, Steps
from abm.engines.catalogue import (
    ENGINES,
    checked_population,
    checked_tolerance,
    memory_needed,
    seconds_per_generation,
)
from abm.engines.leap.population import LeapPopulation
from abm.engines.loop import Job, Place, RunOutputs
from abm.engines.network.costs import check_network, network_memory
from abm.engines.network.state import allocate as allocate_network
from abm.engines.state import EXPECTED, NOW, PLAYED, PopulationState, new_state
from abm.engines.strain import CAUSES
from abm.engines.tables import recorded_generations
from abm.engines.waits import wait_laws
from abm.game.expected_scores import new_scorer
from abm.parameters.network.fit import rules_on
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters, pools_of, require_parameters
from abm.parameters.rules import REALISED
from abm.support import checks
from abm.support.arrays import private_zeros
from abm.support.jit import compiled_for
from abm.support.parallel import (
    MustPause,
    Tick,
    ignore,
    never,
    slice_lengths,
)
from abm.support.resources import require_memory

_NOT_BEGUN = Place(run=0, begun=False, filled=0)
_UNDER_WAY = Place(run=0, begun=True, filled=0)
_MANY_CALLS = 100  # `compiled_for` costs about what it saves in so many.


def checked_size(params: Parameters, population_size: Any, engine: Any) -> int:
    """Check that `engine` can hold this well-mixed population here, and return its size."""
    require_parameters(params)
    size = checked_population(params, population_size, engine)
    require_memory(
        memory_needed(params, size, engine),
        f"population_size={size:,}",
        'use engine="counts", whose memory does not depend on the population size',
    )
    return size


def checked_size_or_network(
    params: Parameters, population_size: Any, engine: Any
) -> tuple[int, Network | None]:
    """Do the same where a network may stand for the size. Return the size, and any network."""
    if not isinstance(population_size, Network):
        return checked_size(params, population_size, engine), None
    require_parameters(params)
    network = population_size
    check_network(params, network, checks.choice("engine", engine, ENGINES))
    require_memory(network_memory(params, network), repr(network), "take a smaller graph")
    return len(network), network


def _job_of(settings: RunSettings, until: int, records: int) -> Job:
    """Return the job that makes a run's rows, as far as there is room for `records`."""
    ends = recorded_generations(settings.generations, settings.record_every)[:records]
    return Job(until, ends, loop.TO_THE_GOAL, settings.burn_in, settings.until_absorbed)


class Population(BasePopulation):
    """A population on an exact engine."""

    state: PopulationState
    _SAVED = ("rng", "counts", "totals", "cooperators", "clock")

    def __init__(
        self,
        params: Parameters,
        size: int,
        engine: str,
        sparse_games: bool = False,
        network: Network | None = None,
    ) -> None:
        self.state = new_state(len(params.labels), pools_of(params, size))
        super().__init__(params, size)
        self._engine = engine
        if network:
            self.rules, scorer = rules_on(params, network), None
            self.buffers: Any = allocate_network(params, network)
        else:
            scorer = None if self.rules.selection == REALISED else new_scorer(params)
            self.buffers = loop.ENGINE_MODULES[engine].allocate(params, size)
        self._sums_before_wait = private_zeros(len(self.row), np.float64)
        rows = (self.initial, self.row, self._sums_before_wait)
        waits = wait_laws(self.rules, size)
        self.arrays = loop.Arrays(self.buffers, self.state, self.rules, scorer, waits, *rows)
        with_its_row = seconds_per_generation(params, size, engine, 1, network=network)
        self._first_slice = int(0.005 / with_its_row)
        self._step = loop.TO_A_CHANGE if sparse_games else loop.ONE_GENERATION
        self._run: Callable[..., Any] = loop.run
        self._calls = 0
        self._one_end = private_zeros(1, np.int64)
        outputs = new_outputs(np.zeros((1, 4), np.uint64), len(self.row), 0)
        self._outputs = outputs._replace(rows=self.row[None, None], sums=self.sums[None])

    @property
    def generation(self) -> int:
        """The generation that it has reached. The kernels count it, so Ctrl-C cannot upset it."""
        return self.state.clock.item(NOW)

    @generation.setter
    def generation(self, generation: int) -> None:
        self.state.clock[NOW] = generation

    def _start(self, key: np.ndarray, counts: np.ndarray) -> None:
        self.sums[:] = self.generation = 0
        self._outputs.keys[0] = key
        arrays = self.arrays._replace(initial=counts)
        loop.run(arrays, self._job_to_advance(0), self._outputs, _NOT_BEGUN, 1)

    def _job_to_advance(self, generations: int) -> Job:
        """Return the job that moves on, and writes the first row of its outputs."""
        self._one_end[0] = until = self.generation + generations
        return Job(until, self._one_end)

    def _step_at_once(self, arrays: loop.Arrays, generations: int) -> None:
        """Move on and write `row`, in one call of the kernel."""
        job = self._job_to_advance(generations)
        arguments = (arrays, job, self._outputs, _UNDER_WAY, generations)
        self._calls += 1
        if self._calls == _MANY_CALLS:
            self._run = compiled_for(loop.run, arguments)
        self._run(*arguments)

    def _observe(self) -> None:
        self._step_at_once(self.arrays, 0)

    def _do(
        self, job: Job, rows: np.ndarray, filled: int, tick: Tick, must_pause: MustPause = never
    ) -> int:
        """Take the present run on in slices, and return how many of `rows` are then filled."""
        outputs, place = self._outputs._replace(rows=rows[None]), Place(0, True, filled)
        for budget in slice_lengths(self._first_slice):
            before = self.generation
            stop, reached, left = loop.run(self.arrays, job, outputs, place, budget)
            place = Place(*reached)
            self.work += budget - left
            tick(self.generation - before)
            if stop != loop.OUT_OF_BUDGET or must_pause():
                break
        return place.filled

    def advance(self, generations: int, tick: Tick = ignore) -> None:
        self._do(self._job_to_advance(generations), self.row[None], 0, tick)

    def _path(self, job: Job, rows: np.ndarray, tick: Tick) -> Steps:
        filled = self._do(job, rows, 1, tick)
        self.row[:] = rows[filled - 1]
        return Steps(job.ends[:filled], rows[:filled])

    def path(self, until: int, longest: int | None = None, tick: Tick = ignore) -> Steps:
        ends, rows = self._step_buffers()
        left = until - self.generation
        if left <= 0:
            return Steps(ends[:1], rows[:1])
        if longest is None:
            ends[1:] = until
            return self._path(Job(until, ends, self._step), rows, tick)
        every = min(longest, left)
        count = min(left // every, self._most_steps)
        return self.path_through(self.generation + every * np.arange(1, count + 1), tick)

    def path_through(self, generations: np.ndarray, tick: Tick = ignore) -> Steps:
        """Return a `path` whose steps end at these rising generations, as far as there is room."""
        ends, rows = self._step_buffers()
        stop = 1 + min(len(generations), self._most_steps)
        ends[1:stop] = generations[: stop - 1]
        return self._path(Job(int(ends[stop - 1]), ends[:stop]), rows, tick)

    def _record(
        self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick, must_pause: MustPause
    ) -> None:
        if self.generation <= settings.burn_in:
            self._sums_before_wait[:] = 0
        if self.generation < until:
            filled = self.generation // settings.record_every + 1
            self._do(_job_of(settings, until, len(rows)), rows, filled, tick, must_pause)
        self._observe()

    def _require_small_state(self) -> None:
        if not ENGINES[self._engine].can_be_saved:
            raise ValueError(f'a run of engine="{self._engine}" cannot be saved; use "counts"')

    def save(self) -> dict[str, Any]:
        self._require_small_state()
        return {**super().save(), "sums_before_wait": self._sums_before_wait.tolist()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._require_small_state()
        # Versions before 0.4 drew no waits. A wait has no memory, so their runs go on without one.
        saved = {"clock": [0, 0, 0], "sums_before_wait": saved["sums"], **saved}
        self.state.known[PLAYED] = True
        self.state.known[EXPECTED] = False
        self._sums_before_wait[:] = saved["sums_before_wait"]
        super().restore(saved)

    def fill_outputs(self, settings: RunSettings, outputs: RunOutputs, tick: Tick) -> None:
        job = _job_of(settings, settings.generations, outputs.rows.shape[1])
        place, done = _NOT_BEGUN, 0.0
        budgets = slice_lengths(self._first_slice)
        while place.run < len(outputs.keys):
            _, reached, _ = loop.run(self.arrays, job, outputs, place, next(budgets))
            place = Place(*reached)
            now = place.run + (self.generation / (job.until + 1) if place.begun else 0)
            tick(now - done)
            done = now


def new_population(
    params: Parameters,
    size: int,
    engine: str,
    tolerance: float | None = None,
    *,
    network: Network | None = None,
    rough_start: bool = False,
    sparse_games: bool = False,
) -> BasePopulation:
    """Allocate a population on any engine, given a size that `checked_size` has passed.

    With `rough_start`, leap does without the short leaps that make the first generations' law
    accurate. That suits a run of which we only ask where it goes.

    With `sparse_games`, where selection does not depend on the games, the steps of an exact engine
    show one round of games until somebody changes strategy. That suits averages, which keep their
    expected values.
    """
    tolerance = checked_tolerance(engine, tolerance)
    if engine == "leap" and tolerance:
        return LeapPopulation(params, size, tolerance, **({"age": 1.0} if rough_start else {}))
    return Population(params, size, engine, sparse_games, network)


def new_outputs(keys: np.ndarray, columns: int, records: int) -> RunOutputs:
    """Allocate the outputs of the runs that `keys` seed."""
    runs = len(keys)
    rows, sums = np.empty((runs, records, columns)), np.zeros((runs, columns))
    last, winner = np.empty((2, runs), np.int64)
    return RunOutputs(keys, rows, sums, last, winner, np.zeros((runs, CAUSES)))
