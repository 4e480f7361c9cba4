"""The summary of `triggersim fixation`."""

from typing import Any

import numpy as np

from abm import FixationMatrix, SmallMutationLimit
from abm.exact.fixation_matrix import exp_text, matrix_as_text
from abm.exact.small_mutation_rates import log_valid_below
from abm.parameters.labels import sizes_text
from abm.parameters.parameters import without_warning
from experiments.cli.summaries.layout import in_columns, model_text

_MOST_COLUMNS = 11


def as_values(matrix: FixationMatrix, limit: SmallMutationLimit | None) -> dict[str, Any]:
    """Return the summary for JSON. The matrices are lists by resident, of lists by mutant."""
    arrays = ("probability", "mean_time", "log_probability", "log_mean_time")
    of_limit = ("shares", "mean_payoff", "cooperation", "valid_below", "doubts")
    values = {name: getattr(matrix, name) for name in ("labels", *arrays)}
    return matrix.attrs | values | {name: getattr(limit, name, None) for name in of_limit}


def _matrices(matrix: FixationMatrix) -> list[str]:
    drift = 1 / matrix.attrs["population_size"]
    chance = f"The chance that one mutant takes over; drift gives {drift:.4g}"
    time = "The mean generations it then takes"
    chances, times = matrix.log_probability, matrix.log_mean_time
    *others, last = matrix.labels
    if len(others) < _MOST_COLUMNS:
        return [
            f"{chance}. Columns are mutants.",
            in_columns(matrix_as_text(chances, matrix.labels).to_dict("list")),
            f"{time}.",
            in_columns(matrix_as_text(times, matrix.labels).to_dict("list")),
        ]

    def texts(log_chances: np.ndarray, log_times: np.ndarray) -> list[str]:
        pairs = zip(log_chances, log_times, strict=True)
        return [f"{exp_text(log)} ({exp_text(log_time)})" for log, log_time in pairs]

    columns = {
        "strategy": others,
        f"it invades {last}": texts(chances[-1, :-1], times[-1, :-1]),
        f"{last} invades it": texts(chances[:-1, -1], times[:-1, -1]),
    }
    return [
        f"{chance}. {time} are in brackets.",
        f"These are the pairs with {last}; --out and --json give all pairs.",
        in_columns(columns),
    ]


def of_fixation(matrix: FixationMatrix, limit: SmallMutationLimit | None) -> str:
    """Summarise `fixation`."""
    parameters, size = matrix.attrs["parameters"], matrix.attrs["population_size"]
    lines = [model_text(parameters, f"N = {size:,}"), "", *_matrices(matrix)]
    if limit:
        shares = {
            "strategy": limit.labels,
            "share of time": [f"{share:.4g}" for share in limit.shares],
        }
        lines += [
            f"The small-mutation limit, for μ below about {exp_text(log_valid_below(matrix), 2)}.",
            in_columns(shares),
            f"Mean payoff {limit.mean_payoff:.4g}, cooperation {limit.cooperation:.4g}",
        ]
        if sizes := sizes_text(without_warning(**parameters), limit.shares):
            lines.append(f"Group sizes: {sizes}")
    return "\n".join(lines)
