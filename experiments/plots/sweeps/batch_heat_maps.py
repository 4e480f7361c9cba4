"""Draw the panels of a batch's plot as heat maps."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgba

from experiments.plots import words
from experiments.plots.sweeps.batch_axes import is_numeric, label_ticks, spans_decades
from experiments.plots.sweeps.batch_quantity import Quantity, favoured_values, mark_words

_MOST_NUMBER_TICKS = 8
_MOST_WORD_TICKS = 16
_MOST_CELLS_PER_POINT = 8  # A table that is emptier, as a drawn design's is, is shown as dots.
_NO_VALUE = "#DDDDDD"
_ON_ANY_COLOUR: Any = {"linestyle": "", "mfc": "white", "mec": "black", "mew": 0.6}
_CORNER = 0.3  # How far from a cell's middle a second mark stands.


class _Mark(NamedTuple):
    """A sign on some of the points."""

    points: pd.Series
    label: str
    marker: str
    size: float
    shift: tuple[float, float] = (0, 0)


def _marks_of(table: pd.DataFrame, plotted: Quantity) -> list[_Mark]:
    if not plotted.is_steady:
        doubt = words.wrapped(mark_words(plotted.marks), 30)
        cycles = _Mark(plotted.cycles, "mean over a cycle", "o", 4)
        return [cycles, _Mark(plotted.marks != "", doubt, "X", 6)]
    kinds = table["kind"].fillna("")
    several, unsettled = kinds.str.contains("several"), kinds.str.contains("unsettled")
    favoured = several & favoured_values(table, plotted.name).notna()
    in_doubt = ~unsettled & (table["doubt"].fillna("") != "")
    return [
        _Mark(favoured, "several places: the\nfavoured one's colour\n(approximate)", "*", 9),
        _Mark(several & ~favoured, "several places,\nnone favoured", "D", 4.5),
        _Mark(unsettled, "unsettled", "X", 6),
        _Mark(kinds.str.contains("rough"), "rough", "o", 3.5),
        _Mark(table["approximate"].astype(bool), "leap engine\n(approximate)", "s", 2, (1, -1)),
        _Mark(in_doubt, "in doubt", "v", 3.5, (-1, 1)),
    ]


def _cells_along(axis: Axis, column: pd.Series) -> np.ndarray:
    """Return each point's cell along an axis, and label that axis."""
    cells, values = pd.factorize(column, sort=True, use_na_sentinel=False)
    most = _MOST_NUMBER_TICKS if is_numeric(column) else _MOST_WORD_TICKS
    label_ticks(axis, str(column.name), values, math.ceil(len(values) / most))
    return cells


def _is_scattered(points: pd.DataFrame, x: str, y: str) -> bool:
    are_numbers = all(
        is_numeric(points[name]) and np.isfinite(points[name]).all() for name in (x, y)
    )
    cells = points[x].nunique() * points[y].nunique()
    return are_numbers and cells > _MOST_CELLS_PER_POINT * len(points)


def _draw_dots(ax: Axes, across: Any, up: Any, values: pd.Series, colours: Any) -> None:
    filling = colours.to_rgba(values.to_numpy())
    filling[values.isna()] = to_rgba(_NO_VALUE)
    ax.scatter(across, up, min(6000 / len(values), 120), filling, edgecolors="none")
    for column, set_scale in ((across, ax.set_xscale), (up, ax.set_yscale)):
        set_scale("log" if spans_decades(column) else "linear")


def _draw_cells(ax: Axes, across: Any, up: Any, values: pd.Series, colours: Any) -> None:
    cells = np.full((up.max() + 1, across.max() + 1), np.nan)
    cells[up, across] = values
    edges = (np.arange(count + 1) - 0.5 for count in reversed(cells.shape))
    ax.pcolormesh(*edges, cells, norm=colours.norm, cmap=colours.cmap)
    ax.set_facecolor(_NO_VALUE)


def draw_heat_maps(
    axes: list[Axes], panels: list[pd.DataFrame], plotted: Quantity, x: str, y: str
) -> list[Artist]:
    """Draw each panel's points on one scale of colours, and return the key to their marks."""
    table = pd.concat(panels).sort_index()
    values = table[plotted.name].astype(float)
    if plotted.is_steady:
        values = values.fillna(favoured_values(table, plotted.name))
    shown = values[np.isfinite(values)]
    if plotted.is_slope:  # Between the law's slope and none at all, so that noise looks like noise.
        shown = pd.Series([*shown, -0.6, 0])
    scale = LogNorm if spans_decades(shown) and not plotted.is_steady else Normalize
    ends = (shown.min(), shown.max()) if len(shown) else (0, 1)
    colours = ScalarMappable(scale(*ends), "viridis")
    key = {}
    for ax, points in zip(axes, panels, strict=True):
        corner = 0.0
        if _is_scattered(points, x, y):
            across, up = points[x].to_numpy(float), points[y].to_numpy(float)
            _draw_dots(ax, across, up, values[points.index], colours)
        else:
            across, up = _cells_along(ax.xaxis, points[x]), _cells_along(ax.yaxis, points[y])
            _draw_cells(ax, across, up, values[points.index], colours)
            corner = _CORNER
        ax.set(xlabel=words.setting_label(x), ylabel=words.setting_label(y))
        for order, mark in enumerate(_marks_of(table, plotted)):
            if (has := mark.points[points.index].to_numpy()).any():
                spots = across[has] + corner * mark.shift[0], up[has] + corner * mark.shift[1]
                look: Any = {"marker": mark.marker, "ms": mark.size, "label": mark.label}
                (key[order],) = ax.plot(*spots, **look, **_ON_ANY_COLOUR)
    axes[0].figure.colorbar(colours, ax=axes, label=plotted.label, aspect=30)
    return [key[order] for order in sorted(key)]
