"""The check that finite populations approach the map as N grows."""

import dataclasses
import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import (
    EXACT_ENGINES,
    require_exact,
    seconds_per_generation,
)
from abm.engines.tables import provenance
from abm.measures.runs import Runs
from abm.measures.streaming import stream
from abm.parameters.labels import require_several_strategies, result_name
from abm.parameters.parameters import Parameters, pools_of, require_parameters
from abm.parameters.rows import SHARES
from abm.parameters.strategies import listing
from abm.sampling.seeds import derive_seed, resolve_seed
from abm.support import checks
from abm.support.parallel import Progress, ProgressLike, stages
from abm.support.report import Report, interval_text
from abm.support.resources import require_memory
from mean_field.dynamics.replicator import trajectory
from mean_field.finite_size import defaults
from mean_field.finite_size.convergence.advice import Advice, CheckSettings
from mean_field.finite_size.convergence.errors import (
    compare_errors,
    mean_and_scatter,
    offsets_from,
    offsets_of,
    path_test,
)
from mean_field.finite_size.convergence.prediction import (
    MOST_RECORDS,
    Prediction,
    comparison_stride,
    offset_is_affordable,
    seconds_per_prediction,
)
from mean_field.finite_size.convergence.step_residuals import StepSums, StepTest, step_test
from mean_field.finite_size.convergence.verdict import Evidence, judge, p_text
from mean_field.finite_size.population_sizes import checked_sizes, engine_at, runnable_size
from mean_field.limits.fixed_points import is_unstable_equilibrium


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Convergence(Report):
    """The outcome of `check_convergence`. Distances are root mean squares over the generations.

    Attributes:
        verdict: "converges", "does not converge" or "inconclusive".
        explanation: Why, and what to change.
        slope, slope_interval: The fitted slope of log error on log N, and its 95% bootstrap
            interval. The law of large numbers gives -1/2.
        bias, bias_p_value: The mean run's distance from the map at the largest N, less what a
            finite N explains, and a bound on the chance of so large a one under a right map.
        table: For each `population_size`, a run's distance to the map (`error`), its 95% interval
            (`error_low`, `error_high`), the linear-noise approximation (`predicted_error`, with
            `theory_applies`), and the `engine`. `offset` is the mean run's distance, `offset_noise`
            how much of one chance alone gives, and `predicted_offset` that from `mean_offset` and
            rounding (NaN where it would take over a minute). `attrs` say how to repeat the check.
        resolution: The distance from the map below which a lasting bias could have gone unseen.
        step_p_value: A bound on the chance that single generations fit a right map so badly.
        step_level, step_generations: The strategy that fits worst, by its level or its label, and
            the first and last generation of the stretch in which it does.
        unstable_start: Whether the initial shares are an unstable equilibrium of the map.
        advice: If inconclusive, the new values that `explanation` proposes, by argument or
            parameter. Otherwise None.
    """

    verdict: str
    explanation: str
    slope: float
    slope_interval: tuple[float, float]
    bias: float
    bias_p_value: float
    table: pd.DataFrame
    # The defaults serve results that an earlier version stored.
    resolution: float = math.nan
    step_p_value: float = math.nan
    step_level: int | str = 0
    step_generations: tuple[int, int] = (0, 0)
    unstable_start: bool = False
    advice: Advice | None = None

    @property
    def converged(self) -> bool:
        """Whether the verdict is "converges"."""
        return self.verdict == "converges"

    def _facts(self) -> dict[str, str]:
        first, last = self.step_generations
        steps = p_text(self.step_p_value)
        if self.step_p_value < 1:
            label = self.step_level if isinstance(self.step_level, str) else f"s{self.step_level}"
            steps += f"; the worst fit is {label} in generations {first:,} to {last:,}"
        return {
            "verdict": f"{self.verdict}: {self.explanation}",
            "slope": interval_text(self.slope, self.slope_interval, ".3f"),
            "single steps": steps if last else "",
            "lasting bias": f"{self.bias:.2g} ({p_text(self.bias_p_value)})",
            "resolution": f"{self.resolution:.2g}" if last else "",
            "seed": str(self.table.attrs["seed"]),
        }

    def _shown_table(self) -> pd.DataFrame:
        return self.table


class _Records:
    """Keeps one run's shares at the given generations."""

    def __init__(self, runs: Runs, times: np.ndarray) -> None:
        self._times = times
        self.shares = np.zeros((len(times), len(runs.params.labels)))

    def see(self, ends: np.ndarray, rows: np.ndarray) -> None:
        here = (ends[0] <= self._times) & (self._times <= ends[-1])
        self.shares[here] = rows[self._times[here] - ends[0], SHARES]


def _offsets_and_steps(
    runs: Runs,
    target: Parameters,
    the_map: pd.DataFrame,
    workers: int | None,
    progress: Progress,
) -> tuple[np.ndarray, StepTest]:
    """Do as `offsets_from` does, and test every generation on the way."""
    times = the_map["generation"].to_numpy()
    observers = (partial(_Records, times=times), partial(StepSums, target=target))
    records, sums = stream(runs, observers, workers, progress, longest=1).observers
    return offsets_of(np.array([run.shares for run in records]), the_map), step_test(sums)


def _checked_reference(params: Parameters, reference: Any, size: int) -> Parameters:
    checks.instance("reference", reference, Parameters)
    if reference.group_size != params.group_size:
        raise ValueError(
            f"reference must have group_size {params.group_size} too, got {reference.group_size}"
        )
    if reference.labels != params.labels:
        raise ValueError(
            f"reference must have the strategies {listing(params.labels)} too, in that order, "
            f"got {listing(reference.labels)}"
        )
    pools_of(reference, size)
    return reference


def _tabulate(
    prediction: Prediction, offsets: dict[int, np.ndarray], engines: dict[int, str], seed: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the result's table, and the bootstrap's errors as [size, resample]."""
    squared = {size: (rows**2).sum(axis=1) for size, rows in offsets.items()}
    rng = np.random.default_rng(derive_seed(seed, "resampling"))
    table, resampled = compare_errors(prediction, squared, rng)
    means, scatters = zip(*map(mean_and_scatter, offsets.values()), strict=True)
    table["engine"] = list(engines.values())
    table["offset"] = means
    table["offset_noise"] = np.sqrt(np.mean(scatters, axis=1) / len(scatters[0]))
    table["predicted_offset"] = [prediction.offset(size) for size in offsets]
    return table, resampled


def _slope(table: pd.DataFrame, resampled: np.ndarray) -> tuple[float, tuple[float, float]]:
    if resampled.min() <= 1e-13:
        return math.nan, (math.nan, math.nan)
    sizes = np.log(table["population_size"])
    low, high = np.quantile(np.polyfit(sizes, np.log(resampled), 1)[0], [0.025, 0.975])
    return float(np.polyfit(sizes, np.log(table["error"]), 1)[0]), (float(low), float(high))


def check_convergence(
    params: Parameters,
    population_sizes: Iterable[int] = defaults.CONVERGENCE_SIZES,
    generations: int = 200,
    replicates: int = defaults.CONVERGENCE_REPLICATES,
    seed: int | None = None,
    engine: str = "individuals",
    reference: Parameters | None = None,
    workers: int | None = None,
    *,
    progress: ProgressLike = None,
) -> Convergence:
    """Run populations of growing size, and test whether they approach the map.

    The error is the Euclidean distance between a run's shares and the map's, as a root mean square
    over replicates and over generations (at most 200 of them, evenly spaced). At the largest N, the
    mean run and every single generation are also tested against the map.

    Args:
        params: The game, the rates and the initial population, with at least two strategies.
        population_sizes: Two or more values of N. To pass, they must span a factor of 10.
        generations: The length of each run.
        replicates: The runs for each N. At least 2, and to pass at least 10.
        seed: Fixes the result, whatever `workers` is. One is drawn and recorded if none is given.
        engine: "individuals", "counts", or "auto" for the cheaper of them at each N, up to 1e12.
            "leap" follows the map by construction, and is refused.
        reference: Other parameters, such as `params.replace(temptation=1.7)`, with whose map the
            runs are compared. That should fail. They need the same group size and strategies.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A `Convergence`. Its `verdict` is "converges", "does not converge" or "inconclusive", and
        its `explanation` says why and what to change.

    Raises:
        ValueError: If a value is out of range, or the runs would not fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> params = Parameters(group_size=2)
        >>> other = params.replace(temptation=1.9)
        >>> check_convergence(params, [1e4, 1e6], 20, 12, 1, "counts", reference=other).verdict
        'does not converge'
    """
    require_parameters(params)
    require_several_strategies(params, "check_convergence")
    require_exact(str(engine), "it follows the map by construction, so it cannot test the map")
    checks.choice("engine", engine, (*EXACT_ENGINES, "auto"))
    sizes = checked_sizes(population_sizes, 2, partial(runnable_size, params, engine))
    generations = checks.generation_count(generations, low=1)
    replicates = checks.replicate_count(replicates, low=2)
    seed = resolve_seed(seed)
    largest = sizes[-1]
    target = params if reference is None else _checked_reference(params, reference, largest)
    values = (min(generations, MOST_RECORDS) + 20) * (len(params.labels) + 4) * (len(sizes) + 4)
    require_memory(8 * replicates * values, f"{replicates:,} replicates", "lower replicates")

    engines = {size: engine_at(params, size, engine) for size in sizes}
    with_offset = offset_is_affordable(params, generations)
    costs = [replicates * seconds_per_generation(params, *each) for each in engines.items()]
    *running, predicting = stages(progress, [*costs, seconds_per_prediction(params, with_offset)])
    the_map = trajectory(target, generations, comparison_stride(generations))
    offsets = {}
    for size, report in zip(sizes, running, strict=True):
        own_seed = derive_seed(seed, f"N={size}")
        runs = Runs(params, size, generations, 0, replicates, own_seed, engines[size])
        if size < largest:
            offsets[size] = offsets_from(the_map, runs, workers, report)
        else:
            offsets[size], steps = _offsets_and_steps(runs, target, the_map, workers, report)

    prediction = Prediction(params, generations, predicting, with_offset)
    table, resampled = _tabulate(prediction, offsets, engines, seed)
    table.attrs = provenance(
        params,
        reference=None if reference is None else reference.to_dict(),
        generations=generations,
        replicates=replicates,
        seed=seed,
        engine=engine,
    )
    slope, interval = _slope(table, resampled)
    path = path_test(offsets[largest], largest, prediction)
    unstable = is_unstable_equilibrium(params, params.initial_shares)
    asked = CheckSettings(sizes, generations, replicates, engine)
    verdict = judge(Evidence(asked, prediction, table, interval, steps, path, unstable))
    return Convergence(
        verdict=verdict.word,
        explanation=verdict.explanation,
        slope=slope,
        slope_interval=interval,
        bias=path.bias,
        bias_p_value=path.p_value,
        table=table,
        resolution=path.resolution,
        step_p_value=steps.p_value,
        step_level=result_name(params, steps.strategy),
        step_generations=steps.generations,
        unstable_start=unstable,
        advice=verdict.advice,
    )
