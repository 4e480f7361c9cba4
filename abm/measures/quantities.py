"""The quantities in a row of a result table, the values that each can take, and their means."""

import numpy as np
import pandas as pd

from abm.parameters import Parameters
from abm.parameters.labels import size_columns
from abm.parameters.network.fit import payoff_range
from abm.parameters.network.network import Network
from abm.parameters.rows import row_columns
from abm.support.report import Report


def ranges_by_name(
    params: Parameters, network: Network | None = None
) -> dict[str, tuple[float, float]]:
    """Return the least and the most that each quantity can be."""
    ranges = dict.fromkeys([*row_columns(params), *size_columns(params)], (0.0, 1.0))
    ranges["mean_payoff"] = payoff_range(params, network)
    if params.preferred_sizes:
        ranges["mean_size"] = (params.preferred_sizes[0], params.preferred_sizes[-1])
    return ranges


def quantity_ranges(params: Parameters, network: Network | None = None) -> pd.DataFrame:
    """Return those as the columns `least` and `most`, with a row for each quantity."""
    ranges = ranges_by_name(params, network)
    names = pd.Index(list(ranges), name="quantity")
    return pd.DataFrame(list(ranges.values()), names, ["least", "most"], float)


class Averages(Report):
    """A result whose `table` has a row for each quantity, with its `mean`, `low` and `high`."""

    table: pd.DataFrame

    @property
    def mean_payoff(self) -> float:
        """The mean score, averaged over time."""
        return float(self.table.loc["mean_payoff", "mean"])

    @property
    def cooperation(self) -> float:
        """The share that cooperates, averaged over time."""
        return float(self.table.loc["cooperation", "mean"])

    @property
    def shares(self) -> np.ndarray:
        """Each strategy's share, averaged over time."""
        strategies = self.table.index.get_loc("mean_payoff")
        return self.table["mean"].to_numpy()[:strategies]

    def _shown_table(self) -> pd.DataFrame:
        return self.table.reset_index()
