"""Read a batch's tables."""

import functools
import operator
import os
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow.compute as pc
import pyarrow.dataset as ds
from pyarrow import fs

from abm.support.resources import require_memory
from experiments.batch.measures.measure import Measure
from experiments.batch.results.labels import Labels, design_points, taken_names
from experiments.batch.results.selection import condition
from experiments.batch.storage.manifest import require_manifest
from experiments.batch.storage.result_files import ResultFile, schema_of
from experiments.batch.storage.schema import as_frame, conformed, implied_values, with_infinity
from experiments.batch.storage.stored_runs import results_in
from experiments.batch.storage.tabulating import argument_columns
from experiments.files import full_path


def _dataset(parts: list[ResultFile], table: str, measure: Measure) -> ds.Dataset:
    schema = schema_of(parts, table, measure)
    of_runs = schema_of(parts, "runs", measure)
    defaults = implied_values(schema, measure)

    def implied(part: ResultFile) -> pc.Expression:
        lacking = defaults.keys() - set(part.schema.names)
        values = (pc.field(name) == defaults[name] for name in lacking)
        return functools.reduce(operator.and_, values, pc.scalar(True))

    def has_narrower_column(part: ResultFile) -> bool:
        shared = set(part.schema.names) & set(schema.names)
        return any(part.schema.field(name).type != of_runs.field(name).type for name in shared)

    present = [part for part in parts if table in part.tables]
    if any(map(has_narrower_column, present)):  # A widening was cut off.
        return ds.dataset([conformed(part.read(table), schema, measure) for part in present])
    return ds.FileSystemDataset.from_paths(
        [str(part.path(table)) for part in present],
        schema,
        ds.ParquetFileFormat(),
        fs.LocalFileSystem(),
        [*map(implied, present)],
    )


def _load(out: str | os.PathLike[str], table: str, selection: Mapping[str, Any]) -> pd.DataFrame:
    folder = full_path(out)
    manifest = require_manifest(folder)
    measure = manifest.settings.measure
    if table == "trajectories" and not measure.records:
        raise ValueError(
            f"{out} holds runs of the measure {measure.name}, which have no trajectories; "
            "use load_runs"
        )
    parts = results_in(folder, manifest, sorted({"runs", table}))
    dataset = _dataset(parts, table, measure)
    runs = _dataset(parts, "runs", measure)
    spec = manifest.spec() if manifest.document.get("labels") else None
    labels = Labels(spec, parts, taken_names(runs.schema.names))
    wanted = condition(selection, dataset.schema, runs, labels, measure)
    rows = dataset.count_rows(filter=wanted)
    require_memory(
        30 * rows * len(dataset.schema), f"{rows:,} rows", "load a selection, such as replicate=0"
    )
    order = ["replicate"] if table == "runs" else ["replicate", "generation"]
    frame = as_frame(dataset.to_table(filter=wanted), measure, *order)
    if labels.columns:
        frame = frame.join(labels.of_points(frame["point"]))
    frame.attrs = {
        "seed": manifest.settings.seed,
        "versions": manifest.versions,
        "measure": measure.document,
    }
    return frame


def load_runs(out: str | os.PathLike[str], **selection: Any) -> pd.DataFrame:
    """Load a batch's runs, with what its measure gave for each.

    Args:
        out: The batch's folder. A damaged file in it draws a warning, and is left out.
        **selection: For any column, the value or the list of values to keep. Parameters may be
            named and written as in a spec. A parameter, an argument of the measure or a design's
            label that has this value in no run draws a warning.

    Returns:
        A row for each run, sorted by parameters and replicate. It has its parameters, `point`,
        `replicate`, `seed`, `status`, `error` and measured values. A design's labels come last.
        `attrs` holds the batch's seed, measure and versions.

    Raises:
        ValueError: If `out` is no batch, a keyword names no column or has a wrong value, or the
            rows would not fit in memory.

    Example:
        >>> spec = {"seed": 1, "replicates": 2, "generations": 20, "sweep": {"N": [50, 100]}}
        >>> folder = run_batch(spec, "averages").folder
        >>> load_runs(folder, N=100)["replicate"].tolist()
        [0, 1]
    """
    return _load(out, "runs", selection)


def load_trajectories(out: str | os.PathLike[str], **selection: Any) -> pd.DataFrame:
    """Load the generations that a batch recorded.

    Args:
        out: The folder of a batch whose measure is "trajectory", the default.
        **selection: As in `load_runs`, such as `population_size=1e4, replicate=[0, 1]`. Only those
            rows are loaded.

    Returns:
        A row for each recorded generation of each run. It has the run's parameters, `point`,
        `replicate` and `seed`, then `generation`, the shares, `mean_payoff` and `cooperation`.

    Raises:
        ValueError: If the batch has another measure, and otherwise as `load_runs` does.

    Example:
        >>> spec = {"seed": 1, "generations": 20, "record_every": 10, "sweep": {"N": [50, 100]}}
        >>> folder = run_batch(spec, "paths").folder
        >>> load_trajectories(folder, N=50)["generation"].tolist()
        [0, 10, 20]
    """
    return _load(out, "trajectories", selection)


def load_design(out: str | os.PathLike[str]) -> pd.DataFrame:
    """Load a batch's design, the table that gave its points.

    Args:
        out: The batch's folder.

    Returns:
        The design's rows in their order, with their labels, their values and `point`, which joins
        a row to `load_runs` or to a summary. Rows that repeat each other share it. If the design
        is crossed with a sweep, each row comes once for each combination of the swept values.

    Raises:
        ValueError: If `out` is no batch, or the batch has no design.

    Example:
        >>> design = [{"name": "harsh", "N": 50, "T": 1.8}, {"name": "mild", "N": 50, "T": 1.2}]
        >>> folder = run_batch({"seed": 1, "generations": 20, "design": design}, "cases").folder
        >>> list(load_design(folder))
        ['name', 'population_size', 'temptation', 'point']
    """
    folder = full_path(out)
    manifest = require_manifest(folder)
    spec = manifest.spec()
    if spec.design is None:
        raise ValueError(f"the batch in {out} has no design; load_runs has its points")
    design, *others = spec.grid.axes
    swept = [axis for axis in others if len(axis.rows) > 1]
    names = [name for axis in (design, *swept) for name in axis.names]
    types = spec.grid.column_types
    rows = []
    for number, point in design_points(spec, results_in(folder, manifest, ["runs"])):
        row = {title: column[number] for title, column in spec.design.labels.items()}
        values = point.columns | argument_columns(point, spec.settings.measure, types)
        rows.append(row | {name: values[name] for name in names} | {"point": point.name})
    frame = pd.DataFrame(rows)
    if "population_size" in names and frame["population_size"].isna().any():
        return with_infinity(frame.astype({"population_size": "Int64"}), spec.settings.measure)
    return frame
