"""Run `triggersim` as a real process."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import abm

ROOT = Path(__file__).parent.parent
SOURCE = Path(abm.__file__).parent.parent  # The checkout, or where a wheel was installed.
COMMAND = [sys.executable, "-m", "triggersim"]


def environment(**more):
    inherited = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return {**inherited, "PYTHONPATH": str(ROOT), **more}


def triggersim(*arguments, cwd=None, env=None, timeout=300, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=env or environment(),
        timeout=timeout,
        capture_output=True,
        encoding="utf-8",
        check=False,
        **options,
    )


@contextlib.contextmanager
def started(command, log, cwd=None, env=None):
    """Yield a process in its own group, whose output goes to the file `log`, and end it after."""
    with log.open("w") as file:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=cwd or log.parent,
            env=env or environment(),
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result
