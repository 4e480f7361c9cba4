"""The axes of a batch's plot, whatever is swept along them."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis

from abm.support import checks
from experiments.batch.results.result import digits_for
from experiments.plots import words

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
