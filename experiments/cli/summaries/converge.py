"""The summary of `triggersim converge`."""

import math

import pandas as pd

from experiments.cli.summaries.layout import (
    error_columns,
    heading_of,
    in_columns,
    model_text,
    size_column,
)
from mean_field import Convergence

_FACTS = ("slope", "single steps", "lasting bias", "resolution", "verdict")


def _offset_columns(table: pd.DataFrame) -> str:
    def texts(name: str) -> list[str]:
        return [f"{value:#.2g}" if math.isfinite(value) else "-" for value in table[name]]

    columns = {
        **size_column(table),
        "engine": table["engine"],
        "mean run's offset": texts("offset"),
        "from chance alone": texts("offset_noise"),
        "predicted": texts("predicted_offset"),
    }
    return in_columns(columns) + "The predicted offset is the term of order 1/N, with rounding.\n"


def of_convergence(result: Convergence) -> str:
    """Summarise `converge`."""
    attrs = result.table.attrs
    facts = result._facts()
    engines = " and ".join(result.table["engine"].unique())
    engines += " engines" if " " in engines else " engine"
    heading = heading_of(
        attrs, "{replicates:,} runs of {generations:,} generations for each N, " + engines
    )
    if attrs["reference"]:
        moved = attrs["reference"]["initial"] != attrs["parameters"]["initial"]
        start = ["from another start"] if moved else []
        heading += f"compared with the map of {model_text(attrs['reference'], *start)}\n"
    lines = [f"{label.capitalize()}: {facts[label]}" for label in _FACTS]
    return "\n".join([heading, error_columns(result.table), _offset_columns(result.table), *lines])
