"""What is left to do, given a spec and what a folder holds."""

import dataclasses
import itertools
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.engines.catalogue import doubt_about, is_approximate
from abm.parameters.parameters import doubt_about_start
from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import NAMES, Point, named_values
from experiments.batch.running.continuing import ContinuedRuns
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage import states
from experiments.batch.storage.manifest import read_manifest, settings_of
from experiments.batch.storage.result_files import (
    FolderContents,
    ResultFile,
    among,
    as_numbers,
    finished_keys,
    run_keys,
    scan,
)
from experiments.batch.storage.schema import point_names, value_names, with_ends
from experiments.batch.storage.stored_runs import StoredPoints, runs_of
from experiments.batch.storage.tabulating import Layout, recorded_columns
from experiments.batch.tasks import PointRuns

_TASK_SECONDS = 0.1
TASK_BYTES = 4 * 2**20


class Survey(NamedTuple):
    """What one pass through a spec's points finds."""

    names: np.ndarray  # Those of the distinct points, as sorted numbers.
    is_first: np.ndarray  # For each point in the spec's order, whether it is no repeat.
    replicates: int
    runs: int
    layout: Layout
    approximate: bool

    def includes(self, points: Sequence[str], replicates: np.ndarray) -> np.ndarray:
        """Tell which of these runs the spec has."""
        return among(as_numbers(list(points)), self.names) & (replicates < self.replicates)


@dataclasses.dataclass(frozen=True)
class RemainingWork:
    """The runs of a spec that a folder still lacks."""

    spec: Spec
    settings: Settings  # With the folder's seed, if the spec has none.
    held: FolderContents
    replaces: dict[str, Any] | None  # The manifest that holds until the longer runs are whole.
    stored: StoredPoints
    survey: Survey
    done: np.ndarray  # The sorted keys of the runs that are held at their full length.
    continued: ContinuedRuns
    remade: int  # The runs that are held shorter, and have no state to go on from.

    @property
    def to_run(self) -> int:
        """The number of runs that the folder does not hold at their full length."""
        return self.survey.runs - len(self.done)

    def missing(self) -> Iterator[PointRuns]:
        """Yield the missing runs, beginning with those that go on from a saved state."""
        if not self.to_run:
            return
        yield from self.continued.ended()
        not_afresh = np.union1d(self.done, self.continued.keys)
        points = _all_points(self.spec, self.stored)
        for _, point in itertools.compress(points, self.survey.is_first):
            yield from self.continued.paused_at(point)
            sampled = self.settings.measure.is_sampled(point)
            replicates = np.arange(self.spec.replicates if sampled else 1)
            if len(not_afresh):
                keys = run_keys(as_numbers([point.name]), replicates)
                replicates = replicates[~among(keys, not_afresh)]
            if len(replicates):
                yield PointRuns(point, replicates)

    def tasks(self) -> Iterator[list[PointRuns]]:
        """Regroup the missing runs into tasks of a moderate time and size."""
        task: list[PointRuns] = []
        filled = 0.0
        for runs in self.missing():
            one = runs.cut(0, 1)
            load = max(
                one.seconds(self.settings) / _TASK_SECONDS,
                one.row_bytes(self.settings) / TASK_BYTES,
            )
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


def remaining_work(spec: Spec, folder: Path | None) -> RemainingWork:
    """Read a folder without changing it, and refuse a spec that conflicts with it."""
    settings = spec.settings
    manifest = None if folder is None else read_manifest(folder)
    held = scan(folder) if folder and manifest else FolderContents([], [], [])
    paused = states.unfinished_runs(folder) if folder and manifest else []
    finished = [part for part in held.parts if not part.failed]
    replaces = None
    if folder and manifest:
        before = settings_of(manifest)
        if not spec.seed_given:
            settings = settings._replace(seed=before.seed)
        if finished or paused:
            _refuse_another_measure(folder, manifest, settings)
            _refuse_other_settings(folder, before, settings, finished)
        has_results = any(part.generations == before.generations for part in finished)
        if has_results and before.generations < settings.generations:
            replaces = manifest

    full = [part for part in finished if part.generations == settings.generations]
    shorter = [part for part in finished if part.generations < settings.generations]
    stored = StoredPoints(full + shorter, settings.measure)
    survey = _survey(spec, stored)
    for part in full + shorter:
        _refuse_runs_outside(part, survey, settings)
    done = finished_keys(full)
    paused = [run for run in paused if survey.includes([run[0]], np.array([run[1]]))[0]]
    continued = ContinuedRuns(folder or Path(), settings, shorter, paused, done)
    remade = int((~among(finished_keys(shorter), np.union1d(done, continued.keys))).sum())
    return RemainingWork(spec, settings, held, replaces, stored, survey, done, continued, remade)


def _warn_of_unseen_changes(folder: Path, measure: Measure) -> None:
    if measure.left_out:
        checks.warn(
            f"the function {measure.name} both reads and changes {', '.join(measure.left_out)}, so "
            f"the runs in {folder} may be from other contents; if so, choose another folder. If "
            f'not, pass "measure": {{"function": ..., "fingerprint": "{measure.fingerprint}"}}'
        )


def _refuse_another_measure(folder: Path, manifest: dict[str, Any], now: Settings) -> None:
    before = settings_of(manifest).measure
    if before in (now.measure, dataclasses.replace(now.measure, fingerprint=now.measure.former)):
        _warn_of_unseen_changes(folder, now.measure)
        return
    way_out = "choose another folder"
    if before.is_own and now.measure.is_own:
        way_out += (
            ', or if the two give the same results pass "measure": '
            f'{{"function": ..., "fingerprint": "{before.fingerprint}"}}'
        )
        if manifest["format_version"] < 3:
            way_out += ". Fingerprints now cover more of a function's data, so it may be unchanged"
    held = str(before).removeprefix("the function ")
    raise ValueError(
        f"{folder} holds runs of the measure {held}, and the spec has {now.measure}; {way_out}"
    )


def _refuse_other_settings(
    folder: Path, before: Settings, now: Settings, finished: list[ResultFile]
) -> None:
    def refuse(name: str, old: int, way_out: str = "") -> None:
        raise ValueError(
            f"{folder} holds runs with {name} = {old}, and the spec has {getattr(now, name)}; "
            f"{way_out}restore that or choose another folder"
        )

    if now.seed != before.seed:
        refuse("seed", before.seed)
    lengths = {part.generations for part in finished}
    if before.generations in lengths and now.generations < before.generations:
        refuse("generations", before.generations, "runs can only grow longer, so ")
    if now.record_every != before.record_every:
        refuse("record_every", before.record_every)
    as_long = [part for part in finished if part.generations == now.generations]
    burn_ins = {part.timing.get("burn_in", 0) for part in as_long}
    if now.generations == before.generations:
        burn_ins.add(before.burn_in)
    for old in burn_ins - {now.burn_in}:
        refuse("burn_in", old, "raise generations along with it, or ")


def _all_points(spec: Spec, stored: StoredPoints) -> Iterator[tuple[int, Point]]:
    """Yield the stored points that stand for each of the spec's, numbered from 0 for each."""
    for point in spec.grid:
        yield from enumerate(stored.standing_for(point))


def _doubt_about(point: Point) -> str:
    """Say what speaks against a point before it is run, or return nothing."""
    size = point.population_size
    if size and "initial" not in point.unused and (doubt := doubt_about_start(point.params, size)):
        return doubt
    return (
        doubt_about(point.params, size, str(point.engine)) if is_approximate(point.engine) else ""
    )


def _survey(spec: Spec, stored: StoredPoints) -> Survey:
    """Go through the points once, and warn of repeats and doubts."""
    measure = spec.settings.measure
    by_tolerance = "tolerance" in spec.grid.varied
    names, identities = array("Q"), array("Q")
    sampled, counted = bytearray(), bytearray()
    columns: dict[tuple[str, ...], list[str]] = {}
    approximate = False
    doubt = ""
    for copy, point in _all_points(spec, stored):
        names.append(int(point.name, 16))
        identities.append(int(point.rounded_name, 16) ^ copy)
        sampled.append(measure.is_sampled(point))
        # It is no slip that the mean field repeats for each N, or counts for each tolerance.
        counted.append(sampled[-1] and not (by_tolerance and point.tolerance is None))
        if measure.records and point.params.labels not in columns:
            columns[point.params.labels] = recorded_columns(point.params)
        approximate |= is_approximate(point.engine)
        doubt = doubt or _doubt_about(point)
    if doubt:
        checks.warn(doubt)

    is_first = np.zeros(len(names), bool)
    is_first[np.unique(identities, return_index=True)[1]] = True
    if repeats := int((np.frombuffer(counted, bool) & ~is_first).sum()):
        checks.warn(
            f"the spec repeats {repeats:,} of its points, and each is run only once; "
            "for more runs of a point, raise replicates"
        )
    runs = int(np.where(np.frombuffer(sampled, bool)[is_first], spec.replicates, 1).sum())
    of_rows = list(dict.fromkeys(itertools.chain(*sorted(columns.values(), key=len, reverse=True))))
    layout = Layout(spec.grid.column_types, of_rows)
    distinct = np.sort(np.array(names)[is_first])
    return Survey(distinct, is_first, spec.replicates, runs, layout, approximate)


def _refuse_runs_outside(part: ResultFile, survey: Survey, settings: Settings) -> None:
    for name in survey.layout.of_points.keys() & with_ends(value_names(part.schema.names)):
        raise ValueError(
            f"{part.folder} holds a measured column {name}, and the spec sets that name for its "
            "points; choose another folder"
        )
    table = runs_of(part, settings.measure)
    inside = survey.includes(table["point"].to_pylist(), table["replicate"].to_numpy())
    if inside.all():
        return
    (run,) = table.slice(inside.argmin(), 1).to_pylist()
    values = named_values(run) | {name: run[name] for name in point_names(run) if name not in NAMES}
    stated = ", ".join(f"{name} = {value}" for name, value in values.items() if value is not None)
    raise ValueError(
        f"{part.folder} holds runs that the spec does not have, such as {stated}, replicate = "
        f"{run['replicate']}; a batch can only grow, so keep them in the spec or choose another "
        "folder"
    )
