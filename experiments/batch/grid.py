"""The points of a batch: every combination of one row from each axis."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from abm.parameters import Parameters
from experiments.batch.points import Point

# The values that must suit each other. The rest are checked one by one.
_COUPLED = {"population_size", "group_size", "initial", "payoffs", "engine"}


class Axis(NamedTuple):
    """A fixed value, a swept parameter, or a design table."""

    names: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]
    labels: Sequence[str] = ()  # Where each row of a design table stands.


class Grid:
    """Axes that name different parameters."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.names = [name for axis in axes for name in axis.names]

    def __iter__(self) -> Iterator[Point]:
        return self._points([range(len(axis.rows)) for axis in self.axes])

    def _points(self, chosen: Sequence[Iterable[int]]) -> Iterator[Point]:
        for indices in itertools.product(*chosen):
            picks = list(zip(self.axes, indices, strict=True))
            values = (value for axis, index in picks for value in axis.rows[index])
            try:
                yield Point.of(dict(zip(self.names, values, strict=True)))
            except (ValueError, TypeError) as error:
                where = "".join(f"{axis.labels[i]}: " for axis, i in picks if axis.labels)
                raise type(error)(f"{where}{error}") from None

    def values(self, name: str) -> list[Any]:
        """Return the values that a parameter takes, if the spec gives any."""
        axes = (axis for axis in self.axes if name in axis.names)
        return [row[axis.names.index(name)] for axis in axes for row in axis.rows]

    @property
    def varied(self) -> list[str]:
        """The parameters that take more than one value."""
        unused = "population_size" if set(self.values("engine")) == {"mean_field"} else ""
        return [n for n in self.names if n != unused and len(set(map(repr, self.values(n)))) > 1]

    def _coupled_points(self) -> Iterator[Point]:
        return self._points(
            [range(len(axis.rows) if _COUPLED & {*axis.names} else 1) for axis in self.axes]
        )

    def largest(self, need: Callable[[Point], int]) -> int:
        """Return the most that any point needs, of something that T, P, δ and μ do not affect."""
        return max(map(need, self._coupled_points()))

    def check(self) -> None:
        """Refuse values that do not suit each other, and warn once if the game is no dilemma."""
        linear = sum(point.params.payoffs is None for point in self._coupled_points())
        game = {
            name: self.values(name) or [getattr(Parameters, name)]
            for name in ("temptation", "punishment")
        }
        if linear:
            furthest = max(game["temptation"], key=lambda temptation: abs(temptation - 1.5))
            Parameters(temptation=furthest, punishment=max(game["punishment"]))
        elif unused := [name for name in game if name in self.varied]:
            raise ValueError(f"{unused[0]} is swept, but payoffs takes its place; drop one of them")
