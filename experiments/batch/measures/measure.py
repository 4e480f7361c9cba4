"""What a batch measures in each run: one of our functions with its options, or the user's own."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from abm.parameters.descriptions import LATER_NAMES, NEWEST_NAMES
from abm.parameters.parameters import Parameters
from abm.parameters.strategies import LEVEL, MAX_GROUP_SIZE, trigger_level
from abm.support import checks
from abm.support.parallel import Progress
from experiments.batch.measures import own_measure
from experiments.batch.measures.columns import DOUBT
from experiments.batch.measures.kinds import KINDS, OWN, MeasureKind, Options, reference_at
from experiments.batch.measures.scalars import scalars
from experiments.batch.points import (
    MEAN_FIELD,
    Argument,
    Point,
    argument_named,
    checked_argument,
    known_name,
    set_values,
    without_noise,
)
from experiments.files import plain
from experiments.numerals import looks_like_number, number_from_text

TIMING = ("generations", "record_every", "burn_in")
_NOT_FOR_POINTS = ("thresholds", "population_sizes", "reference")  # They are no number or word.
_FROM_THE_BATCH = (
    "params",
    "population_size",
    "seed",
    "engine",
    "tolerance",
    "workers",
    "progress",
)


@functools.cache
def _defaults(name: str) -> dict[str, Any]:
    """Return the arguments of one of our measures, with their defaults."""
    if (function := KINDS[name].function) is None:
        return {"generations": 500, "record_every": 1, "burn_in": 0}
    return {key: each.default for key, each in inspect.signature(function).parameters.items()}


@dataclasses.dataclass(frozen=True)
class Measure:
    """A checked measure. Two that are equal can share a folder.

    Attributes:
        options: Those of a built-in measure, which hold wherever a point has no other value.
        arguments: What a point can set, with the value that holds otherwise.
        required: The arguments of a user's function that every point must set.
        former, left_out: Those of its `Fingerprint`.
    """

    name: str
    options: Options = dataclasses.field(default_factory=dict)
    fingerprint: str = ""  # Of a user's function.
    function: Callable[..., Any] | None = dataclasses.field(default=None, compare=False)
    arguments: Mapping[str, Argument] = dataclasses.field(default_factory=dict, compare=False)
    required: Sequence[str] = dataclasses.field(default=(), compare=False)
    former: Callable[[], list[str]] = dataclasses.field(default=list, compare=False)
    left_out: Sequence[str] = dataclasses.field(default=(), compare=False)

    def __str__(self) -> str:
        if self.is_own:
            return f"the function {self.name} (fingerprint {self.fingerprint})"
        listed = ", ".join(f"{key} = {value}" for key, value in self.chosen.items())
        return f"{self.name} with {listed}" if listed else self.name

    @property
    def is_own(self) -> bool:
        """Whether it is a user's function. If it was read from a manifest, `function` is None."""
        return bool(self.fingerprint)

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {k: v for k, v in self.options.items() if v != plain(_defaults(self.name)[k])}

    @property
    def kind(self) -> MeasureKind:
        """Its engines, checks and costs."""
        return OWN if self.is_own else KINDS[self.name]

    @property
    def records(self) -> bool:
        """Whether runs have trajectories."""
        return self.kind is KINDS["trajectory"]

    @property
    def can_raise_budget(self) -> bool:
        """Whether a folder takes a larger budget later, for the runs that fell short."""
        return self.kind is KINDS["steady_state"]

    def differs_only_in_budget(self, other: "Measure") -> bool:
        """Tell whether both are such a measure, with all their other options alike."""
        if not (self.can_raise_budget and other.can_raise_budget):
            return False
        return {**self.options, "budget": 0} == {**other.options, "budget": 0}

    @property
    def timing(self) -> dict[str, Any]:
        """Those of `TIMING` that it takes, with their defaults."""
        defaults = {} if self.is_own else _defaults(self.name)
        return {name: defaults[name] for name in TIMING if name in defaults}

    @property
    def document(self) -> dict[str, Any]:
        """How a manifest states it."""
        if self.is_own:
            return {"function": self.name, "fingerprint": self.fingerprint}
        return {"name": self.name, **self.options}

    def has_our_columns(self, text_columns: Collection[str]) -> bool:
        """Tell whether it is built in, or a function that returns one of our results.

        A user's own values are all numbers, so a `doubt` in words is from one of our results.
        """
        return not self.is_own or DOUBT in text_columns

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """The parameters that get a column only if a spec sets them, as users may have the name."""
        return LATER_NAMES if self.is_own else NEWEST_NAMES

    def gives(self, name: str, columns: Collection[str]) -> bool:
        """Tell whether some of our columns are results of the built-in measure `name`."""
        is_known = set(KINDS[name].known_by) <= set(columns)
        return is_known and (self.is_own or self.name == name)

    def is_sampled(self, point: Point) -> bool:
        """Tell whether a point's runs have seeds. Otherwise one run is all that there is."""
        return self.kind.sampled and point.engine != MEAN_FIELD

    def check(self, point: Point) -> None:
        """Refuse options that do not suit a point."""
        if missing := [name for name in self.required if name not in point.arguments]:
            raise TypeError(
                f"measure: the function {self.name} must take (params, population_size, seed), and "
                f"also needs {missing[0]!r}; give that under parameters, sweep or in the design"
            )
        labels = point.params.labels
        ends = [label + end for label in labels for end in ("_low", "_high")]
        if "mean_payoff" in self.kind.headline and (clashes := set(ends) & set(labels)):
            checks.warn(
                f"the share of {min(clashes)} has the same column as an end of another strategy's "
                "interval, and may be lost; rename that strategy"
            )
        self.kind.check(point, self.options_at(point))

    def options_at(self, point: Point) -> Options:
        """Return the options of a point's runs."""
        return {**self.options, **point.arguments}

    def checked_argument(self, name: str, value: Any) -> Argument:
        """Check a value that a point gives to one of `arguments`."""
        value = checked_argument(name, without_noise(value), self.arguments[name])
        return value if self.is_own else _option(name, value)

    def take(self, point: Point, seed: int, timing: Options, progress: Progress) -> dict[str, Any]:
        """Make one run of a measure without trajectories, and return its values."""
        if self.function:
            result = self.function(point.params, point.population_size, seed, **point.arguments)
            return own_measure.checked_result(self.name, result, point)
        assert self.kind.function
        params = point.params
        if "mutation_rate" in point.unused:
            params = params.replace(mutation_rate=0)
        given = {
            "params": params,
            "population_size": point.population_size,
            "seed": seed,
            "engine": point.engine,
            "tolerance": point.tolerance,
            "workers": 1,
            "progress": progress,
            **timing,
            **self.options_at(point),
        }
        given["reference"] = reference_at(point, given.get("reference"))
        result = self.kind.function(**{key: given[key] for key in _defaults(self.name)})
        return result if isinstance(result, dict) else scalars(result)


def _option(name: str, value: Any) -> Any:
    """Write an option in the one way in which a manifest holds it."""
    checks.writable(name, value)
    if name in ("mutant", "resident") and isinstance(value, str) and LEVEL.fullmatch(value.strip()):
        return trigger_level(name, value, MAX_GROUP_SIZE)
    if name == "reference" and value is not None:
        changes = set_values(value) if isinstance(value, Parameters) else value
        if not isinstance(changes, Mapping):
            raise TypeError(
                f"reference must be changes such as {{ T = 1.7 }}, got {checks.shown(value)}"
            )
        return plain({known_name(key, "reference"): each for key, each in changes.items()})
    if isinstance(value, str) and looks_like_number(value):
        value = number_from_text(name, value)
    is_one = isinstance(value, str) or getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not is_one:
        return [_option(name, each) for each in checks.sequence(name, value, "a value or a list")]
    value = without_noise(value.item() if hasattr(value, "item") else value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def checked_measure(given: Any) -> Measure:
    """Check a name, a table with a name and options, or a function. No name leads to other code."""
    if isinstance(given, Measure):
        return given
    if callable(given) or (isinstance(given, Mapping) and "function" in given):
        own = own_measure.checked_function(given)
        return Measure(
            own.name,
            fingerprint=own.fingerprint.digest,
            function=own.function,
            arguments=own.arguments,
            required=own.required,
            former=own.fingerprint.former,
            left_out=own.fingerprint.left_out,
        )
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    if "name" not in table:
        raise ValueError('measure needs a name, as in { name = "fixation", mutant = 1 }')
    name = checks.choice("measure", table.pop("name"), KINDS)
    options = {k: v for k, v in _defaults(name).items() if k not in (*_FROM_THE_BATCH, *TIMING)}
    spelled = {argument_named(key, options) or key: value for key, value in table.items()}
    if len(spelled) < len(table):
        raise ValueError(f"measure gives an option twice, among {', '.join(table)}; keep one")
    table = spelled
    if unknown := [key for key in table if key not in options]:
        key = unknown[0]
        listed = f"; its options are {', '.join(options)}" if options else "; it has none"
        hint = checks.suggestion(key, options) or listed
        if key in _FROM_THE_BATCH and key in _defaults(name):
            hint = ", since the batch supplies that"
        raise ValueError(f"the measure {name} takes no option {key!r}{hint}")
    options = {key: _option(key, value) for key, value in (options | table).items()}
    arguments = {key: value for key, value in options.items() if key not in _NOT_FOR_POINTS}
    return Measure(name, options, arguments=arguments)


def stored_measure(document: Any, arguments: Mapping[str, Argument] | None = None) -> Measure:
    """Return the measure that a manifest states. A user's function is only named there."""
    if isinstance(document, Mapping) and "function" in document:
        name, fingerprint = str(document["function"]), str(document["fingerprint"])
        return Measure(name, {}, fingerprint, arguments=arguments or {})
    return checked_measure(document)
