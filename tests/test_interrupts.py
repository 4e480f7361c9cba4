"""A real Ctrl-C while a kernel runs on the main thread."""

import gc
import subprocess
import sys

import pytest
from numba import types
from numba.core.dispatcher import Dispatcher

from experiments import compiling
from tests.commands import environment

SCRIPT = """
import os, signal, threading
import networkx as nx
import triggersim as ts

params = ts.Parameters(group_size=3, mutation_rate=0.1)
for population in (10**4, ts.Network(nx.cycle_graph(10**4))):
    model, twin = (ts.TriggerModel(params, population, rng=1) for _ in range(2))
    for work in (model.advance, lambda long: ts.time_averages(params, population, long, workers=1)):
        work(10)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            work(10**12)
        except KeyboardInterrupt:
            print("stopped")
    twin.advance(model.generation)
    assert model.scores.tolist() == twin.scores.tolist()
"""


def test_it_stops_the_work_and_leaves_a_model_that_can_go_on():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SCRIPT
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, env=environment(), text=True, timeout=200)
    assert printed.split() == ["stopped"] * 4


def is_plain(kind):
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(map(is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


@pytest.mark.slow
def test_no_kernel_returns_what_python_code_must_build():
    for work in compiling._WORK:
        work()
    gc.unfreeze()
    entries = [each for each in gc.get_objects() if Dispatcher in type(each).__mro__]
    gc.freeze()
    returned = {
        each.__name__: signature.return_type
        for each in entries
        if hasattr(each, "callee")
        for signature in each.nopython_signatures
    }
    assert "run" in returned
    assert not [name for name, kind in returned.items() if not is_plain(kind)]
