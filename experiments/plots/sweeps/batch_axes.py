"""The axes of a batch's plot, whatever is swept along them."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from abm.support import checks
from experiments.batch.results.result import digits_for
from experiments.plots import words

_USUAL_LEGEND, _USUAL_LABEL = 1.2, 0.5  # In inches.
_LETTERS_PER_INCH = 11
_UPRIGHT_WIDTH = 14  # In letters, for a label under an axis,
_SIDEWAYS_WIDTH = 26  # and for one beside it.


def is_numeric(column: pd.Series) -> bool:
    """Tell whether a column's values have places on a line."""
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def spans_decades(values: Any) -> bool:
    """Tell whether values call for a logarithmic scale."""
    return bool(values.min() > 0 and values.max() >= 300 * values.min())


def _tick(name: str, value: Any, among: Any) -> str:
    if isinstance(value, float) and math.isfinite(value) and name != "population_size":
        return checks.number_text(value, digits_for(among, 4))
    return words.value_label(name, value)


def label_ticks(axis: Axis, name: str, values: Any, every: int = 1) -> None:
    """Name the `values` at 0, 1, 2 and so on. Labels that would overlap stand on end."""
    ticks = np.arange(0, len(values), every)
    labels = [_tick(name, values[tick], values) for tick in ticks]
    upright = [textwrap.fill(label, _UPRIGHT_WIDTH) for label in labels]
    widest = max(len(line) for label in upright for line in label.split("\n"))
    panel: Any = axis.axes
    room = _LETTERS_PER_INCH * panel.bbox.width / panel.figure.dpi
    if axis is panel.xaxis and (widest + 1) * len(ticks) <= room:
        axis.set_ticks(ticks, upright)
        return
    sideways = [textwrap.fill(label, _SIDEWAYS_WIDTH) for label in labels]
    axis.set_ticks(ticks, sideways, rotation=90 if axis is panel.xaxis else 0)


def make_room(figure: Figure, rows: int, columns: int) -> None:
    """Enlarge a figure by what long labels and legends would take from its panels."""

    def excess(artists: Iterable[Any], side: str, usual: float) -> float:
        inches = (getattr(each.get_window_extent(), side) / figure.dpi for each in artists if each)
        return max(max(inches, default=0) - usual, 0)

    first = figure.axes[0]
    for_legend = excess((ax.get_legend() for ax in figure.axes), "width", _USUAL_LEGEND)
    wider = columns * excess(first.get_yticklabels(), "width", _USUAL_LABEL) + for_legend
    higher = rows * excess(first.get_xticklabels(), "height", _USUAL_LABEL)
    figure.set_size_inches(figure.get_figwidth() + wider, figure.get_figheight() + higher)
