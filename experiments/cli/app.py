"""The list of commands, and how they end."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from abm.version import __version__
from experiments.cli import analyses, studies
from experiments.cli.terminal import tell

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_SECONDS_TO_TIDY_UP = 1.5

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(analyses.run, analyses.converge, analyses.deviations, analyses.attractors),
    *(studies.figures, studies.batch, studies.explore),
):
    app.command()(command)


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
        tell("Error: " + str(error).replace('engine="counts"', "--engine counts"))
        return BAD_INPUT
    except MemoryError:
        tell(
            "Error: out of memory; raise --record-every, or use --engine counts or fewer --workers"
        )
        return FAILED
    except OSError as error:
        tell(f"Error: {error}")
        return FAILED
    return 0


def console() -> NoReturn:
    """Run `main` as the process, which Ctrl-C ends promptly wherever it is."""
    os.environ["MPLBACKEND"] = "Agg"
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    interrupted = threading.Event()

    def leave() -> None:
        # Not sys.exit, which would wait for every thread to finish its generation.
        tell("Interrupted.")
        os._exit(INTERRUPTED)

    def interrupt(*_arguments: Any) -> NoReturn:
        # The compiler and extension modules can swallow the exception, or turn it into another.
        interrupted.set()
        sys.unraisablehook = lambda _: None
        threading.Timer(_SECONDS_TO_TIDY_UP, leave).start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        sys.exit(main())
    finally:
        if interrupted.is_set():
            leave()
