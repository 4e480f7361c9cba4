"""The summary of `triggersim attractors`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from abm.parameters.labels import named_shares, size_shares
from experiments.cli.summaries.layout import model_text, starts_text
from mean_field import Attractor

_FIELDS = ("kind", "mean_payoff", "std_payoff", "period", "cooperation", "method", "note", "basin")


def attractor_table(found: list[Attractor]) -> pd.DataFrame:
    """Give each attractor a row."""
    rows = []
    for end in found:
        assert end.params
        row = {name: getattr(end, name) for name in _FIELDS}
        row["basin_low"], row["basin_high"] = end.basin_interval
        row |= named_shares(end.params, end.shares) | size_shares(end.params, end.shares)
        rows.append(row | {"doubt": "; ".join(end.doubts)})
    return pd.DataFrame(rows)


def of_attractors(attrs: Mapping[str, Any], found: list[Attractor]) -> str:
    """Summarise `attractors`."""
    heading = f"{model_text(attrs['parameters'])}\n{starts_text(attrs)}"
    return "\n\n".join([heading, *map(repr, found)])
