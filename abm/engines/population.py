"""One finite population, and blocks of runs: the Python side of the compiled dynamics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.engines import loop
from abm.engines.base import BasePopulation, Steps
from abm.engines.catalogue import (
    can_be_saved,
    checked_population,
    checked_tolerance,
    memory_needed,
    require_exact,
    seconds_per_generation,
)
from abm.engines.leap.population import LeapPopulation
from abm.engines.loop import RunOutputs, RunSettings
from abm.engines.state import EXPECTED, PLAYED, PopulationState, new_state
from abm.engines.strain import CAUSES
from abm.engines.tables import record_count
from abm.game.expected_scores import new_scorer
from abm.game.interface import new_game
from abm.parameters.parameters import Parameters, pools_of, rules_of
from abm.parameters.rules import REALISED
from abm.sampling.generator import seed_generator
from abm.sampling.seeds import stream_keys
from abm.support.parallel import (
    ProgressLike,
    Tick,
    ignore,
    slice_lengths,
    slices,
    thread_map,
)
from abm.support.resources import require_memory, worker_count, workers_that_fit

_NO_ROW = np.empty((1, 0))


def checked_size(params: Parameters, population_size: Any, engine: Any) -> int:
    """Check that `engine` can hold this population here, and return its size."""
    rules_of(params)
    size = checked_population(params, population_size, engine)
    require_memory(
        memory_needed(params, size, engine),
        f"population_size={size:,}",
        'use engine="counts", whose memory does not depend on the population size',
    )
    return size


class Population(BasePopulation):
    """A population on an exact engine."""

    state: PopulationState
    _SAVED = ("rng", "counts", "totals", "cooperators")

    def __init__(self, params: Parameters, size: int, engine: str) -> None:
        super().__init__(params, size)
        self._engine = engine
        self.buffers = loop.ENGINE_MODULES[engine].allocate(params, size)
        self.state = new_state(len(params.labels), pools_of(params, size))
        scorer = None if self.rules.selection == REALISED else new_scorer(params)
        self.arrays = loop.Arrays(self.buffers, self.state, self.rules, scorer)
        self._first_slice = int(0.005 / seconds_per_generation(params, size, engine))

    def _begin(self, key: np.ndarray, counts: np.ndarray) -> None:
        seed_generator(self.state.rng, key)
        self.state.counts[:] = counts
        self.state.known[:] = 0
        loop.ENGINE_MODULES[self._engine].populate(self.buffers, self.state)
        self._observe()

    def _observe(self) -> None:
        loop.run_rows(self.arrays, self.row[None], 0)

    def advance(self, generations: int, tick: Tick = ignore) -> None:
        for start, stop in slices(generations, self._first_slice):
            self.generation += stop - start  # First, as Ctrl-C arrives when the kernel returns.
            loop.run_rows(self.arrays, _NO_ROW, stop - start)
            tick(stop - start)
        self._observe()

    def run_rows(self, rows: np.ndarray, tick: Tick = ignore, every: int = 1) -> None:
        """Run `every` generations for each of `rows`, and write the last of them there."""
        for start, stop in slices(len(rows), self._first_slice // every):
            loop.run_rows(self.arrays, rows[start:stop], every)
            self.generation += (stop - start) * every
            tick((stop - start) * every)
        self._observe()

    def path(self, until: int, longest: int | None = None, tick: Tick = ignore) -> Steps:
        ends, rows = self._step_buffers()
        left = max(until - self.generation, 0)
        every = max(min(longest or 1, left), 1)
        count = min(left // every, max(self._most_steps // every, 1))
        ends[1 : count + 1] = self.generation + every * np.arange(1, count + 1)
        if count == 1:  # One step may take long, and `advance` cuts it into slices.
            self.advance(every, tick)
            rows[1] = self.row
        else:
            self.run_rows(rows[1 : count + 1], tick, every)
        return Steps(ends[: count + 1], rows[: count + 1])

    def _record(self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick) -> None:
        outputs = new_outputs(np.zeros((1, 4), np.uint64), len(self.row), 0)
        outputs = outputs._replace(rows=rows[None], sums=self.sums[None])
        arrays = (self.arrays, self.initial, settings, outputs, self.row)
        for start, stop in slices(until - self.generation, self._first_slice):
            loop.fill_outputs(*arrays, 0, self.generation + 1, stop - start)
            self.generation += stop - start
            tick(stop - start)
        self._observe()

    def save(self) -> dict[str, Any]:
        if not can_be_saved(self._engine):
            raise ValueError(f'a run of engine="{self._engine}" cannot be saved; use "counts"')
        return super().save()

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.save()  # Refuses what cannot have been saved.
        self.state.known[PLAYED] = True
        self.state.known[EXPECTED] = 0
        super().restore(saved)

    def fill_outputs(self, settings: RunSettings, outputs: RunOutputs, tick: Tick) -> None:
        run = t = 0
        done = 0.0
        budgets = slice_lengths(self._first_slice)
        arrays = (self.arrays, self.initial, settings, outputs, self.row)
        while run < len(outputs.keys):
            run, t = loop.fill_outputs(*arrays, run, t, next(budgets))
            now = run + t / (settings.generations + 1)
            tick(now - done)
            done = now


def new_population(
    params: Parameters,
    size: int,
    engine: str,
    tolerance: float | None = None,
    *,
    rough_start: bool = False,
) -> BasePopulation:
    """Allocate a population on any engine, given a size that `checked_size` has passed.

    With `rough_start`, leap does without the short leaps that make the first generations' law
    accurate. That suits a run of which we only ask where it goes.
    """
    tolerance = checked_tolerance(engine, tolerance)
    if engine == "leap" and tolerance:
        return LeapPopulation(params, size, tolerance, rough_start)
    return Population(params, size, engine)


def new_outputs(keys: np.ndarray, columns: int, records: int) -> RunOutputs:
    """Allocate the outputs of the runs that `keys` seed."""
    runs = len(keys)
    return RunOutputs(
        keys,
        np.empty((runs, records, columns)),
        np.zeros((runs, columns)),
        np.empty((runs, 2), np.int64),
        np.zeros((runs, CAUSES)),
    )


def _ways_to_fewer_rows(records: int, replicates: int) -> str:
    ways = []
    if records > 2:
        ways.append("raise record_every")
    if replicates > 1:
        ways.append("lower replicates")
    return " or ".join(ways) or 'use engine="counts"'


def run_replicates(
    params: Parameters,
    size: int,
    engine: str,
    settings: RunSettings,
    *,
    replicates: int,
    seed: int,
    workers: int | None,
    progress: ProgressLike,
    tolerance: float | None = None,
) -> RunOutputs:
    """Run replicates 0..replicates-1 across cores. Runs until absorption keep no rows."""
    if settings.until_absorbed:
        require_exact(
            engine, "fixation turns on single individuals and generations, which it skips"
        )
    columns = len(params.labels) + 2
    records = 0
    if not settings.until_absorbed:
        records = record_count(settings.generations, settings.record_every)
    output = 8 * replicates * ((records + 1) * (columns + 4) + 2)
    each = memory_needed(params, size, engine)
    rows = f"{replicates * max(records, 1):,} rows of results"
    require_memory(output + each, rows, _ways_to_fewer_rows(records, replicates))
    workers = workers_that_fit(worker_count(workers), each, output)
    outputs = new_outputs(stream_keys(seed, 0, replicates), columns, records)
    new_game(params)  # A table is made here, where Ctrl-C can stop it, and then kept.
    # Several pieces for each worker even out the load, unless a piece would be all overhead.
    cost = seconds_per_generation(params, size, engine, settings.record_every)
    seconds = replicates * (settings.generations + 1) * cost
    pieces = 1 if workers == 1 else max(1, min(replicates, 16 * workers, int(seconds / 0.002)))

    def work(piece: int, tick: Tick) -> None:
        runs = slice(replicates * piece // pieces, replicates * (piece + 1) // pieces)
        part = RunOutputs(*(array[runs] for array in outputs))
        new_population(params, size, engine, tolerance).fill_outputs(settings, part, tick)

    thread_map(work, range(pieces), workers, replicates, progress)
    return outputs
