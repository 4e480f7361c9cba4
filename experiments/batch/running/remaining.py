"""What is left to do, given a spec and what a folder holds."""

import itertools
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from abm.engines.catalogue import doubt_about, is_approximate
from abm.engines.tables import record_count
from abm.parameters.parameters import doubt_about_start
from abm.parameters.rows import row_columns
from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import NAMES, Point, named_values
from experiments.batch.running.held import Held
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage import budgets, states
from experiments.batch.storage.result_files import (
    ResultFile,
    all_keys,
    among,
    as_numbers,
    finished_keys,
    run_keys,
)
from experiments.batch.storage.schema import as_array, point_names, value_names, with_ends
from experiments.batch.storage.stored_runs import StoredPoints, runs_of
from experiments.batch.storage.tabulating import Layout, recorded_columns
from experiments.batch.tasks import PointRuns, SavedRun
from experiments.notation import briefly


class Survey(NamedTuple):
    """What one pass through a spec's points finds."""

    names: np.ndarray  # Those of the distinct points, as sorted numbers.
    is_first: bytearray  # For each point in the spec's order, whether it is no repeat.
    replicates: int
    runs: int
    layout: Layout
    approximate: bool

    def includes(self, points: Sequence[str], replicates: np.ndarray) -> np.ndarray:
        """Tell which of these runs the spec has."""
        return among(as_numbers(points), self.names) & (replicates < self.replicates)


class _Ended(NamedTuple):
    """Some shorter runs that go on from where they ended."""

    part: ResultFile
    rows: np.ndarray  # Their places in the part.
    keys: np.ndarray


class RemainingWork:
    """The runs of a spec that a folder still lacks.

    Each goes on from its pause if it has one, or else from the end of its longest copy, or else
    begins afresh. States and rows do not stay in memory, and are read when their turn comes.

    Attributes:
        to_run: The number of runs that are not held at their full length, or that fell short on
            a lower budget.
        to_improve: The keys of the latter, by their part's id.
        continued: Those of `to_run` that go on from a saved state.
        remade: Those that are held shorter, and have no state to go on from.
    """

    def __init__(self, spec: Spec, held: Held) -> None:
        """Compare a `settled` spec with a folder. Refuse one that drops any of its runs."""
        self.spec = spec
        self._folder = held.folder
        settings = spec.settings
        full = [part for part in held.finished if part.generations == settings.generations]
        shorter = [part for part in held.finished if part.generations < settings.generations]
        self._stored = StoredPoints(full + shorter, settings.measure)
        self.survey = _survey(spec, self._stored)
        for part in full + shorter:
            _refuse_runs_outside(part, self.survey, settings.measure)

        before = held.manifest.settings if held.manifest else settings
        self.to_improve = budgets.to_improve(full, before.measure, settings.measure)
        done = np.setdiff1d(finished_keys(full), all_keys(self.to_improve.values()))
        self._paused = _usable_pauses(held, self.survey, settings, done)
        paused = [run_keys([point], np.array(each)) for point, each in self._paused.items()]
        self._begun = all_keys([done, *paused])  # The runs that do not begin afresh.
        self._ended: list[_Ended] = []
        for length in sorted({part.generations for part in shorter}, reverse=True):
            as_long = [part for part in shorter if part.generations == length]
            ended = [_usable_ends(part, settings, self._begun) for part in as_long]
            self._ended += [each for each in ended if len(each.rows)]
            self._begun = all_keys([self._begun, *(each.keys for each in ended)])

        self.to_run = self.survey.runs - len(done)
        self.continued = len(self._begun) - len(done)
        self.remade = int((~among(finished_keys(shorter), self._begun)).sum())

    def missing(self) -> Iterator[PointRuns]:
        """Yield the missing runs, beginning with those that go on from an end."""
        if not self.to_run:
            return
        for ended in self._ended:
            yield from _from_their_ends(ended, self.spec.settings)
        for given in itertools.compress(self.spec.grid, self.survey.is_first):
            for point in self._stored.standing_for(given):
                yield from self._missing_at(point)

    def _missing_at(self, point: Point) -> Iterator[PointRuns]:
        for replicate in self._paused.get(point.name, ()):
            saved = states.read_unfinished(self._folder, point.name, replicate)
            yield PointRuns(point, np.array([replicate]), [saved] if saved else ())
        replicates = np.arange(self.spec.replicates_at(point))
        if len(self._begun):
            replicates = replicates[~among(run_keys([point.name], replicates), self._begun)]
        if len(replicates):
            yield PointRuns(point, replicates)


def _doubt_about(point: Point) -> str:
    """Say what speaks against a point before it is run, or return nothing."""
    size = point.population_size
    if not point.is_finite:
        return ""
    if "initial" not in point.unused and (doubt := doubt_about_start(point.params, size)):
        return doubt
    if is_approximate(point.engine):
        return doubt_about(point.params, size, str(point.engine))
    return ""


def _survey(spec: Spec, stored: StoredPoints) -> Survey:
    """Go through the points once, and warn of repeats and doubts."""
    measure = spec.settings.measure
    by_tolerance = "tolerance" in spec.grid.varied
    seen: set[int] = set()
    names, is_first = array("Q"), bytearray()
    runs = repeats = 0
    columns: dict[tuple[str, ...], list[str]] = {}
    approximate = False
    doubt = ""
    for given in spec.grid:
        identity = int(given.rounded_name, 16)
        is_first.append(identity not in seen)
        if identity in seen:
            # It is no slip that the mean field repeats for each N, or counts for each tolerance.
            ignores_tolerance = by_tolerance and given.tolerance is None
            if measure.is_sampled(given) and not ignores_tolerance:
                repeats += 1
            continue
        seen.add(identity)
        for point in stored.standing_for(given):
            names.append(int(point.name, 16))
            runs += spec.replicates_at(point)
            if measure.records and point.params.labels not in columns:
                columns[point.params.labels] = recorded_columns(point.params)
            approximate |= point.is_finite and is_approximate(point.engine)
            doubt = doubt or _doubt_about(point)
    if doubt:
        checks.warn(doubt)
    if repeats:
        checks.warn(
            f"the spec repeats {repeats:,} of its points, and each is run only once; "
            "for more runs of a point, raise replicates"
        )
    longest_first = sorted(columns.values(), key=len, reverse=True)
    layout = Layout(spec.grid.column_types, list(dict.fromkeys(itertools.chain(*longest_first))))
    return Survey(np.sort(names), is_first, spec.replicates, runs, layout, approximate)


def _refuse_runs_outside(part: ResultFile, survey: Survey, measure: Measure) -> None:
    if clashes := survey.layout.of_points.keys() & with_ends(value_names(part.schema.names)):
        raise ValueError(
            f"{part.folder} holds a measured column {min(clashes)}, and the spec sets that name "
            "for its points; choose another folder"
        )
    table = runs_of(part, measure)
    inside = survey.includes(table["point"].to_pylist(), table["replicate"].to_numpy())
    if inside.all():
        return
    (run,) = table.slice(inside.argmin(), 1).to_pylist()
    values = named_values(run) | {name: run[name] for name in point_names(run) if name not in NAMES}
    given = {name: value for name, value in values.items() if value is not None}
    stated = ", ".join(f"{name} = {briefly(name, value)}" for name, value in given.items())
    can_rise = measure.can_raise_budget and "budget" in given
    hint = ". Only a budget that is given under measure can be raised" if can_rise else ""
    raise ValueError(
        f"{part.folder} holds runs that the spec does not have, such as {stated}, replicate = "
        f"{run['replicate']}; a batch can only grow, so keep them in the spec or choose another "
        f"folder{hint}"
    )


def _is_of_use(saved: SavedRun | None, settings: Settings) -> bool:
    """Tell whether a run with these settings passes through a saved state."""
    if saved is None:
        return False
    if "only_for" in saved.state:
        return saved.state["only_for"] == settings.timing
    # Under another burn-in the sums so far are of no use, so none may be needed.
    has_sums = saved.state["burn_in"] == settings.burn_in or saved.generation <= settings.burn_in
    return has_sums and saved.generation < settings.generations


def _usable_pauses(
    held: Held, survey: Survey, settings: Settings, done: np.ndarray
) -> dict[str, list[int]]:
    """Return the replicates that can go on from a pause, by their point's name."""
    usable: dict[str, list[int]] = {}
    for point, replicate in held.paused:
        run = ([point], np.array([replicate]))
        if not survey.includes(*run)[0] or among(run_keys(*run), done)[0]:
            continue
        if _is_of_use(states.read_unfinished(held.folder, point, replicate), settings):
            usable.setdefault(point, []).append(replicate)
    return usable


def _usable_ends(part: ResultFile, settings: Settings, begun: np.ndarray) -> _Ended:
    """Return those of a part's runs that can go on, unless they have `begun` from a later state."""
    keys = part.keys()
    usable = np.flatnonzero([_is_of_use(end, settings) for end in states.read_ends(part)])
    rows = usable[~among(keys[usable], begun)]
    return _Ended(part, rows, keys[rows])


def _from_their_ends(ended: _Ended, settings: Settings) -> Iterator[PointRuns]:
    """Yield the runs point by point, each with its state and its rows so far."""
    part, every = ended.part, settings.record_every
    ends = states.read_ends(part)
    runs = runs_of(part, settings.measure)
    trajectories = part.read("trajectories")
    records = record_count(part.generations, every)
    names = runs["point"].to_pylist()
    for _, group in itertools.groupby(ended.rows.tolist(), lambda row: names[row]):
        rows = list(group)
        (first,) = runs.slice(rows[0], 1).to_pylist()
        point = Point.stored_as(first, settings.measure.kind.unused)
        starts = []
        for row in rows:
            if ends and (end := ends[row]):  # The file may have been lost meanwhile.
                kept = trajectories.slice(row * records, end.generation // every + 1)
                starts.append(end._replace(rows=as_array(kept, row_columns(point.params))))
        yield PointRuns(point, runs["replicate"].to_numpy()[rows], starts)
