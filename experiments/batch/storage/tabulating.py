"""Turn the results of tasks into the rows of a batch's two tables."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from abm.engines.catalogue import is_approximate
from abm.engines.tables import recorded_generations
from abm.parameters import Parameters, labels
from abm.parameters.rows import SHARES, row_columns
from abm.version import __version__
from experiments.batch.measures.columns import DOUBT, ENGINE_USED
from experiments.batch.measures.measure import Measure
from experiments.batch.measures.own_measure import WrongResultError
from experiments.batch.points import Point, as_stored, is_parameter
from experiments.batch.spec.settings import Settings
from experiments.batch.storage.schema import (
    LONG_TEXTS,
    RUN_COLUMNS,
    TYPES,
    leading_columns,
    point_names,
)
from experiments.batch.tasks import TaskResult


class Layout(NamedTuple):
    """The columns that a spec needs."""

    of_points: Mapping[str, type]
    of_rows: Sequence[str]  # What trajectories record, at any of the points.


def recorded_columns(params: Parameters) -> list[str]:
    """Return the values that a trajectory has for each generation."""
    return [*row_columns(params), *labels.size_columns(params)]


def _with_rows(
    table: pa.Table, blocks: Sequence[tuple[Parameters, np.ndarray]], layout: Layout
) -> pa.Table:
    """Append blocks of engines' rows. The share of a strategy that a point lacks is null."""
    places = {name: place for place, name in enumerate(layout.of_rows)}
    values = np.full((len(places), len(table)), np.nan)
    start = 0
    for params, rows in blocks:
        if params.preferred_sizes:
            rows = np.column_stack([rows, *labels.size_shares(params, rows[:, SHARES]).values()])
        own = [places[name] for name in recorded_columns(params)]
        values[own, start : start + len(rows)] = rows.T
        start += len(rows)
    for name, column in zip(places, values, strict=True):
        table = table.append_column(name, pa.array(column, from_pandas=True))
    return table


def _with_values(table: pa.Table, rows: Sequence[dict[str, Any]], measure: Measure) -> pa.Table:
    """Append what a measure returned. A value that only repeats a leading column is dropped."""
    of_points = point_names(table.column_names)
    for name in dict.fromkeys(name for row in rows for name in row):
        lacking = "" if name == DOUBT and not measure.is_own else None
        values = [row.get(name, lacking) for row in rows]
        if ends := [end for end in (f"{name}_low", f"{name}_high") if end in of_points]:
            raise WrongResultError(
                f"the measure {measure.name} returns {name!r}, and its argument {ends[0]!r} is "
                "the name of an end of that value's interval; rename one of them"
            )
        if name in of_points and values != table[name].to_pylist():
            if measure.is_own:
                raise WrongResultError(
                    f"the measure {measure.name} returns {name!r}, which is also a column of the "
                    "batch's points and has other values there; rename it"
                )
            name = f"{name}_used"
        if any(isinstance(value, str) for value in values):  # A strategy is a level or a label.
            values = [str(value) if isinstance(value, int) else value for value in values]
        if name not in table.column_names:
            column = pa.array(values, from_pandas=True)
            kind = TYPES[float] if pa.types.is_null(column.type) else column.type
            table = table.append_column(name, column.cast(kind))
    return table


def argument_columns(point: Point, measure: Measure, types: Mapping[str, type]) -> dict[str, Any]:
    """Return a point's values of the measure's arguments, as the columns of `types` hold them."""
    values = {**measure.arguments, **point.arguments}
    names = [name for name in types if not is_parameter(name, measure.arguments)]
    return {name: as_stored(values[name], types[name]) for name in names}


def _labelled_runs(results: Sequence[TaskResult], settings: Settings, layout: Layout) -> pa.Table:
    """Return the leading columns, with a row for each run."""
    measure = settings.measure
    rows, seeds, sampled = [], [], []
    for result in results:
        point = result.runs.point
        engines = [
            point.is_finite and point.engine,
            *(values.get(ENGINE_USED) for values in result.values),
        ]
        rows.append(
            {
                **settings.timing,
                **point.columns,
                **argument_columns(point, measure, layout.of_points),
                "approximate": point.engine and any(map(is_approximate, engines)),
                "point": point.name,
                "status": "failed" if result.error else "ok",
                "error": result.error,
                "version": __version__,
            }
        )
        seeds.append(result.runs.seeds(settings))
        sampled.append(measure.is_sampled(point))
    owners = np.repeat(np.arange(len(results)), list(map(len, seeds)))
    runs = pa.Table.from_pylist(rows, leading_columns("runs", measure, layout.of_points))
    runs = runs.take(owners)
    replicates = np.concatenate([result.runs.replicates for result in results])
    by_run = {
        "replicate": pa.array(replicates, TYPES[int]),
        "seed": pa.array(np.concatenate(seeds), TYPES[int], mask=~np.array(sampled)[owners]),
    }
    for name, column in by_run.items():
        runs = runs.set_column(runs.column_names.index(name), name, column)
    return runs


def tables_of(
    results: Sequence[TaskResult], settings: Settings, layout: Layout
) -> dict[str, pa.Table]:
    """Tabulate results that all succeeded, or that all failed and so have no trajectories."""
    runs = _labelled_runs(results, settings, layout)
    values = [row for each in results for row in each.values or [{}] * len(each.runs.replicates)]
    if not settings.measure.records:
        return {"runs": _with_values(runs, values, settings.measure)}
    averages, rows = [], []
    for each in results:
        if each.rows is not None and each.averages is not None:
            averages.append((each.runs.point.params, each.averages))
            rows.append((each.runs.point.params, each.rows.reshape(-1, each.rows.shape[-1])))
    tables = {"runs": _with_values(_with_rows(runs, averages, layout), values, settings.measure)}
    if rows:
        times = recorded_generations(settings.generations, settings.record_every)
        leading = runs.select([*layout.of_points, *RUN_COLUMNS])
        for place, name in enumerate(leading.column_names):
            if name in LONG_TEXTS:
                leading = leading.set_column(place, name, leading[name].dictionary_encode())
        leading = leading.take(np.repeat(np.arange(len(runs)), len(times)))
        leading = leading.append_column("generation", pa.array(np.tile(times, len(runs))))
        tables["trajectories"] = _with_rows(leading, rows, layout)
    return tables
