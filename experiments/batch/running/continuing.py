"""The missing runs of a batch that can go on from a saved state."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from abm.engines.tables import record_count, row_columns
from experiments.batch.points import Point, among, as_numbers, run_keys
from experiments.batch.running.recording import Saved
from experiments.batch.running.work import Piece
from experiments.batch.schema import as_array
from experiments.batch.spec.settings import Settings
from experiments.batch.storage import states
from experiments.batch.storage.result_files import Part
from experiments.batch.storage.stored_runs import labels_of


def _is_of_use(saved: Saved, settings: Settings) -> bool:
    timing = saved.state.get("only_for", settings.timing)
    return timing == settings.timing and saved.generation < settings.generations


class SavedRuns:
    """Each run goes on from its pause if it has one, or else from the end of its longest copy.

    Only `keys` stays in memory. States and rows are read again when their turn comes.
    """

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        shorter: Sequence[Part],
        paused: Sequence[tuple[str, int]],
        done: np.ndarray,
    ) -> None:
        self._folder, self._settings = folder, settings
        self._paused: dict[str, list[int]] = {}
        self._ended: list[tuple[Part, np.ndarray]] = []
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
                    rows = np.flatnonzero(np.array([*map(bool, ends)]) & ~among(keys, taken))
                    self._ended += [(part, rows)] * bool(len(rows))
                    found.append(keys[rows])
        self.keys = np.unique(np.concatenate(found))

    def paused_at(self, point: Point) -> Iterator[Piece]:
        """Yield a point's runs that were paused."""
        for replicate in self._paused.get(point.name, ()):
            saved = states.read_unfinished(self._folder, point.name, replicate)
            yield Piece(point, np.array([replicate]), [saved] if saved else ())

    def ended(self) -> Iterator[Piece]:
        """Yield the runs that go on from the end of a shorter one."""
        measure, every = self._settings.measure, self._settings.record_every
        for part, rows in self._ended:
            ends, runs = states.read_ends(part), labels_of(part, measure, "replicate")
            trajectories, records = part.read("trajectories"), record_count(part.generations, every)
            names, replicates = runs["point"].to_pylist(), runs["replicate"].to_numpy()
            for _, group in itertools.groupby(rows.tolist(), names.__getitem__):
                chosen, starts = [*group], []
                point = Point.stored_as(
                    runs.slice(chosen[0], 1).to_pylist()[0], measure.kind.unused
                )
                columns = row_columns(point.params.group_size)
                for row in chosen:
                    if ends and (end := ends[row]):
                        kept = trajectories.slice(row * records, end.generation // every + 1)
                        starts.append(end._replace(rows=as_array(kept, columns)))
                yield Piece(point, replicates[chosen], starts)
