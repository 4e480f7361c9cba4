"""What a batch would cost."""

import dataclasses
import math
from pathlib import Path

from abm.support.report import Report
from abm.support.resources import worker_count
from experiments.batch.agenda import Agenda
from experiments.batch.results.result import APPROXIMATION
from experiments.batch.spec.spec import Spec

_SECONDS_TO_START = 3
_SECONDS_PER_POINT = 7e-4  # Checking and setting up a point holds the GIL, so workers do not help.


@dataclasses.dataclass(frozen=True, repr=False)
class DryRun(Report):
    """The size of a batch, and rough costs of the runs that are still `to_run`.

    Of those, `continued` go on from a saved state, and `remade` are held at a shorter length but
    have no such state. `seconds` is NaN for a user's own function.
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

    def _facts(self) -> dict[str, str]:
        time = "unknown, as the measure is your own function"
        if not math.isnan(self.seconds):
            units = {"days": 86_400.0, "hours": 3600, "minutes": 60, "seconds": 1}
            time = f"roughly {_rounded(self.seconds, units)} with {self.workers} workers"
            time += ", by a formula and not a timing"
        disk = _rounded(self.disk_bytes, {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3})
        remade = f"{self.remade:,} have no saved state, and are made again from generation 0"
        return {
            "measure": self.measure,
            "runs": f"{self.runs:,} at {self.points:,} points, of which {self.to_run:,} are to run",
            "continued": f"{self.continued:,} go on from a saved state" * bool(self.continued),
            "made again": remade * bool(self.remade),
            "approximation": APPROXIMATION * self.approximate,
            "time": time,
            "disk": f"roughly {disk}, and less where values repeat",
        }


def _rounded(value: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if value >= 2 * size), list(units)[-1])
    return f"{value / units[name]:,.0f} {name}"


def thread_count(spec: Spec, workers: int | None) -> int:
    """Check `workers`. A user's function may seed a global generator, so by default it gets one."""
    return 1 if workers is None and spec.settings.measure.function else worker_count(workers)


def estimate_batch(spec: Spec, out: Path | None, workers: int | None) -> DryRun:
    """Count and price the runs that `out` does not hold yet. Nothing is written."""
    workers, agenda, settings = thread_count(spec, workers), Agenda(spec, out), spec.settings
    seconds, in_python, disk = 0.0, 0.0, 0
    for piece in agenda.pieces():
        seconds += piece.seconds(settings)
        in_python += _SECONDS_PER_POINT
        rows = piece.records(settings) + len(piece.replicates)
        disk += 8 * rows * (piece.point.params.group_size + 4)
    seconds = _SECONDS_TO_START + in_python + seconds / max(1, min(workers, agenda.to_run))
    return DryRun(
        agenda.points,
        agenda.runs,
        agenda.to_run,
        workers,
        math.nan if settings.measure.function else seconds,
        disk,
        agenda.continued,
        agenda.remade,
        str(settings.measure),
        agenda.approximate,
    )
