"""The points that a folder has runs of. They keep their values, and so their names and seeds."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from experiments.batch.measures.measure import Measure
from experiments.batch.points import NAMES, Point, as_numbers, rounded_name_of
from experiments.batch.schema import conformed, leading_columns
from experiments.batch.storage.result_files import Part


def labels_of(part: Part, measure: Measure, *more: str) -> pa.Table:
    """Return the columns that say which point each of a part's runs belongs to."""
    leading = leading_columns("runs", measure)
    wanted = pa.schema([leading.field(name) for name in (*NAMES, "approximate", "point", *more)])
    return conformed(part.read("runs", [n for n in wanted.names if n in part.schema.names]), wanted)


def _distinct(table: pa.Table) -> pa.Table:
    return table.take(np.unique(as_numbers(table["point"].to_pylist()), return_index=True)[1])


def distinct_points(parts: Sequence[Part], measure: Measure) -> pa.Table:
    """Return those columns once for each point of one or more parts."""
    return _distinct(pa.concat_tables(_distinct(labels_of(part, measure)) for part in parts))


class StoredPoints:
    """Finds the stored points whose values agree with a given point's to 12 digits."""

    def __init__(self, parts: Sequence[Part], measure: Measure) -> None:
        self._rounded = np.empty(0, np.uint64)
        if parts:
            table = distinct_points(parts, measure)
            rows = (row for batch in table.to_batches(10_000) for row in batch.to_pylist())
            rounded = as_numbers([rounded_name_of(row) for row in rows])
            self._table, self._rounded = table.take(rounded.argsort()), np.sort(rounded)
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
