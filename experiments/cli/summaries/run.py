"""The summary of `triggersim run`."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from abm.engines.catalogue import approximation_note
from abm.estimates.intervals import average_interval, half_width
from abm.measures.quantities import quantity_ranges
from abm.parameters import Parameters
from abm.support.report import estimate_texts
from experiments.cli.summaries.layout import doubt_lines, heading_of, in_columns
from mean_field.dynamics.replicator import seconds_per_step

_MOST_MAP_SECONDS = 10


def map_is_affordable(params: Parameters, attrs: Mapping[str, Any]) -> bool:
    """Say whether to iterate the map too. It is cheaper than an exact run, but not than leaps."""
    seconds = attrs["generations"] * seconds_per_step(params)
    return seconds <= _MOST_MAP_SECONDS or not approximation_note(attrs)


def last_generation(
    params: Parameters, table: pd.DataFrame, the_map: pd.DataFrame | None
) -> pd.DataFrame:
    """Compare the runs' last generation with the map's, if there is one."""
    last = table[table["generation"] == table.attrs["generations"]].iloc[:, 2:]
    mean = last.mean()
    ranges = quantity_ranges(params)
    half = half_width(last.std(), len(last))
    low, high = average_interval(mean, half, ranges["least"], ranges["most"])
    columns = {"mean": mean, "mean_low": low, "mean_high": high}
    result = pd.DataFrame({**columns, "map": math.nan if the_map is None else the_map.iloc[-1, 1:]})
    return result.rename_axis("quantity").reset_index()


def of_run(attrs: Mapping[str, Any], last: pd.DataFrame) -> str:
    """Summarise `run`."""
    count = attrs["replicates"]
    how_many = f"{count:,} runs" if count > 1 else "1 run"
    runs = "N = {population_size:,}, " + how_many + ", {engine} engine"
    columns = {
        f"generation {attrs['generations']:,}": last["quantity"],
        "mean (95% interval)" if count > 1 else "the run": estimate_texts(last, "mean", "#.4g"),
    }
    notes = [approximation_note(attrs), *doubt_lines(attrs.get("doubts", ()))]
    if last["map"].isna().all():
        notes.append("The map is left out, as it would take long; see `triggersim attractors`.")
    else:
        columns["the map"] = last["map"].map("{:#.4g}".format)
    return (f"{heading_of(attrs, runs)}\n{in_columns(columns)}" + "\n".join(notes)).rstrip()
