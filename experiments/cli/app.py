"""The list of commands, and how they end."""

import importlib
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from abm.support.parallel import tell
from abm.version import __version__

FAILED, BAD_INPUT = 1, 2
# Each is the function of that name in the file of that name in commands/.
COMMANDS = (
    "run",
    "steady",
    "converge",
    "deviations",
    "attractors",
    "bifurcation",
    "stability",
    "lifetimes",
    "fixation",
    "figures",
    "batch",
    "explore",
    "compile",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in COMMANDS:
    app.command()(getattr(importlib.import_module(f"experiments.cli.commands.{name}"), name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"triggersim {__version__}")
        raise typer.Exit


@app.callback()
def _triggersim(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """The n-person Prisoner's Dilemma with trigger strategies, in finite and infinite populations.

    Examples:
      triggersim converge --plot convergence.png
      triggersim run -N 1e9 --engine counts --out run.parquet
      triggersim run --help
    """


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_args, **_kwargs: tell(f"Warning: {message}")
            app(argv, prog_name="triggersim")
    except SystemExit as end:
        return int(end.code or 0)
    except (ValueError, TypeError) as error:
        tell(f"Error: {error}")
        return BAD_INPUT
    except MemoryError:
        tell(
            "Error: out of memory; raise --record-every, or use --engine counts or fewer --workers"
        )
        return FAILED
    except (OSError, ImportError) as error:
        tell(f"Error: {error}")
        return FAILED
    return 0
