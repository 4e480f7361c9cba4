"""Read the parameters back from a row of a batch's table."""

import itertools
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from abm.parameters.descriptions import LATER_NAMES, NEWEST_NAMES, PARAMETERS
from abm.parameters.parameters import Parameters, without_warning
from experiments import notation

PARAMETERS_USED = "parameters_used"  # How the result of a user's function departs from its point.
# Format 1 had these columns, and they are in every name. Others enter where they are not a default.
ALWAYS_NAMED = (
    *("population_size", "group_size", "temptation", "punishment", "replacement"),
    *("mutation_rate", "initial", "payoffs", "engine"),
)


def parameters_of(row: Any) -> Parameters:
    """Return the `Parameters` of a row of a batch's table.

    Args:
        row: A row of `load_runs`, `load_trajectories` or a summary, as a Series, a named tuple or
            a mapping.

    Returns:
        The row's parameters, with the default of any that its measure does not use. With the row's
        `population_size`, `engine` and `seed`, they repeat its run. If a function of your own made
        a `Game` and returned one of our results, they are that result's parameters.

    Raises:
        KeyError: If the row lacks the column of one of the paper's parameters, `initial` or
            `payoffs`.

    Example:
        >>> spec = {"seed": 1, "generations": 20, "parameters": {"N": 50, "T": 1.2}}
        >>> summary = run_batch(spec, "one-point").summary
        >>> parameters_of(summary.iloc[0]).temptation
        1.2
    """
    values = dict(row._asdict() if hasattr(row, "_asdict") else row)
    # After `point`, one of the later names is a user's own: a measured value or a label.
    ours = list(itertools.takewhile(lambda name: name != "point", values))
    if "mutation_rate" not in ours:  # The columns have been reordered.
        ours = list(values)
    ours = [name for name in ours if name not in NEWEST_NAMES or _is_ours(name, values, ours)]
    given = {}
    for name in PARAMETERS:
        present = name in ours if name in LATER_NAMES else name in ALWAYS_NAMED or name in values
        if present and not pd.isna(value := values[name]):
            is_text = isinstance(value, str)
            given[name] = notation.value_from_text(name, value) if is_text else value
    used = values.get(PARAMETERS_USED)
    if isinstance(used, str) and '"game":' in used:
        return with_departures(without_warning(**given), used)
    return without_warning(**given)


def _is_ours(name: str, row: Mapping[str, Any], columns: list[str]) -> bool:
    """Tell a parameter from a measure's argument of the same name, which follows `tolerance`."""
    before = columns[: columns.index(name)]
    return "tolerance" not in before and notation.is_stored_text(name, row[name])


def with_departures(params: Parameters, cell: str | None) -> Parameters:
    """Return the parameters that a run used, given its point's and its `PARAMETERS_USED`."""
    if not cell:
        return params
    changes = json.loads(cell)
    changes.pop("population_size", None)
    changes.pop("network", None)
    return without_warning(**params.to_dict() | changes)
