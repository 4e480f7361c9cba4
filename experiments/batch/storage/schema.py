"""The columns of a batch's two tables.

A table begins with the columns of the point, which end before `approximate`. Then come those of the
run, and last the measured values. So a file's own order says which of them a column is.
"""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.parameters.descriptions import DEFAULTS
from experiments.batch.measures.columns import BUDGET_GIVEN, DOUBT
from experiments.batch.measures.measure import Measure
from experiments.batch.points import COLUMN_TYPES, NAMES, as_stored, is_parameter, stored_form

TABLES = ("runs", "trajectories")
# Each can hold the values of those before it.
TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_KINDS = {arrow: kind for kind, arrow in TYPES.items()}
_REPEATED_TEXT = pa.dictionary(pa.int32(), pa.string())  # Keeps a long text once, for many rows.
LONG_TEXTS = ("game", "mutation_matrix")  # Trajectories have them in that type.
_WITH_GAPS = {pa.int64(): "Int64", pa.bool_(): "boolean"}
RUN_COLUMNS = {"approximate": bool, "point": str, "replicate": int, "seed": int}
_OUTCOME = {"status": str, "error": str, "version": str}
_DEFAULTS = {name: stored_form(name, value) for name, value in DEFAULTS.items()}


def point_names(columns: Iterable[str]) -> list[str]:
    """Return those of a table's columns that say which point a row belongs to."""
    return list(itertools.takewhile(lambda name: name not in RUN_COLUMNS, columns))


def timing_names(columns: Sequence[str]) -> list[str]:
    """Return those of the runs' columns that hold the batch's numbers of generations."""
    return list(columns[columns.index("seed") + 1 : columns.index("status")])


def value_names(columns: Sequence[str]) -> list[str]:
    """Return those of the runs' columns that were measured."""
    return list(columns[columns.index("version") + 1 :])


def with_ends(names: Sequence[str]) -> set[str]:
    """Return these names, and those that a summary gives to the ends of their intervals."""
    return {name + end for name in names for end in ("", "_low", "_high")}


def leading_columns(table: str, measure: Measure, of_points: Mapping[str, type]) -> pa.Schema:
    """Return the columns of "runs" or "trajectories" that come before the measured values."""
    more: dict[str, type] = {"generation": int}
    if table == "runs":
        more = {**dict.fromkeys(measure.timing, int), **_OUTCOME}
    columns = {name: TYPES[kind] for name, kind in {**of_points, **RUN_COLUMNS, **more}.items()}
    if table == "trajectories":
        columns |= {name: _REPEATED_TEXT for name in LONG_TEXTS if name in columns}
    return pa.schema(columns)


def _widest_types(fields: Iterable[pa.Field]) -> dict[str, type]:
    order = list(TYPES)
    found: dict[str, type] = {}
    for field in fields:
        kind = _KINDS[field.type]
        found[field.name] = max(kind, found.get(field.name, kind), key=order.index)
    return found


def common_schema(table: str, measure: Measure, schemas: Iterable[pa.Schema]) -> pa.Schema:
    """Return the columns of one table that hold all of the runs' `schemas`."""
    ordered = sorted(set(schemas), key=lambda schema: (-len(schema), schema.names))
    held = _widest_types(each.field(name) for each in ordered for name in point_names(each.names))
    names = [name for name in NAMES if is_parameter(name, measure.arguments)]
    names = [name for name in names if name in held or name not in measure.optional_columns]
    of_points = {name: COLUMN_TYPES[name] for name in names}
    of_points |= {name: held[name] for name in sorted(held.keys() - names)}

    values = _widest_types(each.field(name) for each in ordered for name in value_names(each.names))
    if table == "trajectories":
        values.pop(DOUBT, None)
    elif values and not (measure.is_own or measure.records):  # Format 2 lacks it.
        values[DOUBT] = str
        if measure.can_raise_budget:  # So does format 3 this one.
            values[BUDGET_GIVEN] = float

    def place(name: str) -> tuple[int, int]:
        """Give the format's order: x0..xn, and then the other shares. It decides nothing else."""
        if re.fullmatch(r"x[0-9]{1,3}", name):
            return 0, int(name[1:])
        return (1 if name.startswith("x") and not measure.is_own else 2), 0

    measured = [(name, TYPES[values[name]]) for name in sorted(values, key=place)]
    return pa.schema([*leading_columns(table, measure, of_points), *measured])


def implied_values(schema: pa.Schema, measure: Measure) -> dict[str, Any]:
    """Return what the runs in a file had, for each column that it may lack. Others are null."""
    implied: dict[str, Any] = {"approximate": False}
    if DOUBT in schema.names and not measure.is_own:
        implied[DOUBT] = ""
    if BUDGET_GIVEN in schema.names and measure.can_raise_budget:
        implied[BUDGET_GIVEN] = float(measure.options["budget"])
    for name in point_names(schema.names):
        defaults = _DEFAULTS if is_parameter(name, measure.arguments) else measure.arguments
        default = defaults.get(name)
        if default is not None:
            implied[name] = as_stored(default, _KINDS[schema.field(name).type])
    return implied


def _widened(column: pa.ChunkedArray, wider: pa.DataType) -> Any:
    """Return a column as it would have been written in a wider type. A cast spells it otherwise."""
    if column.type == wider:
        return column
    return pa.array([as_stored(value, _KINDS[wider]) for value in column.to_pylist()], wider)


def conformed(table: pa.Table, schema: pa.Schema, measure: Measure) -> pa.Table:
    """Give a table the columns of `schema`, which has at least its own."""
    implied = implied_values(schema, measure)
    held = set(table.column_names)
    columns = []
    for field in schema:
        if field.name in held:
            columns.append(_widened(table[field.name], field.type))
        elif field.name == BUDGET_GIVEN and field.name in implied and "budget" in held:
            columns.append(table["budget"].cast(field.type))
        else:
            columns.append(pa.repeat(pa.scalar(implied.get(field.name), field.type), len(table)))
    return pa.table(columns, schema=schema)


def as_array(table: pa.Table, names: Sequence[str]) -> np.ndarray:
    """Return some columns as [row, column], with NaN for what the table lacks."""
    values = np.full((len(table), len(names)), np.nan)
    held = set(table.column_names)
    for index, name in enumerate(names):
        if name in held:
            values[:, index] = table[name].cast(TYPES[float], safe=False)
    return values


def as_frame(table: pa.Table, measure: Measure, *then_by: str) -> pd.DataFrame:
    """Convert to pandas, in an order that does not depend on when each run finished."""
    names = point_names(table.column_names)
    order = [name for name in names if table[name].type != _REPEATED_TEXT]  # Arrow cannot sort it.
    order += then_by if order == names else ["point", *then_by]
    frame = table.sort_by([(name, "ascending") for name in order]).to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and column.type in _WITH_GAPS:
            frame[name] = frame[name].astype(_WITH_GAPS[column.type])
    return with_infinity(frame, measure)


def with_infinity(frame: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Show a missing N as infinite, if it can mean nothing else. Files hold only whole numbers."""
    if measure.kind.takes_infinity and (sizes := frame["population_size"]).isna().any():
        return frame.assign(population_size=sizes.astype(float).fillna(math.inf))
    return frame
