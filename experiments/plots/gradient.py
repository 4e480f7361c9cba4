"""The gradient of selection, and the stationary distribution that it shapes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import StationaryDistribution
from abm.parameters.labels import share_columns
from abm.parameters.parameters import Parameters, without_warning
from abm.support import checks
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.over_time.simplex import CORNERS, label_corners
from experiments.plots.shares import columns_of
from mean_field import Gradient

_FEW_STATES = 60  # Up to here, each has a dot.


def _name_of(size: int | None, label: str | None) -> str:
    if label is not None:
        checks.instance("label", label, str)
        return style.legend_label(words.literal(label))
    return words.stated("population_size", size) if size else words.MEAN_FIELD


def plot_gradient(result: Gradient, ax: Axes | None = None, *, label: str | None = None) -> Figure:
    """Plot the gradient of selection, with stable roots as filled dots and unstable ones hollow.

    Args:
        result: From `gradient_of_selection`.
        ax: Axes to draw on. Each result that is added gets a colour of its own.
        label: This result's name in the legend; by default its N.

    Returns:
        The figure.

    Raises:
        ValueError: If `ax` is not one Matplotlib axes.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = gradient_of_selection(Parameters(group_size=3), 12, between=[1, 3])
        >>> plot_gradient(result).axes[0].get_ylabel()
        'Gradient of selection'
    """
    checks.instance("result", result, Gradient)
    table, attrs = result.table, result.table.attrs
    name = _name_of(attrs["population_size"], label)
    unused = ["replacement", "mutation_rate", "mutation_matrix"]
    title = caption(without_warning(**attrs["parameters"]), without=unused)
    with style.canvas(ax, title=title) as (figure, (ax,)):
        first, second = map(words.typeset, attrs["between"])
        ax.set(xlabel=f"Share of {first}, among {second}", ylabel="Gradient of selection")
        has_black = any(line.get_color() == "black" for line in ax.lines)
        colour = style.unused_colours(ax)[0] if attrs["population_size"] or has_black else "black"
        ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        dashes = "-" if attrs["population_size"] else "--"
        ax.plot(table["share"], table["gradient"], dashes, color=colour, label=name)
        for share, stable in result.roots.itertuples(index=False):
            ax.plot(share, 0, "o", color=colour, mfc=colour if stable else "white", zorder=4)
        style.legend(ax, loc="best")
    return figure


def plot_stationary(
    result: StationaryDistribution, ax: Axes | None = None, *, label: str | None = None
) -> Figure:
    """Plot a stationary distribution.

    Two strategies give a line over the first one's share, and several such results can share axes.
    Three give a triangle, and more give a line for each strategy's share.

    Args:
        result: From `stationary_distribution`.
        ax: Axes to draw on. By default, those of a new figure.
        label: This result's name in the legend; by default its N.

    Returns:
        The figure.

    Raises:
        ValueError: If `ax` is not one Matplotlib axes.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = stationary_distribution(Parameters(group_size=2, strategies=[1, 2]), 10)
        >>> plot_stationary(result).axes[0].get_ylabel()
        'Long-run probability'
    """
    checks.instance("result", result, StationaryDistribution)
    params, size = without_warning(**result.attrs["parameters"]), result.attrs["population_size"]
    name = _name_of(size, label)
    with style.canvas(ax, title=caption(params)) as (figure, (ax,)):
        if len(params.labels) == 2:
            _draw_law(ax, result, share_columns(params)[0], style.unused_colours(ax)[0], name)
            ax.set_xlabel(f"Share of {words.typeset(params.labels[0])}")
            style.legend(ax, loc="best")
        elif len(params.labels) == 3:
            _draw_triangle(ax, result, params, name)
        else:
            for share in columns_of(params).by_strategy():
                label = style.legend_label(words.typeset(share.label))
                _draw_law(ax, result, share.column, share.colour, label)
            ax.set_xlabel("Share of the population")
            style.legend(ax, title=name)
    return figure


def _draw_law(
    ax: Axes, result: StationaryDistribution, column: str, colour: str, label: str
) -> None:
    law = result.table.groupby(column)["probability"].sum()
    ax.plot(law, marker="." if len(law) <= _FEW_STATES else "", color=colour, label=label)
    ax.set_ylabel("Long-run probability")


def _draw_triangle(ax: Axes, result: StationaryDistribution, params: Parameters, name: str) -> None:
    places = result.table[share_columns(params)].to_numpy() @ CORNERS
    chances = result.table["probability"].to_numpy()
    floor = max(chances.min(), 1e-6 * chances.max())
    look: Any = {"norm": "log", "cmap": "Purples", "shading": "gouraud", "rasterized": True}
    mesh = ax.tripcolor(places[:, 0], places[:, 1], np.maximum(chances, floor), **look)
    ax.fill(*CORNERS.T, facecolor="none", edgecolor="black", linewidth=0.8)
    label_corners(ax, params.labels)
    extend = "min" if chances.min() < floor else "neither"
    label = f"Long-run probability of a state, {name}"
    ax.figure.colorbar(mesh, ax=ax, label=label, shrink=0.8, extend=extend)
