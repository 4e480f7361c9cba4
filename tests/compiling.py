"""Compile once for all workers, and fail any test in which the product then compiles more."""

import subprocess
import traceback

import pytest
from numba.core import event

from abm.support.notices import OUR_PACKAGES
from tests.commands import COMMAND, environment

_COMPILER = ("numba.", "abm.support.numba_internals", "contextlib", __name__)


def pytest_sessionstart(session):
    """One process is left to compile just what its tests need."""
    if session.config.pluginmanager.has_plugin("dsession"):
        subprocess.run([*COMMAND, "compile"], env=environment(), check=True, timeout=1200)


class LateKernels(event.Listener):
    """Lists the kernels that the product's own Python code has to compile."""

    def __init__(self):
        self.found = []

    def on_start(self, compiling):
        function = getattr(compiling.data["dispatcher"], "py_func", None)
        if not str(getattr(function, "__module__", "")).startswith(OUR_PACKAGES):
            return
        modules = (frame.f_globals["__name__"] for frame, _ in traceback.walk_stack(None))
        caller = next(name for name in modules if not name.startswith(_COMPILER))
        is_entry = hasattr(compiling.data["dispatcher"], "callee")
        if is_entry and caller.startswith((*OUR_PACKAGES, "experiments.")):
            self.found.append(f"{function.__name__}{compiling.data['args']} from {caller}")

    def on_end(self, compiling):
        pass


@pytest.fixture(autouse=True, scope="module")
def nothing_more_is_compiled(request):
    with event.install_listener("numba:compile", LateKernels()) as late:
        yield
    if hasattr(request.config, "workerinput"):
        assert not late.found, "experiments/compiling.py should reach these"
