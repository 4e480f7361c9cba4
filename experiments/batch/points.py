"""One point of a batch: its values, its identity, and its runs' seeds."""

import dataclasses
import hashlib
import json
import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, cast

import numpy as np

from abm.engines.catalogue import (
    ENGINES,
    checked_population,
    checked_tolerance,
    is_approximate,
    memory_needed,
    seconds_per_generation,
)
from abm.parameters.descriptions import (
    DEFAULTS,
    FULL_NAMES,
    NEWEST_NAMES,
    PARAMETERS,
    POPULATION_SIZE,
)
from abm.parameters.parameters import Parameters, among_only, pools_of, without_warning
from abm.parameters.strategies import MemoryOne
from abm.sampling.seeds import SEED_BITS, derive_seed
from abm.support import checks
from experiments import notation
from experiments.batch.row_parameters import ALWAYS_NAMED, parameters_of
from experiments.numerals import looks_like_number, number_from_text
from mean_field.dynamics.replicator import seconds_per_step
from mean_field.finite_size.population_sizes import is_infinite

# What a point has, and how a table stores it.
COLUMN_TYPES: dict[str, type] = {
    **{each.name: each.column for each in (POPULATION_SIZE, *PARAMETERS.values())},
    "engine": str,
    "tolerance": float,
}
NAMES = tuple(COLUMN_TYPES)
ALWAYS_OURS = tuple(name for name in NAMES if name not in NEWEST_NAMES)  # See `is_parameter`.
MEAN_FIELD = "mean_field"
AUTO = "auto"
INFINITE = "inf"  # As a checked value of N. JSON, and so a manifest, has no such number.
_FRACTION = re.compile(r"\d+\.\d+(?:e[+-]\d+)?")
_TOO_LARGE = 2**63
_LONGEST_GAME = 10**6  # Parquet would write a longer text out again in every row.

# A measure's own argument can be part of a point too. None stands for its default.
Argument = bool | int | float | str | None


def full_name(word: Any) -> str:
    """Spell out a name or one of the paper's symbols. Case matters only for N and n."""
    word = str(word).strip()
    folded = re.sub("[ -]+", "_", word.casefold())
    symbol = next((s for s in (word, folded, folded.upper()) if s in FULL_NAMES), None)
    return FULL_NAMES[symbol] if symbol else folded


def is_parameter(name: str, arguments: Collection[str]) -> bool:
    """Tell whether a name is one of `NAMES`. The newest give way to a measure's `arguments`."""
    if name in NEWEST_NAMES:
        return name not in map(str.casefold, arguments)
    return name in NAMES


def argument_named(word: str, arguments: Collection[str]) -> str | None:
    """Return the argument that a word is, or the only one that it spells as for a parameter."""
    if word in arguments:
        return word
    alike = [name for name in arguments if name.casefold() == full_name(word)]
    return alike[0] if len(alike) == 1 and not is_parameter(full_name(word), arguments) else None


def set_values(params: Parameters) -> dict[str, Any]:
    """Return `params.to_dict()` as older folders have it: without the newest names, if unset."""
    values = params.to_dict().items()
    return {name: value for name, value in values if value is not None or name not in NEWEST_NAMES}


def known_name(word: Any, where: str) -> str:
    """Return the `full_name` of something that a point has."""
    if (name := full_name(word)) in NAMES:
        return name
    hint = checks.suggestion(word, NAMES) or f"; the parameters are {', '.join(NAMES)}"
    raise ValueError(f"{where}: there is no parameter {checks.shown(word)}{hint}")


def rounded(value: Any) -> Any:
    """Round a float, or each one in a text, to the 12 digits that tell values apart."""
    if isinstance(value, str):
        return _FRACTION.sub(lambda number: repr(rounded(float(number[0]))), value)
    return float(f"{value:.12g}") if isinstance(value, float) else value


def without_noise(value: Any) -> Any:
    """Turn 0.30000000000000004 into 0.3, and 127.99999999999999 into 128. 1/3 stays as it is."""
    if not isinstance(value, float):
        return value
    near = rounded(value)
    return near if near.is_integer() or near == float(f"{value:.8g}") else value


def checked_value(name: str, value: Any) -> Any:
    """Check one value as far as that can be done without the others."""
    checks.writable(name, value)
    value = without_noise(value)
    if notation.is_one_update(name, value):
        return notation.ONE_UPDATE
    if isinstance(value, str) and name in PARAMETERS and PARAMETERS[name].typed == "sizes":
        value = notation.value_from_text(name, value)
    if name in PARAMETERS and not PARAMETERS[name].needs_group_size:
        return PARAMETERS[name].check(name, value)
    if name == "engine":
        return checks.choice(name, value, (*ENGINES, MEAN_FIELD, AUTO))
    if value is None:
        return None
    if name == "population_size":
        is_word = isinstance(value, str) and value.strip().casefold() in (INFINITE, "∞")
        return INFINITE if is_word or is_infinite(value) else POPULATION_SIZE.check(name, value)
    if name == "tolerance":
        return checked_tolerance("leap", value)
    if name == "game" and len(str(value)) > _LONGEST_GAME:
        raise ValueError(
            f"game is too large for a batch to store, as its text has over {_LONGEST_GAME:,} "
            "characters; make it in a measure of your own, which returns a dict of numbers"
        )
    if name == "strategies" and isinstance(value, list | tuple):
        return [_strategy(each) for each in value]
    if isinstance(value, MemoryOne):
        return _strategy(value)
    return notation.value_from_text(name, value) if isinstance(value, str) else value


def _strategy(given: Any) -> Any:
    """Read an entry of a list that is the text of a `MemoryOne`, and take the noise off one."""
    if isinstance(given, str) and "(" in given:
        found = notation.value_from_text("strategies", given)
        given = found[0] if len(found) == 1 else given
    if not isinstance(given, MemoryOne):
        return given
    later = (given.after_cooperating, given.after_defecting)
    after_cooperating, after_defecting = ([*map(without_noise, each)] for each in later)
    return MemoryOne(given.name, without_noise(given.first), after_cooperating, after_defecting)


def is_number_or_word(value: Any) -> bool:
    """Tell whether a table can hold this value, and a manifest can state it."""
    if isinstance(value, numbers.Real):
        return -_TOO_LARGE < cast(float, value) < _TOO_LARGE
    return isinstance(value, str)


def checked_argument(name: str, value: Any, default: Argument) -> Argument:
    """Return a value as the measure gets it. A number takes the type of the default if it can."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None:
        return None
    if not is_number_or_word(value):
        raise TypeError(
            f"{name} must be a finite number or a word, got {checks.shown(value)}; give anything "
            "else under measure, where it holds for the whole folder"
        )
    takes_numbers = isinstance(default, int | float) and not isinstance(default, bool)
    if takes_numbers and isinstance(value, str) and looks_like_number(value):
        value = number_from_text(name, value)
    if isinstance(value, bool | str):
        return value
    if isinstance(default, int) and value == int(value):
        return int(value)
    return value if isinstance(value, int) and not isinstance(default, float) else float(value)


def argument_text(value: Argument) -> str:
    """Write an argument as it enters a point's name. Numbers that agree to 12 digits are one."""
    if isinstance(value, str | None):
        return str(value)
    return str(int(value)) if value == int(value) else f"{value:.12g}"


def named_values(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a point's columns that enter its name."""
    return {
        name: columns[name]
        for name in NAMES
        if name in ALWAYS_NAMED or columns.get(name) not in (None, DEFAULTS.get(name))
    }


def name_of(columns: Mapping[str, Any], arguments: Mapping[str, Argument] | None = None) -> str:
    """Return sixteen hex digits that follow from a point's values. Stored batches rely on this."""
    values = named_values(columns)
    if arguments:
        values["arguments"] = {name: argument_text(value) for name, value in arguments.items()}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def rounded_name_of(
    columns: Mapping[str, Any], arguments: Mapping[str, Argument] | None = None
) -> str:
    """Return the name that all points share whose values agree with these to 12 digits."""
    return name_of({name: rounded(columns.get(name)) for name in NAMES}, arguments)


def _as_played(params: Parameters, unused: Collection[str]) -> Parameters:
    """Return the parameters that set a run's cost. A measure without mutation plays only pairs."""
    if "mutation_rate" not in unused:
        return params
    return among_only(params, [0, len(params.labels) - 1])[0]


@dataclasses.dataclass(frozen=True)
class Point:
    """Everything that a run depends on, besides the batch's settings and its replicate number."""

    params: Parameters
    population_size: int  # 0 where it plays no part, as in the mean field. It may be math.inf.
    engine: str | None
    tolerance: float | None = None
    unused: Collection[str] = ()  # What the batch's measure does not look at.
    arguments: Mapping[str, Argument] = dataclasses.field(default_factory=dict)  # No defaults.

    @classmethod
    def of(
        cls,
        values: Mapping[str, Any],
        unused: Collection[str] = (),
        arguments: Mapping[str, Argument] | None = None,
    ) -> "Point":
        """Check values against each other."""
        values = {name: value for name, value in values.items() if name not in unused}
        engine = None if "engine" in unused else values.get("engine", "individuals")
        infinite = engine == MEAN_FIELD or "population_size" in unused
        size = values.get("population_size", None if infinite else POPULATION_SIZE.default)
        if size == INFINITE:
            size = cast(Any, math.inf)
        if notation.is_one_update("replacement", values.get("replacement")):
            one_update = notation.at_population_size(values, size)["replacement"]
            values["replacement"] = without_noise(one_update)
        params = without_warning(**{name: values[name] for name in DEFAULTS if name in values})
        if infinite:
            size = 0
        elif size == math.inf:
            pass  # The measure says whether it takes that.
        elif engine and engine != AUTO:
            size = checked_population(_as_played(params, unused), size, engine)
        else:
            size = POPULATION_SIZE.check("population_size", size, low=params.group_size)
            pools_of(params, size)
        tolerance = None
        if is_approximate(engine):
            tolerance = checked_tolerance(engine, values.get("tolerance"))
        return cls(params, size, engine, tolerance, unused, arguments or {})

    @classmethod
    def stored_as(cls, row: Mapping[str, Any], unused: Collection[str]) -> "Point":
        """Return the point that has exactly these columns."""
        size = row["population_size"] or 0
        return cls(parameters_of(row), size, row["engine"], row["tolerance"], unused)

    @property
    def is_finite(self) -> bool:
        """Whether it has a population of individuals."""
        return 0 < self.population_size < math.inf

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The values of `NAMES` as they are stored. Those that play no part are None."""
        values = {
            "population_size": self.population_size if self.is_finite else None,
            **{name: stored_form(name, getattr(self.params, name)) for name in PARAMETERS},
            "engine": self.engine,
            "tolerance": self.tolerance,
        }
        has_own_payoffs = self.params.payoffs or self.params.game
        replaced = ("temptation", "punishment") if has_own_payoffs else ()
        return values | dict.fromkeys((*self.unused, *replaced))

    @cached_property
    def name(self) -> str:
        """What the column `point` holds."""
        return self.rounded_name if self.arguments else name_of(self.columns)

    @cached_property
    def rounded_name(self) -> str:
        """What tells points apart."""
        return rounded_name_of(self.columns, self.arguments)

    def seeds(self, seed: int, replicates: np.ndarray) -> np.ndarray:
        """Return the seeds with which the batch's measure repeats these runs."""
        return (derive_seed(seed, self.name) + replicates) % 2**SEED_BITS

    def seconds_per_generation(
        self, generations: int | None = None, record_every: int | None = None
    ) -> float:
        """Estimate the cost, in a run of so many `generations`, or else in a mixed population."""
        if self.engine not in ENGINES:
            return seconds_per_step(self.params)
        played = _as_played(self.params, self.unused)
        return seconds_per_generation(
            played, self.population_size, self.engine, record_every, generations
        )

    @property
    def memory(self) -> int:
        """The bytes that the population takes."""
        if self.engine not in ENGINES or not self.is_finite:
            return 0
        played = _as_played(self.params, self.unused)
        return memory_needed(played, self.population_size, self.engine)


def stored_form(name: str, value: Any) -> Any:
    """Return a parameter's checked value as its column holds it."""
    return notation.value_as_text(name, value) if COLUMN_TYPES[name] is str else value


def column_type(values: Iterable[Argument]) -> type:
    """Return the narrowest type that holds all these values of an argument."""
    kinds = {type(value) for value in values}
    return next((kind for kind in (str, float, int, bool) if kind in kinds), float)


def as_stored(value: Argument, kind: type) -> Argument:
    """Return an argument's value as a column of some `column_type` holds it."""
    if value is None:
        return None
    return argument_text(value) if kind is str else kind(value)
