"""`triggersim figures`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import options as o
from experiments.cli.terminal import Output, working

_OUT = Path("figures")
_NAMES = "Figures by name or by their number in the paper. All by default."
_SIZE = "Draw figures 3 to 7 for this N, beside the infinite population."
_GENERATIONS = "The length of each run. By default 2e6 to 2e8, by figure."
_ENGINE = "leap by default, an approximation. The exact ones are far slower."
_FINITE: dict[str, Any] = {"rich_help_panel": "A finite population"}


def figures(
    names: Annotated[list[str] | None, typer.Argument(help=_NAMES)] = None,
    out: Annotated[Path, typer.Option(help="The folder for the pictures and their data.")] = _OUT,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use coarse grids, and with -N shorter runs.")
    ] = False,
    picture_format: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
    workers: o.Workers = None,
    as_json: o.Json = False,
    population_size: Annotated[
        int | None, o.number(_SIZE, "--population-size", "-N", **_FINITE)
    ] = None,
    generations: Annotated[int | None, o.number(_GENERATIONS, **_FINITE)] = None,
    seed: Annotated[int | None, o.number("Fixes the runs.", **_FINITE)] = None,
    engine: Annotated[str | None, typer.Option(help=_ENGINE, **_FINITE)] = None,
    tolerance: Annotated[float | None, o.number("The error allowed in a leap.", **_FINITE)] = None,
) -> None:
    """Reproduce the figures of Eriksson and Lindgren (2005), each with its data.

    The names:
      1 equilibrium-payoff        2 eigenvalues
      3 payoff-map-from-defect    4 payoff-map-from-s3
      5 payoff-by-mutation-rate   6 cycle
      7 payoff-by-group-size

    Examples:
      triggersim figures --quick --out figures
      triggersim figures cycle 5 --format pdf
      triggersim figures -N 1e5 --seed 1
    """
    from abm.engines.catalogue import approximation_note
    from experiments.paper.catalogue import make_figures
    from experiments.paper.finite import FiniteRuns

    out = out.expanduser()
    finite = None
    for_runs = {"generations": generations, "seed": seed, "engine": engine, "tolerance": tolerance}
    if population_size is not None:
        finite = FiniteRuns.checked(population_size, generations, seed, engine or "leap", tolerance)
    elif given := [name for name, value in for_runs.items() if value is not None]:
        raise ValueError(f"--{given[0]} has no effect on an infinite population; give -N too")
    with working("Computing") as progress:
        made = make_figures(names or [], out, quick, picture_format, workers, progress, finite)
    lines = []
    settings = finite.settings() if finite else {}
    if finite:
        runs = "N = {population_size:,}, seed {seed}: the second half of one run for each point"
        lines += [runs.format(**settings), approximation_note(settings)]
    lines += [each.text() for each in made]
    summary = {"figures": [each._asdict() for each in made], **settings}
    Output(None, None, as_json).deliver("\n".join(filter(None, lines)), summary)
