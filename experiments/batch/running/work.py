"""What a worker does: compute some runs, and touch no file."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from abm.engines.loop import RunSettings
from abm.engines.population import checked_size, new_outputs
from abm.engines.tables import record_count
from abm.parameters.parameters import rules_of
from abm.sampling.seeds import stream_keys
from abm.support.parallel import Progress, Tick, ignore
from abm.version import __version__
from experiments.batch.measures.own_measure import WrongResultError
from experiments.batch.points import MEAN_FIELD, Point
from experiments.batch.running.observing import observe
from experiments.batch.running.recording import Recorder, Saved, can_be_saved
from experiments.batch.spec.settings import Settings

SECONDS_BETWEEN_SAVES = 30.0
_SECONDS_PER_RUN = 5e-5  # Seeding and storing.
# So many runs are in one piece only if each is as quickly made again as saved and restored.
_TOO_MANY_TO_SAVE = 200


class Piece(NamedTuple):
    """Some replicates of one point."""

    point: Point
    replicates: np.ndarray
    starts: Sequence[Saved] = ()  # Where each goes on from, if they do not begin afresh.

    @classmethod
    def of_one(cls, point: Point) -> "Piece":
        """Return one run of `point`, to price it."""
        return cls(point, np.arange(1))

    def cut(self, start: int, stop: int) -> "Piece":
        """Return some of its runs."""
        return Piece(self.point, self.replicates[start:stop], self.starts[start:stop])

    def seconds(self, settings: Settings) -> float:
        """Estimate the cost of what is left."""
        measure, runs = settings.measure, len(self.replicates)
        made = sum(start.generation for start in self.starts) // runs
        left = {"generations": settings.generations - made}
        each = measure.kind.seconds(self.point, {**measure.options, **settings.timing, **left})
        return runs * (each + _SECONDS_PER_RUN)

    def records(self, settings: Settings) -> int:
        """Count the rows of its trajectories."""
        if not settings.measure.records:
            return 0
        return len(self.replicates) * record_count(settings.generations, settings.record_every)

    def row_bytes(self, settings: Settings) -> int:
        """Estimate the memory that its rows take as a table."""
        text = sum(len(each) for each in self.point.columns.values() if isinstance(each, str))
        rows = max(self.records(settings), len(self.replicates))
        return rows * (8 * self.point.params.group_size + 170 + text)


class Done(NamedTuple):
    """A piece's results, or its error, or the piece that is left after a pause."""

    piece: Piece
    rows: np.ndarray | None = None  # [run, record, column]
    averages: np.ndarray | None = None  # [run, column]
    error: str | None = None
    values: Sequence[dict[str, Any]] = ()  # By run, of a measure without trajectories.
    ends: Sequence[Saved | None] = ()  # By run, where a longer one would go on from.
    paused: bool = False


class WrongVersionError(ValueError):
    """A worker runs another triggersim, whose streams may differ."""

    @classmethod
    def of(cls, worker: str, theirs: str | None, ours: str) -> "WrongVersionError":
        """Word the refusal."""
        has = f"has triggersim {theirs}" if theirs else "cannot import triggersim"
        return cls(f"{worker} {has}, and this batch uses {ours}; install that on every worker")


def failure(piece: Piece, error: BaseException) -> Done:
    """Record that a piece failed."""
    return Done(piece, error=f"{type(error).__name__}: {error}")


def _measured(piece: Piece, settings: Settings, tick: Tick) -> Done:
    each, values = piece.seconds(settings) / len(piece.replicates), []

    def progress_of_a_run() -> Progress:
        so_far = 0.0

        def report(done: float) -> None:
            nonlocal so_far
            tick(each * (done - so_far))
            so_far = done

        return report

    for seed in piece.point.seeds(settings.seed, piece.replicates).tolist():
        progress = progress_of_a_run()
        values.append(settings.measure.take(piece.point, seed, settings.timing, progress))
        progress(1)
    return Done(piece, values=values)


def _pause_rule(piece: Piece) -> Callable[[], bool]:
    """Return a function that tells when to pause. A run that lasts is alone in its piece."""
    due = time.monotonic() + SECONDS_BETWEEN_SAVES
    able = len(piece.replicates) == 1 and can_be_saved(piece.point.engine)
    return lambda: able and time.monotonic() > due


def _observed(piece: Piece, settings: Settings, tick: Tick) -> Done:
    (point, replicates, starts), values = piece, []
    each = point.seconds_per_generation()
    checked_size(point.params, point.population_size, point.engine)
    for start in starts or point.seeds(settings.seed, replicates).tolist():
        end = observe(point, settings, start, lambda made: tick(made * each), _pause_rule(piece))
        if isinstance(end, Saved):
            return Done(piece._replace(starts=[end]), paused=True)
        values.append(end)
    return Done(piece, values=values)


def _recorded(piece: Piece, settings: Settings, tick: Tick) -> Done:
    (point, replicates, starts), seconds = piece, piece.seconds(settings)
    if point.engine != MEAN_FIELD:
        checked_size(point.params, point.population_size, point.engine)
    plan = RunSettings(settings.generations, settings.record_every, settings.burn_in, False)
    recorder, seeds = Recorder(point, plan), point.seeds(settings.seed, replicates).tolist()
    keys = np.concatenate([stream_keys(seed, 0, 1) for seed in seeds])
    outputs = new_outputs(keys, point.params.group_size, record_count(*plan[:2]))
    ends: list[Saved | None] = []
    if not starts and (not can_be_saved(point.engine) or len(seeds) >= _TOO_MANY_TO_SAVE):
        each = seconds / len(seeds)
        recorder.population.fill_outputs(plan, outputs, lambda runs: tick(runs * each))
    else:
        each, must_pause = point.seconds_per_generation(plan.record_every), _pause_rule(piece)
        for run, start in enumerate(starts or seeds):
            end = recorder.run(start, outputs.rows[run], lambda made: tick(made * each), must_pause)
            if end and recorder.population.generation < plan.generations:
                return Done(piece._replace(starts=[end]), paused=True)
            outputs.sums[run] = recorder.population.sums
            ends.append(end and end._replace(rows=np.empty(0)))  # They are in `outputs`.
    averages = outputs.sums / (settings.generations - settings.burn_in)
    averages[:, -2] *= rules_of(point.params).scale
    return Done(piece, outputs.rows, averages, ends=ends)


def run_task(
    version: str, pieces: list[Piece], settings: Settings, tick: Tick = ignore
) -> list[Done]:
    """Compute pieces, ticking off their estimated seconds. One failure does not stop the rest."""
    if version != __version__:
        raise WrongVersionError.of("a worker", __version__, version)
    results, measure = [], settings.measure
    compute = _recorded if measure.records else _observed if measure.kind.observed else _measured
    for piece in pieces:
        try:
            results.append(compute(piece, settings, tick))
        except (CancelledError, WrongResultError):
            raise
        except Exception as error:
            results.append(failure(piece, error))
    return results
