"""Batches in real processes, which are really stopped."""

import json
import os
import re
import resource
import shutil
import signal
import sys

import pytest

from experiments import load_runs, run_batch
from tests.commands import COMMAND, SOURCE, environment, started, triggersim, wait_until
from tests.experiments.batch.running.test_batch import assert_same_tables

RUNS = 96
SPEC = """
seed = 4
replicates = 12
generations = 6000
record_every = 100
[parameters]
population_size = 1e4
[sweep]
group_size = [4, 5]
punishment = { from = 0.1, to = 0.7, points = 4 }
"""


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def unbroken(spec):
    return run_batch(spec, spec.with_name("unbroken")).folder


def wait_for_a_part(folder):
    wait_until(lambda: list(folder.glob("runs/*.parquet")))


def resume_and_compare(spec, out, unbroken):
    kept = len(load_runs(out))
    assert run_batch(spec, out).computed == RUNS - kept > 0
    assert_same_tables(out, unbroken)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.slow
def test_a_stopped_batch_resumes(spec, unbroken, tmp_path, stop, status):
    out = tmp_path / "out"
    with started(
        [*COMMAND, "batch", spec, "--out", out, "--workers", 1], tmp_path / "log"
    ) as process:
        wait_for_a_part(out)
        with pytest.raises(ValueError, match="another batch is running"):
            run_batch(spec, out)
        process.send_signal(stop)
        assert process.wait(30) == status
    assert len(load_runs(out)) > 0
    resume_and_compare(spec, out, unbroken)


@pytest.mark.slow
def test_a_batch_that_cannot_write_resumes(spec, unbroken, tmp_path):
    def no_large_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    env = environment(PYTHONDONTWRITEBYTECODE="1")
    result = triggersim("batch", spec, "--out", tmp_path, env=env, preexec_fn=no_large_files)
    assert result.returncode == 1
    assert re.search(r"File too large: .*parquet.; what was stored is kept", result.stderr)
    resume_and_compare(spec, tmp_path, unbroken)


@pytest.mark.slow
def test_many_small_runs_make_few_files_in_flat_memory(tmp_path):
    def peak_memory(replicates):
        spec = tmp_path / "spec.toml"
        spec.write_text(f"replicates = {replicates}\ngenerations = 20\n[parameters]\nN = 60")
        with started([*COMMAND, "batch", spec, "--out", replicates], tmp_path / "log") as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak_memory(100_000) < 1.15 * peak_memory(10_000)
    assert len(load_runs(tmp_path / "100000")) == 100_000
    assert len(list((tmp_path / "100000").rglob("*"))) < 200


@pytest.fixture
def scheduler(tmp_path):
    """Yield a real scheduler's process and address, on loopback."""
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        0,
    ]
    file = tmp_path / "scheduler.json"
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with started(command, tmp_path / "scheduler.log") as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


def worker(address, folder, **env):
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
    command += [
        "--nthreads",
        1,
        "--no-nanny",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    return started(command, folder / "log", env=environment(**env))


def another_version(folder):
    for package in ("abm", "mean_field", "experiments"):
        shutil.copytree(SOURCE / package, folder / package, ignore=shutil.ignore_patterns("*.pyc"))
    (folder / "abm" / "version.py").write_text('__version__ = "0.0.1"')
    return folder


def wait_for_workers(*folders):
    wait_until(lambda: all("Registered to" in (folder / "log").read_text() for folder in folders))


@pytest.mark.extras
def test_a_cluster_that_loses_a_worker_gives_the_local_result(spec, unbroken, scheduler, tmp_path):
    (_, address), out = scheduler, tmp_path / "out"
    with worker(address, tmp_path / "a") as doomed, worker(address, tmp_path / "b"):
        wait_for_workers(tmp_path / "a", tmp_path / "b")
        with started(
            [*COMMAND, "batch", spec, "--out", out, "--scheduler", address], tmp_path / "log"
        ) as batch:
            wait_until(lambda: list(out.glob("runs/*.parquet")) and len(load_runs(out)) > 4)
            doomed.kill()
            assert len(load_runs(out)) < RUNS
            assert batch.wait(200) == 0
    assert_same_tables(out, unbroken)


@pytest.mark.extras
def test_a_lost_scheduler_stops_the_batch_which_resumes_locally(
    spec, unbroken, scheduler, tmp_path
):
    (process, address), out = scheduler, tmp_path / "out"
    command = [*COMMAND, "batch", spec, "--out", out, "--scheduler", address]
    with worker(address, tmp_path / "a"), started(command, tmp_path / "log") as batch:
        wait_for_a_part(out)
        process.kill()
        assert batch.wait(200) == 1
    assert "the same command resumes" in (tmp_path / "log").read_text()
    resume_and_compare(spec, out, unbroken)


@pytest.mark.extras
def test_a_worker_with_another_version_is_refused(spec, scheduler, tmp_path):
    from distributed import Client

    source = another_version(tmp_path / "other")
    with worker(scheduler[1], source, PYTHONPATH=str(source)), Client(scheduler[1]) as client:
        wait_for_workers(source)
        with pytest.raises(ValueError, match=r"has triggersim 0\.0\.1"):
            run_batch(spec, tmp_path / "out", scheduler=client)
    assert not (tmp_path / "out").exists()


@pytest.mark.extras
def test_likewise_if_it_joins_late(spec, scheduler, tmp_path):
    source, log = another_version(tmp_path / "other"), tmp_path / "log"
    with started(
        [*COMMAND, "batch", spec, "--out", "out", "--scheduler", scheduler[1]], log
    ) as batch:
        wait_until(lambda: "no worker yet" in log.read_text())
        with worker(scheduler[1], source, PYTHONPATH=str(source)):
            assert batch.wait(200) == 2
    assert "has triggersim 0.0.1" in log.read_text()
    assert load_runs(tmp_path / "out").empty
