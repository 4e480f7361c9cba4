"""`triggersim stability`."""

from typing import Annotated

import experiments
import mean_field
from abm import Parameters
from experiments.cli import options as o
from experiments.cli.terminal import Output, working

_BUDGET = "The most work in all. 1 is about a minute of one core."


@o.model_command("initial")
def stability(
    params: Parameters,
    output: Output,
    seed: o.Seed = None,
    budget: Annotated[float, o.number(_BUDGET)] = 1,
    workers: o.Workers = None,
) -> None:
    """Find which attractor holds a large population, from how rare the escapes from each are.

    Examples:
      triggersim stability --plot escapes.png
      triggersim stability -n 4 -P 0.4 --out escapes.csv
    """
    from experiments.cli.summaries.attractors import attractor_table
    from experiments.cli.summaries.stability import of_stability

    with working("Finding the escapes") as progress:
        result = mean_field.stochastic_stability(
            params, seed, budget=budget, workers=workers, progress=progress
        )
    summary = {
        **result.table.attrs,
        **vars(result),
        "attractors": attractor_table(result.attractors),
        "paths": list(result.paths.values()),  # In the order of the table's rows.
    }
    text = of_stability(result)
    output.deliver(text, summary, result.table, lambda: experiments.plot_escapes(result))
