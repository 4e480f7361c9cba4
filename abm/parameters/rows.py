"""The layout of a row: what the engines and the map record for one generation.

A row holds the K shares, then the mean payoff, then the share that cooperates.
"""

from abm.parameters.labels import share_columns
from abm.parameters.parameters import Parameters

SHARES, PAYOFF, COOPERATION = slice(None, -2), -2, -1


def row_columns(params: Parameters) -> list[str]:
    """Return the names of a row's values."""
    return [*share_columns(params), "mean_payoff", "cooperation"]


def row_length(params: Parameters) -> int:
    """Return the number of a row's values."""
    return len(params.labels) + 2
