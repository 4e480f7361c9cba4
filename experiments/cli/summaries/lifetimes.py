"""The summary of `triggersim lifetimes`."""

import math

from abm.support.report import estimate_texts
from experiments.cli.summaries.layout import (
    doubt_lines,
    in_columns,
    model_text,
    size_column,
    starts_text,
)
from mean_field import Lifetimes


def of_lifetimes(result: Lifetimes) -> str:
    """Summarise `lifetimes`."""
    attrs = result.table.attrs
    facts = result._facts()
    lines = [model_text(attrs["parameters"])]
    if result.table.empty:
        lines.append(starts_text(attrs))
    else:
        runs = "Up to {escapes:,} escapes for each N, dwell {dwell:,}, {engine} engine, seed {seed}"
        lines += [runs.format(**attrs), facts["note"]]
    lines = [*filter(None, lines), ""]
    ends = [label for label in facts if label.startswith(("attractor", "other starts"))]
    for index, label in enumerate(ends):
        lines.append(f"{label.capitalize()}: {facts[label]}".replace("; log", "\nIts log"))
        rows = result.table[result.table["attractor"] == index].replace(math.inf, math.nan)
        if len(rows):
            columns = {
                **size_column(rows),
                "lifetime in generations (95% interval)": estimate_texts(rows, "lifetime", ".2e"),
                "escapes": rows["escapes"],
                "cut off": rows["censored"],
            }
            lines.append(in_columns(columns))
    return "\n".join([*lines, *doubt_lines(result.doubts), f"Verdict: {result.verdict}."])
