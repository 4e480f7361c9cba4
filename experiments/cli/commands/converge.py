"""`triggersim converge`."""

from typing import Annotated, Any

import typer

import experiments
import mean_field
from abm import Parameters
from abm.engines.catalogue import ENGINES
from experiments.cli import options as o
from experiments.cli.terminal import Output, working
from experiments.notation import at_population_size, changes_from_text
from mean_field.finite_size import defaults

_ENGINES = " ".join(f"{name}: {each.help}." for name, each in ENGINES.items() if each.exact)
_ENGINES += " auto: the cheaper of these for each N."


@o.model_command()
def converge(
    params: Parameters,
    output: Output,
    population_sizes: o.Sizes = o.listed(defaults.CONVERGENCE_SIZES),
    generations: o.Generations = 200,
    replicates: o.Replicates = defaults.CONVERGENCE_REPLICATES,
    seed: o.Seed = None,
    engine: Annotated[str, typer.Option(help=_ENGINES)] = "individuals",
    reference: Annotated[
        Any, o.parsed(changes_from_text, "TEXT", "Compare with a changed map, such as T=1.7,P=0.3.")
    ] = None,
    workers: o.Workers = None,
) -> None:
    """Check that growing populations approach the mean-field map.

    The exit status is 1 unless the verdict is "converges".

    Examples:
      triggersim converge --plot convergence.png
      triggersim converge -N 1e4,1e8,1e12 --engine auto
      triggersim converge --reference T=1.7
    """
    from experiments.cli.summaries import converge as summaries

    other = params.replace(**at_population_size(reference, None)) if reference else None
    with working("Simulating") as progress:
        settings = (population_sizes, generations, replicates, seed, engine, other, workers)
        result = mean_field.check_convergence(params, *settings, progress=progress)
    summary = {**result.table.attrs, "converged": result.converged, **vars(result)}
    text = summaries.of_convergence(result)
    output.deliver(text, summary, result.table, lambda: experiments.plot_convergence(result))
    raise typer.Exit(not result.converged)
