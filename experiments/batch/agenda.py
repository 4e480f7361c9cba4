"""What is left to do, given a spec and what a folder holds."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.batch.manifest import read_manifest, settings_of
from experiments.batch.parts import Holdings, scan
from experiments.batch.points import NAMES, Point, run_keys
from experiments.batch.spec import Spec
from experiments.batch.work import Piece

_TASK_SECONDS = 0.1
TASK_BYTES = 4 * 2**20


def _words(packed: bytes | bytearray) -> np.ndarray:
    return np.frombuffer(packed, ">u8").astype(np.uint64)


def _numbers(names: list[str]) -> np.ndarray:
    return _words(bytes.fromhex("".join(names)))


class Agenda:
    """Making one reads the folder, changes nothing, and refuses a spec that conflicts with it."""

    def __init__(self, spec: Spec, folder: Path | None) -> None:
        self.spec, self.settings = spec, spec.settings
        manifest = None if folder is None else read_manifest(folder)
        self.held = scan(folder) if folder and manifest else Holdings([], [], [])
        self._finished = [part for part in self.held.parts if not part.failed]
        if manifest:
            before = settings_of(manifest)
            if not spec.seed_given:
                self.settings = self.settings._replace(seed=before.seed)
            for name, old, new in zip(before._fields, before, self.settings, strict=True):
                if old != new and self._finished:
                    raise ValueError(
                        f"{folder} holds runs with {name} = {old}, and the spec has {new}; "
                        "restore that or choose another folder"
                    )
        self._survey()
        self._done = self._held_runs()
        self.to_run = self.runs - len(self._done)

    def _survey(self) -> None:
        """Go through the points once, to find repeats and the largest group."""
        names, finite = bytearray(), bytearray()
        self.width = max((part.width for part in self._finished), default=0)
        for point in self.spec.grid:
            names += bytes.fromhex(point.name)
            finite.append(point.engine != "mean_field")
            self.width = max(self.width, point.params.group_size)
        self._points, firsts = np.unique(_words(names), return_index=True)
        self._is_first = np.zeros(len(finite), bool)
        self._is_first[firsts] = True
        is_finite = np.frombuffer(finite, bool)
        self.points = len(firsts)
        self.runs = int(np.where(is_finite[firsts], self.spec.replicates, 1).sum())
        if repeats := int((is_finite & ~self._is_first).sum()):
            warnings.warn(
                f"the spec repeats {repeats:,} of its points, and each is run only once; "
                "for more runs of a point, raise replicates",
                stacklevel=2,
            )

    def _held_runs(self) -> np.ndarray:
        keys = [np.empty(0, np.uint64)]
        for part in self._finished:
            table = part.read("runs", [*NAMES, "point", "replicate"])
            points, replicates = _numbers(table["point"].to_pylist()), table["replicate"].to_numpy()
            outside = ~_among(points, self._points) | (replicates >= self.spec.replicates)
            if outside.any():
                run = table.drop_columns("point").slice(outside.argmax(), 1).to_pylist()[0]
                values = ", ".join(f"{k} = {v}" for k, v in run.items() if v is not None)
                raise ValueError(
                    f"{part.folder} holds runs that the spec does not have, such as {values}; a "
                    "batch can only grow, so keep them in the spec or choose another folder"
                )
            keys.append(run_keys(points, replicates))
        return np.unique(np.concatenate(keys))

    def _missing(self, point: Point) -> np.ndarray:
        replicates = np.arange(1 if point.engine == "mean_field" else self.spec.replicates)
        if not len(self._done):
            return replicates
        return replicates[~_among(run_keys(_numbers([point.name]), replicates), self._done)]

    def pieces(self) -> Iterator[Piece]:
        """Yield the missing runs of each point."""
        for point in itertools.compress(self.spec.grid if self.to_run else (), self._is_first):
            if len(missing := self._missing(point)):
                yield Piece(point, missing)

    def tasks(self) -> Iterator[list[Piece]]:
        """Regroup the missing runs into tasks of a moderate time and size."""
        task: list[Piece] = []
        filled = 0.0
        for point, missing in self.pieces():
            one = Piece.of_one(point)
            load = max(
                one.seconds(self.settings) / _TASK_SECONDS,
                one.row_bytes(self.settings) / TASK_BYTES,
            )
            most = max(1, int(1 / load))
            for start in range(0, len(missing), most):
                task.append(Piece(point, missing[start : start + most]))
                filled += load * len(task[-1].replicates)
                if filled >= 0.5:
                    yield task
                    task, filled = [], 0.0
        if task:
            yield task


def _among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return ordered.take(np.searchsorted(ordered, values), mode="clip") == values
