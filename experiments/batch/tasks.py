"""Tasks, and the other records that pass between a batch, its workers and its files."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.engines.tables import record_count
from experiments.batch.points import Point
from experiments.batch.spec.settings import Settings

TASK_BYTES = 4 * 2**20
_TASK_SECONDS = 0.1
_SECONDS_PER_RUN = 5e-5  # Seeding and storing.


class SavedRun(NamedTuple):
    """A run as it stood at a generation."""

    generation: int
    state: dict[str, Any]  # Plain values, which JSON keeps exactly.
    rows: np.ndarray  # Those recorded so far.


class PointRuns(NamedTuple):
    """Some replicates of one point. A task is a list of these."""

    point: Point
    replicates: np.ndarray
    starts: Sequence[SavedRun] = ()  # Where each goes on from, if they do not begin afresh.

    @classmethod
    def of_one(cls, point: Point) -> "PointRuns":
        """Return one run of `point`, to price it."""
        return cls(point, np.arange(1))

    def cut(self, start: int, stop: int) -> "PointRuns":
        """Return some of its runs."""
        return PointRuns(self.point, self.replicates[start:stop], self.starts[start:stop])

    def seeds(self, settings: Settings) -> np.ndarray:
        """Return its runs' seeds."""
        return self.point.seeds(settings.seed, self.replicates)

    def seconds(self, settings: Settings) -> float:
        """Estimate the cost of what is left."""
        runs = len(self.replicates)
        made = sum(start.generation for start in self.starts) // runs
        given = {**settings.measure.options_at(self.point), **settings.timing}
        given["generations"] = settings.generations - made
        return runs * (settings.measure.kind.seconds(self.point, given) + _SECONDS_PER_RUN)

    def records(self, settings: Settings) -> int:
        """Count the rows of its trajectories."""
        if not settings.measure.records:
            return 0
        return len(self.replicates) * record_count(settings.generations, settings.record_every)

    def row_bytes(self, settings: Settings) -> int:
        """Estimate the memory that its rows take as a table."""
        text = sum(len(each) for each in self.point.columns.values() if isinstance(each, str))
        rows = max(self.records(settings), len(self.replicates))
        return rows * (8 * len(self.point.params.labels) + 180 + text)


class TaskResult(NamedTuple):
    """The results of some runs, or their error, or the run that is left after a pause."""

    runs: PointRuns
    rows: np.ndarray | None = None  # [run, record, column]
    averages: np.ndarray | None = None  # [run, column]
    error: str | None = None
    values: Sequence[dict[str, Any]] = ()  # By run: all that is no average of a trajectory.
    ends: Sequence[SavedRun | None] = ()  # By run, where a longer one would go on from.
    paused: bool = False


def as_tasks(missing: Iterable[PointRuns], settings: Settings) -> Iterator[list[PointRuns]]:
    """Regroup runs into tasks of a moderate time and size."""
    task: list[PointRuns] = []
    filled = 0.0
    for runs in missing:
        one = runs.cut(0, 1)
        load = max(one.seconds(settings) / _TASK_SECONDS, one.row_bytes(settings) / TASK_BYTES)
        most = max(1, int(1 / load))
        for start in range(0, len(runs.replicates), most):
            task.append(runs.cut(start, start + most))
            filled += load * len(task[-1].replicates)
            if filled >= 0.5:
                yield task
                task = []
                filled = 0.0
    if task:
        yield task
