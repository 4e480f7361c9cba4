"""The lifetimes of attractors against the population size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm.support import checks
from experiments.plots import style, words
from mean_field import Lifetimes
from mean_field.finite_size.lifetimes.growth import log_lifetime

_BEYOND = 3  # How many times past the largest size the fits are drawn.
_HEADROOM = 300
_BOUND: dict[str, Any] = {"marker": "^", "linestyle": "", "markerfacecolor": "none"}


def plot_lifetimes(result: Lifetimes, ax: Axes | None = None) -> Figure:
    """Plot each attractor's lifetime against N, with its fit dashed where it is extrapolated.

    If no lifetime was measured, the picture holds the verdict that says why.

    Args:
        result: From `lifetimes`.
        ax: Axes to draw on. By default, those of a new figure.

    Returns:
        The figure.

    Raises:
        ValueError: If `ax` is not one Matplotlib axes.
        TypeError: If `result` does not come from `lifetimes`.

    Example:
        >>> result = lifetimes(Parameters(group_size=2, mutation_rate=0.05), seed=1, starts=5)
        >>> plot_lifetimes(result).axes[0].texts[0].get_text().startswith("Only one attractor")
        True
    """
    checks.instance("result", result, Lifetimes)
    title = words.caption_of(result.table.attrs)
    doubts = style.doubts_of(result)
    with style.canvas(ax, size=(6.4, 4.8), title=title, doubts=doubts) as (figure, (ax,)):
        if result.table.empty:
            style.write_instead(ax, result.verdict)
        else:
            _draw_lifetimes(ax, result)
    return figure


def _draw_lifetimes(ax: Axes, result: Lifetimes) -> None:
    table = result.table
    sizes = table["population_size"]
    key = []
    for index, rows in table.groupby("attractor"):
        colour = style.SERIES[index % len(style.SERIES)]
        _draw_measured(ax, rows, colour)
        _draw_fit(ax, result.growth.iloc[index], _BEYOND * sizes.max(), colour)
        attractor = result.attractors[index]
        label = f"{attractor.kind}, payoff {attractor.mean_payoff:#.3g}"
        key.append(Line2D([], [], color=colour, marker="o", label=label))
    if result.growth["slope"].notna().any():
        key.append(Line2D([], [], color=style.THEORY, linestyle="--", label="fit, extrapolated"))
    if (table["escapes"] == 0).any():
        key.append(Line2D([], [], color=style.THEORY, label="no escape: lower bound", **_BOUND))
    times = table[["lifetime", "lifetime_low"]].to_numpy().ravel()
    times = times[np.isfinite(times) & (times > 0)]
    ax.set(
        xscale="log",
        yscale="log",
        xlim=(sizes.min() / 1.5, _BEYOND * sizes.max()),
        ylim=(times.min() / 2, _HEADROOM * times.max()) if len(times) else (1, 10),
        xlabel=words.setting_label("population_size"),
        ylabel="Mean lifetime, in generations",
    )
    engine = words.engine_label(table.attrs["engine"])
    ax.set_title(f"With 95% intervals; {engine}", fontsize="small")
    # Two attractors can have the same words, so each keeps its own entry.
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)


def _draw_measured(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    seen, unseen = rows[rows["escapes"] > 0], rows[rows["escapes"] == 0]
    bars = style.error_bars(seen, "lifetime")
    ax.errorbar(seen["population_size"], seen["lifetime"], bars, fmt="o", color=colour, capsize=2)
    ax.plot(unseen["population_size"], unseen["lifetime_low"], color=colour, **_BOUND)


def _draw_fit(ax: Axes, fit: pd.Series, largest: float, colour: str) -> None:
    if np.isnan(fit["slope"]):
        return
    first, last = fit["fitted_from"], fit["fitted_to"]
    for low_size, high_size, line in ((first, last, "-"), (last, largest, "--")):
        sizes = np.geomspace(low_size, high_size, 300)
        log, half = log_lifetime(fit, sizes)
        low, middle, high = np.exp(np.clip([log - half, log, log + half], -100, 100))
        ax.plot(sizes, middle, line, color=colour, linewidth=1)
        ax.fill_between(sizes, low, high, color=colour, alpha=0.15, linewidth=0)
