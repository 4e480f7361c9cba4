"""Turn a loader's keywords into a filter. Values may be written as in a spec."""

import functools
import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from abm.parameters.descriptions import PARAMETERS
from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import (
    INFINITE,
    Point,
    argument_text,
    checked_value,
    full_name,
    is_parameter,
    rounded,
)
from experiments.batch.results.labels import Labels
from experiments.batch.storage.schema import point_names
from experiments.notation import is_one_update

# A list may be one value of these, and each has several spellings.
_WRITTEN_OUT = [name for name, each in PARAMETERS.items() if each.typed not in ("number", "word")]
# What such a value is read with, besides the group size.
_CONTEXTS = {
    "initial": ("strategies", "preferred_sizes", "game"),
    "game": ("group_mix",),
    "mutation_matrix": ("strategies", "preferred_sizes", "game", "group_mix"),
}


def _as_stored(name: str, value: Any, point: Mapping[str, Any]) -> Any:
    """Return the text that a value of one of `_WRITTEN_OUT` would have at a stored point."""
    context = ("group_size", *_CONTEXTS.get(name, ()))
    values = {key: checked_value(key, point.get(key)) for key in context}
    values |= {name: checked_value(name, value), "selection": "fermi"}  # That takes any payoffs.
    return Point.of(values, ("population_size", "engine")).columns[name]


def _is_stored_as(name: str, value: Any, point: Mapping[str, Any], measure: Measure) -> bool:
    if value is None or (name == "population_size" and value == INFINITE):
        return point[name] is None
    if not is_parameter(name, measure.arguments):
        return point[name] is not None and argument_text(value) == argument_text(point[name])
    if name in _WRITTEN_OUT:
        try:
            value = _as_stored(name, value, point)
        except (ValueError, TypeError):  # It may suit another group size, or be a list of values.
            return False
    elif is_one_update(name, value):
        value = 1 / (point["population_size"] or math.inf)
    return bool(rounded(value) == rounded(point[name]))


def _several(wanted: Any) -> list[Any]:
    one = isinstance(wanted, str | Mapping) or not isinstance(wanted, Iterable)
    if isinstance(wanted, Set):
        return list(wanted)
    return [wanted] if one else checks.sequence("a selection", wanted, "a value or a list")


def _matching_points(name: str, wanted: Any, runs: ds.Dataset, measure: Measure) -> pc.Expression:
    """Return the filter for a parameter or an argument. Warn of any value that no run has."""
    is_ours = functools.partial(is_parameter, arguments=measure.arguments)
    context = filter(is_ours, ("population_size", "group_size", *_CONTEXTS.get(name, ())))
    keys = {name, *context} & set(point_names(runs.schema.names))
    groups = runs.to_table([*keys, "point"]).group_by(sorted(keys))
    points = groups.aggregate([("point", "distinct")]).to_pylist()

    def matches(value: Any) -> list[str]:
        alike = (point for point in points if _is_stored_as(name, value, point, measure))
        return [each for point in alike for each in point["point_distinct"]]

    if name in _WRITTEN_OUT and is_ours(name) and (whole := matches(wanted)):
        return _among(whole)
    found = []
    for value in _several(wanted):
        if not is_ours(name):
            value = measure.checked_argument(name, value)
        elif name not in _WRITTEN_OUT and value is not None:
            value = checked_value(name, value)
        these = matches(value)
        if not these:
            held = checks.shown(list(dict.fromkeys(point[name] for point in points)))
            checks.warn(f"no run has {name} = {checks.shown(value)}; there are {held}")
        found += these
    return _among(found)


def _among(points: list[str]) -> pc.Expression:
    return pc.field("point").isin(pa.array(points, pa.string()))


def condition(
    selection: Mapping[str, Any],
    columns: pa.Schema,
    runs: ds.Dataset,
    labels: Labels,
    measure: Measure,
) -> pc.Expression:
    """Return the filter for a table with these `columns`, given the batch's `runs`."""
    known = [*columns.names, *labels.columns]
    result = pc.scalar(True)
    for key, wanted in selection.items():
        name = key if key in known else full_name(key)
        if name not in known:
            hint = checks.suggestion(key, known) or f"; the columns are {', '.join(known)}"
            raise ValueError(f"there is no column {key!r}{hint}")
        if name in labels.columns:
            result &= _among(labels.points_with(name, _several(wanted)))
        elif name in point_names(columns.names):
            result &= _matching_points(name, wanted, runs, measure)
        else:
            kind = columns.field(name).type
            try:
                values = pa.array(_several(wanted), from_pandas=True).cast(kind)
            except pa.ArrowException:
                raise ValueError(
                    f"{key} must be one or more values of type {kind}, got {checks.shown(wanted)}"
                ) from None
            result &= pc.field(name).isin(values)
    return result
