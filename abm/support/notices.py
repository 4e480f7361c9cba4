"""Telling a person who waits why a call takes long."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

from abm.support.parallel import tell

SLOW_SECONDS = 2  # A wait above this is explained.
OUR_PACKAGES = ("abm.", "mean_field.")


def is_watched() -> bool:
    """Tell whether messages go to a terminal or to a notebook."""
    if "ipykernel" in sys.modules and type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


def _is_our_kernel(compiling: Any) -> bool:
    """Look at whatever the process compiles. A function from `exec` has no module."""
    function = getattr(compiling.data.get("dispatcher"), "py_func", None)
    return str(getattr(function, "__module__", "")).startswith(OUR_PACKAGES)


class CompileNotice(event.Listener):
    """Says once in a process that it is compiling, when that has taken `SLOW_SECONDS` in all.

    numba reports each helper that it compiles, so there is no need for a timer. It compiles one
    function at a time, whatever the thread.
    """

    def __init__(self) -> None:
        self.always = False  # A command says so in a log too.
        self.told = False
        self._depth = 0
        self._spent = 0.0
        self._since = 0.0
        self._is_kept = True

    def on_start(self, compiling: Any) -> None:
        if self._depth == 0:
            if not _is_our_kernel(compiling):
                return
            self._since = time.monotonic()
            self._is_kept = compiling.data["dispatcher"].stats.cache_path is not None
        self._depth += 1
        self._tell_if_slow()

    def on_end(self, _compiling: Any) -> None:
        if self._depth:
            self._depth -= 1
            self._tell_if_slow()

    def _tell_if_slow(self) -> None:
        now = time.monotonic()
        self._spent += now - self._since
        self._since = now
        if self.told or self._spent < SLOW_SECONDS or not (self.always or is_watched()):
            return
        self.told = True
        afterwards = "Later runs reuse the result. `triggersim compile` does it all at once."
        if not self._is_kept:
            afterwards = "There is no writable folder to keep it in; NUMBA_CACHE_DIR can name one."
        tell(f"Compiling, which takes some seconds. {afterwards}")


compile_notice = CompileNotice()


class _Compiles(BaseException):
    """Passes through any `except Exception` on its way out."""


def would_compile(work: Callable[[], object]) -> bool:
    """Do some quick `work`, unless it needs code that is not compiled yet, and tell if it does."""
    others = set(threading.enumerate()) - {threading.current_thread()}

    class Stop(event.Listener):
        def on_start(self, _compiling: Any) -> None:
            if threading.current_thread() not in others:
                raise _Compiles

        def on_end(self, _compiling: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Stop()):
            work()
    except _Compiles:
        return True
    return False
