"""`triggersim fixation`."""

import contextlib

import abm
import experiments
from abm import Parameters
from abm.support import checks
from experiments.cli import options as o
from experiments.cli.terminal import Output, working


@o.model_command("initial")
def fixation(params: Parameters, output: Output, population_size: o.Size = 100) -> None:
    """Compute exact fixation probabilities and times, and the small-mutation limit.

    The mutation rate changes no result. It only decides whether to warn that the limit is far.
    A mutation matrix changes the limit.

    Examples:
      triggersim fixation --mu 0 --plot invasions.png
      triggersim fixation -n 4 -N 50 --selection fermi -s 5 --delta 0.02 --mu 1e-6 --json
    """
    from abm.exact.small_mutation_limit import limit_of
    from experiments.cli.summaries import fixation as summaries

    with working("Solving the chains") as progress:
        matrix = abm.fixation_matrix(params, population_size, progress=progress)
    try:
        limit = limit_of(matrix)
    except ValueError:  # A game without such a limit still has its matrix.
        text, values = summaries.of_fixation(matrix, None), summaries.as_values(matrix, None)
        with contextlib.suppress(SystemExit):  # A failed write must not hide this refusal.
            output.deliver(text, values, matrix.table)
        raise
    for doubt in limit.doubts:
        checks.warn(doubt)
    text, values = summaries.of_fixation(matrix, limit), summaries.as_values(matrix, limit)
    output.deliver(text, values, matrix.table, lambda: experiments.plot_invasions(limit))
