"""Turn a loader's keywords into a filter. Values may be written as in a spec."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from abm.parameters.descriptions import PARAMETERS
from abm.support import checks
from experiments.batch.points import NAMES, Point, checked_value, full_name, rounded

# A list may be one value of these, and each has several spellings.
_WRITTEN_OUT = [name for name, each in PARAMETERS.items() if each.needs_group_size]


def _is_stored_as(name: str, value: Any, point: Mapping[str, Any]) -> bool:
    if value is None or point[name] is None:
        return value is point[name]
    if name in _WRITTEN_OUT:
        try:
            values = {"group_size": point["group_size"], name: checked_value(name, value)}
            stored = Point.of(values, ("population_size", "engine")).columns[name]
            return bool(rounded(stored) == rounded(point[name]))
        except (ValueError, TypeError):  # It may suit another group size, or be a list of values.
            return False
    return bool(rounded(value) == rounded(point[name]))


def _several(wanted: Any) -> list[Any]:
    one = isinstance(wanted, str | Mapping) or not isinstance(wanted, Iterable)
    return [wanted] if one else list(wanted)


def _stored_values(name: str, wanted: Any, runs: ds.Dataset) -> list[Any]:
    """Return the values of a parameter that `wanted` stands for. Warn of any that no run has."""
    keys = sorted({name, "group_size"})
    points = runs.to_table(keys).group_by(keys).aggregate([]).to_pylist()

    def matches(value: Any) -> list[Any]:
        return [point[name] for point in points if _is_stored_as(name, value, point)]

    if name in _WRITTEN_OUT and (whole := matches(wanted)):
        return whole
    found = []
    for value in _several(wanted):
        if name not in _WRITTEN_OUT and value is not None:
            value = checked_value(name, value)
        found += (these := matches(value))
        if not these:
            held = checks.shown(list(dict.fromkeys(point[name] for point in points)))
            checks.warn(f"no run has {name} = {checks.shown(value)}; there are {held}")
    return found


def condition(selection: Mapping[str, Any], columns: pa.Schema, runs: ds.Dataset) -> pc.Expression:
    """Return the filter for a table with these `columns`, given the batch's `runs`."""
    result = pc.scalar(True)
    for key, wanted in selection.items():
        if (name := key if key in columns.names else full_name(key)) not in columns.names:
            listed = f"; the columns are {', '.join(columns.names)}"
            raise ValueError(
                f"there is no column {key!r}{checks.suggestion(key, columns.names) or listed}"
            )
        kind = columns.field(name).type
        values = _stored_values(name, wanted, runs) if name in NAMES else _several(wanted)
        try:
            result &= pc.field(name).isin(pa.array(values, from_pandas=True).cast(kind))
        except pa.ArrowException:
            raise ValueError(
                f"{key} must be one or more values of type {kind}, got {checks.shown(wanted)}"
            ) from None
    return result
