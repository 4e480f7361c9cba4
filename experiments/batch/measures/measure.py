"""What a batch measures in each run: one of our functions with its options, or the user's own."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import abm
import mean_field
from abm.engines.catalogue import (
    ENGINES,
    EXACT_ENGINES,
    cheaper_engine,
    checked_population,
    seconds_per_generation,
)
from abm.exact.fixation_matrix import checked_size as size_in_reach
from abm.exact.fixation_matrix import matrix_cost
from abm.measures.spells import RegimeThresholds
from abm.parameters.initial import trigger_level
from abm.parameters.parameters import Parameters, pools_of, rules_of, without_warning
from abm.support import checks
from abm.support.parallel import Progress
from experiments.batch.measures import own_measure
from experiments.batch.measures.scalars import scalars
from experiments.batch.points import AUTO, MEAN_FIELD, Point, known_name, without_noise
from experiments.files import plain
from mean_field.finite_size.convergence.check import checked_sizes
from mean_field.limits.long_run import checked_budget

Options = Mapping[str, Any]
TIMING = ("generations", "record_every", "burn_in")
_FROM_THE_BATCH = (
    "params",
    "population_size",
    "seed",
    "engine",
    "tolerance",
    "workers",
    "progress",
)


def _check_long_runs(point: Point, options: Options) -> None:
    checks.whole("replicates", options["replicates"], 1, 10_000)
    if "thresholds" in options:
        RegimeThresholds.checked(point.params, options["thresholds"], options["dwell"])


def _check_fixation(point: Point, options: Options) -> None:
    n, resident, mutant = point.params.group_size, options["resident"], options["mutant"]
    resident = trigger_level("resident", n if resident is None else resident, n)
    if mutant is not None and trigger_level("mutant", mutant, n) == resident:
        raise ValueError(f"mutant must differ from resident, got {resident} for both")
    checks.replicate_count(options["replicates"])
    if options["max_generations"] is not None:
        checks.generation_count(options["max_generations"], "max_generations", 1)


def _check_long_run(point: Point, options: Options) -> None:
    method = checks.choice("method", options["method"], ("auto", "map", "stiff solver"))
    if method == "stiff solver" and not point.params.mutation_rate:
        raise ValueError("method 'stiff solver' needs a mutation_rate above 0; use method='map'")
    checked_budget(options["budget"])


def _engine_at(point: Point, size: int) -> str:
    return cheaper_engine(point.params, size) if point.engine == AUTO else str(point.engine)


def _check_convergence(point: Point, options: Options) -> None:
    def check(size: Any) -> int:
        size = checks.whole("population_sizes", size, 2, 10**12)
        return checked_population(point.params, size, _engine_at(point, size))

    checked_sizes(options["population_sizes"], 2, check)
    checks.replicate_count(options["replicates"], low=2)
    _reference(point, options["reference"])


def _reference(point: Point, changes: Options | None) -> Parameters | None:
    """Return the parameters of the map that a convergence check compares the runs with."""
    return None if changes is None else without_warning(**point.params.to_dict() | dict(changes))


def _check_limit(point: Point, _options: Options) -> None:
    size_in_reach(point.params, point.population_size)


def _generation_seconds(point: Point, given: Options) -> float:
    each = point.seconds_per_generation(given.get("record_every"))
    return given.get("replicates", 1) * (given["generations"] + 1) * each


def _fixation_seconds(point: Point, given: Options) -> float:
    lifetime = 2 * math.log(point.population_size) / point.params.replacement  # A neutral line's.
    return given["replicates"] * lifetime * point.seconds_per_generation()


def _limit_seconds(point: Point, _given: Options) -> float:
    pools = pools_of(point.params, point.population_size)
    return 0.01 + matrix_cost(rules_of(point.params), pools).seconds


def _convergence_seconds(point: Point, given: Options) -> float:
    sizes = given["population_sizes"]
    each = sum(seconds_per_generation(point.params, n, _engine_at(point, n)) for n in sizes)
    return 0.2 + given["replicates"] * given["generations"] * each


class Kind(NamedTuple):
    """A measure, as far as a batch must know it."""

    function: Callable[..., Any] | None
    engines: tuple[str, ...]
    headline: tuple[str, ...]  # What a summary shows. A plot shows the first.
    seconds: Callable[[Point, Options], float]  # A run's cost, given the options and `TIMING`.
    check: Callable[[Point, Options], None] = lambda *_: None
    unused: tuple[str, ...] = ()
    sampled: bool = True
    observed: bool = False  # Whether `observing` makes its runs, so that they can pause.


_AVERAGES = ("mean_payoff", "cooperation")
KINDS = {
    "trajectory": Kind(None, (*ENGINES, MEAN_FIELD), _AVERAGES, _generation_seconds),
    "time_averages": Kind(
        abm.time_averages,
        (*ENGINES,),
        _AVERAGES,
        _generation_seconds,
        _check_long_runs,
        observed=True,
    ),
    "regimes": Kind(
        abm.regimes,
        (*ENGINES,),
        ("cooperating", "collapse", "recovery"),
        _generation_seconds,
        _check_long_runs,
        observed=True,
    ),
    "fixation": Kind(
        abm.fixation,
        (*EXACT_ENGINES,),
        ("probability", "mean_time"),
        _fixation_seconds,
        _check_fixation,
        unused=("mutation_rate", "initial"),
    ),
    "small_mutation_limit": Kind(
        abm.small_mutation_limit,
        (),
        (*_AVERAGES, "valid_below"),
        _limit_seconds,
        _check_limit,
        unused=("mutation_rate", "initial", "engine"),
        sampled=False,
    ),
    "long_run": Kind(
        mean_field.long_run,
        (MEAN_FIELD,),
        (*_AVERAGES, "kind", "period"),
        lambda _, given: 0.3 * given["budget"],
        _check_long_run,
        unused=("population_size",),
        sampled=False,
    ),
    "convergence": Kind(
        mean_field.check_convergence,
        (AUTO, *EXACT_ENGINES),
        ("slope", "resolution", "verdict"),
        _convergence_seconds,
        _check_convergence,
        unused=("population_size",),
    ),
}
# The cost is a guess, which only gives each run a task of its own.
_OWN = Kind(None, (), (), lambda *_: 1.0, unused=("engine",))


@functools.cache
def _defaults(name: str) -> dict[str, Any]:
    """Return the arguments of one of our measures, with their defaults."""
    if (function := KINDS[name].function) is None:
        return {"generations": 500, "record_every": 1, "burn_in": 0}
    return {key: each.default for key, each in inspect.signature(function).parameters.items()}


@dataclasses.dataclass(frozen=True)
class Measure:
    """A checked measure. Two are equal if their runs can share a folder."""

    name: str
    options: Options = dataclasses.field(default_factory=dict)
    fingerprint: str = ""  # Of a user's function.
    function: Callable[..., Any] | None = dataclasses.field(default=None, compare=False)

    def __str__(self) -> str:
        if self.fingerprint:
            return f"the function {self.name} (fingerprint {self.fingerprint})"
        listed = ", ".join(f"{key} = {value}" for key, value in self.chosen.items())
        return self.name + f" with {listed}" * bool(listed)

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {k: v for k, v in self.options.items() if v != plain(_defaults(self.name)[k])}

    @property
    def kind(self) -> Kind:
        """Its engines, checks and costs."""
        return _OWN if self.fingerprint else KINDS[self.name]

    @property
    def records(self) -> bool:
        """Whether runs have trajectories."""
        return self.kind is KINDS["trajectory"]

    @property
    def timing(self) -> dict[str, Any]:
        """Those of `TIMING` that it takes, with their defaults."""
        defaults = {} if self.fingerprint else _defaults(self.name)
        return {name: defaults[name] for name in TIMING if name in defaults}

    @property
    def document(self) -> dict[str, Any]:
        """How a manifest states it."""
        if self.fingerprint:
            return {"function": self.name, "fingerprint": self.fingerprint}
        return {"name": self.name, **self.options}

    def is_sampled(self, point: Point) -> bool:
        """Tell whether a point's runs have seeds. Otherwise one run is all that there is."""
        return self.kind.sampled and point.engine != MEAN_FIELD

    def check(self, point: Point) -> None:
        """Refuse options that do not suit a point."""
        self.kind.check(point, self.options)

    def take(self, point: Point, seed: int, timing: Options, progress: Progress) -> dict[str, Any]:
        """Make one run of a measure without trajectories, and return its values."""
        if self.function:
            result = self.function(point.params, point.population_size, seed)
            return own_measure.checked_result(self.name, result)
        assert self.kind.function
        params = point.params
        if "mutation_rate" in point.unused:
            params = params.replace(mutation_rate=0)
        ours = (params, point.population_size, seed, point.engine, point.tolerance, 1, progress)
        given = {**dict(zip(_FROM_THE_BATCH, ours, strict=True)), **timing, **self.options}
        given["reference"] = _reference(point, given.get("reference"))
        return scalars(self.kind.function(**{key: given[key] for key in _defaults(self.name)}))


def _option(name: str, value: Any) -> Any:
    """Write an option in the one way in which a manifest holds it."""
    if name in ("mutant", "resident") and isinstance(value, str):
        return trigger_level(name, value, 200)
    if name == "reference" and value is not None:
        changes = value.to_dict() if isinstance(value, Parameters) else value
        if not isinstance(changes, Mapping):
            raise TypeError(
                f"reference must be changes such as {{ T = 1.7 }}, got {checks.shown(value)}"
            )
        return plain({known_name(key, "reference"): each for key, each in changes.items()})
    if getattr(value, "ndim", 0) or isinstance(value, list | tuple | range):
        return [_option("", each) for each in value]
    value = without_noise(value.item() if hasattr(value, "item") else value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def checked_measure(given: Any) -> Measure:
    """Check a name, a table with a name and options, or a function. No name leads to other code."""
    if isinstance(given, Measure):
        return given
    if callable(given) or (isinstance(given, Mapping) and "function" in given):
        function, name, fingerprint = own_measure.checked_function(given)
        return Measure(name, {}, fingerprint, function)
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    if "name" not in table:
        raise ValueError('measure needs a name, as in { name = "fixation", mutant = 1 }')
    name = checks.choice("measure", table.pop("name"), KINDS)
    options = {k: v for k, v in _defaults(name).items() if k not in (*_FROM_THE_BATCH, *TIMING)}
    for key in (key for key in table if key not in options):
        listed = f"; its options are {', '.join(options)}" if options else "; it has none"
        hint = checks.suggestion(key, options) or listed
        if key in _FROM_THE_BATCH and key in _defaults(name):
            hint = ", since the batch supplies that"
        raise ValueError(f"the measure {name} takes no option {key!r}{hint}")
    return Measure(name, {key: _option(key, value) for key, value in (options | table).items()})


def stored_measure(document: Any) -> Measure:
    """Return the measure that a manifest states. A user's function is only named there."""
    if isinstance(document, Mapping) and "function" in document:
        return Measure(str(document["function"]), {}, str(document["fingerprint"]))
    return checked_measure(document)
