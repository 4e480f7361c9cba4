"""The quantities in a row of a result table, and the values that each can take."""

import pandas as pd

from abm.parameters import Parameters
from abm.parameters.labels import row_columns, size_columns


def quantity_ranges(params: Parameters) -> pd.DataFrame:
    """Return the `least` and the `most` that each quantity can be, with a row for each."""
    names = pd.Index([*row_columns(params), *size_columns(params)], name="quantity")
    ranges = pd.DataFrame({"least": 0.0, "most": 1.0}, names)
    ranges.loc["mean_payoff"] = [params.payoff_table.min(), params.payoff_table.max()]
    if params.preferred_sizes:
        ranges.loc["mean_size"] = [params.preferred_sizes[0], params.preferred_sizes[-1]]
    return ranges
