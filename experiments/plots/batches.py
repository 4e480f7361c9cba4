"""A batch's summary, as lines or as a heat map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import checks
from experiments.batch.summary import BatchResult
from experiments.plots import style

_MOST_TICKS = 8


def plotted_columns(varied: Sequence[str]) -> list[str]:
    """Return the one or two parameters that go on the axes. Engines get a line or a panel each."""
    names = [name for name in varied if name != "engine"] or list(varied)
    if len(names) not in (1, 2):
        raise ValueError(
            f"a plot needs one or two parameters that vary, besides the engine, and this batch "
            f"has {len(names)}: {', '.join(names) or 'sweep one'}; draw it from load_runs"
        )
    return names


def plot_batch(
    result: BatchResult, ax: Axes | Sequence[Axes] | None = None, *, quantity: str = "mean_payoff"
) -> Figure:
    """Plot the time-averaged "mean_payoff" or "cooperation" in the result of `run_batch`.

    One swept parameter gives a line for each engine, with 95% intervals. Two give a heat map for
    each engine, and `ax` is then as many axes.
    """
    checks.instance("result", result, BatchResult)
    checks.choice("quantity", quantity, ("mean_payoff", "cooperation"))
    names, table = plotted_columns(result.varied), result.summary
    label = f"Time-averaged {quantity.replace('_', ' ')}"
    if len(names) == 1:
        with style.canvas(ax) as (figure, (ax,)):
            _draw_lines(ax, table, names[0], quantity)
            ax.set(xlabel=names[0], ylabel=label)
        return figure

    engines = table.groupby("engine")
    scale = {"vmin": table[quantity].min(), "vmax": table[quantity].max(), "cmap": "viridis"}
    with style.canvas(ax, 1, len(engines), (1.4 + 4 * len(engines), 4)) as (figure, axes):
        for panel, (engine, points) in zip(axes, engines, strict=True):
            cells = points.set_index(names[::-1])[quantity].unstack().iloc[::-1]
            cells = cells.rename(index=_tick, columns=_tick)
            rows, columns = (-(-length // _MOST_TICKS) for length in cells.shape)
            sns.heatmap(cells, ax=panel, cbar=False, xticklabels=columns, yticklabels=rows, **scale)
            panel.tick_params("y", labelrotation=0)
            panel.set_title(str(engine))
        figure.colorbar(axes[0].collections[0], ax=axes, label=label)
    return figure


def _tick(value: Any) -> str:
    if pd.isna(value):
        return "-"
    return value[:20] if isinstance(value, str) else f"{value:.4g}"


def _draw_lines(ax: Axes, table: pd.DataFrame, name: str, quantity: str) -> None:
    numeric = pd.api.types.is_numeric_dtype(table[name])
    colours = (style.SECOND, style.MEASURED, style.THEORY)
    for (engine, points), colour in zip(table.groupby("engine"), colours, strict=False):
        if engine == "mean_field" and name == "population_size":
            ax.axhline(points[quantity].iloc[0], color="black", linestyle="--", label=engine)
            continue
        x = points[name].astype(float) if numeric else points[name].fillna("T and P")
        bars = (points[f"{quantity}_high"] - points[quantity]).to_numpy()
        label = str(engine) + (", with 95% intervals" if np.isfinite(bars).any() else "")
        look: Any = {"marker": "o", "linestyle": "-" if numeric else "", "capsize": 2}
        ax.errorbar(x, points[quantity], bars, color=colour, label=label, **look)
    if numeric and table[name].max() >= 100 * table[name].min() > 0:
        ax.set_xscale("log")
    ax.legend()
