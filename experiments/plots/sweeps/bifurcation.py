"""A bifurcation diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.parameters.labels import size_columns
from abm.parameters.parameters import without_warning
from abm.parameters.rows import row_columns
from abm.support import checks
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.shares import column_label
from mean_field import Bifurcation

_MARKERS = {"fold": "o", "hopf": "s", "flip": "^", "branch point": "v", "end of cycle": "D"}
_CYCLE = "#CC6677"


def plot_bifurcation(
    result: Bifurcation, ax: Axes | None = None, *, quantity: str = "mean_payoff"
) -> Figure:
    """Plot stable fixed points as solid curves, unstable ones as dashed, and cycles as bands.

    Each of the result's `events` has a mark.

    Args:
        result: From `bifurcation`.
        ax: Axes to draw on. By default, those of a new figure.
        quantity: "mean_payoff", "cooperation", or a share such as "x0" or "x_AllC". A cycle's
            shares have their time average, and no band.

    Returns:
        The figure.

    Raises:
        ValueError: If `quantity` is unknown, or `ax` is not one Matplotlib axes.
        TypeError: If `result` does not come from `bifurcation`.

    Example:
        >>> result = bifurcation(Parameters(group_size=2), "mu", [0.05, 0.1], seed=1, budget=0.02)
        >>> plot_bifurcation(result).axes[0].get_ylabel()
        'Mean payoff'
    """
    checks.instance("result", result, Bifurcation)
    attrs = result.table.attrs
    params, name = without_warning(**attrs["parameters"]), attrs["parameter"]
    quantity = checks.choice("quantity", quantity, [*row_columns(params), *size_columns(params)])
    varied = set(attrs.get("varied", [name])) - {"game"}  # A caption names only its strategies.
    title, doubts = caption(params, without=varied), style.doubts_of(result)
    with style.canvas(ax, size=(7.4, 4.2), title=title, doubts=doubts) as (figure, (ax,)):
        for _, curve in result.curves.groupby("branch"):
            _draw_fixed_points(ax, curve[name], curve[quantity], curve["stable"].to_numpy())
        for _, cycles in result.table.query("kind == 'cycle'").groupby("branch"):
            _draw_cycles(ax, cycles, name, quantity)
        for kind, events in result.events.groupby("kind"):
            look: Any = {"color": "black", "mfc": "white", "linestyle": "", "zorder": 4}
            label = "Hopf point" if kind == "hopf" else kind
            ax.plot(events[name], events[quantity], marker=_MARKERS[kind], label=label, **look)
        for value in result.unsure:
            ax.axvline(value, color=style.DOUBT, linestyle=":", linewidth=0.8, label="in doubt")
        style.scale_for(ax, np.array(attrs["values"]))
        ax.set_xlabel(words.setting_label(name))
        ax.set_ylabel(column_label(params, quantity))
        style.legend(ax)
    return figure


def _draw_fixed_points(ax: Axes, x: pd.Series, y: pd.Series, stable: np.ndarray) -> None:
    """Draw each stretch of one stability. It takes in the next point, so that none leaves a gap."""
    starts = [0, *np.flatnonzero(stable[1:] != stable[:-1]) + 1]
    for start, stop in zip(starts, [*starts[1:], len(stable)], strict=True):
        look: Any = {"color": style.MEASURED, "label": "stable fixed point", "zorder": 3}
        if not stable[start]:
            look = {"color": style.THEORY, "ls": "--", "lw": 0.9, "label": "unstable fixed point"}
        stretch = slice(start, stop + 1)
        ax.plot(x.iloc[stretch], y.iloc[stretch], marker="." if len(x) == 1 else "", **look)


def _draw_cycles(ax: Axes, cycles: pd.DataFrame, name: str, quantity: str) -> None:
    ax.plot(cycles[name], cycles[quantity], ".-", color=_CYCLE, label="cycle: time average")
    if f"{quantity}_least" in cycles:
        ends = cycles[f"{quantity}_least"], cycles[f"{quantity}_most"]
        look: Any = {"color": _CYCLE, "alpha": 0.2, "label": "cycle: least to most"}
        ax.fill_between(cycles[name], *ends, linewidth=3 if len(cycles) == 1 else 0, **look)
    rough = cycles[cycles["method"] != "map"]
    if len(rough):
        label = "cycle in continuous time\n(approximate)"
        ax.plot(rough[name], rough[quantity], "o", color=_CYCLE, mfc="white", ms=3.5, label=label)
