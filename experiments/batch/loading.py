"""Read a batch's tables."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from abm import checks
from abm.resources import require_memory
from experiments.batch.manifest import MANIFEST, read_manifest
from experiments.batch.parts import scan
from experiments.batch.points import NAMES, full_name
from experiments.batch.schema import schema


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Convert to pandas, in an order that does not depend on when each run finished."""
    order = [name for name in (*NAMES, "replicate", "generation") if name in table.column_names]
    frame = table.sort_by([(name, "ascending") for name in order]).to_pandas()
    gaps = [n for n in ("population_size", "seed") if n in frame and table[n].null_count]
    return frame.astype(dict.fromkeys(gaps, "Int64"))


def _condition(columns: pa.Schema, selection: Mapping[str, Any]) -> pc.Expression:
    condition = pc.scalar(True)
    for key, wanted in selection.items():
        if (name := full_name(key)) not in columns.names:
            raise ValueError(f"there is no column {key!r}{checks.suggestion(key, columns.names)}")
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        try:
            values = pa.array(list(wanted) if several else [wanted], from_pandas=True)
            condition &= pc.field(name).isin(values.cast(columns.field(name).type))
        except pa.ArrowException:
            raise ValueError(
                f"{key} must be one or more values of type {columns.field(name).type}, "
                f"got {checks.shown(wanted)}"
            ) from None
    return condition


def _load(out: str | os.PathLike[str], table: str, selection: Mapping[str, Any]) -> pd.DataFrame:
    folder = Path(out)
    if (manifest := read_manifest(folder)) is None:
        raise ValueError(f"{folder} holds no batch: there is no {MANIFEST}")
    held = scan(folder, sorted({"runs", table}))
    for path in held.damaged:
        message = (
            f"{path} is damaged or missing, and is left out; run the batch again to restore it"
        )
        warnings.warn(message, stacklevel=3)
    parts = [part for part in held.parts if table == "runs" or not part.failed]
    columns = schema(table, max((part.width for part in parts), default=2))
    dataset = ds.dataset([str(part.path(table)) for part in parts], columns, "parquet")
    condition = _condition(columns, selection)
    rows = dataset.count_rows(filter=condition)
    require_memory(
        30 * rows * len(columns), f"{rows:,} rows", "load a selection, such as replicate=0"
    )
    frame = as_frame(dataset.to_table(filter=condition))
    frame.attrs = {"seed": manifest["spec"]["seed"], "versions": manifest.get("versions")}
    return frame


def load_runs(out: str | os.PathLike[str], **selection: Any) -> pd.DataFrame:
    """Return a row for each run: its parameters, `replicate`, `seed`, `status` and time averages.

    Keywords select rows by a column's value, or by a list of values.
    """
    return _load(out, "runs", selection)


def load_trajectories(out: str | os.PathLike[str], **selection: Any) -> pd.DataFrame:
    """Return a row for each recorded generation of each run, with the run's parameters.

    Keywords select rows, as in `population_size=1e4, replicate=[0, 1]`. Only those are loaded.
    """
    return _load(out, "trajectories", selection)
