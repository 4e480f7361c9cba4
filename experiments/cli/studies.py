"""The commands that go beyond one parameter set: the paper's figures, batches and the page."""

from pathlib import Path
from typing import Annotated

import typer

import experiments
from experiments.cli import options as o
from experiments.cli.terminal import Output, tell, working


def figures(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Figures by name or by their number in the paper. All by default."),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the pictures and their data.")] = Path(
        "figures"
    ),
    quick: Annotated[
        bool, typer.Option("--quick", help="Use coarse grids: about a minute.")
    ] = False,
    picture_format: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
    workers: o.Workers = None,
    as_json: o.Json = False,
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
    """
    from experiments.paper.catalogue import make_figures

    with working("Computing") as progress:
        made = make_figures(names or [], out, quick, picture_format, workers, progress)
    lines = [
        f"{each.picture} and {each.data}"
        + f" ({each.undecided} points undecided)" * bool(each.undecided)
        for each in made
    ]
    Output(None, None, as_json).deliver(
        "\n".join(lines), {"figures": [each._asdict() for each in made]}
    )


def batch(
    spec: Annotated[Path, typer.Argument(help="The batch's TOML file.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results.")] = None,
    workers: o.Workers = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the runs and estimate the cost.")
    ] = False,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Run a sweep. The same command resumes it, and computes only what is new.

    Examples:
      triggersim batch examples/convergence.toml --dry-run
      triggersim batch examples/payoffs.toml --out results --plot sweep.png
    """
    from experiments.batch.estimate import estimate_batch
    from experiments.batch.runner import run_spec
    from experiments.batch.spec import read_spec
    from experiments.plots.batches import plotted_columns

    checked = read_spec(spec)
    if plot:
        plotted_columns(checked.grid.varied)
    output = Output(None, plot, as_json, coming=out)
    if dry_run:
        estimate = estimate_batch(checked, out, workers)
        return output.deliver(repr(estimate), vars(estimate))
    if out is None:
        raise ValueError("--out must name a folder for the results, such as --out results")
    with working("Running") as progress:
        result = run_spec(checked, out, workers, scheduler, progress)
    output.deliver(repr(result), vars(result), draw=lambda: experiments.plot_batch(result))
    raise typer.Exit(bool(result.failed))


def explore(
    port: Annotated[int, o.number("The port on 127.0.0.1. With 0, any free one.")] = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch a population live, in the browser.

    Examples:
      triggersim explore
      triggersim explore --port 9000 --no-open
    """
    from experiments.explore.server import serve

    serve(port, open_browser=not no_open, tell=tell)
