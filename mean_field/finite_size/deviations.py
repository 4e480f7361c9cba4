"""How populations of several sizes differ from the mean field, in the short run and the long."""

import dataclasses
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import (
    ENGINES,
    approximation_note,
    cheaper_engine,
    checked_population,
    checked_tolerance,
    engine_settings,
    seconds_per_generation,
)
from abm.engines.tables import provenance
from abm.measures.defaults import THRESHOLDS
from abm.measures.regimes import Regimes, summarise_regimes
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import LongRuns, stream
from abm.measures.time_averages import BlockSums, TimeAverages, summarise_averages
from abm.parameters.parameters import Parameters, rules_of
from abm.sampling.seeds import derive_seed, resolve_seed
from abm.support import checks
from abm.support.parallel import ProgressLike, stages
from abm.support.report import Report
from abm.support.resources import worker_count
from mean_field.dynamics.replicator import trajectory
from mean_field.finite_size import defaults
from mean_field.finite_size.convergence.errors import checked_sizes, error_table, offsets_from
from mean_field.finite_size.convergence.prediction import comparison_stride
from mean_field.finite_size.noise.fluctuations import seconds_per_covariance
from mean_field.limits.attractors import Attractor, attractors

_STARTS = 40
_SHORT_REPLICATES = 100


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Deviations(Report):
    """The outcome of `deviations`.

    Attributes:
        table: A row for each `population_size`, with its `engine` and the `seed` of its long runs.
            `mean_payoff`, `cooperating`, `collapse`, `recovery`, `period` and `error` each have a
            95% interval in `*_low` and `*_high`. Its `attrs` hold the settings.
        attractors: The mean field's attractors.
        averages, regimes: The full results for each population size.
    """

    table: pd.DataFrame
    attractors: list[Attractor]
    averages: dict[int, TimeAverages]
    regimes: dict[int, Regimes]

    def _facts(self) -> dict[str, str]:
        found = (
            f"{end.kind} with payoff {end.mean_payoff:#.4g}"
            + (f" and period {end.period:,.0f}" if end.period else "")
            for end in self.attractors
        )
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


def _row(runs: LongRuns, averages: TimeAverages, regimes: Regimes) -> dict[str, Any]:
    payoff = averages.table.loc["mean_payoff"]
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
    }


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

    The long run is that of `time_averages` and `regimes`. The fluctuations are the distance to the
    map over the first `horizon` generations, from 100 more runs, beside its linear-noise
    approximation. `engine="auto"` takes the cheaper exact engine for each size. "leap" is an
    approximation for far longer runs, and `tolerance` goes with it.
    """
    rules_of(params)
    n, seed = params.group_size, resolve_seed(seed)
    checks.choice("engine", engine, ("auto", *ENGINES))
    tolerance = checked_tolerance(engine, tolerance)
    widest = (
        cheaper_engine(params, ENGINES["counts"].max_population) if engine == "auto" else engine
    )
    sizes = checked_sizes(
        population_sizes, 1, lambda size: checked_population(params, size, widest)
    )
    plans = [
        LongRuns.checked(
            params,
            size,
            generations,
            burn_in,
            replicates,
            derive_seed(seed, f"long N={size}"),
            cheaper_engine(params, size) if engine == "auto" else engine,
            tolerance,
        )
        for size in sizes
    ]
    criterion, workers = RegimeThresholds.checked(params, thresholds, dwell), worker_count(workers)
    horizon = checks.generation_count(horizon, "horizon", 1)

    stride = comparison_stride(horizon)
    lengths = (
        (plans[0].generations * plans[0].replicates, None),
        (horizon * _SHORT_REPLICATES, stride),
    )
    costs = [
        seconds_per_generation(params, runs.population_size, runs.engine, every) * length
        for runs in plans
        for length, every in lengths
    ]
    reports = iter(stages(progress, [*costs, seconds_per_covariance(n) * horizon, 0.1 * _STARTS]))
    the_map = trajectory(params, horizon, stride)
    averages, regimes, squared, rows = {}, {}, {}, []
    for runs in plans:
        size = runs.population_size
        observers = (BlockSums, partial(SpellFinder, criterion=criterion))
        sums, finders = stream(runs, observers, workers, next(reports))
        averages[size] = summarise_averages(runs, sums)
        regimes[size] = summarise_regimes(runs, criterion, finders)
        rows.append(_row(runs, averages[size], regimes[size]))
        with warnings.catch_warnings():  # Any doubt about the engine was voiced with the plans.
            warnings.filterwarnings("ignore", 'engine=".*" is in doubt')
            offsets = offsets_from(
                the_map,
                params,
                size,
                replicates=_SHORT_REPLICATES,
                seed=derive_seed(seed, f"N={size}"),
                engine=runs.engine,
                tolerance=tolerance,
                workers=workers,
                progress=next(reports),
            )
        squared[size] = (offsets**2).sum(axis=1)

    rng = np.random.default_rng(derive_seed(seed, "resampling"))
    errors, _ = error_table(params, horizon, squared, rng, next(reports))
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
    ends = attractors(params, seed, _STARTS, workers=workers, progress=next(reports))
    return Deviations(table, ends, averages, regimes)
