"""The steady state against the population size."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.engines.catalogue import is_approximate
from abm.parameters.labels import named_shares, size_shares
from abm.parameters.parameters import Parameters, without_warning
from abm.support import checks
from experiments.plots import style, words
from experiments.plots.shares import column_label
from mean_field import Attractor, SteadyState, SteadyStateBySize
from mean_field.finite_size.steady.result import row_of

_DASHES = ("--", ":", "-.")


def plot_steady_state(
    results: SteadyStateBySize | SteadyState,
    ax: Axes | None = None,
    *,
    quantity: str = "cooperation",
    label: str | None = None,
) -> Figure:
    """Plot a long-run mean against N, with the infinite population's attractors as level lines.

    Where the runs did not meet, a pale bar spans the interval. If they rest in several places, each
    has a hollow mark, and the favoured one a star.

    Args:
        results: From `steady_state_by_size`, or one from `steady_state`.
        ax: Axes to draw on. Each result that is added gets a colour of its own.
        quantity: A row of a result's table, such as "mean_payoff", "x0" or "x_AllC".
        label: This result's name in the legend.

    Returns:
        The figure.

    Raises:
        ValueError: If `quantity` is unknown, or `ax` is not one Matplotlib axes.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> params = Parameters(group_size=2, mutation_rate=0.05)
        >>> results = steady_state_by_size(params, [6, 12], seed=1)
        >>> plot_steady_state(results, quantity="mean_payoff").axes[0].get_ylabel()
        'Mean payoff, in the long run'
    """
    if isinstance(results, SteadyState):
        table = pd.DataFrame([row_of(results)])
        table.attrs = results.table.attrs
        results = SteadyStateBySize(table, [results], [])
    if not isinstance(results, SteadyStateBySize):
        raise TypeError(
            "results must come from steady_state or steady_state_by_size, "
            f"got {checks.shown(results)}"
        )
    quantity = checks.choice("quantity", quantity, results.results[0].table.index)
    if label is not None:
        checks.instance("label", label, str)
    label = words.literal(label or "")
    attrs = results.table.attrs
    params = without_warning(**attrs["parameters"])
    title = words.joined(words.caption_of(attrs), words.literal(attrs.get("model", "")))
    doubts = style.doubts_of(results, label)
    with style.canvas(ax, size=(6.4, 4.4), title=title, doubts=doubts) as (figure, (ax,)):
        is_first = not ax.lines
        colour = style.unused_colours(ax)[0]
        sizes = results.table["population_size"]
        table = results.table.assign(place=style.size_axis(ax, sizes))
        means = table[quantity].where(sizes < math.inf)  # No line leads to infinity.
        ax.plot(table["place"], means, color=colour, linewidth=1, label=style.legend_label(label))
        _draw_means(ax, table, quantity, colour)
        for place, result in zip(table["place"], results.results, strict=True):
            _draw_places(ax, place, result, quantity, colour)
        ends = [end for end in results.attractors if end.attracts]
        _draw_attractors(ax, params, ends, quantity, colour)
        ax.set_xlabel(words.setting_label("population_size"))
        ax.set_ylabel(f"{column_label(params, quantity)}, in the long run")
        ax.margins(y=0.08)
        if is_first:
            ax.set_title("Bars are 95% intervals", fontsize="small")
        style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return figure


def _source(row: Any) -> tuple[str, str]:
    """Return the words and the marker that say how a mean was found."""
    if row.kind == "solved":
        return "solved exactly", "D"
    if is_approximate(row.engine):
        return words.engine_label(row.engine), "s"
    return "simulated", "o"


def _draw_means(ax: Axes, table: pd.DataFrame, quantity: str, colour: str) -> None:
    met = table.dropna(subset=quantity)
    sources = pd.Series([_source(row) for row in met.itertuples()], met.index, object)
    for (label, marker), rows in met.groupby(sources, sort=False):
        bars = style.error_bars(rows, quantity)
        look: Any = {"fmt": marker, "markersize": 4.5, "capsize": 2, "color": colour}
        ax.errorbar(rows["place"], rows[quantity], bars, label=label, **look)


def _draw_places(ax: Axes, x: float, result: SteadyState, quantity: str, colour: str) -> None:
    mean, low, high = result.table.loc[quantity]
    if pd.isna(mean):
        style.draw_spans(ax, [x], [low], [high], colour)
    if result.kind == "several":
        values = result.states[quantity]
        look: Any = {"color": colour, "markerfacecolor": "white", "label": "separate places"}
        ax.plot([x] * len(values), values, "o", **look)
    for value in result._favoured()[quantity]:
        style.draw_favoured(ax, x, value, colour)


def _draw_attractors(
    ax: Axes, params: Parameters, ends: list[Attractor], quantity: str, colour: str
) -> None:
    kinds = list(dict.fromkeys(end.kind for end in ends))
    for end in ends:
        values = named_shares(params, end.shares) | size_shares(params, end.shares)
        values |= {"mean_payoff": end.mean_payoff, "cooperation": end.cooperation}
        look: Any = {"linestyle": _DASHES[kinds.index(end.kind)], "linewidth": 1, "zorder": 1}
        ax.axhline(values[quantity], color=colour, label=f"{words.MEAN_FIELD}: {end.kind}", **look)
