"""Turn one of our results into the values of a table's row."""

import dataclasses
import math
from typing import Any

import numpy as np

from abm.measures.quantities import Averages
from abm.parameters.labels import named_shares, size_shares
from abm.parameters.parameters import Parameters, without_warning
from abm.support.report import in_one_cell

DOUBT = "doubt"  # The column that says why a row's values may be wrong, or is empty.


def _fields(result: Any) -> dict[str, Any]:
    """Return the fields of a dataclass or a named tuple, with their types."""
    if dataclasses.is_dataclass(result):
        return {field.name: field.type for field in dataclasses.fields(result)}
    return type(result).__annotations__


def _attributes(result: Any) -> dict[str, Any]:
    """Return the values of a result's fields and properties."""
    fields = _fields(result)
    names = list(fields)
    for base in reversed(type(result).__mro__):
        names += [name for name, member in vars(base).items() if isinstance(member, property)]
    found = {}
    for name in names:
        value = getattr(result, name)
        if value is None and name != "params":  # It gets its column's type, so that rows agree.
            value = "" if "str" in str(fields.get(name)) else math.nan
        found[name] = value
    return found


def _parameters_of(result: Any) -> Parameters:
    """Return the parameters of a result that has `shares`."""
    attrs = result.table.attrs if isinstance(result, Averages) else getattr(result, "attrs", {})
    if attrs:
        return without_warning(**attrs["parameters"])
    return getattr(result, "params", None) or Parameters(group_size=len(result.shares) - 1)


def _main_field(result: Any) -> str:
    """Return the name of the first field, to which a plain `interval` belongs."""
    return next(iter(_fields(result)))


def _of_attribute(result: Any, name: str, value: Any) -> dict[str, Any]:
    """Return the columns that one attribute gives. A table or a list gives none."""
    if isinstance(value, np.generic):
        return {name: value.item()}
    if isinstance(value, bool | int | float | str):
        return {name: value}
    if name.endswith("interval") and isinstance(value, tuple):
        stem = name.removesuffix("interval").removesuffix("_") or _main_field(result)
        return {f"{stem}_low": float(value[0]), f"{stem}_high": float(value[1])}
    if name == "shares":
        params = _parameters_of(result)
        sizes = {size: float(share) for size, share in size_shares(params, value).items()}
        return named_shares(params, value.tolist()) | sizes
    if hasattr(value, "interval"):
        return _of_estimate(name, value)
    return {}


def _of_estimate(name: str, estimate: Any) -> dict[str, Any]:
    """Return the columns of an estimate within a result, such as `collapse` and `collapse_low`."""
    main = _main_field(estimate)
    renamed = {main + end: name + end for end in ("", "_low", "_high")}
    return {renamed.get(key, f"{name}_{key}"): value for key, value in _values(estimate).items()}


def _values(result: Any) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in _attributes(result).items():
        values |= _of_attribute(result, name, value)
        row = "mean_size" if name == "shares" else name
        if isinstance(result, Averages) and row in result.table.index:
            values[f"{row}_low"] = result.table.loc[row, "low"]
            values[f"{row}_high"] = result.table.loc[row, "high"]
    return values


def scalars(result: Any) -> dict[str, Any]:
    """Return a result's numbers and words by their names, and its doubts.

    `shares` gives a column for each strategy. `a_interval` becomes `a_low` and `a_high`, and a
    plain `interval` belongs to the first field. An estimate within the result, such as `collapse`,
    lends its name to its own fields.
    """
    return {**_values(result), DOUBT: in_one_cell(getattr(result, "doubts", ()))}
