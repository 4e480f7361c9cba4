"""The missing runs of a batch that can go on from a saved state."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from abm.engines.tables import record_count
from abm.parameters.labels import row_columns
from experiments.batch.points import Point
from experiments.batch.spec.settings import Settings
from experiments.batch.storage import states
from experiments.batch.storage.result_files import ResultFile, among, as_numbers, run_keys
from experiments.batch.storage.schema import as_array
from experiments.batch.storage.stored_runs import runs_of
from experiments.batch.tasks import PointRuns, SavedRun


def _is_of_use(saved: SavedRun, settings: Settings) -> bool:
    """Tell whether a run with these settings passes through a saved state."""
    if "only_for" in saved.state:
        return saved.state["only_for"] == settings.timing
    # Under another burn-in the sums so far are of no use, so none may be needed.
    has_sums = saved.state["burn_in"] == settings.burn_in or saved.generation <= settings.burn_in
    return has_sums and saved.generation < settings.generations


class ContinuedRuns:
    """Each run goes on from its pause if it has one, or else from the end of its longest copy.

    Only `keys` stays in memory. States and rows are read again when their turn comes.
    """

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        shorter: Sequence[ResultFile],
        paused: Sequence[tuple[str, int]],
        done: np.ndarray,
    ) -> None:
        self._folder = folder
        self._settings = settings
        self._paused: dict[str, list[int]] = {}
        self._ended: list[tuple[ResultFile, np.ndarray]] = []
        found = [np.empty(0, np.uint64)]
        for point, replicate in paused:
            key = run_keys(as_numbers([point]), np.array([replicate]))
            saved = states.read_unfinished(folder, point, replicate)
            if saved and _is_of_use(saved, settings) and not among(key, done)[0]:
                self._paused.setdefault(point, []).append(replicate)
                found.append(key)
        by_length = sorted(shorter, key=lambda part: -part.generations)
        for _, parts in itertools.groupby(by_length, lambda part: part.generations):
            taken = np.union1d(done, np.concatenate(found))
            for part in parts:
                if ends := states.read_ends(part):
                    keys = part.keys()
                    usable = np.array([bool(end and _is_of_use(end, settings)) for end in ends])
                    rows = np.flatnonzero(usable & ~among(keys, taken))
                    if len(rows):
                        self._ended.append((part, rows))
                    found.append(keys[rows])
        self.keys = np.unique(np.concatenate(found))

    def paused_at(self, point: Point) -> Iterator[PointRuns]:
        """Yield a point's runs that were paused."""
        for replicate in self._paused.get(point.name, ()):
            saved = states.read_unfinished(self._folder, point.name, replicate)
            yield PointRuns(point, np.array([replicate]), [saved] if saved else ())

    def ended(self) -> Iterator[PointRuns]:
        """Yield the runs that go on from the end of a shorter one."""
        measure = self._settings.measure
        every = self._settings.record_every
        for part, rows in self._ended:
            ends = states.read_ends(part)
            runs = runs_of(part, measure)
            trajectories = part.read("trajectories")
            records = record_count(part.generations, every)
            names = runs["point"].to_pylist()
            for _, group in itertools.groupby(rows.tolist(), names.__getitem__):
                chosen = list(group)
                (first,) = runs.slice(chosen[0], 1).to_pylist()
                point = Point.stored_as(first, measure.kind.unused)
                starts = []
                for row in chosen:
                    if ends and (end := ends[row]):
                        kept = trajectories.slice(row * records, end.generation // every + 1)
                        starts.append(end._replace(rows=as_array(kept, row_columns(point.params))))
                yield PointRuns(point, runs["replicate"].to_numpy()[chosen], starts)
