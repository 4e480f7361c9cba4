"""The note on compiling, and the fallback to plain numba."""

import gc
import subprocess
import sys
from types import SimpleNamespace

import numba
import pytest
from numba.core import event
from numba.experimental import jitclass

from abm.engines import loop
from abm.support import notices
from abm.support.jit import kernel
from tests.commands import ROOT


def compile_one_of_ours():
    def increment(x):
        return x + 1

    increment.__module__ = "abm.somewhere"
    assert numba.njit(increment)(1) == 2


@pytest.mark.parametrize(
    ("watched", "slow", "lines"), [(True, 0, 1), (False, 0, 0), (True, 1e9, 0)]
)
def test_a_long_compilation_is_explained_once_to_who_watches(
    capsys, monkeypatch, watched, slow, lines
):
    monkeypatch.setattr(notices, "SLOW_SECONDS", slow)
    monkeypatch.setattr(notices, "is_watched", lambda: watched)
    monkeypatch.setattr(notices.compile_notice, "told", True)
    with event.install_listener("numba:compile", notices.CompileNotice()):
        compile_one_of_ours()
        compile_one_of_ours()
    told = capsys.readouterr().err.splitlines()
    assert len(told) == lines
    assert all("NUMBA_CACHE_DIR" in line for line in told)  # This function is not stored.


def test_the_note_names_the_command_if_code_is_kept(capsys, monkeypatch):
    monkeypatch.setattr(notices, "SLOW_SECONDS", 0)
    monkeypatch.setattr(notices, "is_watched", lambda: True)
    notices.CompileNotice().on_start(SimpleNamespace(data={"dispatcher": loop.run}))
    assert "`triggersim compile`" in capsys.readouterr().err


def test_asking_whether_work_would_compile_compiles_nothing():
    double = numba.njit(lambda x: 2 * x)
    assert notices.would_compile(lambda: double(1))
    assert not double.signatures
    double(1)
    assert not notices.would_compile(lambda: double(1))


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was_even_if_it_fails(collecting):
    @kernel
    def length(values):
        return len(values)

    try:
        if not collecting:
            gc.disable()
        assert length((1, 2)) == 2
        assert gc.isenabled() == collecting
        with pytest.raises(numba.TypingError):
            length(1.5)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


RUN = "from abm import Parameters, simulate; print(simulate(Parameters(), 99, 5, seed=1).to_csv())"
RENAME = """
from numba.core import caching
def renamed(self, sig, target_context):
    return None
caching.Cache._load_overload = renamed
"""


@pytest.mark.slow
def test_if_numba_changes_its_private_names_plain_numba_gives_the_same_run():
    usual, plain = (
        subprocess.run(
            [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, timeout=500
        )
        for code in (RUN, RENAME + RUN)
    )
    assert "lacks rebuild" in plain.stderr
    assert plain.stdout == usual.stdout != ""


def test_other_numba_code_compiles_as_ever():
    made = {}
    exec("def double(x): return 2 * x", made)
    assert numba.njit(made["double"])(2) == 4

    @jitclass([("value", numba.int64)])
    class Box:
        def __init__(self, value):
            self.value = value

    assert Box(3).value == 3
