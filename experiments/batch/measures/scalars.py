"""Turn one of our results into the values of a table's row."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from abm.measures.fixation import Fixation
from abm.measures.quantities import Averages
from abm.parameters.labels import named_shares, size_shares
from abm.parameters.parameters import Parameters, without_warning
from abm.support.report import in_one_cell
from experiments.batch.measures.columns import DECLARED, DOUBT, NUMBER
from experiments.batch.row_parameters import PARAMETERS_USED


def _fields(result: Any) -> list[str]:
    """Return the names of the fields of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(result):
        return [field.name for field in dataclasses.fields(result)]
    return list(result._fields)


def _attributes(result: Any) -> dict[str, Any]:
    """Return the values of a result's fields and properties."""
    names = _fields(result)
    for base in reversed(type(result).__mro__):
        names += [name for name, member in vars(base).items() if isinstance(member, property)]
    found = {}
    for name in names:
        value = getattr(result, name)
        if value is None and name != "params":  # It gets its column's type, so that rows agree.
            value = "" if DECLARED.get(name, NUMBER).is_text else math.nan
        found[name] = value
    return found


def _recorded_settings(result: Any) -> dict[str, Any]:
    """Return what a result records of its `parameters` and its other settings."""
    for holder in (result, getattr(result, "table", None), getattr(result, "spells", None)):
        if attrs := getattr(holder, "attrs", None):
            return attrs
    params = getattr(result, "params", None)
    return {"parameters": params.to_dict()} if params else {}


def _parameters_of(result: Any) -> Parameters:
    """Return the parameters of a result that has `shares`."""
    if recorded := _recorded_settings(result):
        return without_warning(**recorded["parameters"])
    return Parameters(group_size=len(result.shares) - 1)


def departures(result: Any, params: Parameters, population_size: int) -> dict[str, str]:
    """Return the column `PARAMETERS_USED`, if a result is for other values than these."""
    given = {**params.to_dict(), "population_size": population_size}
    recorded = _recorded_settings(result)
    used = dict(recorded.get("parameters", {}))
    used["population_size"] = recorded.get("population_size", population_size)
    if isinstance(result, Fixation):  # It records the start that it made for itself.
        del used["initial"], used["mutation_rate"]
    changes = {name: value for name, value in used.items() if value != given[name]}
    if "network" in recorded:
        changes["network"] = recorded["network"]
    return {PARAMETERS_USED: json.dumps(changes)} if changes else {}


def _main_field(result: Any) -> str:
    """Return the name of the first field, to which a plain `interval` belongs."""
    return _fields(result)[0]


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
