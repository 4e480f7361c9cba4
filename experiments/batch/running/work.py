"""What a worker does: compute some runs, and touch no file."""

import time
from concurrent.futures import CancelledError

import numpy as np

from abm.engines.base import RunSettings
from abm.engines.catalogue import ENGINES
from abm.engines.loop import RunOutputs
from abm.engines.population import checked_size, new_outputs
from abm.engines.strain import doubts_of
from abm.engines.tables import record_count
from abm.parameters.parameters import rules_of
from abm.parameters.rows import PAYOFF, row_length
from abm.sampling.seeds import stream_keys
from abm.support.parallel import MustPause, Progress, Tick, ignore
from abm.support.report import in_one_cell
from experiments.batch.measures.columns import DOUBT
from experiments.batch.measures.own_measure import WrongResultError
from experiments.batch.points import MEAN_FIELD
from experiments.batch.running.pausing import Recorder, observe
from experiments.batch.spec.settings import Settings
from experiments.batch.tasks import PointRuns, SavedRun, TaskResult

SECONDS_BETWEEN_SAVES = 30.0
# So many runs of a point share a task only if each is as quickly made again as saved and restored.
_TOO_MANY_TO_SAVE = 200


def failure(runs: PointRuns, error: BaseException) -> TaskResult:
    """Record that some runs failed."""
    message = f"{type(error).__name__}: {error}"
    if "2**32" in message:
        message += "; a run's seed can be larger, so pass on seed % 2**32"
    return TaskResult(runs, error=message)


def _in_seconds(tick: Tick, seconds_per_unit: float) -> Tick:
    """Return a tick for work that counts generations or runs, given one that counts seconds."""
    return lambda units: tick(units * seconds_per_unit)


def _progress_of_one(tick_runs: Tick) -> Progress:
    """Return the progress of one run, which ticks 1 in all."""
    so_far = 0.0

    def report(done: float) -> None:
        nonlocal so_far
        tick_runs(done - so_far)
        so_far = done

    return report


def _measured(runs: PointRuns, settings: Settings, tick: Tick) -> TaskResult:
    tick_runs = _in_seconds(tick, runs.seconds(settings) / len(runs.replicates))
    values = []
    for seed in runs.seeds(settings).tolist():
        progress = _progress_of_one(tick_runs)
        values.append(settings.measure.take(runs.point, seed, settings.timing, progress))
        progress(1)
    return TaskResult(runs, values=values)


def _can_be_saved(runs: PointRuns) -> bool:
    return runs.point.engine == MEAN_FIELD or ENGINES[str(runs.point.engine)].can_be_saved


def _pause_rule(runs: PointRuns) -> MustPause:
    """Return a function that tells when to pause. A run that lasts is alone in its task."""
    due = time.monotonic() + SECONDS_BETWEEN_SAVES
    able = len(runs.replicates) == 1 and _can_be_saved(runs)
    return lambda: able and time.monotonic() > due


def _observed(runs: PointRuns, settings: Settings, tick: Tick) -> TaskResult:
    point = runs.point
    tick_generations = _in_seconds(tick, point.seconds_per_generation(settings.generations))
    checked_size(point.params, point.population_size, point.engine)
    values = []
    for start in runs.starts or runs.seeds(settings).tolist():
        end = observe(point, settings, start, tick_generations, _pause_rule(runs))
        if isinstance(end, SavedRun):
            return TaskResult(runs._replace(starts=[end]), paused=True)
        values.append(end)
    return TaskResult(runs, values=values)


def _finished(runs: PointRuns, plan: RunSettings, outputs: RunOutputs) -> TaskResult:
    """Turn an engine's outputs into rows, time averages and any doubts about its leaps."""
    averages = outputs.sums / (plan.generations - plan.burn_in)
    averages[:, PAYOFF] *= rules_of(runs.point.params).scale
    values = []
    if tolerance := runs.point.tolerance:
        for strain in outputs.strain:
            values.append({DOUBT: in_one_cell(doubts_of(strain, tolerance, timing=False))})
    return TaskResult(runs, outputs.rows, averages, values=values)


def _recorded(runs: PointRuns, settings: Settings, tick: Tick) -> TaskResult:
    point = runs.point
    if point.engine != MEAN_FIELD:
        checked_size(point.params, point.population_size, point.engine)
    plan = RunSettings(settings.generations, settings.record_every, settings.burn_in, False)
    recorder = Recorder(point, plan)
    seeds = runs.seeds(settings).tolist()
    keys = np.concatenate([stream_keys(seed, 0, 1) for seed in seeds])
    records = record_count(plan.generations, plan.record_every)
    outputs = new_outputs(keys, row_length(point.params), records)
    worth_saving = _can_be_saved(runs) and len(seeds) < _TOO_MANY_TO_SAVE
    if not runs.starts and not worth_saving:
        tick_runs = _in_seconds(tick, runs.seconds(settings) / len(seeds))
        recorder.population.fill_outputs(plan, outputs, tick_runs)
        return _finished(runs, plan, outputs)

    tick = _in_seconds(tick, point.seconds_per_generation(plan.generations, plan.record_every))
    must_pause = _pause_rule(runs)
    ends: list[SavedRun | None] = []
    for run, start in enumerate(runs.starts or seeds):
        finished, saved = recorder.run(start, outputs.rows[run], tick, must_pause)
        if not finished:
            return TaskResult(runs._replace(starts=[saved]), paused=True)
        outputs.sums[run] = recorder.population.sums
        outputs.strain[run] = recorder.population.strain
        ends.append(saved._replace(rows=np.empty(0)))  # `outputs` has them.
    return _finished(runs, plan, outputs)._replace(ends=ends)


def run_task(task: list[PointRuns], settings: Settings, tick: Tick = ignore) -> list[TaskResult]:
    """Compute a task, ticking off its estimated seconds. One failure does not stop the rest."""
    compute = _measured
    if settings.measure.records:
        compute = _recorded
    elif settings.measure.kind.observed:
        compute = _observed
    results = []
    for runs in task:
        try:
            results.append(compute(runs, settings, tick))
        except (CancelledError, WrongResultError):
            raise
        except Exception as error:
            results.append(failure(runs, error))
    return results
