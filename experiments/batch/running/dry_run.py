"""What a batch would cost."""

import dataclasses
import math
from functools import partial
from pathlib import Path

from abm.parameters import Parameters
from abm.parameters.parameters import game_of
from abm.support.notices import would_compile
from abm.support.report import Report
from experiments.batch.measures.measure import checked_measure
from experiments.batch.points import Point
from experiments.batch.results.result import APPROXIMATION
from experiments.batch.running.backends import thread_count
from experiments.batch.running.held import held_in, settled
from experiments.batch.running.remaining import RemainingWork
from experiments.batch.running.work import run_task
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.tasks import PointRuns

_SECONDS_TO_START = 3
_SECONDS_TO_COMPILE = 10  # For the first engine. Others share some of its code.
_SECONDS_PER_POINT = 7e-4  # Checking and setting up a point holds the GIL, so workers do not help.


@dataclasses.dataclass(frozen=True, repr=False)
class DryRun(Report):
    """The size of a batch, and rough costs of what is left, from `run_batch` with `dry_run=True`.

    Attributes:
        points, runs: The distinct points of the batch, and the runs at all of them.
        to_run: The runs that the folder does not hold at their full length.
        workers: The number of threads that `seconds` assumes.
        seconds: The time for the runs that are `to_run`, by a formula. It is NaN for a function of
            your own.
        disk_bytes: The room that they take, or less where values repeat.
        continued: Those of them that go on from a saved state.
        remade: Those that are held at a shorter length, but have no such state.
        measure: The measure, with any options that are not at their defaults.
        approximate: Whether any point has the engine "leap", an approximation.
        compile_seconds: The part of `seconds` that goes to compiling, this once.
    """

    points: int
    runs: int
    to_run: int
    workers: int
    seconds: float
    disk_bytes: int
    continued: int
    remade: int
    measure: str
    approximate: bool
    compile_seconds: float = 0

    def _facts(self) -> dict[str, str]:
        time = "unknown, as the measure is your own function"
        if not math.isnan(self.seconds):
            units = {"days": 86_400.0, "hours": 3600, "minutes": 60, "seconds": 1}
            time = f"roughly {_rounded(self.seconds, units)} with {self.workers} workers"
            time += ", by a formula and not a timing"
        disk = _rounded(self.disk_bytes, {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3})
        facts = {
            "measure": self.measure,
            "runs": f"{self.runs:,} at {self.points:,} points, of which {self.to_run:,} are to run",
        }
        if self.continued:
            facts["continued"] = f"{self.continued:,} go on from a saved state"
        if self.remade:
            facts["made again"] = (
                f"{self.remade:,} have no saved state, and are made again from generation 0"
            )
        if self.approximate:
            facts["approximation"] = APPROXIMATION
        facts["time"] = time
        if self.compile_seconds:
            facts["compiling"] = f"about {self.compile_seconds:.0f} of those seconds, this once"
        facts["disk"] = f"roughly {disk}, and less where values repeat"
        return facts


def _rounded(value: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if value >= 2 * size), list(units)[-1])
    return f"{value / units[name]:,.0f} {name}"


def _smallest_like(point: Point) -> Point:
    """Return a tiny point whose runs need the same compiled code."""
    params = point.params
    tiny = Parameters(
        group_size=2,
        continuation=1 if params.continuation == 1 else 0.5,
        error_rate=0.1 if game_of(params).has_table else 0,
        selection=params.selection,
    )
    return Point(tiny, 4, point.engine, point.tolerance, point.unused)


def _compile_seconds(samples: list[Point], settings: Settings) -> float:
    """Estimate the time to compile what these points need, beyond what is stored already."""
    if settings.measure.is_own:
        return 0
    least = {"budget": 1e-4} if "budget" in settings.measure.options else {}
    measure = checked_measure({"name": settings.measure.name, **least})
    brief = Settings(settings.seed, 2, 1, 0, measure)
    seconds = 0.0
    for point in samples:
        task = [PointRuns.of_one(_smallest_like(point))]
        if would_compile(partial(run_task, task, brief)):
            seconds += _SECONDS_TO_COMPILE / 2 if seconds else _SECONDS_TO_COMPILE
    return seconds


def estimate_batch(spec: Spec, out: Path | None, workers: int | None) -> DryRun:
    """Count and price the runs that `out` does not hold yet. Nothing is written."""
    workers = thread_count(spec, workers)
    held = held_in(out)
    spec = settled(spec, held)
    work = RemainingWork(spec, held)
    settings = spec.settings
    running = in_python = 0.0
    disk = 0
    samples = {}
    for runs in work.missing():
        params = runs.point.params
        running += runs.seconds(settings)
        in_python += _SECONDS_PER_POINT
        disk += 8 * (runs.records(settings) + len(runs.replicates)) * (len(params.labels) + 3)
        code = (game_of(params).has_table, params.continuation == 1, params.selection == "realised")
        samples[runs.point.engine, code] = runs.point
    compiling = _compile_seconds(list(samples.values()), settings)
    seconds = (
        _SECONDS_TO_START + compiling + in_python + running / max(1, min(workers, work.to_run))
    )
    return DryRun(
        points=len(work.survey.names),
        runs=work.survey.runs,
        to_run=work.to_run,
        workers=workers,
        seconds=math.nan if settings.measure.is_own else seconds,
        disk_bytes=disk,
        continued=work.continued,
        remade=work.remade,
        measure=str(settings.measure),
        approximate=work.survey.approximate,
        compile_seconds=compiling,
    )
