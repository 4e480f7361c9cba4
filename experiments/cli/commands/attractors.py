"""`triggersim attractors`."""

from typing import Annotated

import mean_field
from abm import Parameters
from experiments.cli import options as o
from experiments.cli.terminal import Output, working


@o.model_command("initial", "plot")
def attractors(
    params: Parameters,
    output: Output,
    starts: Annotated[int, o.number("Random initial populations, beside the pure ones.")] = 200,
    seed: o.Seed = None,
    budget: Annotated[float, o.number("Scales the work before a start is undecided.")] = 1,
    workers: o.Workers = None,
) -> None:
    """List the mean field's attractors, with the share of starts that reach each.

    Examples:
      triggersim attractors
      triggersim attractors -n 4 -P 0.5 --mu 1e-4 --json
    """
    from abm.engines.tables import provenance
    from experiments.cli.summaries import attractors as summaries

    with working("Following the starts") as progress:
        found = mean_field.attractors(params, seed, starts, budget, workers, progress=progress)
    table = summaries.attractor_table(found)
    table.attrs = provenance(params, starts=starts, budget=budget, seed=found[0].seed)
    output.deliver(
        summaries.of_attractors(table.attrs, found), {**table.attrs, "attractors": table}, table
    )
