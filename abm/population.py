"""One finite population, and blocks of runs: the Python side of the compiled dynamics."""

from typing import Any

import numpy as np

from abm import counts, dynamics, individuals
from abm.dynamics import Block, Plan
from abm.engines import checked_population, memory_needed, seconds_per_generation
from abm.parallel import Progress, Tick, ignore, slice_lengths, slices, thread_map
from abm.parameters import Parameters, law_of
from abm.resources import require_memory, worker_count, workers_that_fit
from abm.seeds import stream_keys
from abm.state import new_state, private_zeros
from abm.tables import record_count


def checked_size(params: Parameters, population_size: Any, engine: Any) -> int:
    """Check that `engine` can hold this population here, and return its size."""
    law_of(params)
    size = checked_population(population_size, params.group_size, engine)
    require_memory(
        memory_needed(params.group_size, size, engine),
        f"population_size={size:,}",
        'use engine="counts", whose memory does not depend on the population size',
    )
    return size


class Population:
    """The arrays of one population, which can be used for run after run."""

    def __init__(self, params: Parameters, size: int, engine: str) -> None:
        n = params.group_size
        self.law, self.initial = law_of(params), params.initial_counts(size)
        self.room = (counts if engine == "counts" else individuals).allocate(n, size)
        self.state = new_state(n)
        self.row = private_zeros(n + 3, np.float64)
        self._first_slice = int(0.005 / seconds_per_generation(n, size, engine))

    def begin(self, seed: int, replicate: int = 0) -> None:
        """Start a run at generation 0, and write that to `row`."""
        key = stream_keys(seed, replicate, 1)[0]
        dynamics.begin(self.room, self.state, self.law, self.initial, key)
        dynamics.observe(self.state, self.law.scale, self.row)

    def run_rows(self, rows: np.ndarray, tick: Tick = ignore) -> None:
        """Run one generation for each of `rows`, and write it there."""
        for start, stop in slices(len(rows), self._first_slice):
            dynamics.run_rows(self.room, self.state, self.law, rows[start:stop])
            tick(stop - start)

    def run_block(self, plan: Plan, block: Block, tick: Tick) -> None:
        """Fill in `block`. Each run ticks 1 in all."""
        run, t, done = 0, 0, 0.0
        budgets = slice_lengths(self._first_slice)
        arrays = (self.room, self.state, self.law, self.initial, plan, block, self.row)
        while run < len(block.keys):
            run, t = dynamics.run_block(*arrays, run, t, next(budgets))
            now = run + t / (plan.generations + 1)
            tick(now - done)
            done = now


def new_block(keys: np.ndarray, n: int, records: int) -> Block:
    """Allocate the outputs of the runs that `keys` seed."""
    runs = len(keys)
    return Block(
        keys,
        np.empty((runs, records, n + 3)),
        np.zeros((runs, n + 3)),
        np.empty((runs, 2), np.int64),
    )


def run_replicates(
    params: Parameters,
    size: int,
    engine: str,
    plan: Plan,
    *,
    replicates: int,
    seed: int,
    workers: int | None,
    progress: Progress | None,
) -> Block:
    """Run replicates 0..replicates-1 across cores. Runs until absorption keep no rows."""
    n, workers = params.group_size, worker_count(workers)
    records = 0 if plan.until_absorbed else record_count(plan.generations, plan.record_every)
    output = 8 * replicates * ((records + 1) * (n + 7) + 2)
    each = memory_needed(n, size, engine)
    ways_out = ["raise record_every"] * (records > 2) + ["lower replicates"] * (replicates > 1)
    require_memory(
        output + each,
        f"{replicates * max(records, 1):,} rows of results",
        " or ".join(ways_out) or 'use engine="counts"',
    )
    workers = workers_that_fit(workers, each, output)
    block = new_block(stream_keys(seed, 0, replicates), n, records)
    # Several pieces for each worker even out the load, unless a piece would be all overhead.
    seconds = replicates * (plan.generations + 1) * seconds_per_generation(n, size, engine)
    pieces = 1 if workers == 1 else max(1, min(replicates, 16 * workers, int(seconds / 0.002)))

    def work(piece: int, tick: Tick) -> None:
        runs = slice(replicates * piece // pieces, replicates * (piece + 1) // pieces)
        part = Block(*(array[runs] for array in block))
        Population(params, size, engine).run_block(plan, part, tick)

    thread_map(work, range(pieces), workers, replicates, progress)
    return block
