"""The built-in measures: their engines, their checks and their costs."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import abm
import mean_field
from abm.engines.catalogue import (
    ENGINES,
    EXACT_ENGINES,
    checked_population,
    seconds_per_generation,
)
from abm.exact.fixation_matrix import checked_size as size_in_reach
from abm.exact.fixation_matrix import matrix_cost
from abm.exact.stationary_distribution import checked_size as size_for_whole_chain
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.measures.fixation import checked_pair
from abm.measures.spells import RegimeThresholds
from abm.parameters.parameters import Parameters, without_warning
from abm.support import checks
from experiments.batch.measures import columns
from experiments.batch.measures.columns import Column
from experiments.batch.measures.steady import check_steady, steady_seconds, steady_values
from experiments.batch.points import AUTO, MEAN_FIELD, Point
from mean_field.finite_size.population_sizes import checked_sizes, engine_at
from mean_field.limits.long_run import check_method, checked_budget

Options = Mapping[str, Any]


def _check_long_runs(point: Point, options: Options) -> None:
    checks.whole("replicates", options["replicates"], 1, 10_000)
    if "thresholds" in options:
        RegimeThresholds.checked(point.params, options["thresholds"], options["dwell"])


def _check_fixation(point: Point, options: Options) -> None:
    checked_pair(point.params, options["resident"], options["mutant"])
    checks.replicate_count(options["replicates"])
    if options["max_generations"] is not None:
        checks.generation_count(options["max_generations"], "max_generations", 1)


def _check_long_run(point: Point, options: Options) -> None:
    check_method(point.params, options["method"])
    checked_budget(options["budget"])


def _check_convergence(point: Point, options: Options) -> None:
    def check(size: Any) -> int:
        size = checks.whole("population_sizes", size, 2, 10**12)
        return checked_population(
            point.params, size, engine_at(point.params, size, str(point.engine))
        )

    checked_sizes(options["population_sizes"], 2, check)
    checks.replicate_count(options["replicates"], low=2)
    reference_at(point, options["reference"])


def reference_at(point: Point, changes: Options | None) -> Parameters | None:
    """Return the parameters of the map that a convergence check compares the runs with."""
    return None if changes is None else without_warning(**point.params.to_dict() | dict(changes))


def _check_limit(point: Point, _options: Options) -> None:
    size_in_reach(point.params, point.population_size)


def _check_stationary(point: Point, _options: Options) -> None:
    size_for_whole_chain(point.params, point.population_size)


def _generation_seconds(point: Point, given: Options) -> float:
    each = point.seconds_per_generation(given["generations"], given.get("record_every"))
    return given.get("replicates", 1) * (given["generations"] + 1) * each


def _fixation_seconds(point: Point, given: Options) -> float:
    lifetime = 2 * math.log(point.population_size) / point.params.replacement  # A neutral line's.
    return given["replicates"] * lifetime * point.seconds_per_generation()


def _limit_seconds(point: Point, _given: Options) -> float:
    return 0.01 + matrix_cost(point.params, point.population_size).seconds


def _convergence_seconds(point: Point, given: Options) -> float:
    sizes = given["population_sizes"]
    each = sum(
        seconds_per_generation(point.params, n, engine_at(point.params, n, str(point.engine)))
        for n in sizes
    )
    return 0.2 + given["replicates"] * given["generations"] * each


class MeasureKind(NamedTuple):
    """A measure, as far as a batch must know it."""

    function: Callable[..., Any] | None
    engines: tuple[str, ...]
    headline: tuple[str, ...]  # What a summary shows. A plot shows the first.
    seconds: Callable[[Point, Options], float]  # A run's cost, given the options and timing.
    check: Callable[[Point, Options], None] = lambda *_: None
    unused: tuple[str, ...] = ()
    sampled: bool = True
    observed: bool = False  # Whether `pausing.observe` makes its runs.
    takes_infinity: bool = False  # As its population_size.
    columns: Mapping[str, Column] = {}  # Those besides `doubt` and the game's quantities.
    # If a summary treats it in a way of its own: the columns that tell its results from the others
    # that a user's function may return.
    known_by: tuple[str, ...] = ()


_AVERAGES = ("mean_payoff", "cooperation")
KINDS = {
    "trajectory": MeasureKind(None, (*ENGINES, MEAN_FIELD), _AVERAGES, _generation_seconds),
    "steady_state": MeasureKind(
        steady_values,
        (AUTO, *ENGINES),
        ("cooperation", "mean_payoff", "kind"),
        steady_seconds,
        check_steady,
        unused=("initial", "tolerance"),
        takes_infinity=True,
        columns=columns.STEADY_STATE,
        known_by=("kind", "advice"),
    ),
    "time_averages": MeasureKind(
        abm.time_averages,
        (*ENGINES,),
        _AVERAGES,
        _generation_seconds,
        _check_long_runs,
        observed=True,
        columns=columns.TIME_AVERAGES,
    ),
    "regimes": MeasureKind(
        abm.regimes,
        (*ENGINES,),
        ("cooperating", "collapse", "recovery"),
        _generation_seconds,
        _check_long_runs,
        observed=True,
        columns=columns.REGIMES,
    ),
    "fixation": MeasureKind(
        abm.fixation,
        (*EXACT_ENGINES,),
        ("probability", "mean_time"),
        _fixation_seconds,
        _check_fixation,
        unused=("mutation_rate", "mutation_matrix", "initial"),
        columns=columns.FIXATION,
        known_by=("fixed", "lost", "unfinished"),
    ),
    "small_mutation_limit": MeasureKind(
        abm.small_mutation_limit,
        (),
        (*_AVERAGES, "valid_below"),
        _limit_seconds,
        _check_limit,
        unused=("mutation_rate", "initial", "engine"),
        sampled=False,
        columns=columns.SMALL_MUTATION_LIMIT,
    ),
    "stationary_distribution": MeasureKind(
        abm.stationary_distribution,
        (),
        _AVERAGES,
        lambda point, _: 0.01 + whole_chain_cost(point.params, point.population_size).seconds,
        _check_stationary,
        unused=("initial", "engine"),
        sampled=False,
    ),
    "long_run": MeasureKind(
        mean_field.long_run,
        (MEAN_FIELD,),
        (*_AVERAGES, "kind", "period"),
        lambda _, given: 0.3 * given["budget"],
        _check_long_run,
        unused=("population_size",),
        sampled=False,
        columns=columns.LONG_RUN,
    ),
    "convergence": MeasureKind(
        mean_field.check_convergence,
        (AUTO, *EXACT_ENGINES),
        ("slope", "resolution", "verdict"),
        _convergence_seconds,
        _check_convergence,
        unused=("population_size",),
        columns=columns.CONVERGENCE,
        known_by=("verdict", "slope"),
    ),
}
# The cost is a guess, which only gives each run a task of its own.
OWN = MeasureKind(None, (), (), lambda *_: 1.0, unused=("engine",))
