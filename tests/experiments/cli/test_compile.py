"""`triggersim compile`, with one small piece of work. `tests/compiling.py` checks all of it."""

import resource
import signal
import subprocess
import sys

import psutil
import pytest

from tests.commands import COMMAND, environment, started, wait_until

pytestmark = pytest.mark.slow

ONLY_PLAY = """
import functools, abm
from experiments import compiling
from experiments.cli.process import console
compiling._WORK[:] = [functools.partial(abm.play, abm.Parameters(group_size=2), [0, 1])]
console()
"""


def compile_play(folder, env=(), **options):
    env = environment(NUMBA_CACHE_DIR=str(folder), **dict(env))
    command = [sys.executable, "-c", ONLY_PLAY, "compile", "--workers", "1"]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300, **options)


def test_it_stores_what_is_missing_and_then_has_nothing_to_do(tmp_path):
    first, second = compile_play(tmp_path), compile_play(tmp_path)
    assert (first.stdout, first.stderr) == ("Everything is compiled.\n", "")
    assert second.stdout == "Everything was compiled already.\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_full_disk_is_no_success(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    result = compile_play(tmp_path, {"PYTHONDONTWRITEBYTECODE": "1"}, preexec_fn=limit)
    assert (result.returncode, result.stdout) == (1, "")
    assert f"could not be stored in {tmp_path}" in result.stderr


def test_nowhere_to_store_is_refused_at_once():
    result = compile_play("/dev/null/cache", {"XDG_CACHE_HOME": "/dev/null"})
    assert result.returncode == 1
    assert "no writable folder" in result.stderr


def test_ctrl_c_ends_its_workers_too(tmp_path):
    log, env = tmp_path / "log", environment(NUMBA_CACHE_DIR=str(tmp_path))
    with started([*COMMAND, "compile", "--workers", "2"], log, env=env) as process:

        def busy_workers():
            children = psutil.Process(process.pid).children()
            busy = [child for child in children if child.cpu_times().user > 1]
            return len(busy) == 2 and busy

        workers = wait_until(busy_workers)
        for each in (*workers, process):  # As a terminal does.
            each.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert log.read_text() == "Interrupted.\n"
    assert not any(worker.is_running() for worker in workers)
