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


def _attributes(result: Any) -> dict[str, Any]:
    """Return the public fields and properties of a dataclass or a named tuple."""
    kind = type(result)
    if dataclasses.is_dataclass(result):
        fields = {field.name: field.type for field in dataclasses.fields(result)}
    else:
        fields = kind.__annotations__
    members = (each for base in reversed(kind.__mro__) for each in vars(base).items())
    properties = [name for name, member in members if isinstance(member, property)]
    found = {}
    for name in [*fields, *properties]:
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


def _values(result: Any, prefix: str = "") -> dict[str, Any]:
    attributes = _attributes(result)
    first = next(iter(attributes))

    def column(name: str) -> str:
        if not prefix:
            return name
        return prefix if name == first else f"{prefix}_{name}"

    values = {}
    for name, value in attributes.items():
        if isinstance(value, bool | int | float | str | np.generic):
            values[column(name)] = value.item() if isinstance(value, np.generic) else value
        elif name.endswith("interval") and isinstance(value, tuple):
            stem = column(name.removesuffix("interval").removesuffix("_") or first)
            values[f"{stem}_low"], values[f"{stem}_high"] = map(float, value)
        elif name == "shares":
            params = _parameters_of(result)
            values |= named_shares(params, value.tolist())
            values |= {size: float(share) for size, share in size_shares(params, value).items()}
        elif hasattr(value, "interval"):
            values |= _values(value, column(name))
        averaged = "mean_size" if name == "shares" else name
        if isinstance(result, Averages) and averaged in result.table.index:
            for end in ("low", "high"):
                values[f"{averaged}_{end}"] = result.table.loc[averaged, end]
    return values


def scalars(result: Any) -> dict[str, Any]:
    """Return a result's numbers and words by their names, and its doubts.

    `shares` gives a column for each strategy. `a_interval` becomes `a_low` and `a_high`, and a
    plain `interval` belongs to the first field. An estimate within the result, such as `collapse`,
    lends its name to its own fields.
    """
    return {**_values(result), DOUBT: in_one_cell(getattr(result, "doubts", ()))}
