"""Draw the panels of a batch's plot, as lines."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.batch.results.result import (
    digits_for,
)
from experiments.plots import style, words
from experiments.plots.shares import Share
from experiments.plots.sweeps.batch_axes import is_numeric, label_ticks, spans_decades
from experiments.plots.sweeps.batch_columns import (
    Layout,
    split,
)
from experiments.plots.sweeps.batch_quantity import (
    Quantity,
    favoured_values,
    mark_words,
)

_MOST_NAMES = 30  # Along an axis.
_CROSS: Any = {"marker": "x", "color": style.DOUBT, "linestyle": "", "markersize": 9, "zorder": 5}
_RING: Any = {**_CROSS, "marker": "o", "mfc": "none", "color": "black", "markersize": 11}


class _Curve(NamedTuple):
    """One line, in every panel."""

    points: pd.DataFrame
    plotted: Quantity
    label: str
    colour: str


def describe(points: pd.DataFrame, names: list[str], table: pd.DataFrame) -> str:
    """State the values that a line's or a panel's points share. Those not used are left out."""
    values = {name: points[name].iloc[0] for name in names}
    used = {name: value for name, value in values.items() if not pd.isna(value)}
    shown = (used or values).items()
    return words.joined(*(words.stated(k, value, digits_for(table[k], 6)) for k, value in shown))


def bars_of(points: pd.DataFrame, name: str) -> np.ndarray | None:
    """Return a column's error bars, if any point has them."""
    if f"{name}_low" not in points or f"{name}_high" not in points:
        return None
    bars = style.error_bars(points, name)
    return bars if np.isfinite(bars).any() else None


def curves_of_settings(table: pd.DataFrame, plotted: Quantity, layout: Layout) -> list[_Curve]:
    """Return a curve for each combination of the values that get lines."""
    lines = split(table, layout.by_line)
    return [
        _Curve(line, plotted, describe(line, layout.by_line, table), colour)
        for line, colour in zip(lines, style.series_colours(len(lines)), strict=True)
    ]


def curves_of_shares(table: pd.DataFrame, plotted: Quantity, shares: list[Share]) -> list[_Curve]:
    """Return a curve for each of the shares."""
    curves = []
    for share in shares:
        quantity = plotted._replace(name=share.column, label="Share", is_share=True)
        curves.append(_Curve(table, quantity, words.typeset(share.label), share.colour))
    return curves


def draw_line_panels(
    axes: list[Axes],
    panels: list[pd.DataFrame],
    table: pd.DataFrame,
    curves: list[_Curve],
    layout: Layout,
) -> None:
    """Draw the part of each curve that lies in each panel."""
    along, plotted = table[layout.x], curves[0].plotted
    is_number = is_numeric(along)
    if is_number:
        places = along.astype(float)
    else:
        codes, names = pd.factorize(along, use_na_sentinel=False)
        places = pd.Series(codes, table.index, float)
    gap = 0 if is_number else 0.5 / max(len(curves), 5)  # Or their bars would hide each other.

    has_infinity = bool(np.isinf(places).any())
    for ax, panel in zip(axes, panels, strict=True):
        if has_infinity:
            places = style.size_axis(ax, along)
        for number, curve in enumerate(curves):
            points = curve.points.loc[curve.points.index.intersection(panel.index)]
            beside = places + gap * (number - (len(curves) - 1) / 2)
            # Points that differ in something else too are no curve.
            is_curve = is_number and (points[layout.unshown].nunique() <= 1).all()
            look = {"color": curve.colour, "linestyle": "-" if is_curve and plotted.joins else ""}
            _draw_line(ax, points, beside, curve.plotted, curve.label, look)
            if plotted.is_steady:
                _draw_steady_extras(ax, points, beside, curve.plotted.name, look)
            _draw_marks(ax, points, beside, curve.plotted)
        if plotted.is_slope:
            ax.axhline(-0.5, color=style.THEORY, linestyle=":", label="law of large numbers")
        if not is_number:
            label_ticks(ax.xaxis, layout.x, names, math.ceil(len(names) / _MOST_NAMES))
            ax.set_xlim(-0.5, len(names) - 0.5)
        elif not has_infinity:
            style.scale_for(ax, np.unique(places.dropna()))
        is_log = spans_decades(table[plotted.name].astype(float)) and not plotted.is_share
        ax.set_yscale("log" if is_log else "linear")
        ax.set(xlabel=words.setting_label(layout.x), ylabel=plotted.label)
        ax.yaxis.label.set_visible(ax.yaxis.get_tick_params().get("labelleft", True))


def _draw_marks(ax: Axes, points: pd.DataFrame, places: pd.Series, plotted: Quantity) -> None:
    """Put a cross on each point that is in doubt, and a ring round each cycle."""
    x, y = places[points.index], points[plotted.name]
    has_a_spot = x.notna() & y.notna()
    crossed = has_a_spot & (plotted.marks[points.index] != "")
    ringed = has_a_spot & plotted.cycles[points.index]
    if crossed.any():
        label = textwrap.fill(mark_words(plotted.marks), 24)
        ax.plot(x[crossed], y[crossed].astype(float), label=label, **_CROSS)
    if ringed.any():
        ax.plot(x[ringed], y[ringed], label="mean over a cycle", **_RING)


def _draw_line(
    ax: Axes, points: pd.DataFrame, places: pd.Series, plotted: Quantity, label: str, look: Any
) -> None:
    """Draw points at their places. One without a place is a level line: the map has no N."""
    places = places[points.index]
    placed = points.loc[places.dropna().sort_values().index]
    if len(placed):
        values = placed[plotted.name].astype(float)
        look = look | {"marker": "o", "capsize": 2, "label": style.legend_label(label)}
        ax.errorbar(places[placed.index], values, bars_of(placed, plotted.name), **look)
    for index in places.index[places.isna()]:
        name = words.joined(label, plotted.marks[index])
        colour = "black" if label == words.MEAN_FIELD else look["color"]
        point = points.loc[index]
        ax.axhline(point[plotted.name], color=colour, ls="--", label=style.legend_label(name))
        ends = point.filter([f"{plotted.name}_low", f"{plotted.name}_high"]).dropna()
        if len(ends) == 2:
            ax.axhspan(*ends, color=colour, alpha=0.15, linewidth=0)


def _draw_steady_extras(
    ax: Axes, points: pd.DataFrame, places: pd.Series, name: str, look: Any
) -> None:
    """Add to a line of steady states its spans, where leaps served, and the infinite population."""
    along = places[points.index].sort_values()
    points, colour = points.loc[along.index], look["color"]
    unmet = points[name].isna()
    leaps = points["approximate"].astype(bool) & ~unmet
    if unmet.any() and f"{name}_low" in points:
        spans = points[unmet]
        style.draw_spans(ax, along[unmet], spans[f"{name}_low"], spans[f"{name}_high"], colour)
    if (favoured := favoured_values(points, name)).notna().any():
        style.draw_favoured(ax, along, favoured, colour)
    if leaps.any():
        label = words.engine_label("leap")
        ax.plot(along[leaps], points[name][leaps], "s", color=colour, label=label)
    for column in points.filter([f"infinite_{name}_least", f"infinite_{name}_most"]):
        dashes: Any = {"linestyle": "--"} if look["linestyle"] else {"linestyle": "", "marker": "_"}
        ax.plot(along, points[column], color=colour, lw=1, label=words.MEAN_FIELD, **dashes)
