"""What the studies of the long run share: a steady state as rows of a table, and as marks."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import triggersim

COLOURS = ("#332288", "#CC6677", "#117733")
MARKS = {
    "precise": {"marker": "o", "label": "precise, with 95% interval"},
    "rough": {"marker": "x", "label": "rough or in doubt"},
    "several": {"marker": "o", "markerfacecolor": "white", "label": "separate places"},
    "unsettled": {"label": "unsettled"},
}
LINES = {"precise": "-", "rough": "-", "several": ":", "unsettled": "--"}


def places(result: triggersim.SteadyState, case: dict, *quantities: str) -> list[dict]:
    """Return a row for each separate place, or else one. Each interval spans all the places."""
    table = result.table
    shared = case | {name: table.attrs[name] for name in ("population_size", "engine")}
    shared |= {"generations": result.generations, "kind": result.kind, "starts": "all"}
    for name in quantities:
        shared[name], shared[f"{name}_low"], shared[f"{name}_high"] = table.loc[name]
    shared["doubt"] = "; ".join(result.doubts)
    if result.kind != "several":
        return [shared]
    rows = []
    for _, place in result.states.iterrows():
        means = {name: place[name] for name in quantities}
        rows.append(shared | means | {"starts": ", ".join(place["starts"])})
    return rows


def draw_places(ax: Axes, table: pd.DataFrame, x: pd.Series, quantity: str, colour: str) -> None:
    """Draw each row's mark and interval at its `x`, in the style of its kind."""
    for kind, rows in table.groupby("kind"):
        at, low, high = x[rows.index], rows[f"{quantity}_low"], rows[f"{quantity}_high"]
        ax.vlines(at, low, high, colour, LINES[kind], linewidth=1)
        ax.plot(at, rows[quantity], linestyle="", color=colour, markersize=5, **MARKS[kind])


def add_legend(figure: Figure, table: pd.DataFrame, names: Iterable[str]) -> None:
    """Name the colours, and the marks of those kinds that the table has."""
    key = [Patch(color=colour, label=name) for name, colour in zip(names, COLOURS, strict=False)]
    for kind, mark in MARKS.items():
        if kind in table["kind"].tolist():
            key.append(Line2D([], [], color="black", linestyle=LINES[kind], **mark))
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
