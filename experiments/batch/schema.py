"""The columns of a batch's two tables."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from abm.engines.tables import recorded_generations, row_columns
from abm.parameters.descriptions import DEFAULTS
from abm.version import __version__
from experiments.batch.measures.measure import Measure
from experiments.batch.points import COLUMN_TYPES, is_approximate, stored_form
from experiments.batch.running.work import Done
from experiments.batch.spec.settings import Settings

TABLES = ("runs", "trajectories")
# Each can hold the values of those before it.
_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_RUN = {**COLUMN_TYPES, "approximate": bool, "point": str, "replicate": int, "seed": int}
# What the runs in a file without these columns had. Other columns that a file lacks are null.
IMPLIED = {
    **{name: stored_form(name, value) for name, value in DEFAULTS.items() if value is not None},
    "approximate": False,
}


def leading_columns(table: str, measure: Measure) -> pa.Schema:
    """Return the columns of "runs" or "trajectories" that come before the measured values."""
    more: dict[str, type] = {"generation": int}
    if table == "runs":
        more = dict.fromkeys(measure.timing, int) | dict.fromkeys(
            ("status", "error", "version"), str
        )
    return pa.schema({name: _TYPES[kind] for name, kind in (_RUN | more).items()})


def is_share(column: str) -> bool:
    """Tell whether a column is one of `x0`..`xn`."""
    return bool(re.fullmatch(r"x\d{1,3}", column))


def common_schema(
    table: str, measure: Measure, schemas: Iterable[pa.Schema], width: int = 0
) -> pa.Schema:
    """Return the columns that hold all of `schemas`, and trajectories for groups up to `width`."""
    leading, order = leading_columns(table, measure), [*_TYPES.values()]
    found = dict.fromkeys(row_columns(max(width, 2)) if measure.records else (), _TYPES[float])
    for schema in sorted(schemas, key=lambda schema: (-len(schema), schema.names)):
        for name, kind in zip(schema.names, schema.types, strict=True):
            found[name] = max(kind, found.get(name, kind), key=order.index)
    shares = sorted(filter(is_share, found), key=lambda name: int(name[1:]))
    others = [name for name in found if not is_share(name) and name not in leading.names]
    return pa.schema([*leading, *((name, found[name]) for name in shares + others)])


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Give a table the columns of `schema`, which has at least its own."""
    held = set(table.column_names)
    columns = [
        table[name].cast(kind)
        if name in held
        else pa.repeat(pa.scalar(IMPLIED.get(name), kind), len(table))
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.table(columns, schema=schema)


def as_array(table: pa.Table, names: Sequence[str]) -> np.ndarray:
    """Return some columns as [row, column], with NaN for what the table lacks."""
    values, held = np.full((len(table), len(names)), np.nan), set(table.column_names)
    for index, name in enumerate(names):
        if name in held:
            values[:, index] = table[name].cast(_TYPES[float], safe=False)
    return values


def _with_rows(table: pa.Table, blocks: Sequence[np.ndarray], width: int) -> pa.Table:
    """Append rows of shares, payoff and cooperation. Levels above a group's size are null."""
    values, start = np.full((width + 3, len(table)), np.nan), 0
    for block in blocks:
        stop = start + len(block)
        values[: block.shape[1] - 2, start:stop] = block[:, :-2].T
        values[-2:, start:stop], start = block[:, -2:].T, stop
    for name, column in zip(row_columns(width), values, strict=True):
        table = table.append_column(name, pa.array(column, from_pandas=True))
    return table


def _with_values(table: pa.Table, rows: Sequence[dict[str, Any]]) -> pa.Table:
    """Append what a measure returned. A result's own copy of a leading column is dropped."""
    for name in dict.fromkeys(name for row in rows for name in row):
        if name not in table.column_names:
            column = pa.array([row.get(name) for row in rows], from_pandas=True)
            kind = _TYPES[float] if pa.types.is_null(column.type) else column.type
            table = table.append_column(name, column.cast(kind))
    return table


def _labelled_runs(results: Sequence[Done], settings: Settings) -> pa.Table:
    pieces, measure = [done.piece for done in results], settings.measure
    by_piece = [
        {**settings.timing, **piece.point.columns, "point": piece.point.name}
        | {"approximate": piece.point.engine and is_approximate(piece.point.engine)}
        | {"status": "failed" if done.error else "ok", "error": done.error, "version": __version__}
        for piece, done in zip(pieces, results, strict=True)
    ]
    lengths = [len(piece.replicates) for piece in pieces]
    runs = pa.Table.from_pylist(by_piece, leading_columns("runs", measure))
    runs = runs.take(np.repeat(np.arange(len(pieces)), lengths))
    seeds = np.concatenate([each.point.seeds(settings.seed, each.replicates) for each in pieces])
    sampled = np.repeat([measure.is_sampled(piece.point) for piece in pieces], lengths)
    for name, column in {
        "replicate": pa.array(np.concatenate([each.replicates for each in pieces]), _TYPES[int]),
        "seed": pa.array(seeds, _TYPES[int], mask=~sampled),
    }.items():
        runs = runs.set_column(runs.column_names.index(name), name, column)
    return runs


def tables_of(results: Sequence[Done], settings: Settings, width: int) -> dict[str, pa.Table]:
    """Tabulate results that all succeeded, or that all failed and so have no trajectories."""
    runs = _labelled_runs(results, settings)
    if not settings.measure.records:
        return {"runs": _with_values(runs, [row for done in results for row in done.values])}
    averages = [done.averages for done in results if done.averages is not None]
    tables = {"runs": _with_rows(runs, averages, width)}
    if rows := [d.rows.reshape(-1, d.rows.shape[-1]) for d in results if d.rows is not None]:
        times = recorded_generations(settings.generations, settings.record_every)
        labels = runs.select(list(_RUN)).take(np.repeat(np.arange(len(runs)), len(times)))
        labels = labels.append_column("generation", pa.array(np.tile(times, len(runs))))
        tables["trajectories"] = _with_rows(labels, rows, width)
    return tables
