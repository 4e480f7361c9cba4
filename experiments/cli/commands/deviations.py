"""`triggersim deviations`."""

from typing import Annotated, Any

import typer

import experiments
import mean_field
from abm import Parameters
from abm.measures.defaults import THRESHOLDS
from experiments.cli import options as o
from experiments.cli.terminal import Output, working
from mean_field.finite_size import defaults

_ENGINE = "individuals, counts, auto (the cheaper of them), or leap: an approximation."
_THRESHOLDS = "Cooperation at collapse and at recovery."
_DWELL = "Generations that confirm a switch. 10/δ by default."


@o.model_command()
def deviations(
    params: Parameters,
    output: Output,
    population_sizes: o.Sizes = o.listed(defaults.DEVIATION_SIZES),
    generations: o.Generations = defaults.DEVIATION_GENERATIONS,
    burn_in: Annotated[int | None, o.number("Generations left out. A tenth by default.")] = None,
    replicates: o.Replicates = defaults.DEVIATION_REPLICATES,
    seed: o.Seed = None,
    engine: Annotated[str, typer.Option(help=_ENGINE)] = "auto",
    tolerance: o.Tolerance = None,
    horizon: Annotated[int, o.number("Generations over which to compare with the map.")] = 200,
    thresholds: Annotated[Any, o.numbers(_THRESHOLDS)] = o.listed(THRESHOLDS),
    dwell: Annotated[int | None, o.number(_DWELL)] = None,
    workers: o.Workers = None,
) -> None:
    """Measure how populations of several sizes differ from the mean field.

    Examples:
      triggersim deviations --plot deviations.png
      triggersim deviations -n 4 -P 0.3 -N 1e3,1e6,1e9 --initial defect
      triggersim deviations --engine leap -N 1e4,1e6,1e8 --generations 1e8
    """
    from experiments.cli.summaries import deviations as summaries
    from experiments.cli.summaries.attractors import attractor_table

    with working("Simulating") as progress:
        settings = (population_sizes, generations, burn_in, replicates, seed, engine, workers)
        result = mean_field.deviations(
            params,
            *settings,
            horizon=horizon,
            thresholds=thresholds,
            dwell=dwell,
            tolerance=tolerance,
            progress=progress,
        )
    ends = attractor_table(result.attractors)
    summary = {**result.table.attrs, "table": result.table, "attractors": ends}
    summary["doubts"] = result.doubts
    text = summaries.of_deviations(result)
    output.deliver(text, summary, result.table, lambda: experiments.plot_deviations(result))
