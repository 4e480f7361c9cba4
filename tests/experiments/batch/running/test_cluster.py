"""Schedulers and workers that lack triggersim, come late or leave. All are real, on loopback."""

import contextlib
import json
import sys

import pytest

from experiments import load_runs, run_batch
from experiments.batch.running import backends
from tests.commands import COMMAND, environment, started, wait_until

pytestmark = pytest.mark.extras
SPEC = "seed = 4\nreplicates = 40\ngenerations = 50\n[parameters]\nN = 60\n"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(role, folder, *options, hidden=None):
    """Start a scheduler or a worker, in which the package `hidden` cannot be imported."""
    home = folder / f"{role}-{len(list(folder.iterdir()))}"
    home.mkdir()
    if hidden:  # The working folder comes first on the path.
        (home / f"{hidden}.py").write_text(f"raise ImportError('No module named {hidden}')")
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
    command += ["--scheduler-file", folder / "scheduler.json"]
    with started(command, home / "log", env=environment()) as process:
        ready = "Registered to" if role == "worker" else "Scheduler at"
        wait_until(lambda: ready in (home / "log").read_text())
        yield process


def worker(folder, hidden=None):
    return dask("worker", folder, "--nthreads", 1, "--no-nanny", hidden=hidden)


@pytest.fixture
def scheduler_file(tmp_path):
    (tmp_path / "spec.toml").write_text(SPEC)
    with dask("scheduler", tmp_path, "--port", 0):
        yield tmp_path / "scheduler.json"


def test_a_scheduler_without_triggersim_is_refused_before_any_work(tmp_path):
    with (
        dask("scheduler", tmp_path, "--port", 0, hidden="abm"),
        pytest.raises(ValueError, match=r"the scheduler tcp://127\S+ cannot import triggersim"),
    ):
        run_batch({"seed": 1}, tmp_path / "out", scheduler=tmp_path / "scheduler.json")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("hidden", "message"),
    [("abm", "cannot import triggersim"), ("numba", "needs: No module named numba")],
)
def test_a_late_worker_that_cannot_import_stops_the_batch(
    scheduler_file, tmp_path, hidden, message
):
    command = [*COMMAND, "batch", "spec.toml", "--out", "out", "--scheduler", scheduler_file.name]
    with started(command, log := tmp_path / "log") as batch:
        wait_until(lambda: "no worker yet" in log.read_text())
        with worker(tmp_path, hidden):
            assert batch.wait(100) == 2
    assert "Error: the worker tcp://127.0.0.1:" in log.read_text()
    assert message in log.read_text()
    assert load_runs(tmp_path / "out").empty


def test_when_all_workers_leave_the_batch_says_so_and_goes_on_with_the_next(
    scheduler_file, tmp_path
):
    with contextlib.ExitStack() as stack, pytest.warns(UserWarning, match="last worker") as told:  # noqa: PT031
        workers = [stack.enter_context(worker(tmp_path))]

        def replace_the_worker(_done):
            workers[0].kill()
            if len(workers) == 1 and any("last worker" in str(each.message) for each in told):
                workers.append(stack.enter_context(worker(tmp_path)))

        spec, out = tmp_path / "spec.toml", tmp_path / "out"
        result = run_batch(spec, out, scheduler=scheduler_file, progress=replace_the_worker)
    assert (result.computed, result.failed) == (40, 0)
    assert load_runs(out).equals(load_runs(run_batch(spec, tmp_path / "local").folder))


@pytest.mark.parametrize(
    ("content", "message"), [(None, "No such file"), (json.dumps([1]), "it is not what")]
)
def test_a_bad_scheduler_file(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(backends, "_CONNECT_SECONDS", 0)
    if content:
        (tmp_path / "s.json").write_text(content)
    with pytest.raises(ValueError, match=rf"the scheduler file .*s\.json: {message}"):
        run_batch({"seed": 1}, tmp_path / "out", scheduler=str(tmp_path / "s.json"))
