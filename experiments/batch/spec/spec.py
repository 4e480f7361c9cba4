"""Read and check a batch's specification."""

import dataclasses
import math
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.parameters import Parameters
from abm.support import checks
from experiments.batch.designs.design import Design, checked_design
from experiments.batch.measures.measure import TIMING, Measure, checked_measure
from experiments.batch.measures.own_measure import RESERVED
from experiments.batch.points import (
    ALWAYS_OURS,
    MEAN_FIELD,
    NAMES,
    Point,
    argument_named,
    checked_value,
    full_name,
    is_parameter,
    known_name,
    rounded,
    set_values,
)
from experiments.batch.spec.grid import Axis, Grid
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec_file import read_spec_file
from experiments.decoding import checked_encoding
from experiments.files import plain
from experiments.numerals import number_from_text

MAX_RUNS = 10_000_000
_DEFAULTS_AT_THE_TOP = ("engine", "tolerance")
_KEYS = (
    *("seed", "replicates", "measure", *TIMING, *_DEFAULTS_AT_THE_TOP),
    *("design", "labels", "encoding", "parameters", "sweep"),
)
_RANGE_KEYS = ("from", "to", "points", "scale")


@dataclasses.dataclass(frozen=True)
class Spec:
    """A checked specification."""

    settings: Settings
    seed_given: bool
    replicates: int
    grid: Grid  # A design is its first axis.
    design: Design | None

    @property
    def document(self) -> dict[str, Any]:
        """The same as plain values, with ranges written out."""
        document = {**self.settings.document, "replicates": self.replicates}
        axes = self.grid.axes[1:] if self.design else self.grid.axes
        values = {axis.names[0]: [row[0] for row in axis.rows] for axis in axes}
        document["parameters"] = {name: each[0] for name, each in values.items() if len(each) == 1}
        document["sweep"] = {name: each for name, each in values.items() if len(each) > 1}
        if self.design:
            document["design"] = [
                {title: column[row] for title, column in self.design.labels.items()} | point
                for row, point in enumerate(self.design.points)
            ]
            if self.design.labels:
                document["labels"] = list(self.design.labels)
        return plain(document)

    def replicates_at(self, point: Point) -> int:
        """Return the number of a point's runs."""
        return self.replicates if self.settings.measure.is_sampled(point) else 1


def _check_keys(given: Mapping[str, Any], keys: Sequence[str], where: str) -> None:
    for key in given:
        if not isinstance(key, str):
            raise _wrong_input("each key", where, "text", key)
        if key not in keys:
            hint = checks.suggestion(key, keys) or f"; the keys are {', '.join(keys)}"
            if "sweep" in keys and full_name(key) in NAMES:
                hint = "; it belongs under [parameters] or [sweep]"
            raise ValueError(f"{where} has no key {key!r}{hint}")


def _wrong_input(key: str, where: str, expected: str, given: Any) -> ValueError:
    return ValueError(f"{key} in {where} must be {expected}, got {checks.shown(given)}")


def _names_in(key: str, given: Any) -> list[str]:
    """Check the labels, or the keys of a table."""
    names = list(given) if isinstance(given, Set) else checks.sequence(key, given, "a list")
    for name in names:
        if not isinstance(name, str):
            raise _wrong_input(f"each name under {key}", "the spec", "text", name)
    return [str(name) for name in names]


def _laid_out(content: Mapping[str, Any]) -> dict[str, Any]:
    """Return a value for each of `_KEYS`. Numbers are left to the library's own checks."""
    _check_keys(content, _KEYS, "the spec")
    given = {**dict.fromkeys(_KEYS), "replicates": 1, "measure": "trajectory", **content}
    given["labels"] = _names_in("labels", content.get("labels", []))
    for key in ("parameters", "sweep"):
        table = given[key] = content.get(key, {})
        if not isinstance(table, Mapping):
            raise _wrong_input(key, "the spec", "a table of names and values", table)
        _names_in(key, table.keys())
    return given


def _name(key: str, table: str, measure: Measure) -> str:
    """Return the parameter or the measure's argument that a key in a table sets."""
    key = argument_named(key, measure.arguments) or key
    if key in measure.arguments:
        if full_name(key) in ALWAYS_OURS:
            raise ValueError(
                f"{key} in {table} could mean the parameter {full_name(key)} or the measure's "
                "argument; rename the argument"
            )
        return key
    if key in _KEYS and key not in _DEFAULTS_AT_THE_TOP:
        raise ValueError(f"{key} holds for the whole batch: move it from {table} to the top")
    if key in measure.options:
        raise ValueError(f"{key} is no number or word, so it cannot vary: give it under measure")
    if full_name(key) not in NAMES and measure.arguments:
        known = [*measure.arguments, *NAMES]
        hint = checks.suggestion(key, known) or f"; those are {', '.join(known)}"
        raise ValueError(f"{table}: there is no parameter or argument {checks.shown(key)}{hint}")
    return known_name(key, table)


def _check_arguments(grid: Grid, given_measure: Any) -> None:
    for name in grid.arguments:
        if name in RESERVED:
            raise ValueError(f"{name} is one of the batch's own columns; rename that argument")
        listed = isinstance(given_measure, Mapping) and name in given_measure
        # A manifest lists every option of a built-in measure, so there a default is no clash.
        if (listed and grid.measure.is_own) or name in grid.measure.chosen:
            raise ValueError(f"{name} is given twice, under measure and for points; keep one")


class _Values(NamedTuple):
    """One parameter's values. A range's are made only after the batch's size is checked."""

    name: str
    length: int
    values: Iterable[Any]


def _range_of(name: str, span: Mapping[str, Any]) -> _Values:
    where = f"the range of {name}"
    _check_keys(span, _RANGE_KEYS, where)
    for key in ("from", "to", "points"):
        if key not in span:
            raise ValueError(f"{where} needs the key {key!r}")
    scale = span.get("scale", "linear")
    if not isinstance(scale, str) or scale not in ("linear", "log"):
        raise _wrong_input("scale", where, "'linear' or 'log'", scale)
    ends = [span["from"], span["to"]]
    ends = [number_from_text(name, end) if isinstance(end, str) else end for end in ends]
    check = partial(checks.real, positive=True) if scale == "log" else checks.finite
    first, last = (check(f"each end of {where}", end) for end in ends)
    points = checks.whole(f"points in {where}", span["points"], 2, MAX_RUNS)

    def values() -> Iterator[float]:
        spaced = (np.geomspace if scale == "log" else np.linspace)(first, last, points)
        typed_whole = all(isinstance(end, numbers.Integral) for end in ends)
        is_whole = typed_whole and np.allclose(spaced, spaced.round(), rtol=1e-12, atol=0)
        as_integers = name == "population_size" or (is_whole and name not in ALWAYS_OURS)
        yield from map(round if as_integers else rounded, spaced)

    return _Values(name, points, values())


def _swept(name: str, given: Any) -> _Values:
    if isinstance(given, Mapping) and name != "engine":
        return _range_of(name, given)
    expected = "a list, or for numbers a range such as { from = 0.1, to = 0.7, points = 4 }"
    values = checks.sized(f"{name} in [sweep]", given, expected, MAX_RUNS)
    if not len(values):
        raise ValueError(f"{name} in [sweep] needs at least one value")
    return _Values(name, len(values), values)


def _check_size(lists: list[_Values], design: Design | None, replicates: int) -> None:
    """Refuse too many runs, without listing them. A mean-field point runs once for all sizes."""
    lengths = {each.name: each.length for each in lists}
    rows = design.points if design else [{}]
    points = math.prod([*lengths.values(), len(rows)])
    engines = [row["engine"] for row in rows if "engine" in row]
    for each in lists:
        if each.name == "engine":
            engines += [checked_value("engine", engine) for engine in each.values]
    mean_field = points * engines.count(MEAN_FIELD) // max(len(engines), 1)
    runs = (points - mean_field) * replicates + mean_field // lengths.get("population_size", 1)
    if runs > MAX_RUNS:
        raise ValueError(
            f"the batch has {runs:,} runs, and the limit is {MAX_RUNS:,}; "
            "lower replicates or split the sweep"
        )


def _with_settings_at_the_top(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """Move up what a measure's function takes as an argument, and a batch as a setting."""
    if not isinstance(measure := values.get("measure"), Mapping) or "function" in measure:
        return values
    moved = {key: measure[key] for key in (*TIMING, *_DEFAULTS_AT_THE_TOP) if key in measure}
    if twice := [key for key in moved if values.get(key) is not None]:
        raise ValueError(f"{twice[0]} is given twice; keep it at the top or in the measure")
    options = {key: value for key, value in measure.items() if key not in moved}
    return {**values, **moved, "measure": options}


def _value_lists(
    given: Mapping[str, Any], measure: Measure, defaults: Mapping[str, Any], taken: list[str]
) -> list[_Values]:
    """Return the values of all that the design, whose columns are `taken`, does not give."""
    places = dict.fromkeys(taken, "in the design")
    fixed = {key: [one] for key, one in given["parameters"].items()}
    lists = []
    for table, entries in (("[parameters]", fixed), ("[sweep]", given["sweep"])):
        for key, several in entries.items():
            name = _name(key, table, measure)
            place = f"as {key} in {table}"
            if name in places:
                raise ValueError(f"{name} is given twice, {places[name]} and {place}; keep one")
            places[name] = place
            lists.append(_swept(name, several))
    lists += [_swept(name, [one]) for name, one in defaults.items() if name not in places]
    for name in _DEFAULTS_AT_THE_TOP:
        if (top := given[name]) is not None and name not in places:
            lists.append(_swept(name, top if isinstance(top, list | tuple) else [top]))
    return lists


def _checked(name: str, value: Any, measure: Measure) -> Any:
    if is_parameter(name, measure.arguments):
        return checked_value(name, value)
    return measure.checked_argument(name, value)


def _design_of(given: Mapping[str, Any], measure: Measure, folder: Path) -> Design | None:
    labels, encoding = given["labels"], checked_encoding(given["encoding"])
    if given["design"] is None:
        for key in ("labels", "encoding"):
            if given[key]:
                raise ValueError(
                    f"{key} is about the columns of a design, and the spec has no design"
                )
        return None
    design = checked_design(given["design"], folder, labels, measure.arguments, encoding)
    for point in design.points:
        for name in point:
            if not is_parameter(name, measure.arguments):
                point[name] = measure.checked_argument(name, point[name])
    return design


def spec_of(content: Mapping[str, Any], folder: Path) -> Spec:
    """Check each part of a spec. A design's file is looked for in `folder`."""
    defaults = {}
    if isinstance(params := content.get("parameters"), Parameters):
        defaults = set_values(params)
        content = {**content, "parameters": {}}
    given = _laid_out(_with_settings_at_the_top(content))
    measure = checked_measure(given["measure"])
    if hidden := [name for name in defaults if not is_parameter(name, measure.arguments)]:
        raise ValueError(
            f"{hidden[0]} is a parameter and the measure's argument; rename the latter"
        )
    settings = Settings.checked(given, measure)
    replicates = checks.replicate_count(given["replicates"])
    design = _design_of(given, measure, folder)
    columns = [*design.points[0]] if design else []
    lists = _value_lists(given, measure, defaults, columns)
    _check_size(lists, design, replicates if measure.kind.sampled else 1)

    axes = []
    for name, _, values in lists:
        axes.append(Axis((name,), [(_checked(name, value, measure),) for value in values]))
    if design:
        rows = [tuple(point[name] for name in columns) for point in design.points]
        axes.insert(0, Axis(tuple(columns), rows, design.places))
    grid = Grid(axes, measure)
    _check_arguments(grid, given["measure"])
    return Spec(settings, given["seed"] is not None, replicates, grid, design)


def read_spec(spec: str | os.PathLike[str] | Mapping[str, Any]) -> Spec:
    """Check a TOML file, or a mapping with the same content, as a whole."""
    if isinstance(spec, Mapping):
        checked = spec_of(spec, Path())
    elif isinstance(spec, str | os.PathLike):
        path = Path(spec).expanduser()
        checked = spec_of(read_spec_file(path), path.parent)
    else:
        raise TypeError(f"spec must be a TOML file's path or a mapping, got {checks.shown(spec)}")
    checked.grid.check()
    return checked
