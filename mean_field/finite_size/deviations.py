"""How populations of several sizes differ from the mean field, in the short run and the long."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import (
    ENGINES,
    approximation_note,
    checked_tolerance,
    engine_settings,
    seconds_per_generation,
)
from abm.engines.tables import provenance
from abm.measures.defaults import THRESHOLDS
from abm.measures.other_starts import PROBE_LENGTH
from abm.measures.regimes import Regimes, summarise_regimes
from abm.measures.runs import Runs
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import stream
from abm.measures.time_averages import BlockSums, TimeAverages, summarise_averages
from abm.parameters.parameters import Parameters, mutation_of, require_parameters
from abm.sampling.seeds import derive_seed, resolve_seed
from abm.support import checks
from abm.support.parallel import ProgressLike, stages
from abm.support.report import Report, in_one_cell
from abm.support.resources import worker_count
from mean_field.dynamics.replicator import trajectory
from mean_field.finite_size import defaults
from mean_field.finite_size.convergence.errors import compare_errors, offsets_from
from mean_field.finite_size.convergence.prediction import Prediction, comparison_stride
from mean_field.finite_size.noise.fluctuations import seconds_per_covariance
from mean_field.finite_size.population_sizes import checked_sizes, engine_at, runnable_size
from mean_field.limits.attractors import Attractor, attractors

_STARTS = 40
# Without mutation a start either rests soon, or creeps on for longer than any budget.
_BUDGET_WITHOUT_MUTATION = 0.02
_SHORT_REPLICATES = 400


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Deviations(Report):
    """The outcome of `deviations`.

    Attributes:
        table: A row for each `population_size`, with its `engine` and the `seed` of its long runs.
            `mean_payoff`, `cooperation`, `cooperating`, `collapse`, `recovery`, `period` and
            `error` each have a 95% interval in `*_low` and `*_high`. `doubt` says why a row's long
            runs may mislead, or is empty. Its `attrs` hold the settings.
        attractors: The mean field's attractors.
        averages, regimes: The full results for each population size.
    """

    table: pd.DataFrame
    attractors: list[Attractor]
    averages: dict[int, TimeAverages]
    regimes: dict[int, Regimes]

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why some rows may not hold the long-run values, and what to change."""
        sizes_by_doubt = defaultdict(list)
        for size, averages in self.averages.items():
            for doubt in dict.fromkeys(averages.doubts + self.regimes[size].doubts):
                sizes_by_doubt[doubt].append(f"{size:,}")
        return tuple(f"at N = {' and '.join(at)}, {doubt}" for doubt, at in sizes_by_doubt.items())

    def _facts(self) -> dict[str, str]:
        found = []
        for end in self.attractors:
            period = f" and period {end.period:,.0f}" if end.period else ""
            found.append(f"{end.kind} with payoff {end.mean_payoff:#.4g}{period}")
        return {
            "mean field": "; ".join(found),
            "note": approximation_note(self.table.attrs),
            "seed": str(self.table.attrs["seed"]),
        }

    def _shown_table(self) -> pd.DataFrame:
        payoff = ["mean_payoff", "mean_payoff_low", "mean_payoff_high", "too_short"]
        return self.table[["population_size", "engine", *payoff]]


def _estimate(name: str, value: float, interval: Iterable[float]) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), (value, *interval), strict=True))


def _row(runs: Runs, averages: TimeAverages, regimes: Regimes) -> dict[str, Any]:
    payoff, cooperation = averages.table.loc["mean_payoff"], averages.table.loc["cooperation"]
    return {
        "population_size": runs.population_size,
        "engine": runs.engine,
        **({"tolerance": runs.tolerance} if runs.tolerance else {}),
        "seed": runs.seed,
        **_estimate("mean_payoff", payoff["mean"], payoff[["low", "high"]]),
        "too_short": payoff["too_short"],
        **_estimate("cooperating", regimes.cooperating, regimes.cooperating_interval),
        **_estimate("collapse", regimes.collapse.mean, regimes.collapse.interval),
        "collapses": regimes.collapse.events,
        "collapse_outlasted": regimes.collapse.outlasted,
        **_estimate("recovery", regimes.recovery.mean, regimes.recovery.interval),
        "recoveries": regimes.recovery.events,
        "recovery_outlasted": regimes.recovery.outlasted,
        **_estimate("period", regimes.period, regimes.period_interval),
        "period_std": regimes.period_std,
        "cycles": regimes.cycles,
        **_estimate("cooperation", cooperation["mean"], cooperation[["low", "high"]]),
        "doubt": in_one_cell(averages.doubts + regimes.doubts),
    }


def _stage_costs(plans: list[Runs], horizon: int) -> list[float]:
    """Estimate the seconds of each stage of the work, in order."""
    costs = []
    for runs in plans:
        cost_of = partial(seconds_per_generation, runs.params, runs.population_size, runs.engine)
        one_run = cost_of(generations=runs.generations) * runs.generations
        probes = PROBE_LENGTH * one_run
        short = cost_of(comparison_stride(horizon)) * horizon * _SHORT_REPLICATES
        costs += [runs.replicates * one_run, probes, probes, short]
    return [*costs, seconds_per_covariance(plans[0].params) * horizon, 0.1 * _STARTS]


def deviations(
    params: Parameters,
    population_sizes: Iterable[int] = defaults.DEVIATION_SIZES,
    generations: int = defaults.DEVIATION_GENERATIONS,
    burn_in: int | None = None,
    replicates: int = defaults.DEVIATION_REPLICATES,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    *,
    horizon: int = 200,
    thresholds: tuple[float, float] = THRESHOLDS,
    dwell: int | None = None,
    tolerance: float | None = None,
    progress: ProgressLike = None,
) -> Deviations:
    """For each population size, measure the long run and the early fluctuations.

    The long run is that of `time_averages` and `regimes`. For its means alone,
    `steady_state_by_size` chooses the length of the runs for you.

    Args:
        params: The game, the process and the initial population.
        population_sizes: The values of N.
        generations: The length of each long run.
        burn_in: Its first generations, which are left out. A tenth of them by default.
        replicates: The number of long runs at each size.
        seed: Fixes the result. One is drawn if none is given.
        engine: "auto" takes the cheaper of "individuals" and "counts" for each size. "leap" is an
            approximation for far longer runs.
        workers: The most cores to use. All of them by default.
        horizon: The fluctuations are the distance to the map over so many generations, from 400
            more runs. They are set beside the linear-noise approximation.
        thresholds, dwell: What counts as a collapse and a recovery, as in `regimes`.
        tolerance: Only for "leap", as in `simulate`.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A table with a row for each N, each N's full results, and the map's attractors.

    Raises:
        ValueError: If a value is out of range, or the work cannot fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> params = Parameters(group_size=2, mutation_rate=0.1)
        >>> deviations(params, [20, 200], 1000, seed=1).table["population_size"].tolist()
        [20, 200]
    """
    require_parameters(params)
    checks.choice("engine", engine, ("auto", *ENGINES))
    sizes = checked_sizes(population_sizes, 1, partial(runnable_size, params, engine))
    seed = resolve_seed(seed)
    tolerance = checked_tolerance(engine, tolerance)
    plans = []
    for size in sizes:
        own = (derive_seed(seed, f"long N={size}"), engine_at(params, size, engine), tolerance)
        plans.append(Runs.checked(params, size, generations, burn_in, replicates, *own))
    criterion = RegimeThresholds.checked(params, thresholds, dwell)
    workers = worker_count(workers)
    horizon = checks.generation_count(horizon, "horizon", 1)

    reports = iter(stages(progress, _stage_costs(plans, horizon)))
    the_map = trajectory(params, horizon, comparison_stride(horizon))
    observers = (BlockSums, partial(SpellFinder, criterion=criterion))
    averages, regimes, squared, rows = {}, {}, {}, []
    for runs in plans:
        size = runs.population_size
        (sums, finders), strains = stream(runs, observers, workers, next(reports))
        averages[size] = summarise_averages(runs, sums, strains, next(reports))
        regimes[size] = summarise_regimes(runs, criterion, finders, strains, next(reports))
        rows.append(_row(runs, averages[size], regimes[size]))
        short_seed = derive_seed(seed, f"N={size}")
        short = runs._replace(generations=horizon, replicates=_SHORT_REPLICATES, seed=short_seed)
        squared[size] = (offsets_from(the_map, short, workers, next(reports)) ** 2).sum(axis=1)

    rng = np.random.default_rng(derive_seed(seed, "resampling"))
    errors, _ = compare_errors(Prediction(params, horizon, next(reports)), squared, rng)
    table = pd.DataFrame(rows).merge(errors)
    table.attrs = provenance(
        params,
        generations=plans[0].generations,
        burn_in=plans[0].burn_in,
        replicates=plans[0].replicates,
        horizon=horizon,
        thresholds=[criterion.low, criterion.high],
        dwell=criterion.dwell,
        seed=seed,
        **engine_settings(engine, tolerance),
    )
    budget = 1 if mutation_of(params).connects else _BUDGET_WITHOUT_MUTATION
    ends = attractors(params, seed, _STARTS, budget, workers, progress=next(reports))
    return Deviations(table, ends, averages, regimes)
