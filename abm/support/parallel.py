"""Run compiled work on threads, in slices short enough for progress reports and Ctrl-C."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from abm.support import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[float], None]
"""Called now and then with the fraction of the work that is done."""

ProgressLike = Progress | bool | None
"""What a user may give: a `Progress`, or True for a bar."""

Tick = Callable[[float], None]
"""Called by work with the amount it has done since the last call. Raises to stop the work."""

MustPause = Callable[[], bool]
"""Asked by work between its slices. The work can be taken up again later."""

_SLICE_SECONDS = 0.05
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_ROWS = 20  # What tqdm assumes of a screen that it cannot ask. It hides bars that lie lower.
_this_thread = threading.local()


def ignore(_amount: float) -> None:
    """Stand in for a `Progress` or a `Tick`."""


def never() -> bool:
    """Stand in for a `MustPause`."""
    return False


def tell(message: str) -> None:
    """Write a line to standard error, above the progress bar if there is one."""
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr, nolock=True):
        print(message, file=sys.stderr, flush=True)


def _close_bar() -> None:
    """End this thread's bar, so that what is printed next starts on a line of its own."""
    if (bar := vars(_this_thread).pop("bar", None)) is not None:
        bar.close()


def _new_bar() -> Progress:
    """Return a text bar, which a terminal and a notebook both show. It appears once work starts."""
    from tqdm import tqdm

    bar = None

    def draw(done: float) -> None:
        nonlocal bar
        if bar is None:
            _close_bar()
            # A terminal may give its size as 0 × 0, where tqdm finds no room for a bar.
            bar = _this_thread.bar = tqdm(total=1, miniters=0, bar_format=_BAR, nrows=_ROWS)
            if getattr(bar, "ncols", None) in (-1, 0):
                bar.ncols = None
        bar.n = min(round(done, 9), 1)  # The stages' shares need not add up to exactly 1.
        bar.update(0)
        if bar.n == 1:
            bar.close()

    return draw


def reporter(progress: ProgressLike) -> Progress:
    """Return the function to call for what a user gave as `progress`."""
    if progress is True:
        return _new_bar()
    if progress is None or progress is False:
        return ignore
    if not callable(progress):
        raise TypeError(
            "progress must be True, or a function of the fraction done, "
            f"got {checks.shown(progress)}"
        )
    return progress


@contextlib.contextmanager
def reporting(progress: ProgressLike) -> Iterator[Progress]:
    """Yield the `reporter`. An error or Ctrl-C ends the bar, even if this is one stage of it."""
    try:
        yield reporter(progress)
    except BaseException:
        _close_bar()
        raise
    if progress is True:
        _close_bar()


def stages(progress: ProgressLike, costs: Sequence[float]) -> list[Progress]:
    """Split one progress report among consecutive stages, in proportion to their costs."""
    report, total = reporter(progress), sum(costs)

    def stage(index: int) -> Progress:
        return lambda done: report((sum(costs[:index]) + done * costs[index]) / total)

    return [stage(index) for index in range(len(costs))]


def slice_lengths(first: int = 1, longest: int = 2**40) -> Iterator[int]:
    """Yield, without end, how many steps to take next so that a slice lasts about 50 ms."""
    length = max(1, min(first, longest))
    while True:
        started = time.perf_counter()
        yield length
        growth = _SLICE_SECONDS / max(time.perf_counter() - started, 1e-9)
        length = max(1, min(int(length * min(growth, 4)), longest))


def slices(total: int, first: int = 1, longest: int = 2**40) -> Iterator[tuple[int, int]]:
    """Cut range(total) into (start, stop) slices that each last about 50 ms."""
    start, lengths = 0, slice_lengths(first, longest)
    while start < total:
        stop = min(start + next(lengths), total)
        yield start, stop
        start = stop


class TickingPool(ThreadPoolExecutor):
    """Threads whose work calls `tick`, which adds to `done`, and stops the work after `close`."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self.done = 0.0
        self._done_lock = threading.Lock()
        self._closed = threading.Event()

    def tick(self, amount: float) -> None:
        """Be the `Tick` of all this pool's work."""
        if self._closed.is_set():
            raise CancelledError
        with self._done_lock:
            self.done += amount

    def close(self) -> None:
        """Stop all work at its next tick, without waiting for that."""
        self._closed.set()
        self.shutdown(wait=False, cancel_futures=True)


def thread_map(
    work: Callable[[Item, Tick], Result],
    items: Sequence[Item],
    workers: int,
    total: float,
    progress: ProgressLike = None,
) -> list[Result]:
    """Return `work(item, tick)` for each item, where the ticks add up to `total`.

    `progress` is called on the caller's thread. An error or Ctrl-C stops all work at its next tick.
    """
    # Where somebody is watching, even one worker gets a thread: the caller's then stays free to
    # report and to take Ctrl-C, however long a generation or the compiler takes.
    alone = min(workers, len(items)) <= 1 and not progress
    with reporting(progress) as report:
        if alone:
            return [work(item, ignore) for item in items]
        with contextlib.closing(TickingPool(workers)) as pool:
            futures = [pool.submit(work, item, pool.tick) for item in items]
            pending = set(futures)
            while pending:
                finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                report(min(pool.done / total, 1.0))
        report(1.0)
    return [future.result() for future in futures]
