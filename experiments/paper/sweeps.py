"""A row of results for each of many points, on all cores."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from abm import Parameters
from abm.parameters.descriptions import LATER_NAMES
from abm.parameters.labels import named_shares, require_papers_game
from abm.support.parallel import Progress
from mean_field import LongRun, long_run

_MORE_BUDGET = 4
_MOST_WORKERS_ON_WINDOWS = 61


def patient_long_run(params: Parameters) -> LongRun:
    """Return the `long_run`, with more budget if the usual one decides nothing."""
    require_papers_game(params, "a figure of the paper")
    end = long_run(params)
    return long_run(params, budget=_MORE_BUDGET) if end.kind == "undecided" else end


def setting_of(params: Parameters) -> dict[str, Any]:
    """Return the values that name a point, and from which its run's seed follows."""
    return {name: value for name, value in params.to_dict().items() if name not in LATER_NAMES}


def long_run_row(params: Parameters, end: LongRun | None = None) -> dict[str, Any]:
    """Return a point's parameters and its long run, which is found unless it is given."""
    end = end or patient_long_run(params)
    row = setting_of(params)
    del row["payoffs"]
    for name in ("kind", "method", "mean_payoff", "std_payoff", "period", "cooperation"):
        row[name] = getattr(end, name)
    return row | named_shares(params, end.shares)


def sweep(
    points: Sequence[Parameters],
    row: Callable[[Parameters], dict[str, Any]],
    workers: int,
    progress: Progress,
) -> list[dict[str, Any]]:
    """Return a row for each point. It takes processes, as the stiff solver holds the GIL."""
    for method in ("map", "stiff solver"):  # Compile once, for the workers to load.
        long_run(points[0], method, budget=1e-3)
    others = set(multiprocessing.active_children())
    rows = []
    context = multiprocessing.get_context("spawn")
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    pool = ProcessPoolExecutor(min(workers, len(points)), context)
    try:
        # Workers inherit this, so that from their first moment Ctrl-C is the parent's business.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            first = [pool.submit(row, params) for params in points[:workers]]
        finally:
            signal.signal(signal.SIGINT, handler)
        for future in first + [pool.submit(row, params) for params in points[workers:]]:
            rows.append(future.result())
            progress(len(rows) / len(points))
    except BrokenProcessPool:
        raise ChildProcessError("a worker was killed; if memory ran out, lower --workers") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()
    return rows
