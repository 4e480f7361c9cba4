"""The settings of some runs, and making them as one block across cores."""

from typing import Any, NamedTuple

import numpy as np

from abm.engines.base import BasePopulation, RunSettings
from abm.engines.catalogue import (
    checked_tolerance,
    doubt_about,
    engine_settings,
    memory_needed,
    seconds_per_generation,
    warn_before_a_run,
)
from abm.engines.loop import RunOutputs
from abm.engines.population import checked_size_or_network, new_outputs, new_population
from abm.engines.strain import doubts_of
from abm.engines.tables import provenance, record_count
from abm.estimates.autocorrelation import block_edges
from abm.game.interface import new_game
from abm.parameters.network.fit import as_played
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters
from abm.parameters.rows import row_length
from abm.sampling.seeds import resolve_seed, stream_keys
from abm.support import checks
from abm.support.parallel import ProgressLike, Tick, thread_map
from abm.support.resources import require_memory, worker_count, workers_that_fit


class Runs(NamedTuple):
    """The checked settings of some runs. The generations after `burn_in` are measured."""

    params: Parameters
    population_size: int
    generations: int
    burn_in: int
    replicates: int
    seed: int
    engine: str
    tolerance: float | None = None
    network: Network | None = None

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
    ) -> "Runs":
        """Check a user's values. The default burn-in is a tenth of the run."""
        size, network = checked_size_or_network(params, population_size, engine)
        generations = checks.generation_count(generations, low=1)
        burn_in = checks.burn_in(generations // 10 if burn_in is None else burn_in, generations)
        replicates = checks.whole("replicates", replicates, 1, 10_000)
        seed = resolve_seed(seed)
        tolerance = checked_tolerance(engine, tolerance)
        warn_before_a_run(params, size, engine)
        return cls(params, size, generations, burn_in, replicates, seed, engine, tolerance, network)

    @property
    def measured(self) -> int:
        """The number of generations that are measured in each run."""
        return self.generations - self.burn_in

    @property
    def edges(self) -> np.ndarray:
        """The first generation of each measured block, and the one after the last."""
        return block_edges(self.measured) + self.burn_in + 1

    @property
    def memory(self) -> int:
        """The bytes that one population takes."""
        return memory_needed(self.params, self.population_size, self.engine, self.network)

    def make_table(self) -> None:
        """Make any table of the game now, where Ctrl-C can stop it. It is then kept."""
        new_game(as_played(self.params, self.network))

    def new_population(self, **options: Any) -> BasePopulation:
        """Allocate a population for these runs."""
        settings = (self.params, self.population_size, self.engine, self.tolerance)
        return new_population(*settings, network=self.network, **options)

    def engine_doubts(self, strains: np.ndarray) -> list[str]:
        """Say why the engine may be inaccurate, given the runs' strains. Timing does not matter."""
        general = doubt_about(self.params, self.population_size, self.engine)
        return [general, *doubts_of(strains, self.tolerance, timing=False)]

    def attrs(self, **more: Any) -> dict[str, Any]:
        """Return what is needed to repeat the runs."""
        settings = self._asdict()
        engine = engine_settings(settings.pop("engine"), settings.pop("tolerance"))
        return provenance(**settings, **engine, **more)


def _ways_to_fewer_rows(records: int, replicates: int) -> str:
    ways = []
    if records > 2:
        ways.append("raise record_every")
    if replicates > 1:
        ways.append("lower replicates")
    return " or ".join(ways) or 'use engine="counts"'


def run_replicates(
    runs: Runs, record_every: int | None, workers: int | None, progress: ProgressLike
) -> RunOutputs:
    """Make the runs across cores, and keep every so many rows.

    With None it keeps no rows, and stops each run once one strategy holds everyone. That needs an
    exact engine.
    """
    params, size, engine = runs.params, runs.population_size, runs.engine
    last, replicates, columns = runs.generations, runs.replicates, row_length(params)
    settings = RunSettings(last, record_every or last, last, until_absorbed=record_every is None)
    records = record_count(last, record_every) if record_every else 0
    output = 8 * replicates * ((records + 1) * (columns + 4) + 2)
    rows = f"{replicates * max(records, 1):,} rows of results"
    require_memory(output + runs.memory, rows, _ways_to_fewer_rows(records, replicates))
    workers = workers_that_fit(worker_count(workers), runs.memory, output)
    outputs = new_outputs(stream_keys(runs.seed, 0, replicates), columns, records)
    runs.make_table()
    # Several pieces for each worker even out the load, unless a piece would be all overhead.
    cost = seconds_per_generation(params, size, engine, settings.record_every, last, runs.network)
    seconds = replicates * (last + 1) * cost
    pieces = 1 if workers == 1 else max(1, min(replicates, 16 * workers, int(seconds / 0.002)))

    def work(piece: int, tick: Tick) -> None:
        some = slice(replicates * piece // pieces, replicates * (piece + 1) // pieces)
        part = RunOutputs(*(array[some] for array in outputs))
        runs.new_population().fill_outputs(settings, part, tick)

    thread_map(work, range(pieces), workers, replicates, progress)
    return outputs
