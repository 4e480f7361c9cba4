"""`triggersim compile`."""

from experiments.cli import options as o
from experiments.cli.terminal import working


def compile(workers: o.Workers = None) -> None:
    """Compile everything ahead of time, so that no later call pauses to.

    The code is kept in the installation, or in the folder that NUMBA_CACHE_DIR names.

    Examples:
      triggersim compile
      triggersim compile --workers 4
    """
    from experiments.compiling import compile_everything

    with working("Compiling") as progress:
        was_missing = compile_everything(workers, progress)
    print("Everything is compiled." if was_missing else "Everything was compiled already.")
