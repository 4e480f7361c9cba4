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
from matplotlib.lines import Line2D

from experiments.plots import words
from experiments.plots.sweeps.batch_axes import is_numeric, label_ticks, spans_decades
from experiments.plots.sweeps.batch_quantity import Quantity, favoured_values, mark_words

_MOST_NUMBER_TICKS = 8
_MOST_WORD_TICKS = 16
_MOST_CELLS_PER_POINT = 8  # A table that is emptier, as a drawn design's is, is shown as dots.
_NO_VALUE = "#DDDDDD"
_CORNER = 0.28
_CLEAR_CELL, _DOTS_SIDE_BY_SIDE = 14, 110  # In printer's points. Marks shrink with a smaller cell.


class _Mark(NamedTuple):
    """A sign on some of the points."""

    points: pd.Series
    label: str
    marker: str
    size: float
    shift: tuple[float, float] = (0, 0)


class _Spots(NamedTuple):
    """Where a panel's points are drawn."""

    x: np.ndarray
    y: np.ndarray
    width: float  # Of one, in printer's points.
    corner: float  # How far from its middle a second mark stands, along the axes.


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


def _draw_dots(
    ax: Axes, across: pd.Series, up: pd.Series, values: pd.Series, colours: Any
) -> _Spots:
    filling = colours.to_rgba(values.to_numpy())
    filling[values.isna()] = to_rgba(_NO_VALUE)
    width = min(_DOTS_SIDE_BY_SIDE / math.sqrt(len(values)), _CLEAR_CELL)
    ax.scatter(across, up, width**2, filling, edgecolors="none")
    for column, set_scale in ((across, ax.set_xscale), (up, ax.set_yscale)):
        if spans_decades(column) and column.median() < column.max() / 10:
            set_scale("log")
    return _Spots(across.to_numpy(float), up.to_numpy(float), width, corner=0)


def _draw_cells(
    ax: Axes, across: pd.Series, up: pd.Series, values: pd.Series, colours: Any
) -> _Spots:
    x, y = _cells_along(ax.xaxis, across), _cells_along(ax.yaxis, up)
    cells = np.full((y.max() + 1, x.max() + 1), np.nan)
    cells[y, x] = values
    edges = (np.arange(count + 1) - 0.5 for count in reversed(cells.shape))
    ax.pcolormesh(*edges, cells, norm=colours.norm, cmap=colours.cmap)
    ax.set_facecolor(_NO_VALUE)
    points_wide = 72 * min(ax.bbox.size) / ax.figure.dpi
    return _Spots(x, y, points_wide / max(cells.shape), _CORNER)


def _draw_mark(ax: Axes, mark: _Mark, has_it: np.ndarray, spots: _Spots) -> None:
    x = spots.x[has_it] + spots.corner * mark.shift[0]
    y = spots.y[has_it] + spots.corner * mark.shift[1]
    scale = min(spots.width / _CLEAR_CELL, 1)
    ax.plot(x, y, **_look(mark, scale))


def _look(mark: _Mark, scale: float = 1) -> dict[str, Any]:
    """Return a marker that shows on any colour."""
    shape = {"marker": mark.marker, "ms": scale * mark.size, "mew": 0.6 * scale, "linestyle": ""}
    return {**shape, "mfc": "white", "mec": "black", "label": mark.label}


def _colours_for(values: pd.Series, plotted: Quantity) -> ScalarMappable:
    values = values[np.isfinite(values)]
    if plotted.is_slope:  # Between the law's slope and none at all, so that noise looks like noise.
        values = pd.Series([*values, -0.6, 0])
    ends = (values.min(), values.max()) if len(values) else (0, 1)
    is_log = spans_decades(values) and not plotted.is_steady
    return ScalarMappable((LogNorm if is_log else Normalize)(*ends), "viridis")


def draw_heat_maps(
    axes: list[Axes], panels: list[pd.DataFrame], plotted: Quantity, x: str, y: str
) -> tuple[Axes, list[Artist]]:
    """Draw the panels on one scale of colours. Return that scale's axes, and the marks' key."""
    table = pd.concat(panels).sort_index()
    values = table[plotted.name].astype(float)
    if plotted.is_steady:
        values = values.fillna(favoured_values(table, plotted.name))
    colours = _colours_for(values, plotted)
    marks = [mark for mark in _marks_of(table, plotted) if mark.points.any()]
    for ax, points in zip(axes, panels, strict=True):
        draw = _draw_dots if _is_scattered(points, x, y) else _draw_cells
        spots = draw(ax, points[x], points[y], values[points.index], colours)
        ax.set(xlabel=words.setting_label(x), ylabel=words.setting_label(y))
        for mark in marks:
            _draw_mark(ax, mark, mark.points[points.index].to_numpy(), spots)
    bar = axes[0].figure.colorbar(colours, ax=axes, label=plotted.label, aspect=30, pad=0.03)
    return bar.ax, [Line2D([], [], **_look(mark)) for mark in marks]
