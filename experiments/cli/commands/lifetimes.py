"""`triggersim lifetimes`."""

from typing import Annotated, Any

import typer

import experiments
import mean_field
from abm import Parameters
from experiments.cli import options as o
from experiments.cli.terminal import Output, working

_SIZES = "The values of N, such as 1e4,2e4. By default, those at which escapes can just be seen."
_ENGINE = "leap, an approximation; or exact and far slower: counts, individuals, auto."
_DWELL = "Generations in another basin that make an escape. Chosen if not given."


@o.model_command("initial")
def lifetimes(
    params: Parameters,
    output: Output,
    population_sizes: Annotated[Any, o.numbers(_SIZES, "--population-sizes", "-N")] = None,
    escapes: Annotated[int, o.number("Escapes to wait for, for each attractor and N.")] = 30,
    radius: Annotated[float, o.number("Shares this near an attractor are in its basin.")] = 0.05,
    budget: Annotated[float, o.number("Scales the work before runs are cut off.")] = 1,
    starts: Annotated[int, o.number("Random initial populations, to find the attractors.")] = 60,
    seed: o.Seed = None,
    engine: Annotated[str, typer.Option(help=_ENGINE)] = "leap",
    tolerance: o.Tolerance = None,
    workers: o.Workers = None,
    dwell: Annotated[int | None, o.number(_DWELL)] = None,
) -> None:
    """Measure how long a population stays at each attractor, and which wins as N grows.

    Examples:
      triggersim lifetimes --plot lifetimes.png
      triggersim lifetimes -N 1e4,2e4,3e4 --escapes 100 --out lifetimes.csv
    """
    from experiments.cli.summaries.attractors import attractor_table
    from experiments.cli.summaries.lifetimes import of_lifetimes

    with working("Waiting for escapes") as progress:
        settings = (population_sizes, escapes, radius, budget, seed, engine, workers)
        result = mean_field.lifetimes(
            params, *settings, tolerance=tolerance, starts=starts, dwell=dwell, progress=progress
        )
    summary = {
        **result.table.attrs,
        **vars(result),
        "attractors": attractor_table(result.attractors),
    }
    text = of_lifetimes(result)
    output.deliver(text, summary, result.table, lambda: experiments.plot_lifetimes(result))
