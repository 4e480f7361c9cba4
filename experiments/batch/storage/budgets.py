"""Steady states that fell short, and how runs with a larger budget take their places.

A row is replaced within its part, which is written anew before the old copy goes. `scan` prefers
the copy with the larger budgets. So wherever a crash falls, each run has exactly one row.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from experiments.batch.measures.columns import ADVICE, BUDGET_GIVEN, FAVOURED
from experiments.batch.measures.measure import Measure
from experiments.batch.storage.result_files import ResultFile, among, keys_of, write_part
from experiments.batch.storage.schema import common_schema, conformed


def fall_short(rows: pd.DataFrame) -> pd.Series:
    """Tell which steady states may gain from a larger budget. Format 3 has no favoured places."""
    is_favoured = rows[FAVOURED].astype(float) == 1 if FAVOURED in rows else False
    return (rows[ADVICE] != "") & np.logical_not(is_favoured)


def to_improve(parts: Iterable[ResultFile], before: Measure, now: Measure) -> dict[str, np.ndarray]:
    """Return, by their part's id, the sorted keys of the runs that fell short on a lower budget."""
    found = {}
    for part in parts:
        if not now.can_raise_budget or "budget" in part.schema.names:  # Then points set their own.
            continue
        table = conformed(part.read("runs"), common_schema("runs", before, [part.schema]), before)
        rows = table.to_pandas()
        wanted = fall_short(rows) & (rows[BUDGET_GIVEN] < now.options["budget"])
        if wanted.any():
            found[part.id] = np.sort(keys_of(table)[wanted])
    return found


def with_rows_replaced(part: ResultFile, better: pa.Table, measure: Measure) -> ResultFile:
    """Put the `better` runs in the places of their former selves."""
    old = part.read("runs")
    kept = old.filter(~among(keys_of(old), np.sort(keys_of(better))))
    schema = common_schema("runs", measure, [old.schema, better.schema])
    table = pa.concat_tables([conformed(each, schema, measure) for each in (kept, better)])
    new = write_part(part.folder, {"runs": table}, part.id, failed=False, pending=False)
    part.remove()
    return new
