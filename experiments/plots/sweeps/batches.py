"""A batch's summary, as lines or as a heat map."""

import math
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.support import checks
from experiments.batch.measures.measure import stored_measure
from experiments.batch.results.result import (
    BatchResult,
    doubts,
    stored_result,
)
from experiments.batch.row_parameters import parameters_of
from experiments.notation import weights_text
from experiments.plots import style, words
from experiments.plots.sweeps.batch_axes import make_room
from experiments.plots.sweeps.batch_columns import (
    Layout,
    PlottedColumns,
    layout_of,
    plotted_columns,
    size_unless_taken,
    split,
    steady_columns,
)
from experiments.plots.sweeps.batch_heat_maps import draw_heat_maps
from experiments.plots.sweeps.batch_panels import (
    bars_of,
    curves_of_settings,
    curves_of_shares,
    describe,
    draw_line_panels,
)
from experiments.plots.sweeps.batch_quantity import (
    Quantity,
    asks_for_shares,
    checked_quantity,
    checked_shares,
)

_LEGEND_LINES = 16  # In one column.


def plot_batch(
    result: BatchResult | str | os.PathLike[str],
    ax: Axes | Sequence[Axes] | None = None,
    *,
    quantity: str | None = None,
    x: str | None = None,
    hue: str | None = None,
    col: str | None = None,
) -> Figure:
    """Plot a column of a batch's summary, with its 95% intervals.

    Points are never averaged: whatever else is swept gets lines of its own. Marks, which the legend
    explains, are on points that are in doubt, on cycles, and on steady states that are rough,
    unsettled or approximate. One with several places is shown by the favoured place.

    Args:
        result: The result of `run_batch`, or a batch's folder.
        ax: Axes to draw on, one for each panel. By default, those of a new figure.
        quantity: By default the measure's main one, such as "mean_payoff". "shares" draws a line
            for each strategy, and gives panels to whatever else is swept.
        x, hue, col: What goes along the axis, gets a line for each value, and gets a panel for each
            value. Each names a parameter, an argument of the measure or a design's label. Without
            `x` and `hue`, one swept parameter gives lines, two give a heat map, and two with
            N a heat map for each N. Other steady states have N along the axis, if it is swept
            and that takes at most ten lines.

    Returns:
        The figure.

    Raises:
        ValueError: If a name is unknown, it is unclear what goes where, no point has a value, or
            the plot would need over 30 lines or 16 panels.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> spec = {"seed": 1, "generations": 20, "sweep": {"punishment": [0.3, 0.5]}}
        >>> plot_batch(run_batch(spec, "by-punishment", workers=1)).axes[0].get_xlabel()
        'Punishment P'
    """
    if isinstance(result, str | os.PathLike):
        result = stored_result(result)
    checks.instance("result", result, BatchResult)
    has_shares = asks_for_shares(result, quantity)
    chosen = _columns(result, x, hue, col, has_shares)
    shares = checked_shares(result, chosen) if has_shares else []
    plotted = checked_quantity(result, shares[0].column if shares else quantity)
    layout = layout_of(result.summary, result.varied, chosen, has_lines=not shares)
    table = _with_named_starts(result.summary) if "initial" in result.varied else result.summary
    panels = split(table, layout.by_panel)

    columns = len(panels)
    if ax is None and len(panels) > 3:
        columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    size = (7.2, 4.4) if len(panels) == 1 else (2 + 3.2 * columns, 1 + 3 * rows)
    title = _title(result, layout, plotted)
    doubted = {word for mark in doubts(result) for word in mark.split(", ")}
    lead = "In doubt:" if layout.y else "×"
    sentences = [
        f"{lead} {words.literal(note)}" for word, note in result.notes.items() if word in doubted
    ]
    sharing = {} if layout.y else {"sharey": True}
    with style.canvas(ax, rows, columns, size, title, sentences, **sharing) as (figure, axes):
        while len(axes) > len(panels):
            axes.pop().remove()
        for each, points in zip(axes, panels, strict=True):
            if layout.by_panel:
                each.set_title(words.wrapped(describe(points, layout.by_panel, table), 40))
        if layout.y:
            bar, key = draw_heat_maps(axes, panels, plotted, layout.x, layout.y)
            style.legend(bar, key, loc="center left", bbox_to_anchor=(1, 0.5), borderaxespad=5.5)
        else:
            if shares:
                curves = curves_of_shares(table, plotted, shares)
            else:
                curves = curves_of_settings(table, plotted, layout)
            draw_line_panels(axes, panels, table, curves, layout)
            key = [handle for each in axes for handle in each.get_legend_handles_labels()[0]]
            labels = {handle.get_label() for handle in key}
            style.legend(axes[columns - 1], key, ncols=math.ceil(len(labels) / _LEGEND_LINES))
        if ax is None:
            make_room(figure, rows, columns)
    return figure


def _columns(result: BatchResult, x: Any, hue: Any, col: Any, has_shares: bool) -> PlottedColumns:
    if result.measure.get("name") == "steady_state" and "population_size" in result.varied:
        if x is None and hue is None and col is None and not has_shares:
            return steady_columns(result.summary, result.varied)
        x = x or size_unless_taken(hue, col)
    return plotted_columns(result.varied, list(result.summary), x, hue, col)


def _with_named_starts(table: pd.DataFrame) -> pd.DataFrame:
    """Rewrite each start that is a list of weights by its labels, as "s2=0.1,s6=0.9"."""
    starts = []
    for _, row in table.iterrows():
        params = parameters_of(row)
        starts.append(weights_text(params) if isinstance(params.initial, tuple) else row["initial"])
    return table.assign(initial=starts)


def _title(result: BatchResult, layout: Layout, plotted: Quantity) -> str:
    """State the measure, the fixed values, and what varies without being shown."""
    fixed = [words.stated(*item) for item in result.fixed.items() if item != ("engine", "auto")]
    settings = {name: value for name, value in result.settings.items() if value}
    settings.pop("record_every", None)
    settings |= stored_measure(result.measure).chosen
    title = words.joined(*fixed, *(words.stated(*item) for item in settings.items()))
    measure = result.measure.get("name") or result.measure["function"]
    if measure != "trajectory":
        title = f"{words.literal(measure)}: {title}".removesuffix(": ")
    if not layout.y and bars_of(result.summary, plotted.name) is not None:
        title += "; bars are 95% intervals"
    if layout.y and plotted.is_slope and not plotted.marks.any():
        title += "; the check converges at every point"
    if layout.unshown:
        title += f"\nThe points also differ in {words.literal(', '.join(layout.unshown))}"
    return title
