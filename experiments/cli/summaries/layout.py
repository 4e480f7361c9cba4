"""The pieces that several summaries share."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from abm.parameters.parameters import Parameters, without_warning
from abm.support.report import estimate_texts
from experiments.notation import briefly, caption, initial_as_text, value_as_text, weights_text

_DIGITS = 12  # Values that agree this far are one value.
_LISTED_WEIGHTS = 8
_LONGEST_LINE = 300


def _in_a_line(name: str, value: Any) -> str:
    text = str(value_as_text(name, value))
    return text if len(text) <= _LONGEST_LINE else briefly(name, text)


def model_text(parameters: Mapping[str, Any], *more: str) -> str:
    """State the parameters that a result records. Own payoffs, games and matrices get own lines."""
    params = without_warning(**parameters)
    lines = [caption(params, *more, digits=_DIGITS)]
    if params.payoffs:
        among = f"among 0 to {params.group_size - 1} other cooperators"
        for player, row in zip(
            ("a cooperator gets", "a defector gets  "), params.payoffs, strict=True
        ):
            lines.append(f"  {among}, {player} " + ", ".join(f"{v:.{_DIGITS}g}" for v in row))
    if params.game:
        lines.append(f"  {_in_a_line('game', params.game)}")
    if isinstance(params.mutation_matrix, tuple):
        lines.append(f"  mutation matrix {_in_a_line('mutation_matrix', params.mutation_matrix)}")
    return "\n".join(lines)


def _start_text(params: Parameters) -> str:
    if not isinstance(params.initial, tuple):
        return initial_as_text(params.initial)
    is_short = sum(weight > 0 for weight in params.initial) <= _LISTED_WEIGHTS
    return weights_text(params) if is_short else "given weights"


def heading_of(attrs: Mapping[str, Any], runs: str) -> str:
    """State the model and the runs. `runs` is a template for the values in `attrs`."""
    start = _start_text(without_warning(**attrs["parameters"]))
    model = model_text(attrs["parameters"], f"from {start}")
    return f"{model}\n{runs.format(**attrs)}, seed {attrs['seed']}\n"


def starts_text(attrs: Mapping[str, Any]) -> str:
    """State the starts from which attractors were looked for."""
    return f"From each pure population and {attrs['starts']:,} random ones, seed {attrs['seed']}"


def doubt_lines(doubts: Iterable[str]) -> list[str]:
    """Give each doubt a line."""
    return [f"In doubt: {doubt}." for doubt in doubts]


def in_columns(columns: Mapping[str, Any]) -> str:
    """Lay out a table, given its cells by column."""
    cells = {name: [f" {cell}" for cell in column] for name, column in columns.items()}
    return pd.DataFrame(cells).to_string(index=False) + "\n"


def marked(cells: Any, marks: pd.Series) -> list[str]:
    """Put a star after some cells."""
    return [cell + ("*" if mark else " ") for cell, mark in zip(cells, marks, strict=True)]


def size_column(table: pd.DataFrame) -> dict[str, Any]:
    """Return the column of N."""
    return {"N": table["population_size"].map("{:,}".format)}


def error_columns(table: pd.DataFrame) -> str:
    """Lay out the measured and the predicted distances to the map."""
    doubtful = ~table["theory_applies"]
    predicted = marked(table["predicted_error"].map("{:#.3g}".format), doubtful)
    measured = {"distance to the map (95% interval)": estimate_texts(table, "error", "#.3g")}
    note = "The prediction is the linear-noise approximation"
    note += "; * marks where it is in doubt." if doubtful.any() else "."
    return in_columns({**size_column(table), **measured, "predicted": predicted}) + note + "\n"
