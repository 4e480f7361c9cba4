"""`triggersim batch`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import experiments
from abm.support import checks
from abm.support.parallel import tell
from experiments import files
from experiments.cli import options as o
from experiments.cli.terminal import Output, working

_SCHEDULER = "A Dask scheduler's address or file."
_DRY_RUN = "Only count the runs and estimate the cost."
_QUANTITY = "The column to plot, in place of the measure's main one."
_NO_LOCK = "For a file system without locks: leave --out unguarded."
_TABLE = "Write the runs to a .csv, .parquet or .xlsx file."


def batch(
    spec: Annotated[Path, typer.Argument(help="The batch's TOML file, or a finished folder.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results.")] = None,
    workers: o.Workers = None,
    scheduler: Annotated[str | None, typer.Option(help=_SCHEDULER)] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help=_DRY_RUN)] = False,
    plot: o.Plot = None,
    as_json: o.Json = False,
    quantity: Annotated[str | None, typer.Option(help=_QUANTITY)] = None,
    no_lock: Annotated[bool, typer.Option("--no-lock", help=_NO_LOCK)] = False,
    table: Annotated[Path | None, typer.Option(help=_TABLE)] = None,
    x: Annotated[str | None, typer.Option(help="What --plot shows along the x axis.")] = None,
    hue: Annotated[str | None, typer.Option(help="What --plot shows by colour.")] = None,
    col: Annotated[str | None, typer.Option(help="What --plot shows in panels.")] = None,
) -> None:
    """Run a sweep. The same command resumes it, and computes only what is new or longer.

    Examples:
      triggersim batch examples/convergence.toml --dry-run
      triggersim batch examples/payoffs.toml --out results --plot sweep.png
      triggersim batch results --table runs.xlsx
    """
    from experiments.batch.results.result import stored_result
    from experiments.batch.running.dry_run import estimate_batch
    from experiments.batch.running.runner import run_spec
    from experiments.batch.spec.spec import read_spec
    from experiments.plots.sweeps.batch_columns import check_plot

    spec = spec.expanduser()
    out, table = out and files.full_path(out), table and table.expanduser()
    drawn: dict[str, Any] = {"quantity": quantity, "x": x, "hue": hue, "col": col}
    if not plot:
        _refuse_unused(drawn, "chooses what --plot draws; add --plot, or drop it")
    files.check_target("--table", table, files.BATCH_TABLE_SUFFIXES, coming=out)
    output = Output(None, plot, as_json, coming=out)
    if spec.is_dir():
        running = {"out": out, "workers": workers, "scheduler": scheduler, "dry-run": dry_run}
        _refuse_unused(running | {"no-lock": no_lock}, f"needs a spec, and {spec} is a folder")
        result = stored_result(spec)
    else:
        checked = read_spec(spec)
        if plot:
            check_plot(checked, x, hue, col)
        if dry_run:
            estimate = estimate_batch(checked, out, workers)
            return output.deliver(repr(estimate), vars(estimate))
        with working("Running") as progress:
            result = run_spec(checked, _folder(out), workers, scheduler, progress, not no_lock)
    try:
        text, summary = repr(result), vars(result)
        output.deliver(text, summary, draw=lambda: experiments.plot_batch(result, **drawn))
    finally:
        if table:
            files.write_table(experiments.load_runs(result.folder), table)
            tell(f"Wrote {table}")
    raise typer.Exit(bool(result.failed))


def _refuse_unused(options: dict[str, Any], reason: str) -> None:
    for name, value in options.items():
        if value:
            raise ValueError(f"--{name} {reason}")


def _folder(out: Path | None) -> Path:
    if out is None:
        raise ValueError("--out must name a folder for the results, such as --out results")
    if out.suffix.lower() in files.BATCH_TABLE_SUFFIXES and not out.exists():
        checks.warn(f"--out makes a folder called {out}; for one file of runs, use --table {out}")
    return out
