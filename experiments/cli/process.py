"""The command as a process. It imports nothing slow before it has taken charge of Ctrl-C."""

import contextlib
import os
import signal
import sys
import threading
from typing import Any, NoReturn

INTERRUPTED = 130
_SECONDS_TO_TIDY_UP = 1


def console() -> NoReturn:
    """Run the command, which Ctrl-C ends promptly wherever it is."""
    os.environ["MPLBACKEND"] = "Agg"
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    interrupted = threading.Event()

    def leave() -> None:
        # Not sys.exit, which would wait for every thread to finish its generation.
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)

    def interrupt(*_arguments: Any) -> NoReturn:
        # The compiler and extension modules can swallow the exception, or turn it into another.
        interrupted.set()
        sys.unraisablehook = lambda _: None
        threading.Timer(_SECONDS_TO_TIDY_UP, leave).start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        from experiments.cli.app import main

        sys.exit(main())
    finally:
        if interrupted.is_set():
            leave()
