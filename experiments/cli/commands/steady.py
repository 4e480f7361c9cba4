"""`triggersim steady`."""

from typing import Annotated

import typer

import experiments
import mean_field
from abm import Parameters
from experiments.cli import options as o
from experiments.cli.terminal import Output, working
from mean_field.finite_size import defaults

_PRECISION = "The half-width to reach, for cooperation and for the payoff as a share of its range."
_BUDGET = "The most work for each N. 1 is about a minute of one core."
_METHOD = "exact, sample, or auto: solve the chain where that is cheap."
_ENGINE = "individuals, counts, or leap: an approximation. By default exact if the budget allows."


@o.model_command("initial")
def steady(
    params: Parameters,
    output: Output,
    population_sizes: o.Sizes = o.listed(defaults.STEADY_SIZES),
    precision: Annotated[float, o.number(_PRECISION)] = 0.02,
    budget: Annotated[float, o.number(_BUDGET)] = 1,
    seed: o.Seed = None,
    method: Annotated[str, typer.Option(help=_METHOD)] = "auto",
    engine: Annotated[str | None, typer.Option(help=_ENGINE)] = None,
    workers: o.Workers = None,
) -> None:
    """Find what populations of several sizes do in the long run, beside the infinite one.

    Examples:
      triggersim steady -n 4 -N 20,100,1e3,1e4,1e6,inf --plot steady.png
      triggersim steady -N 500 --mu 1e-5 --precision 0.05 --out steady.csv
    """
    from experiments.cli.summaries.attractors import attractor_table
    from experiments.cli.summaries.steady import of_steady_states

    with working("Finding the long run") as progress:
        settings = (population_sizes, precision, budget, seed)
        result = mean_field.steady_state_by_size(
            params, *settings, method=method, engine=engine, workers=workers, progress=progress
        )
    summary = {
        **result.table.attrs,
        "table": result.table,
        "states": [each.states for each in result.results],
        "attractors": attractor_table(result.attractors),
        "doubts": result.doubts,
    }
    text = of_steady_states(result)
    output.deliver(text, summary, result.table, lambda: experiments.plot_steady_state(result))
