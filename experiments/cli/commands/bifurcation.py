"""`triggersim bifurcation`."""

from typing import Annotated, Any

import typer

import experiments
import mean_field
from abm import Parameters
from abm.support import checks
from experiments.cli import options as o
from experiments.cli.terminal import Output, working
from experiments.notation import caption


@o.model_command("initial")
def bifurcation(
    params: Parameters,
    output: Output,
    parameter: Annotated[str, typer.Argument(help="The one to vary, such as mu or P.")],
    low: Annotated[float, o.number("Its least value.", "--from")],
    high: Annotated[float, o.number("Its greatest value.", "--to")],
    points: Annotated[int, o.number("How many values.")] = 40,
    log: Annotated[bool, typer.Option("--log", help="Space them in equal ratios.")] = False,
    seed: o.Seed = None,
    budget: Annotated[float, o.number("Scales the starts, and the work for each.")] = 1,
    quantity: Annotated[str, typer.Option(help="What --plot shows.")] = "mean_payoff",
    workers: o.Workers = None,
) -> None:
    """Follow the infinite population's fixed points and cycles along one parameter.

    Examples:
      triggersim bifurcation mu --from 1e-4 --to 0.1 --log --plot branches.png
      triggersim bifurcation P --from 0.05 --to 0.95 -n 4 --out branches.csv
    """
    import numpy as np

    from abm.parameters.labels import size_columns
    from abm.parameters.rows import row_columns

    checks.choice("--quantity", quantity, [*row_columns(params), *size_columns(params)])
    if quantity != "mean_payoff" and not output.plot:
        raise ValueError("--quantity chooses what --plot draws; add --plot, or drop it")
    ends = sorted([checks.finite("--from", low), checks.finite("--to", high)])
    if log and ends[0] <= 0:
        raise ValueError(f"--log needs values above 0, got {ends[0]:g}")
    spaced: Any = np.geomspace if log else np.linspace
    values = spaced(*ends, checks.whole("--points", points, 2, 10_000))
    with working("Following the branches") as progress:
        result = mean_field.bifurcation(
            params, parameter, values, seed, budget=budget, workers=workers, progress=progress
        )
    tables = {"table": result.table, "events": result.events}
    summary = {**result.table.attrs, **tables, "doubts": result.doubts}
    output.deliver(
        f"{caption(params, without=[result.table.attrs['parameter']])}\n{result!r}",
        summary,
        result.table,
        lambda: experiments.plot_bifurcation(result, quantity=quantity),
    )
