"""`triggersim run`."""

from typing import Annotated

import abm
import experiments
import mean_field
from abm import Parameters
from experiments.cli import options as o
from experiments.cli.terminal import Output, working


@o.model_command()
def run(
    params: Parameters,
    output: Output,
    population_size: o.Size = 10_000,
    generations: o.Generations = 500,
    replicates: o.Replicates = 1,
    seed: o.Seed = None,
    record_every: Annotated[int, o.number("Keep every so many generations.")] = 1,
    engine: o.Engine = "individuals",
    tolerance: o.Tolerance = None,
    workers: o.Workers = None,
) -> None:
    """Simulate a finite population, and compare its last generation with the map.

    Examples:
      triggersim run -N 1e5 --replicates 20 --plot run.png
      triggersim run -N 1e9 --engine counts --generations 2e5 --record-every 100
      triggersim run -N 1e9 --engine leap --generations 1e7 --record-every 1e4
    """
    from abm.engines.tables import for_a_file
    from experiments.cli.summaries import run as summaries

    with working("Simulating") as progress:
        settings = (population_size, generations, replicates, seed, record_every, engine, workers)
        table = abm.simulate(params, *settings, tolerance=tolerance, progress=progress)
    the_map = None
    if summaries.map_is_affordable(params, table.attrs):
        with working("Iterating the map") as progress:
            the_map = mean_field.trajectory(
                params, generations, generations or 1, progress=progress
            )
    last = summaries.last_generation(params, table, the_map)
    summary = {**table.attrs, "last_generation": last}
    text = summaries.of_run(table.attrs, last)
    output.deliver(text, summary, for_a_file(table), lambda: experiments.plot_run(table))
