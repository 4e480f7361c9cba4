"""Where tasks run: on this machine's threads, or on a Dask cluster."""

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol

from abm.support import checks
from abm.support.parallel import TickingPool
from abm.support.resources import worker_count
from abm.version import __version__
from experiments.batch.measures.own_measure import WrongResultError
from experiments.batch.running.work import failure, run_task
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.tasks import PointRuns, TaskResult

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 2


class WrongVersionError(ValueError):
    """A worker runs another triggersim, whose streams may differ."""


class Backend(Protocol):
    """Runs tasks."""

    @property
    def seconds_done(self) -> float:
        """The estimated cost of the work so far, or 0 if tasks cannot report while they run."""

    def capacity(self) -> int:
        """Return how many tasks should be under way or waiting."""

    def submit(self, task: list[PointRuns], settings: Settings) -> Future[Any]:
        """Start a task. `results_of` reads what comes of it."""


def thread_count(spec: Spec, workers: int | None) -> int:
    """Check `workers`. A user's function may seed a global generator, so by default it gets one."""
    return 1 if workers is None and spec.settings.measure.is_own else worker_count(workers)


class Threads:
    """The kernels release the GIL, so threads use all cores without a server."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = TickingPool(workers)

    @property
    def seconds_done(self) -> float:
        return self._pool.done

    def capacity(self) -> int:
        return 2 * self._workers

    def submit(self, task: list[PointRuns], settings: Settings) -> Future[Any]:
        return self._pool.submit(run_task, task, settings, self._pool.tick)

    def close(self) -> None:
        self._pool.close()


def _remote_functions() -> tuple[Callable[[], str | None], Callable[[str, bytes], Any]]:
    """Return what runs on a cluster. Local functions are sent as code, and need no import."""

    def installed() -> str | None:
        try:
            from abm.version import __version__ as theirs
        except ImportError:
            return None
        return theirs

    def run_pickled(version: str, pickled: bytes) -> Any:
        """Return a task's results, or else this worker's address, version and import error.

        If it were left to Dask to unpickle the task, a failed import would make the batch hang.
        """
        import pickle

        from distributed import get_worker

        if installed() != version:
            return get_worker().address, installed(), ""
        try:
            run, *arguments = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            return get_worker().address, version, str(error)
        return run(*arguments)

    return installed, run_pickled


def _unfit_worker(address: str, version: str | None, error: str = "") -> WrongVersionError:
    if error:
        return WrongVersionError(
            f"the worker {address} cannot import all that the batch needs: {error}; install "
            "triggersim's dependencies, and the module of any measure of your own, on every worker"
        )
    has = f"has triggersim {version}" if version else "cannot import triggersim"
    return WrongVersionError(
        f"the worker {address} {has}, and this batch uses {__version__}; install that on every "
        "worker"
    )


def results_of(future: Future[Any], task: list[PointRuns]) -> list[TaskResult]:
    """Return what came of a task on either backend, or raise what must stop the whole batch."""
    if future.cancelled():
        raise ConnectionError("the cluster dropped a task, or its scheduler was lost")
    error = future.exception()
    if error is not None and not isinstance(error, WrongResultError):
        return [failure(runs, error) for runs in task]  # For one, it killed each worker it met.
    answer = future.result()
    if isinstance(answer, tuple):  # From `run_pickled`.
        raise _unfit_worker(*answer)
    return answer


class Cluster:
    """Results come back through the client, so workers need no shared disk."""

    def __init__(self, client: Any) -> None:
        installed, self._run_pickled = _remote_functions()
        if client.run_on_scheduler(installed) is None:
            raise WrongVersionError(
                f"the scheduler {client.scheduler.address} cannot import triggersim; install "
                f"triggersim {__version__} there, as on every worker"
            )
        for address, version in client.run(installed, on_error="ignore").items():
            if version != __version__:
                raise _unfit_worker(address, version)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads: int | None = None
        self._counted_at = -float("inf")
        self.seconds_done = 0.0

    def capacity(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection to the scheduler was lost")
        if time.monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:  # Workers come and go.
            before = self._threads
            self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
            if not self._threads and before is None:
                checks.warn("the cluster has no worker yet; waiting for one")
            elif not self._threads and before:  # The time also keeps a repeat from being hidden.
                checks.warn(
                    f"the cluster's last worker left at {time.strftime('%H:%M:%S')}; waiting for "
                    "another. If you stop the batch, the same command resumes it"
                )
        return 8 + 3 * (self._threads or 0)

    def submit(self, task: list[PointRuns], settings: Settings) -> Future[Any]:
        import cloudpickle

        pickled = cloudpickle.dumps((run_task, task, settings))
        return self._executor.submit(self._run_pickled, __version__, pickled)

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)


def _address(scheduler: str | os.PathLike[str]) -> str:
    """Return an address as it is, or the one in a scheduler file, which may be about to appear."""
    name = os.fspath(scheduler)
    is_path = not isinstance(scheduler, str) or name.endswith(".json") or os.sep in name
    if "://" in name or not (is_path or Path(name).is_file()):
        return name
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(Path(name).expanduser().read_bytes())["address"])
        except OSError as error:
            problem = error.strerror
        except (ValueError, LookupError, TypeError):
            problem = "it is not what `dask scheduler --scheduler-file` writes"
        if time.monotonic() > deadline:
            raise ValueError(f"cannot read the scheduler file {name}: {problem}")
        time.sleep(0.1)


@contextlib.contextmanager
def cluster(scheduler: Any) -> Iterator[Cluster]:
    """Use a Dask client, or connect for the while to a scheduler, by its address or its file."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "a scheduler needs Dask; install the extra, in a clone with: pip install '.[cluster]'"
        ) from None
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str | os.PathLike) and scheduler:
            address = _address(scheduler)
            try:
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise ValueError(f"cannot reach the scheduler {address!r}: {error}") from None
            scheduler = stack.enter_context(contextlib.closing(client))
        if not isinstance(scheduler, Client):
            raise TypeError(
                "scheduler must be an address, a scheduler file or a Dask Client, "
                f"got {checks.shown(scheduler)}"
            )
        yield stack.enter_context(contextlib.closing(Cluster(scheduler)))
