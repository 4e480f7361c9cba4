"""Run a batch."""

import contextlib
import errno
import itertools
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any, Literal, overload

import filelock

from abm.support import checks
from abm.support.parallel import Progress, ProgressLike, reporting
from abm.support.resources import require_memory, workers_that_fit
from experiments import files
from experiments.batch.results.result import BatchResult, result_of
from experiments.batch.running.backends import Backend, Threads, cluster, results_of, thread_count
from experiments.batch.running.dry_run import DryRun, estimate_batch
from experiments.batch.running.held import held_in, settled
from experiments.batch.running.remaining import RemainingWork
from experiments.batch.running.writer import Writer
from experiments.batch.spec.spec import Spec, read_spec
from experiments.batch.storage.manifest import LOCK, read_manifest, refuse_shared_folders
from experiments.batch.tasks import PointRuns, as_tasks

_ROW_COPIES = 3  # The rows are in memory as arrays, as a table and as a file's bytes.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

SpecLike = str | os.PathLike[str] | Mapping[str, Any]


def _work_through(
    work: RemainingWork, backend: Backend, writer: Writer, progress: Progress
) -> None:
    settings = work.spec.settings
    tasks = as_tasks(work.missing(), settings)
    total = sum(runs.seconds(settings) for runs in work.missing())
    returned = 0.0
    running: dict[Future[Any], list[PointRuns]] = {}
    # A user's function makes one run alone, so that a wrong result shows before any more work.
    on_trial = settings.measure.is_own
    try:
        while True:
            capacity = min(backend.capacity(), 1) if on_trial else backend.capacity()
            for task in itertools.islice(tasks, max(capacity - len(running), 0)):
                running[backend.submit(task, settings)] = task
            if not running:
                return
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                task = running.pop(future)
                on_trial = False
                returned += sum(runs.seconds(settings) for runs in task)
                for result in results_of(future, task):
                    writer.add(result)
                    if result.paused:
                        running[backend.submit([result.runs], settings)] = [result.runs]
                        returned -= result.runs.seconds(settings)
            writer.flush_if_due()
            progress(min(max(backend.seconds_done, returned) / total, 1))
    finally:
        writer.flush()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system drops the lock with the process, however that ends."""
    path = folder / LOCK
    if path.is_symlink():  # A linked copy of a batch needs a lock of its own.
        path.unlink()
    try:  # A soft lock would outlive a crash.
        held = filelock.FileLock(path, fallback_to_soft=False).acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another batch is running in {folder}; wait for it or stop it") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        raise ValueError(
            f"the file system of {folder} has no locks, which keep a second batch out of a folder; "
            "choose a folder on a local disk, or see to that yourself and give --no-lock "
            "(lock=False in Python)"
        ) from None
    with held:
        yield


def _backend(spec: Spec, workers: int | None, scheduler: Any) -> Any:
    """Check that the largest run fits, and return a context with the backend."""
    memory = spec.grid.largest(lambda point: point.memory)
    rows = spec.grid.largest(
        lambda point: _ROW_COPIES * PointRuns.of_one(point).row_bytes(spec.settings)
    )
    require_memory(rows, "one run's recorded generations", "raise record_every")
    if scheduler is not None:
        return cluster(scheduler)
    require_memory(memory + rows, "the largest population", 'use engine="counts"')
    return contextlib.closing(Threads(workers_that_fit(thread_count(spec, workers), memory + rows)))


def run_spec(
    spec: Spec, folder: Path, workers: int | None, scheduler: Any, progress: Progress, lock: bool
) -> BatchResult:
    """Do `run_batch`'s work with a checked spec."""
    if workers is not None and scheduler is not None:
        raise ValueError("give workers or scheduler, not both: a cluster brings its own workers")
    read_manifest(folder)  # Refuses a stranger's folder before the lock is put in it.
    refuse_shared_folders(folder)
    with contextlib.ExitStack() as stack:
        backend = stack.enter_context(_backend(spec, workers, scheduler))
        files.make_folder("out", folder)
        if lock:
            stack.enter_context(_locked(folder))
        held = held_in(folder)
        spec = settled(spec, held)
        work = RemainingWork(spec, held)
        for path in held.files.damaged:
            checks.warn(f"{path} is damaged or missing; its runs are computed again")
        try:
            writer = Writer(work, held)
            _work_through(work, backend, writer, progress)
            parts = writer.finish()
        except OSError as error:
            kept = "what was stored is kept, and the same command resumes"
            raise type(error)(f"the batch in {folder} stopped: {error}; {kept}") from error
        progress(1)
        return result_of(folder, spec, parts, work.to_run, writer.errors, writer.keeps_shorter_runs)


@overload
def run_batch(
    spec: SpecLike,
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: Any = None,
    *,
    progress: ProgressLike = None,
    dry_run: Literal[False] = False,
    lock: bool = True,
) -> BatchResult: ...


@overload
def run_batch(
    spec: SpecLike,
    out: str | os.PathLike[str],
    workers: int | None = None,
    *,
    dry_run: Literal[True],
) -> DryRun: ...


def run_batch(
    spec: SpecLike,
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: Any = None,
    *,
    progress: ProgressLike = None,
    dry_run: bool = False,
    lock: bool = True,
) -> BatchResult | DryRun:
    """Compute the runs of `spec` that the folder `out` does not hold yet.

    The same call resumes a batch that was stopped. With more values, replicates or generations it
    adds to the folder, and with a larger budget it repeats the steady states that fell short. A run
    that fails does not raise: it is recorded, counted in `failed`, and retried by the next call.

    Args:
        spec: A TOML file's path, or a mapping with the same content. "parameters" holds fixed
            values, "sweep" lists or ranges, and "design" a table of points. The other keys are
            "seed", "replicates", "measure", "generations", "record_every", "burn_in", "engine",
            "tolerance", and a design's "labels" and "encoding". Without a seed, the folder's is
            used, or one is drawn. In a mapping, "measure" may be any function of (params,
            population_size, seed) that returns numbers by name or one of our results. Its further
            arguments can be set and swept as parameters are.
        out: A new or empty folder, or one that holds a part of this batch.
        workers: The number of threads; by default one for each core, but one in all for a function
            of your own, which must not share a random generator between threads.
        scheduler: A Dask scheduler's address or file, or a `Client`, in place of `workers`.
        progress: True for a bar, or a function of the fraction that is done.
        dry_run: Only count the runs and estimate their cost. Nothing is written.
        lock: False for a file system without locks. Never let two batches into one folder then.

    Returns:
        A `BatchResult`, whose `summary` has a row for each point, or with `dry_run` a `DryRun`.

    Raises:
        ValueError: If the spec has an unknown key or a wrong value, or conflicts with the runs in
            `out`, or if that folder holds other files or is in use by another batch.
        TypeError: If a value is of the wrong kind, or your function returns what cannot be stored.
        OSError: If the disk is full or the cluster is lost. What was stored is kept.

    Example:
        >>> spec = {"seed": 1, "replicates": 3, "generations": 20, "sweep": {"N": [50, 100]}}
        >>> run_batch(spec, "sizes").computed
        6
        >>> run_batch({**spec, "replicates": 4}, "sizes").computed
        2
    """
    checked, folder = read_spec(spec), files.full_path(out)
    if dry_run:
        return estimate_batch(checked, folder, workers)
    with reporting(progress) as report:
        return run_spec(checked, folder, workers, scheduler, report, lock)
