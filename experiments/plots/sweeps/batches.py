"""A batch's summary, as lines or as a heat map."""

import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from abm.support import checks
from experiments.batch.measures.measure import stored_measure
from experiments.batch.points import parameters_of
from experiments.batch.results.result import (
    BatchResult,
    digits_for,
    doubts,
    headline,
    lacks_values,
    quantities,
    stored_result,
)
from experiments.notation import weights_text
from experiments.plots import style, words
from experiments.plots.shares import Share, share_words, shares_among
from experiments.plots.sweeps.batch_columns import (
    Layout,
    PlottedColumns,
    layout_of,
    plotted_columns,
    size_unless_taken,
    split,
)

_MOST_TICKS = 8
_CROSS: Any = {"marker": "x", "color": style.DOUBT, "linestyle": "", "markersize": 9, "zorder": 5}
_RING: Any = {**_CROSS, "marker": "o", "mfc": "none", "color": "black", "markersize": 11}
# Any other verdict or kind is marked.
_EXPECTED = {"converges", "fixed point", "cycle", "solved", "precise", "rough"}


class _Quantity(NamedTuple):
    """The column that is plotted."""

    name: str
    label: str
    marks: pd.Series  # Why each point has a cross, or "".
    is_slope: bool  # That of the convergence check, which should be -1/2.
    cycles: pd.Series  # Whether each point is the average over a cycle, and so has a ring.
    joins: bool  # Neighbouring points of `long_run` may be on different attractors.
    is_steady: bool  # Steady states have spans, leaps and the infinite population beside them.
    is_share: bool = False  # One of all the shares, which are drawn together.


class _Curve(NamedTuple):
    """One line, in every panel."""

    points: pd.DataFrame
    plotted: _Quantity
    label: str
    colour: str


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

    Points are never averaged: whatever else is swept gets lines of its own. A cross marks a point
    that is in doubt, and a ring one where the map reaches a cycle.

    Args:
        result: The result of `run_batch`, or a batch's folder.
        ax: Axes to draw on, one for each panel. By default, those of a new figure.
        quantity: By default the measure's main one, such as "mean_payoff". "shares" draws a line
            for each strategy, and gives panels to whatever else is swept.
        x, hue, col: What goes along the axis, gets a line for each value, and gets a panel for each
            value. Each names a parameter, an argument of the measure or a design's label. Without
            `x` and `hue`, one swept parameter gives lines, and two give a heat map. Steady states
            have N along the axis, if it is swept.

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
    if result.measure.get("name") == "steady_state" and "population_size" in result.varied:
        x = x or size_unless_taken(hue, col)
    chosen = plotted_columns(result.varied, list(result.summary), x, hue, col)
    shares = _checked_shares(result, chosen) if _asks_for_shares(result, quantity) else []
    plotted = _checked_quantity(result, shares[0].column if shares else quantity)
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
    sentences = [
        f"× {words.literal(note)}" for word, note in result.notes.items() if word in doubted
    ]
    sharing = {} if layout.y else {"sharey": True}
    with style.canvas(ax, rows, columns, size, title, sentences, **sharing) as (figure, axes):
        while len(axes) > len(panels):
            axes.pop().remove()
        for each, points in zip(axes, panels, strict=True):
            if layout.by_panel:
                each.set_title(words.wrapped(_describe(points, layout.by_panel, table), 40))
        if layout.y:
            _draw_heat_maps(axes, panels, plotted, layout.x, layout.y)
        else:
            curves = _of_shares(table, plotted, shares) or _of_settings(table, plotted, layout)
            _draw_line_panels(axes, panels, table, curves, layout)
            handles = [handle for each in axes for handle in each.get_legend_handles_labels()[0]]
            style.legend(axes[columns - 1], handles)
    return figure


def _checked_quantity(result: BatchResult, name: str | None) -> _Quantity:
    table = result.summary
    numbers = [each for each in quantities(result) if pd.api.types.is_numeric_dtype(table[each])]
    if not numbers:
        raise ValueError(f"every run in {result.folder} failed, so there is nothing to plot")
    name = checks.choice("quantity", name or headline(result)[0], numbers)
    if not _is_drawn(table, name).any():
        raise ValueError(f"no point in {result.folder} has a value of {name} to plot")
    is_slope = name == "slope" and result.measure.get("name") == "convergence"
    is_long_run = result.measure.get("name") == "long_run"
    cycles = table["kind"] == "cycle" if is_long_run else pd.Series(False, table.index)
    label, marks = _label(result, name), _marks(result, name)
    is_steady = result.measure.get("name") == "steady_state"
    return _Quantity(name, label, marks, is_slope, cycles, not is_long_run, is_steady)


def _asks_for_shares(result: BatchResult, quantity: Any) -> bool:
    """Tell whether this means all shares. A user's function may return a number of that name."""
    return isinstance(quantity, str) and quantity == "shares" and "shares" not in result.summary


def _checked_shares(result: BatchResult, chosen: PlottedColumns) -> list[Share]:
    if chosen.y or chosen.hue:
        raise ValueError(
            'quantity="shares" gives the colours to the strategies; name one x, and use col for '
            "anything else that is swept"
        )
    measured = result.summary[quantities(result)]
    if not (shares := shares_among(measured)):
        raise ValueError(
            f"the runs in {result.folder} have no shares; a function of your own can return a "
            "result such as that of steady_state, or numbers named like x_Rock that sum to 1"
        )
    return shares


def _is_drawn(table: pd.DataFrame, name: str) -> pd.Series:
    """Tell which points have a value, or at least an interval."""
    return np.isfinite(table.filter([name, f"{name}_high"]).astype(float)).any(axis=1)


def _label(result: BatchResult, quantity: str) -> str:
    if "name" not in result.measure:  # The user's own name may mean something else than ours.
        return words.literal(quantity)
    if quantity in ("mean_payoff", "cooperation", "mean_size"):
        return f"{words.quantity_label(quantity)}, averaged over time"
    having_it = result.summary[_is_drawn(result.summary, quantity)]
    if share := share_words(parameters_of(having_it.iloc[0]), quantity):
        return f"{share}, averaged over time"
    return words.quantity_label(quantity)


def _marks(result: BatchResult, quantity: str) -> pd.Series:
    """Return why each point is marked, or ""."""
    lacking = lacks_values(result, quantity).map({True: "some runs have no value", False: ""})
    reasons = [doubts(result), lacking]
    for name in ("verdict", "kind"):
        if name in stored_measure(result.measure).kind.columns:
            # Where runs disagree, a cell counts them: "1 converges, 2 inconclusive".
            reasons.append(result.summary[name].fillna("").str.replace(r"\d+ ", "", regex=True))
    marks = []
    for cells in zip(*reasons, strict=True):
        parts = ", ".join(cells).split(", ")
        marks.append(words.joined(*(part for part in parts if part not in _EXPECTED)))
    return pd.Series(marks, result.summary.index)


def _mark_words(marks: pd.Series) -> str:
    parts = {part for mark in marks if mark for part in mark.split(", ")}
    return " or ".join(sorted(parts))


def _with_named_starts(table: pd.DataFrame) -> pd.DataFrame:
    """Rewrite each start that is a list of weights by its labels, as "s2=0.1,s6=0.9"."""
    starts = []
    for _, row in table.iterrows():
        params = parameters_of(row)
        starts.append(weights_text(params) if isinstance(params.initial, tuple) else row["initial"])
    return table.assign(initial=starts)


def _title(result: BatchResult, layout: Layout, plotted: _Quantity) -> str:
    """State the measure, the fixed values, and what varies without being shown."""
    fixed = [words.stated(*item) for item in result.fixed.items() if item != ("engine", "auto")]
    settings = {name: value for name, value in result.settings.items() if value}
    settings.pop("record_every", None)
    settings |= stored_measure(result.measure).chosen
    title = words.joined(*fixed, *(words.stated(*item) for item in settings.items()))
    measure = result.measure.get("name") or result.measure["function"]
    if measure != "trajectory":
        title = f"{words.literal(measure)}: {title}".removesuffix(": ")
    if not layout.y and _bars(result.summary, plotted.name) is not None:
        title += "; bars are 95% intervals"
    if layout.unshown:
        title += f"\nThe points also differ in {words.literal(', '.join(layout.unshown))}"
    return title


def _describe(points: pd.DataFrame, names: list[str], table: pd.DataFrame) -> str:
    """State the values that a line's or a panel's points share. Those not used are left out."""
    values = {name: points[name].iloc[0] for name in names}
    used = {name: value for name, value in values.items() if not pd.isna(value)}
    shown = (used or values).items()
    return words.joined(*(words.stated(k, value, digits_for(table[k], 6)) for k, value in shown))


def _bars(points: pd.DataFrame, name: str) -> np.ndarray | None:
    if f"{name}_low" not in points or f"{name}_high" not in points:
        return None
    bars = style.error_bars(points, name)
    return bars if np.isfinite(bars).any() else None


def _spans_decades(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() >= 300 * values.min())


def _tick(name: str, value: Any, among: Iterable[Any]) -> str:
    if isinstance(value, float) and not math.isnan(value):
        return checks.number_text(value, digits_for(among, 4))
    return textwrap.fill(words.value_label(name, value), 14)


def _draw_heat_maps(
    axes: list[Axes], panels: list[pd.DataFrame], plotted: _Quantity, x: str, y: str
) -> None:
    values = pd.concat(panels)[plotted.name].astype(float)
    values = values[np.isfinite(values)]
    if plotted.is_slope:  # Between the law's slope and none at all, so that noise looks like noise.
        values = pd.Series([*values, -0.6, 0])
    norm = (LogNorm if _spans_decades(values) else Normalize)(values.min(), values.max())
    for ax, points in zip(axes, panels, strict=True):
        across, up = _number_along(ax.xaxis, points[x]), _number_along(ax.yaxis, points[y])
        cells = np.full((up.max() + 1, across.max() + 1), np.nan)
        cells[up, across] = points[plotted.name].astype(float)
        mesh = ax.pcolormesh(range(cells.shape[1] + 1), range(len(cells) + 1), cells, norm=norm)
        mesh.set_cmap("viridis")
        marked = (plotted.marks[points.index] != "").to_numpy()
        ax.plot(across[marked] + 0.5, up[marked] + 0.5, **_CROSS | {"markersize": 5})
        if (rings := plotted.cycles[points.index].to_numpy()).any():
            ax.plot(across[rings] + 0.5, up[rings] + 0.5, **_RING | {"markersize": 5})
    axes[0].figure.colorbar(mesh, ax=axes, label=plotted.label)
    lines = [axes[-1].get_xlabel()]
    if plotted.cycles.any():
        lines.append("A ring marks a cycle.")
    if plotted.marks.any():
        lines.append(words.wrapped(f"× marks: {_mark_words(plotted.marks)}", 50))
    elif plotted.is_slope:
        lines.append("The check converges at every point.")
    axes[-1].set_xlabel("\n".join(lines))


def _number_along(axis: Axis, column: pd.Series) -> np.ndarray:
    """Return each point's cell along a heat map's axis, and label that axis."""
    cells, values = pd.factorize(column, sort=True, use_na_sentinel=False)
    ticks = np.arange(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    axis.set_ticks(ticks + 0.5, [_tick(column.name, values[tick], values) for tick in ticks])
    axis.set_label_text(words.setting_label(column.name))
    return cells


def _of_settings(table: pd.DataFrame, plotted: _Quantity, layout: Layout) -> list[_Curve]:
    """Return a curve for each combination of the values that get lines."""
    lines = split(table, layout.by_line)
    return [
        _Curve(line, plotted, _describe(line, layout.by_line, table), colour)
        for line, colour in zip(lines, style.series_colours(len(lines)), strict=True)
    ]


def _of_shares(table: pd.DataFrame, plotted: _Quantity, shares: list[Share]) -> list[_Curve]:
    """Return a curve for each of the shares."""
    curves = []
    for share in shares:
        quantity = plotted._replace(name=share.column, label="Share", is_share=True)
        curves.append(_Curve(table, quantity, words.typeset(share.label), share.colour))
    return curves


def _draw_line_panels(
    axes: list[Axes],
    panels: list[pd.DataFrame],
    table: pd.DataFrame,
    curves: list[_Curve],
    layout: Layout,
) -> None:
    along, plotted = table[layout.x], curves[0].plotted
    is_number = pd.api.types.is_numeric_dtype(along) and not pd.api.types.is_bool_dtype(along)
    if is_number:
        places = along.astype(float)
    else:
        codes, names = pd.factorize(along, use_na_sentinel=False)
        places = pd.Series(codes, table.index, float)
    gap = 0 if is_number else 0.5 / max(len(curves), 5)  # Or their bars would hide each other.

    for ax, panel in zip(axes, panels, strict=True):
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
        if is_number:
            style.scale_for(ax, np.unique(places.dropna()))
        else:
            ax.set_xticks(range(len(names)), [_tick(layout.x, name, names) for name in names])
            ax.set_xlim(-0.5, len(names) - 0.5)
        if _spans_decades(table[plotted.name].astype(float)) and not plotted.is_share:
            ax.set_yscale("log")
        ax.set(xlabel=words.setting_label(layout.x), ylabel=plotted.label)
        ax.yaxis.label.set_visible(ax.yaxis.get_tick_params().get("labelleft", True))


def _draw_marks(ax: Axes, points: pd.DataFrame, places: pd.Series, plotted: _Quantity) -> None:
    """Put a cross on each point that is in doubt, and a ring round each cycle."""
    x, y = places[points.index], points[plotted.name]
    has_a_spot = x.notna() & y.notna()
    crossed = has_a_spot & (plotted.marks[points.index] != "")
    ringed = has_a_spot & plotted.cycles[points.index]
    if crossed.any():
        label = textwrap.fill(_mark_words(plotted.marks), 24)
        ax.plot(x[crossed], y[crossed].astype(float), label=label, **_CROSS)
    if ringed.any():
        ax.plot(x[ringed], y[ringed], label="mean over a cycle", **_RING)


def _draw_line(
    ax: Axes, points: pd.DataFrame, places: pd.Series, plotted: _Quantity, label: str, look: Any
) -> None:
    """Draw points at their places. One without a place is a level line: the map has no N."""
    places = places[points.index]
    placed = points.loc[places.dropna().sort_values().index]
    if len(placed):
        values = placed[plotted.name].astype(float)
        look = look | {"marker": "o", "capsize": 2, "label": style.legend_label(label)}
        ax.errorbar(places[placed.index], values, _bars(placed, plotted.name), **look)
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
    if leaps.any():
        label = words.engine_label("leap")
        ax.plot(along[leaps], points[name][leaps], "s", color=colour, label=label)
    for column in points.filter([f"infinite_{name}_least", f"infinite_{name}_most"]):
        dashes: Any = {"linestyle": "--"} if look["linestyle"] else {"linestyle": "", "marker": "_"}
        ax.plot(along, points[column], color=colour, lw=1, label=words.MEAN_FIELD, **dashes)
