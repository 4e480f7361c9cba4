"""The summary of `triggersim deviations`."""

import math

from abm.engines.catalogue import approximation_note
from abm.support.report import estimate_texts
from experiments.cli.summaries.layout import (
    doubt_lines,
    error_columns,
    heading_of,
    in_columns,
    marked,
    size_column,
)
from mean_field import Deviations


def _long_runs(result: Deviations) -> str:
    table = result.table
    payoffs = marked(estimate_texts(table, "mean_payoff", "#.3g"), table["too_short"])
    columns = {
        **size_column(table),
        "engine": table["engine"],
        "long-run payoff": payoffs,
        "time cooperating": estimate_texts(table, "cooperating", ".2f"),
    }
    neither = [each.in_neither for each in result.regimes.values()]
    if any(neither):
        columns["in no regime"] = [f"{share:.2f}" for share in neither]
    text = in_columns(columns)
    if table["too_short"].any():
        text += "* The runs are too short to forget their start; raise --generations.\n"
    return text


def _waits(result: Deviations) -> str:
    table = result.table
    columns = size_column(table)
    for name in ("collapse", "recovery"):
        waits = estimate_texts(table, name, ",.0f")
        columns[f"wait for {name}"] = marked(waits, table[f"{name}_outlasted"])
    text = in_columns(columns)
    if table.filter(like="_outlasted").any(axis=None):
        text += "* The longest wait did not end, so the mean may be far higher.\n"
    if not any(each.spells["start_seen"].any() for each in result.regimes.values()):
        seen = [value for each in result.regimes.values() for value in each.cooperation_range]
        low, high = table.attrs["thresholds"]
        text += (
            f"No switch was seen: cooperation ranged from {min(seen):.3f} to {max(seen):.3f}, "
            f"and --thresholds is {low:g},{high:g}.\n"
        )
    return text


def _cycles(result: Deviations) -> str:
    table = result.table
    columns = {
        **size_column(table),
        "period": estimate_texts(table, "period", ",.0f"),
        "its std": ["-" if math.isnan(std) else f"{std:,.0f}" for std in table["period_std"]],
        "cycles": table["cycles"],
    }
    return in_columns(columns)


def of_deviations(result: Deviations) -> str:
    """Summarise `deviations`."""
    attrs = result.table.attrs
    runs = "{replicates:,} runs of {generations:,} generations for each N, burn-in {burn_in:,}"
    parts = [
        heading_of(attrs, runs) + f"Mean field: {result._facts()['mean field']}",
        approximation_note(attrs),
        "Brackets hold 95% intervals, and times are in generations.\n",
        _long_runs(result),
        _waits(result),
        _cycles(result),
        f"In the first {attrs['horizon']:,} generations:",
        error_columns(result.table).rstrip(),
        *doubt_lines(result.doubts),
    ]
    return "\n".join(part for part in parts if part)
