"""A batch's summary, as lines or as a heat map."""

import os
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from abm.support import checks
from experiments.batch.measures.measure import stored_measure
from experiments.batch.points import MEAN_FIELD
from experiments.batch.results.result import (
    BatchResult,
    doubts,
    headline,
    quantities,
    stored_result,
)
from experiments.batch.schema import is_share
from experiments.plots import style

_MOST_TICKS = 8
_CROSS: Any = {"marker": "x", "color": "#D55E00", "linestyle": "", "markersize": 9, "zorder": 5}
_EXPECTED = {"converges", "fixed point"}  # Any other verdict or kind of attractor is marked.


def plotted_columns(varied: Sequence[str]) -> list[str]:
    """Return the one or two parameters that go on the axes. Engines get a line or a panel each."""
    names = [name for name in varied if name != "engine"] or list(varied)
    if len(names) not in (1, 2):
        has = (
            f"varies {', '.join(names)}; plot a selection from load_runs"
            if names
            else "varies none"
        )
        raise ValueError(f"a plot needs one or two swept parameters, and this batch {has}")
    return names


def plot_batch(
    result: BatchResult | str | os.PathLike[str],
    ax: Axes | Sequence[Axes] | None = None,
    *,
    quantity: str | None = None,
) -> Figure:
    """Plot a column of the summary, from the result of `run_batch` or from a batch's folder.

    `quantity` is by default the measure's main one, such as "mean_payoff". One swept parameter
    gives a line for each engine, with 95% intervals. Two give a heat map for each engine, and `ax`
    is then as many axes. A cross marks a point that is in doubt, that does not converge, or where
    the map reaches no fixed point.
    """
    if isinstance(result, str | os.PathLike):
        result = stored_result(result)
    checks.instance("result", result, BatchResult)
    names, table = plotted_columns(result.varied), result.summary
    numbers = [name for name in quantities(result) if pd.api.types.is_numeric_dtype(table[name])]
    if not numbers:
        raise ValueError(f"every run in {result.folder} failed, so there is nothing to plot")
    quantity = checks.choice("quantity", quantity or headline(result)[0], numbers)
    if not np.isfinite(table[quantity]).any():
        raise ValueError(f"no point in {result.folder} has a value of {quantity} to plot")
    table = table.assign(mark=_marks(result), **{quantity: table[quantity].astype(float)})
    engines = [*table.groupby(table["engine"].fillna(""))]
    label, title = _label(result, quantity), _title(result)
    of_convergence = quantity == "slope" and result.measure.get("name") == "convergence"
    if len(names) == 1:
        with style.canvas(ax, size=(7.8, 4.2), title=title) as (figure, (ax,)):
            _draw_lines(ax, table, engines, names[0], quantity)
            if of_convergence:
                ax.axhline(-0.5, color=style.THEORY, linestyle=":", label="law of large numbers")
            ax.set(xlabel=style.column_label(names[0]), ylabel=label)
            ax.set_yscale("log" if _spans_decades(table[quantity]) else "linear")
            if ax.get_legend_handles_labels()[1]:
                style.legend_beside(ax)
        return figure

    values = table[quantity][np.isfinite(table[quantity])]
    if of_convergence:  # Between the law's slope and none at all, so that noise looks like noise.
        values = pd.Series([*values, -0.6, 0])
    norm = (LogNorm if _spans_decades(values) else Normalize)(values.min(), values.max())
    size = (1.8 + 4 * len(engines), 4.6)
    with style.canvas(ax, 1, len(engines), size, title) as (figure, axes):
        for panel, (engine, points) in zip(axes, engines, strict=True):
            _draw_cells(panel, points, names, quantity, norm)
            panel.set_title(_engine_words(engine))
        figure.colorbar(axes[0].collections[0], ax=axes, label=label)
        if (marks := _mark_words(table)) or of_convergence:
            key = f"× marks: {marks}" if marks else "The check converges at every point."
            axes[0].set_xlabel(f"{axes[0].get_xlabel()}\n{key}")
    return figure


def _label(result: BatchResult, quantity: str) -> str:
    measure = result.measure.get("name")
    if measure is None:  # The user's own name may mean something else than ours.
        return style.literal(quantity.replace("_", " "))
    if quantity == "slope":
        return "Slope of log error on log N"
    words = style.column_label(quantity)
    averaged = quantity in ("mean_payoff", "cooperation") or is_share(quantity)
    return words + ", averaged over time" * averaged


def _title(result: BatchResult) -> str:
    """State the measure and the fixed values. The engine is in the legend or above its panel."""
    options = stored_measure(result.measure).chosen
    settings = {k: v for k, v in result.settings.items() if v and k != "record_every"}
    parts = [style.stated(name, value) for name, value in result.fixed.items() if name != "engine"]
    parts += [
        f"{key.replace('_', ' ')} = {_text(each)}" for key, each in (settings | options).items()
    ]
    name = result.measure.get("name") or result.measure["function"]
    lead = f"{style.literal(name.replace('_', ' '))}: " * (name != "trajectory")
    return lead + ", ".join(parts)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(f"{each:g}".replace("e+0", "e") for each in value)
    return f"{value:,}" if isinstance(value, int) else style.literal(str(value))


def _engine_words(engine: Any) -> str:
    return style.engine_label(engine) if engine not in ("", "auto") else ""


def _marks(result: BatchResult) -> pd.Series:
    """Return why each point is marked, or ""."""
    marks = doubts(result)
    for name in ("verdict", "kind") if "name" in result.measure else ():
        if name in result.summary:
            marks = result.summary[name].fillna("").where(lambda words: ~words.isin(_EXPECTED), "")
    return marks.str.replace(r"\d+ ", "", regex=True)


def _mark_words(table: pd.DataFrame) -> str:
    words = {word for mark in table["mark"] for word in mark.split(", ")}
    return " or ".join(sorted(words - {"", *_EXPECTED}))


def _spans_decades(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() >= 300 * values.min())


def _tick(name: str, value: Any) -> str:
    if pd.isna(value):
        return "∞" if name == "population_size" else "none"
    return f"{value:.4g}" if not isinstance(value, str) else _shortened(name, value)


def _shortened(name: str, text: str) -> str:
    if name == "initial" and "," in text:
        weights = enumerate(map(float, text.split(",")))
        text = ", ".join(f"s{level}={weight:.3g}" for level, weight in weights if weight)
    return style.literal(textwrap.fill(text, 14, max_lines=4, placeholder="…"))


def _draw_cells(
    ax: Axes, points: pd.DataFrame, names: list[str], quantity: str, norm: Normalize
) -> None:
    indexed = points.set_index(names[::-1])
    cells, marks = (indexed[name].unstack().iloc[::-1] for name in (quantity, "mark"))
    cells = cells.rename(index=partial(_tick, names[1]), columns=partial(_tick, names[0]))
    rows, columns = (-(-length // _MOST_TICKS) for length in cells.shape)
    look = {"vmin": norm.vmin, "vmax": norm.vmax, "norm": norm, "cmap": "viridis", "cbar": False}
    sns.heatmap(cells, ax=ax, xticklabels=columns, yticklabels=rows, **look)
    down, across = np.nonzero((marks.fillna("") != "").to_numpy())
    ax.plot(across + 0.5, down + 0.5, **_CROSS | {"markersize": 5})
    ax.tick_params("y", labelrotation=0)
    ax.set(xlabel=style.column_label(names[0]), ylabel=style.column_label(names[1]))


def _draw_lines(
    ax: Axes, table: pd.DataFrame, engines: list[tuple[Any, pd.DataFrame]], name: str, quantity: str
) -> None:
    numeric = pd.api.types.is_numeric_dtype(table[name])
    places = (
        table[name].astype(float)
        if numeric
        else pd.Series(pd.factorize(table[name].fillna(""))[0], table.index)
    )
    for (engine, points), colour in zip(engines, style.SERIES, strict=False):
        value, label = points[quantity], _engine_words(engine)
        if places[points.index].isna().all():  # The mean field has no N, and counts no tolerance.
            colour = "black" if engine == MEAN_FIELD else colour
            label = ", ".join(filter(None, [label, _mark_words(points)]))
            ax.axhline(value.iloc[0], color=colour, linestyle="--", label=label)
            ends = points.filter([f"{quantity}_low", f"{quantity}_high"]).iloc[0].dropna()
            if len(ends) == 2:
                ax.axhspan(*ends, color=colour, alpha=0.15, linewidth=0)
            continue
        bars = style.error_bars(points, quantity) if f"{quantity}_low" in points else None
        if bars is not None and np.isfinite(bars).any():
            label = f"{label},\nwith 95% intervals" if label else "with 95% intervals"
        look: Any = {"marker": "o", "linestyle": "-" if numeric else "", "capsize": 2}
        ax.errorbar(places[points.index], value, bars, color=colour, label=label, **look)
    marked = (table["mark"] != "") & places.notna()
    if marks := _mark_words(table[marked]):
        ax.plot(places[marked], table[quantity][marked], label=textwrap.fill(marks, 24), **_CROSS)
    if numeric:
        _scale_for(ax, np.unique(places.dropna()))
    else:
        firsts = places.drop_duplicates()
        ax.set_xticks(firsts, [_tick(name, value) for value in table[name][firsts.index]])


def _scale_for(ax: Axes, values: np.ndarray) -> None:
    """Use a logarithmic axis for rising values whose steps differ widely."""
    steps = np.diff(values)
    if len(steps) and steps.max() >= 5 * steps.min() and values[-1] >= 100 * values[values > 0][0]:
        if values[0] > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=values[1])
