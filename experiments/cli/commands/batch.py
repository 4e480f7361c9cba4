"""`triggersim batch`."""

from pathlib import Path
from typing import Annotated

import typer

import experiments
from experiments.cli import options as o
from experiments.cli.terminal import Output, working


def batch(
    spec: Annotated[Path, typer.Argument(help="The batch's TOML file.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results.")] = None,
    workers: o.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(help="A Dask scheduler's address or file.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the runs and estimate the cost.")
    ] = False,
    plot: o.Plot = None,
    as_json: o.Json = False,
    quantity: Annotated[
        str | None, typer.Option(help="The column to plot, in place of the measure's main one.")
    ] = None,
    no_lock: Annotated[
        bool,
        typer.Option("--no-lock", help="For a file system without locks: leave --out unguarded."),
    ] = False,
) -> None:
    """Run a sweep. The same command resumes it, and computes only what is new or longer.

    Examples:
      triggersim batch examples/convergence.toml --dry-run
      triggersim batch examples/payoffs.toml --out results --plot sweep.png
    """
    from experiments.batch.running.dry_run import estimate_batch
    from experiments.batch.running.runner import run_spec
    from experiments.batch.spec.spec import read_spec
    from experiments.plots.batches import plotted_columns

    if quantity and not plot:
        raise ValueError("--quantity chooses what --plot draws; add --plot, or drop it")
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
        result = run_spec(checked, out, workers, scheduler, progress, not no_lock)
    output.deliver(
        repr(result), vars(result), draw=lambda: experiments.plot_batch(result, quantity=quantity)
    )
    raise typer.Exit(bool(result.failed))
