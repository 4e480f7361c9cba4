"""The points of a batch: every combination of one row from each axis."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from abm.parameters import Parameters
from abm.parameters.descriptions import DEFAULTS
from abm.parameters.payoffs import doubt_about_order
from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import MEAN_FIELD, Point, is_approximate, rounded

# These are checked one by one. The other values must suit each other.
_INDEPENDENT = {"temptation", "punishment", "replacement", "mutation_rate"}
_INSTEAD = {
    ("convergence", "population_size"): "give the measure's option population_sizes",
    ("small_mutation_limit", "mutation_rate"): "compare it with the column valid_below",
}


class Axis(NamedTuple):
    """A fixed value, a swept parameter, or a design table."""

    names: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]
    places: Sequence[str] = ()  # Where each row of a design table stands.


class Grid:
    """Axes that name different parameters."""

    def __init__(self, axes: Sequence[Axis], measure: Measure) -> None:
        self.axes, self.measure = axes, measure
        self.names = [name for axis in axes for name in axis.names]

    def __iter__(self) -> Iterator[Point]:
        return self._points([range(len(axis.rows)) for axis in self.axes])

    def _points(self, chosen: Sequence[Iterable[int]], check: bool = False) -> Iterator[Point]:
        kind = self.measure.kind
        engine = {"engine": kind.engines[0]} if kind.engines else {}
        for indices in itertools.product(*chosen):
            picks = list(zip(self.axes, indices, strict=True))
            values = (value for axis, index in picks for value in axis.rows[index])
            try:
                point = Point.of(engine | dict(zip(self.names, values, strict=True)), kind.unused)
                if check:
                    self.measure.check(point)
            except (ValueError, TypeError) as error:
                where = "".join(f"{axis.places[i]}: " for axis, i in picks if axis.places)
                raise type(error)(f"{where}{error}") from None
            yield point

    def values(self, name: str) -> list[Any]:
        """Return the values that a parameter takes, if the spec gives any."""
        axes = (axis for axis in self.axes if name in axis.names)
        return [row[axis.names.index(name)] for axis in axes for row in axis.rows]

    def _varies(self, name: str) -> bool:
        return len({repr(rounded(value)) for value in self.values(name)}) > 1

    @property
    def varied(self) -> list[str]:
        """The parameters that take more than one value."""
        unused = "population_size" if set(self.values("engine")) == {MEAN_FIELD} else ""
        return [name for name in self.names if name != unused and self._varies(name)]

    def _coupled_points(self, check: bool = False) -> Iterator[Point]:
        free = _INDEPENDENT - {"mutation_rate"} if self.measure.options else _INDEPENDENT
        lengths = (1 if free.issuperset(axis.names) else len(axis.rows) for axis in self.axes)
        return self._points([*map(range, lengths)], check)

    def largest(self, need: Callable[[Point], int]) -> int:
        """Return the most that any point needs, of something that T, P, δ and μ do not affect."""
        return max(map(need, self._coupled_points()))

    def check(self) -> None:
        """Refuse values that do not suit each other, and warn once if the game is no dilemma."""
        self._check_engines()
        self._check_unused()
        tables = dict.fromkeys(point.params.payoffs for point in self._coupled_points(check=True))
        if doubt := next(filter(None, map(doubt_about_order, filter(None, tables))), None):
            checks.warn(doubt)
        game = {
            name: self.values(name) or [DEFAULTS[name]] for name in ("temptation", "punishment")
        }
        if None in tables:
            furthest = max(game["temptation"], key=lambda temptation: abs(temptation - 1.5))
            Parameters(temptation=furthest, punishment=max(game["punishment"]))
            return
        for name in game:
            self._without_effect(name, "payoffs takes its place", "drop one of them")

    def _check_engines(self) -> None:
        name, allowed = self.measure.name, self.measure.kind.engines
        engines = dict.fromkeys(self.values("engine"))
        for engine in (engine for engine in engines if engine not in allowed):
            takes = f"takes the engine {' or '.join(map(repr, allowed))}"
            raise ValueError(
                f"the measure {name} {takes if allowed else 'takes no engine'}, got {engine!r}"
            )
        given = any(value is not None for value in self.values("tolerance"))
        if given and not any(map(is_approximate, engines)):
            raise ValueError('tolerance is only for engine = "leap"; drop it, or add that engine')

    def _check_unused(self) -> None:
        measure = self.measure.name
        for name in self.measure.kind.unused:
            way_out = _INSTEAD.get((measure, name), "drop it")
            self._without_effect(name, f"the measure {measure} does not use it", way_out)

    def _without_effect(self, name: str, reason: str, way_out: str) -> None:
        if self._varies(name):
            raise ValueError(f"{name} is swept, but {reason}; {way_out}")
        if (given := self.values(name)) and given[0] != DEFAULTS.get(name):
            checks.warn(f"{name} = {checks.shown(given[0])} has no effect: {reason}; {way_out}")
