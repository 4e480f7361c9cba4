"""Turn one of our results into the values of a table's row."""

import dataclasses
import math
from typing import Any

import numpy as np

from abm.engines.tables import named_shares
from abm.measures.time_averages import TimeAverages


def _attributes(result: Any) -> dict[str, Any]:
    """Return the public fields and properties of a dataclass or a named tuple."""
    types = type(result).__annotations__
    names = getattr(result, "_fields", None) or [each.name for each in dataclasses.fields(result)]
    names = [*names, *(k for k, v in vars(type(result)).items() if isinstance(v, property))]
    found = {name: getattr(result, name) for name in names if not name.startswith("_")}
    # None gets its column's type, so that all rows agree.
    for name in (name for name, value in found.items() if value is None):
        found[name] = "" if "str" in str(types.get(name)) else math.nan
    return found


def scalars(result: Any, prefix: str = "") -> dict[str, Any]:
    """Return a result's numbers and words by their names, with `shares` as `x0`..`xn`.

    `a_interval` becomes `a_low` and `a_high`, and a plain `interval` belongs to the first field. An
    estimate within the result, such as `collapse`, lends its name to its own fields.
    """
    attributes, values = _attributes(result), {}
    first = next(iter(attributes))

    def column(name: str) -> str:
        return name if not prefix else prefix if name == first else f"{prefix}_{name}"

    for name, value in attributes.items():
        if isinstance(value, bool | int | float | str | np.generic):
            values[column(name)] = value.item() if isinstance(value, np.generic) else value
        elif name.endswith("interval") and isinstance(value, tuple):
            stem = column(name.removesuffix("interval").removesuffix("_") or first)
            values[f"{stem}_low"], values[f"{stem}_high"] = map(float, value)
        elif name == "shares":
            values |= named_shares(value.tolist())
        elif hasattr(value, "interval"):
            values |= scalars(value, column(name))
        if isinstance(result, TimeAverages) and name in result.table.index:
            values |= {f"{name}_{end}": result.table.loc[name, end] for end in ("low", "high")}
    return values
