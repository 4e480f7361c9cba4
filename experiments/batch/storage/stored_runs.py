"""The runs in a folder, and their points, which keep their values and so their names and seeds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.points import Point, is_parameter, name_of, rounded_name_of
from experiments.batch.storage.manifest import Manifest
from experiments.batch.storage.result_files import ResultFile, as_numbers, scan, schema_of
from experiments.batch.storage.schema import conformed, point_names


def results_in(folder: Path, manifest: Manifest, tables: Sequence[str]) -> list[ResultFile]:
    """Return the parts that are a batch's results, and warn of any damage in `tables`."""
    held = scan(folder, tables)
    for path in held.damaged:
        checks.warn(
            f"{path} is damaged or missing, and is left out; run the batch again to restore it"
        )
    return [part for part in held.parts if part.generations == manifest.settings.generations]


def _point_schema(parts: Sequence[ResultFile], measure: Measure, *more: str) -> pa.Schema:
    """Return the columns that say which point a run belongs to, and any `more`."""
    schema = schema_of(parts, "runs", measure)
    names = [*point_names(schema.names), "approximate", "point", *more]
    return pa.schema([schema.field(name) for name in names])


def _read_columns(part: ResultFile, wanted: pa.Schema, measure: Measure) -> pa.Table:
    """Return some columns of a part's runs, with what is implied for those that it lacks."""
    held = [name for name in wanted.names if name in part.schema.names]
    return conformed(part.read("runs", held), wanted, measure)


def runs_of(part: ResultFile, measure: Measure) -> pa.Table:
    """Return the point and the replicate of each of a part's runs."""
    return _read_columns(part, _point_schema([part], measure, "replicate"), measure)


def _distinct(table: pa.Table) -> pa.Table:
    return table.take(np.unique(as_numbers(table["point"].to_pylist()), return_index=True)[1])


def distinct_points(parts: Sequence[ResultFile], measure: Measure) -> pa.Table:
    """Return the columns of `_point_schema` once for each point of one or more parts."""
    wanted = _point_schema(parts, measure)
    tables = [_distinct(_read_columns(part, wanted, measure)) for part in parts]
    return _distinct(pa.concat_tables(tables))


def _rounded_name(row: dict[str, Any], measure: Measure) -> str:
    """Return `Point.rounded_name`. If arguments entered a point's name, that is rounded already."""
    names = point_names(row)
    columns = {name: row[name] for name in names if is_parameter(name, measure.arguments)}
    may_have_arguments = len(columns) < len(names)
    if may_have_arguments and name_of(columns) != row["point"]:
        return row["point"]
    return rounded_name_of(columns)


class StoredPoints:
    """Finds the stored points whose values agree with a given point's to 12 digits."""

    def __init__(self, parts: Sequence[ResultFile], measure: Measure) -> None:
        self._rounded = np.empty(0, np.uint64)
        if parts:
            table = distinct_points(parts, measure)
            rows = (row for batch in table.to_batches(10_000) for row in batch.to_pylist())
            rounded = as_numbers([_rounded_name(row, measure) for row in rows])
            self._table = table.take(rounded.argsort())
            self._rounded = np.sort(rounded)
            self._names = as_numbers(self._table["point"].to_pylist())

    def standing_for(self, point: Point) -> list[Point]:
        """Return them, or the point itself if there is none. Only format 1 can have several."""
        if not len(self._rounded):
            return [point]
        key = np.uint64(int(point.rounded_name, 16))
        start, stop = self._rounded.searchsorted(key), self._rounded.searchsorted(key, "right")
        if self._names[start:stop].tolist() in ([], [int(point.name, 16)]):
            return [point]
        return [Point.stored_as(row, point.unused) for row in self._table[start:stop].to_pylist()]
