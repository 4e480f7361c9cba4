"""What is left to do, given a spec and what a folder holds."""

import itertools
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from abm.engines.catalogue import doubt_about
from abm.support import checks
from experiments.batch.points import (
    Point,
    among,
    as_numbers,
    is_approximate,
    named_values,
    run_keys,
)
from experiments.batch.running.continuing import SavedRuns
from experiments.batch.running.work import Piece
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage import states
from experiments.batch.storage.manifest import read_manifest, settings_of
from experiments.batch.storage.result_files import Holdings, finished_keys, scan
from experiments.batch.storage.stored_runs import StoredPoints, labels_of

_TASK_SECONDS = 0.1
TASK_BYTES = 4 * 2**20


class Agenda:
    """Making one reads the folder, changes nothing, and refuses a spec that conflicts with it.

    Attributes:
        points, runs: The size of the batch.
        to_run: The runs that the folder does not hold at their full length. Of these, `continued`
            go on from a saved state, and `remade` are held shorter but have none.
        replaces: The manifest that stays in force until the longer runs are whole, or None.
    """

    def __init__(self, spec: Spec, folder: Path | None) -> None:
        self.spec, self.settings, self.replaces = spec, spec.settings, None
        manifest = None if folder is None else read_manifest(folder)
        self.held = scan(folder) if folder and manifest else Holdings([], [], [])
        finished = [part for part in self.held.parts if not part.failed]
        paused = states.unfinished_runs(folder) if folder and manifest else []
        if manifest:
            before = settings_of(manifest)
            if not spec.seed_given:
                self.settings = self.settings._replace(seed=before.seed)
            has_results = any(part.generations == before.generations for part in finished)
            if finished or paused:
                self._refuse_changes(folder, before, has_results)
            if has_results and before.generations < self.settings.generations:
                self.replaces = manifest
        target = self.settings.generations
        self._within = [part for part in finished if part.generations <= target]
        self._stored = StoredPoints(self._within, self.settings.measure)
        self._survey()
        self._refuse_runs_outside()
        self._done = finished_keys(part for part in finished if part.generations == target)
        self.to_run = self.runs - len(self._done)

        shorter = [part for part in finished if part.generations < target]
        paused = [run for run in paused if self._has(as_numbers([run[0]]), np.array([run[1]]))[0]]
        self._saved = SavedRuns(folder or Path(), self.settings, shorter, paused, self._done)
        self._not_afresh = np.union1d(self._done, self._saved.keys)
        self.continued = len(self._saved.keys)
        self.remade = int((~among(finished_keys(shorter), self._not_afresh)).sum())

    def _refuse_changes(self, folder: Path | None, before: Settings, has_results: bool) -> None:
        now = self.settings
        if before.measure != now.measure:
            way_out = "choose another folder"
            if before.measure.fingerprint and now.measure.fingerprint:
                way_out += (
                    ', or if the two give the same results pass "measure": '
                    f'{{"function": ..., "fingerprint": "{before.measure.fingerprint}"}}'
                )
            raise ValueError(
                f"{folder} holds runs of the measure {before.measure}, and the spec has "
                f"{now.measure}; {way_out}"
            )
        # Without trajectories, longer runs are made afresh, and so may have another burn-in.
        afresh = now.generations != before.generations and not now.measure.records
        held = [
            ("seed", before.seed),
            *[("generations", before.generations)] * has_results,
            ("record_every", before.record_every),
            *[("burn_in", before.burn_in)] * (not afresh),
        ]
        same_length = (p for p in self.held.parts if p.generations == now.generations)
        held += [("burn_in", part.timing["burn_in"]) for part in same_length if not part.failed]
        for name, old in held:
            new = getattr(now, name)
            if new < old or (new > old and name != "generations"):
                raise ValueError(
                    f"{folder} holds runs with {name} = {old}, and the spec has {new}; "
                    + "runs can only grow longer, so " * (name == "generations")
                    + "restore that or choose another folder"
                )

    def _all_points(self) -> Iterator[tuple[int, Point]]:
        for point in self.spec.grid:
            yield from enumerate(self._stored.standing_for(point))

    def _survey(self) -> None:
        """Go through the points once, to find repeats, doubts and the largest group."""
        names, identities, sampled, counted = array("Q"), array("Q"), bytearray(), bytearray()
        self.width, self.approximate, doubt = 0, False, ""
        by_tolerance = "tolerance" in self.spec.grid.varied
        for copy, point in self._all_points():
            names.append(int(point.name, 16))
            identities.append(int(point.rounded_name, 16) ^ copy)
            sampled.append(self.settings.measure.is_sampled(point))
            # It is no slip that the mean field repeats for each N, or counts for each tolerance.
            counted.append(sampled[-1] and not (by_tolerance and point.tolerance is None))
            self.width = max(self.width, point.params.group_size)
            if is_approximate(point.engine):
                self.approximate = True
                doubt = doubt or doubt_about(point.params, point.population_size, str(point.engine))
        firsts = np.unique(identities, return_index=True)[1]
        self._points, self._is_first = np.sort(np.array(names)[firsts]), np.zeros(len(names), bool)
        self._is_first[firsts] = True
        self.points = len(firsts)
        self.runs = int(
            np.where(np.frombuffer(sampled, bool)[firsts], self.spec.replicates, 1).sum()
        )
        if doubt:
            checks.warn(doubt)
        if repeats := int((np.frombuffer(counted, bool) & ~self._is_first).sum()):
            checks.warn(
                f"the spec repeats {repeats:,} of its points, and each is run only once; "
                "for more runs of a point, raise replicates"
            )

    def _has(self, points: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        return among(points, self._points) & (replicates < self.spec.replicates)

    def _refuse_runs_outside(self) -> None:
        for part in self._within:
            table = labels_of(part, self.settings.measure, "replicate")
            inside = self._has(
                as_numbers(table["point"].to_pylist()), table["replicate"].to_numpy()
            )
            if not inside.all():
                run = table.slice(inside.argmin(), 1).to_pylist()[0]
                values = ", ".join(
                    f"{k} = {v}" for k, v in named_values(run).items() if v is not None
                )
                raise ValueError(
                    f"{part.folder} holds runs that the spec does not have, such as {values}, "
                    f"replicate = {run['replicate']}; a batch can only grow, so keep them in the "
                    "spec or choose another folder"
                )

    def pieces(self) -> Iterator[Piece]:
        """Yield the missing runs, beginning with those that go on from a saved state."""
        yield from self._saved.ended()
        for _, point in itertools.compress(
            self._all_points() if self.to_run else (), self._is_first
        ):
            yield from self._saved.paused_at(point)
            missing = np.arange(
                self.spec.replicates if self.settings.measure.is_sampled(point) else 1
            )
            if len(self._not_afresh):
                keys = run_keys(as_numbers([point.name]), missing)
                missing = missing[~among(keys, self._not_afresh)]
            if len(missing):
                yield Piece(point, missing)

    def tasks(self) -> Iterator[list[Piece]]:
        """Regroup the missing runs into tasks of a moderate time and size."""
        task: list[Piece] = []
        filled = 0.0
        for piece in self.pieces():
            one = piece.cut(0, 1)
            load = max(
                one.seconds(self.settings) / _TASK_SECONDS,
                one.row_bytes(self.settings) / TASK_BYTES,
            )
            most = max(1, int(1 / load))
            for start in range(0, len(piece.replicates), most):
                task.append(piece.cut(start, start + most))
                filled += load * len(task[-1].replicates)
                if filled >= 0.5:
                    yield task
                    task, filled = [], 0.0
        if task:
            yield task
