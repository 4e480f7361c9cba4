"""The points of a batch: every combination of one row from each axis."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from abm.engines.catalogue import cheaper_engine, is_approximate
from abm.parameters import Parameters
from abm.parameters.descriptions import DEFAULTS
from abm.parameters.payoffs import doubt_about_order
from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import (
    AUTO,
    COLUMN_TYPES,
    MEAN_FIELD,
    Point,
    argument_text,
    column_type,
    is_parameter,
    rounded,
)
from experiments.files import plain
from experiments.notation import ONE_UPDATE

# These can be checked one by one, unless the measure has options or costs that turn on the rates.
_PAYOFFS = {"temptation", "punishment"}
_RATES = {"replacement", "mutation_rate"}
_INSTEAD = {
    ("convergence", "population_size"): "give the measure's option population_sizes",
    ("small_mutation_limit", "mutation_rate"): "compare it with the column valid_below",
}


class Axis(NamedTuple):
    """A fixed value, a swept parameter, or a design table."""

    names: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]
    places: Sequence[str] = ()  # Where each row of a design table stands.


Picks = list[tuple[Axis, int]]  # The number of one row of each axis.


class Grid:
    """Axes that name different parameters, or different arguments of the measure."""

    def __init__(self, axes: Sequence[Axis], measure: Measure) -> None:
        self.axes = axes
        self.measure = measure
        self.names = [name for axis in axes for name in axis.names]
        self.arguments = [name for name in self.names if not is_parameter(name, measure.arguments)]

    def __iter__(self) -> Iterator[Point]:
        return self._points([range(len(axis.rows)) for axis in self.axes])

    def _points(self, chosen: Sequence[Iterable[int]], check: bool = False) -> Iterator[Point]:
        for indices in itertools.product(*chosen):
            picks = list(zip(self.axes, indices, strict=True))
            try:
                point = self._point(picks, check)
            except (ValueError, TypeError) as error:
                raise type(error)(f"{self._row_to_blame(picks, check, error)}{error}") from None
            yield point

    def _row_to_blame(self, picks: Picks, check: bool, error: Exception) -> str:
        """Name the design's row, unless the point has the same error without it."""
        try:
            self._point([(axis, index) for axis, index in picks if not axis.places], check)
        except (ValueError, TypeError) as without_design:
            if str(without_design) == str(error):
                return ""
        return "".join(f"{axis.places[index]}: " for axis, index in picks if axis.places)

    def _point(self, picks: Picks, check: bool) -> Point:
        values: dict[str, Any] = {}
        for axis, index in picks:
            values.update(zip(axis.names, axis.rows[index], strict=True))
        kind = self.measure.kind
        if kind.engines:
            values.setdefault("engine", kind.engines[0])
        arguments = {}
        for name in self.arguments:
            value, default = values.pop(name, None), self.measure.arguments[name]
            if value is not None and argument_text(value) != argument_text(default):
                arguments[name] = value
        point = Point.of(values, kind.unused, arguments)
        if point.population_size == math.inf and not kind.takes_infinity:
            instead = ', or engine = "mean_field" here' if MEAN_FIELD in kind.engines else ""
            raise ValueError(
                f"the measure {self.measure.name} takes no infinite population_size; "
                f"use the measure steady_state{instead}"
            )
        if point.engine == AUTO and AUTO not in kind.engines:  # The measure does not choose one.
            values["engine"] = cheaper_engine(point.params, point.population_size)
            point = Point.of(values, kind.unused, arguments)
        if check:
            self.measure.check(point)
        return point

    @property
    def column_types(self) -> dict[str, type]:
        """The columns that say which point a run belongs to."""
        types = dict(COLUMN_TYPES)
        for name in self.measure.optional_columns:
            is_unset = all(value == DEFAULTS[name] for value in self.values(name))
            if is_unset or name in self.arguments:
                del types[name]
        for name in self.arguments:
            types[name] = column_type([self.measure.arguments[name], *self.values(name)])
        return types

    def values(self, name: str) -> list[Any]:
        """Return the values that a parameter takes, if the spec gives any."""
        axes = (axis for axis in self.axes if name in axis.names)
        return [row[axis.names.index(name)] for axis in axes for row in axis.rows]

    def _varies(self, name: str) -> bool:
        return len({repr(rounded(value)) for value in self.values(name)}) > 1

    @property
    def varied(self) -> list[str]:
        """The parameters and arguments that take more than one value."""
        varied = [name for name in self.names if self._varies(name)]
        if set(self.values("engine")) == {MEAN_FIELD} and "population_size" in varied:
            varied.remove("population_size")
            if ONE_UPDATE in self.values("replacement") and "replacement" not in varied:
                varied.append("replacement")
        return varied

    def _coupled_points(self, check: bool = False) -> Iterator[Point]:
        takes_any_rates = self.measure.records or self.measure.is_own
        free = _PAYOFFS | _RATES if takes_any_rates else _PAYOFFS
        lengths = (1 if free.issuperset(axis.names) else len(axis.rows) for axis in self.axes)
        return self._points([*map(range, lengths)], check)

    def largest(self, need: Callable[[Point], int]) -> int:
        """Return the most that any point needs, of something that T, P, δ and μ do not affect."""
        return max(map(need, self._coupled_points()))

    def check(self) -> None:
        """Refuse values that do not suit each other, and warn once if the game is no dilemma."""
        self._check_engines()
        self._check_unused()
        self._check_no_argument_is_empty()
        tables = dict.fromkeys(point.params.payoffs for point in self._coupled_points(check=True))
        doubts = [doubt_about_order(table) for table in tables if table]
        if doubt := next(filter(None, doubts), None):
            checks.warn(doubt)
        if None in tables:
            Parameters(  # The values that are furthest from the dilemma draw its warning.
                temptation=self._furthest("temptation", 1.5),
                punishment=self._furthest("punishment", 0.5),
                selection="fermi",
            )
        else:
            for name in ("temptation", "punishment"):
                self._without_effect(name, "payoffs takes its place", "drop one of them")

    def _furthest(self, name: str, middle: float) -> float:
        return max(self.values(name), key=lambda value: abs(value - middle), default=DEFAULTS[name])

    def _check_engines(self) -> None:
        name = self.measure.name
        allowed = self.measure.kind.engines
        if "counts" in allowed and AUTO not in allowed:
            allowed += (AUTO,)
        engines = dict.fromkeys(self.values("engine"))
        if refused := [engine for engine in engines if engine not in allowed]:
            takes = f"the engine {' or '.join(map(repr, allowed))}" if allowed else "no engine"
            raise ValueError(f"the measure {name} takes {takes}, got {refused[0]!r}")
        given = any(value is not None for value in self.values("tolerance"))
        if given and not any(map(is_approximate, engines)):
            raise ValueError('tolerance is only for engine = "leap"; drop it, or add that engine')

    def _check_no_argument_is_empty(self) -> None:
        """None stands for an argument's default, so it cannot be a value beside another default."""
        for axis in self.axes:
            for name in set(axis.names) & set(self.arguments):
                default, values = self.measure.arguments[name], self.values(name)
                if default is not None and None in values:
                    place = f"{axis.places[values.index(None)]}: " if axis.places else ""
                    raise ValueError(
                        f"{place}{name} is None, empty or NA, which cannot be passed on; write "
                        f"{default!r} for its default, or a word such as 'off' in its place"
                    )

    def _check_unused(self) -> None:
        measure = self.measure.name
        for name in self.measure.kind.unused:
            way_out = _INSTEAD.get((measure, name), "drop it")
            self._without_effect(name, f"the measure {measure} does not use it", way_out)

    def _without_effect(self, name: str, reason: str, way_out: str) -> None:
        if self._varies(name):
            raise ValueError(f"{name} is swept, but {reason}; {way_out}")
        if (given := self.values(name)) and plain(given[0]) != DEFAULTS.get(name):
            checks.warn(f"{name} = {checks.shown(given[0])} has no effect: {reason}; {way_out}")
