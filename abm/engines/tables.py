"""The layout of result tables, shared by finite runs and the map."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import approximation_note
from abm.parameters import Parameters, labels
from abm.parameters.network.network import Network, record_of
from abm.parameters.parameters import without_warning
from abm.parameters.rows import SHARES, row_columns
from abm.version import __version__


def odd_stride(count: float, most: int) -> int:
    """Return how far apart to take generations, to get at most so many out of `count`.

    It is odd, or shares that repeat after 2, 4 or 8 generations would be seen in only some phases.
    """
    stride = math.ceil(count / most)
    return stride if stride % 2 else stride + 1


def record_count(generations: int, record_every: int) -> int:
    """Count the multiples of `record_every` below `generations`, and the last generation."""
    return (generations + record_every - 1) // record_every + 1


def recorded_generations(generations: int, record_every: int) -> np.ndarray:
    """Return the generations that `record_count` counts."""
    return np.append(np.arange(0, generations, record_every), generations)


def provenance(
    params: Parameters, network: Network | None = None, **settings: Any
) -> dict[str, Any]:
    """Return what is needed to make a result again, as plain values, but for a graph itself."""
    if network:
        settings["network"] = record_of(network)
    return {"parameters": params.to_dict(), **settings, "version": __version__}


def game_note(attrs: Mapping[str, Any]) -> str:
    """Return the `cooperation_note` of a result, given its `provenance`."""
    return labels.cooperation_note(without_warning(**attrs["parameters"]))


def result_table(rows: np.ndarray, params: Parameters, **settings: Any) -> pd.DataFrame:
    """Wrap `rows[replicate, record, column]`, or the map's `rows[record, column]`, in a table."""
    times = recorded_generations(settings["generations"], settings["record_every"])
    values = rows.reshape(-1, rows.shape[-1])
    table = pd.DataFrame(values, columns=row_columns(params), copy=False)
    for name, column in labels.size_shares(params, values[:, SHARES]).items():
        table[name] = column
    table.insert(0, "generation", np.tile(times, len(values) // len(times)))
    if rows.ndim == 3:
        table.insert(0, "replicate", np.repeat(np.arange(len(rows)), len(times)))
    table.attrs = provenance(params, **settings)
    return table


def for_a_file(table: pd.DataFrame) -> pd.DataFrame:
    """Name an approximation in columns too, since CSV keeps no `attrs`."""
    if not approximation_note(table.attrs):
        return table
    engine = pd.Series(table.attrs["engine"], table.index, "category")
    return table.assign(engine=engine, tolerance=table.attrs["tolerance"])
