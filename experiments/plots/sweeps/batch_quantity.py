"""What a batch's plot shows: one measured column or all shares, and the points in doubt."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.support import checks
from experiments.batch.measures.columns import FAVOURED
from experiments.batch.measures.measure import stored_measure
from experiments.batch.points import parameters_of
from experiments.batch.results.result import (
    BatchResult,
    doubts,
    headline,
    lacks_values,
    quantities,
)
from experiments.plots import words
from experiments.plots.shares import Share, share_words, shares_among
from experiments.plots.sweeps.batch_columns import (
    PlottedColumns,
)

# Any other verdict or kind is marked.
_EXPECTED = {"converges", "fixed point", "cycle", "solved", "precise", "rough"}


class Quantity(NamedTuple):
    """The column that is plotted."""

    name: str
    label: str
    marks: pd.Series  # Why each point has a cross, or "".
    is_slope: bool  # That of the convergence check, which should be -1/2.
    cycles: pd.Series  # Whether each point is the average over a cycle, and so has a ring.
    joins: bool  # Neighbouring points of `long_run` may be on different attractors.
    is_steady: bool  # Steady states have spans, leaps and the infinite population beside them.
    is_share: bool = False  # One of all the shares, which are drawn together.


def checked_quantity(result: BatchResult, name: str | None) -> Quantity:
    """Describe the column `name`, or by default the measure's main one."""
    table = result.summary
    numbers = [each for each in quantities(result) if pd.api.types.is_numeric_dtype(table[each])]
    if not numbers:
        raise ValueError(f"every run in {result.folder} failed, so there is nothing to plot")
    name = checks.choice("quantity", name or headline(result)[0], numbers)
    if not _is_drawn(table, name).any():
        raise ValueError(f"no point in {result.folder} has a value of {name} to plot")
    is_slope = name == "slope" and result.measure.get("name") == "convergence"
    is_long_run = result.measure.get("name") == "long_run"
    cycles = table["kind"] == "cycle" if is_long_run else pd.Series(False, table.index)
    label, marks = _label(result, name), _marks(result, name)
    is_steady = result.measure.get("name") == "steady_state"
    return Quantity(name, label, marks, is_slope, cycles, not is_long_run, is_steady)


def asks_for_shares(result: BatchResult, quantity: Any) -> bool:
    """Tell whether this means all shares. A user's function may return a number of that name."""
    return isinstance(quantity, str) and quantity == "shares" and "shares" not in result.summary


def checked_shares(result: BatchResult, chosen: PlottedColumns) -> list[Share]:
    """Return the summary's shares, if the colours are free for them."""
    if chosen.y or chosen.hue:
        raise ValueError(
            'quantity="shares" gives the colours to the strategies; name one x, and use col for '
            "anything else that is swept"
        )
    measured = result.summary[quantities(result)]
    if not (shares := shares_among(measured)):
        raise ValueError(
            f"the runs in {result.folder} have no shares; a function of your own can return a "
            "result such as that of steady_state, or numbers named like x_Rock that sum to 1"
        )
    return shares


def _is_drawn(table: pd.DataFrame, name: str) -> pd.Series:
    """Tell which points have a value, or at least an interval."""
    return np.isfinite(table.filter([name, f"{name}_high"]).astype(float)).any(axis=1)


def _label(result: BatchResult, quantity: str) -> str:
    if "name" not in result.measure:  # The user's own name may mean something else than ours.
        return words.literal(quantity)
    if quantity in ("mean_payoff", "cooperation", "mean_size"):
        return f"{words.quantity_label(quantity)}, averaged over time"
    having_it = result.summary[_is_drawn(result.summary, quantity)]
    if share := share_words(parameters_of(having_it.iloc[0]), quantity):
        return f"{share}, averaged over time"
    return words.quantity_label(quantity)


def _marks(result: BatchResult, quantity: str) -> pd.Series:
    """Return why each point is marked, or ""."""
    lacking = lacks_values(result, quantity).map({True: "some runs have no value", False: ""})
    reasons = [doubts(result), lacking]
    for name in ("verdict", "kind"):
        if name in stored_measure(result.measure).kind.columns:
            # Where runs disagree, a cell counts them: "1 converges, 2 inconclusive".
            reasons.append(result.summary[name].fillna("").str.replace(r"\d+ ", "", regex=True))
    marks = []
    for cells in zip(*reasons, strict=True):
        parts = ", ".join(cells).split(", ")
        marks.append(words.joined(*(part for part in parts if part not in _EXPECTED)))
    return pd.Series(marks, result.summary.index)


def favoured_values(table: pd.DataFrame, name: str) -> pd.Series:
    """Return a quantity in the favoured place of each steady state, or NaN where there is none."""
    column = f"{FAVOURED}_{name}"
    return table[column].astype(float) if column in table else pd.Series(np.nan, table.index)


def mark_words(marks: pd.Series) -> str:
    """Join the reasons for which some points have a cross."""
    parts = {part for mark in marks if mark for part in mark.split(", ")}
    return " or ".join(sorted(parts))
