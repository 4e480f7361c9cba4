"""Results against the population size."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.support import checks
from experiments.plots import style, words
from mean_field import Attractor, Convergence, Deviations


def plot_convergence(
    result: Convergence,
    ax: Axes | None = None,
    *,
    color: Any = None,
    label: str | None = None,
    predicted: bool = True,
    guide: bool = True,
    resolution: bool = True,
    legend: bool = True,
) -> Figure:
    """Plot the distance to the infinite population against N.

    Args:
        result: From `check_convergence`.
        ax: Axes to draw on. Each result that is added gets a colour of its own.
        color, label: The measured points' colour, and their name in the legend.
        predicted: Whether to draw the linear-noise approximation.
        guide: Whether to draw a line of slope -1/2, if the axes are still empty.
        resolution: Whether to draw the smallest bias that a passed check rules out.
        legend: Whether to draw a legend.

    Returns:
        The figure.

    Raises:
        ValueError: If `color` is no colour, or `ax` is not one Matplotlib axes.
        TypeError: If `result` does not come from `check_convergence`.

    Example:
        >>> result = check_convergence(Parameters(group_size=2), [100, 1000], 10, 10, seed=1)
        >>> plot_convergence(result).axes[0].get_xscale()
        'log'
    """
    checks.instance("result", result, Convergence)
    table = result.table
    colour = None if color is None else style.checked_colours(color)[0]
    title = words.caption_of(table.attrs)
    doubts = style.doubts_of(result, label)
    with style.canvas(ax, size=(5.6, 4.1), title=title, doubts=doubts) as (figure, (ax,)):
        is_first = not ax.lines
        if guide and is_first:
            sizes = table["population_size"]
            line = 1.6 * table["error"].iloc[0] * np.sqrt(sizes.iloc[0] / sizes)
            ax.plot(sizes, line, "--", color=style.THEORY, linewidth=0.9, label="slope −1/2")
        look = _Look(colour or style.unused_colours(ax)[0], label, predicted)
        _draw_errors(ax, table, look)
        # One result's verdict would not hold for the others on the same axes.
        ax.set_title(_verdict(result) if is_first else "")
        if result.converged and result.resolution > 0 and resolution:
            name = "smallest bias ruled out"
            ax.axhline(result.resolution, color=look.colour, linestyle=":", label=name)
        if legend:
            style.legend(ax, loc="best")
    return figure


def _verdict(result: Convergence) -> str:
    low, high = result.slope_interval
    if not np.isfinite(low):
        return result.verdict.capitalize()
    slope = f"slope {result.slope:.3f} ({low:.3f} to {high:.3f})".replace("-", "−")
    return f"{result.verdict.capitalize()}: {slope}"


def plot_deviations(
    result: Deviations,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    panel: str | None = None,
    color: Any = None,
    label: str | None = None,
    predicted: bool = True,
    mean_field: bool = True,
    legend: bool = True,
) -> Figure:
    """Plot the payoff, the fluctuations and the regimes against N.

    Args:
        result: From `deviations`.
        ax: Four axes to draw on, or one for a `panel`. By default, those of a new figure.
        panel: Draw only one of the four: "payoff", "fluctuations", "cooperating" or "times".
            "cooperation" is a fifth, with the share of individuals that cooperate.
        color, label: The measured points' colour, and their name in the legend.
        predicted: Whether to draw the linear-noise approximation.
        mean_field: Whether to draw the infinite population's attractors.
        legend: Whether to draw a legend.

    Returns:
        The figure.

    Raises:
        ValueError: If `panel` or `color` is unknown, or `ax` has the wrong number of axes.
        TypeError: If `result` does not come from `deviations`.

    Example:
        >>> params = Parameters(group_size=2, mutation_rate=0.05)
        >>> result = deviations(params, [20, 40], generations=1000, seed=1, horizon=5)
        >>> plot_deviations(result, panel="payoff").axes[0].get_title()
        'Long-run payoff'
    """
    checks.instance("result", result, Deviations)
    names = list(_DRAWINGS)[:4] if panel is None else [checks.choice("panel", panel, _DRAWINGS)]
    colour = None if color is None else style.checked_colours(color)[0]
    table = result.table
    title = words.caption_of(table.attrs)
    if panel != "fluctuations":  # That one is from short runs of its own.
        runs = "{replicates} runs of {generations:,} generations; bars are 95% intervals"
        title += "\n" + runs.format(**table.attrs)
    side = 2 if panel is None else 1
    size = (9.6, 8.2) if panel is None else (5.6, 4.8)
    doubts = style.doubts_of(result, label)
    with style.canvas(ax, side, side, size, title, doubts) as (figure, axes):
        attractors = result.attractors if mean_field else []
        look = _Look(colour or style.unused_colours(axes[0])[0], label, predicted, attractors)
        for name, each in zip(names, axes, strict=True):
            heading = _DRAWINGS[name](each, table, look)
            sizes = table["population_size"]
            each.set(title=heading, xscale="log", xlabel=words.setting_label("population_size"))
            # A panel with few points, or none, still spans all the sizes.
            each.update_datalim([(sizes.min() / 1.3, 1), (sizes.max() * 1.3, 1)], updatey=False)
            each.autoscale(axis="x")
            if legend:
                columns = 1 if name == "fluctuations" or label else 2
                style.legend(each, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns)
    return figure


class _Look(NamedTuple):
    """What the user chose for one result's curves."""

    colour: Any
    label: str | None
    predicted: bool
    attractors: Sequence[Attractor] = ()

    def named(self, name: str, table: pd.DataFrame) -> str:
        """Put the user's label before a name, and after it whether the engine approximates."""
        label = ": ".join(part for part in (self.label, name) if part) or "measured"
        engines = table["engine"] if "engine" in table else [table.attrs.get("engine")]
        for engine in engines:
            label = words.qualified(label, engine)
        return style.legend_label(label)


def _points(
    ax: Axes,
    table: pd.DataFrame,
    column: str,
    look: _Look,
    name: str = "",
    shift: float = 1,
    **marks: Any,
) -> None:
    """Draw a column with its intervals. `shift` moves it sideways, to keep bars apart."""
    table = table.dropna(subset=column)
    if len(table):
        marks = {"color": look.colour, "marker": "o", "linestyle": "", "capsize": 2, **marks}
        sizes = table["population_size"] * shift
        bars = style.error_bars(table, column)
        ax.errorbar(sizes, table[column], bars, label=look.named(name, table), **marks)


def _draw_attractor(ax: Axes, look: _Look, attractor: Attractor, value: float, name: str) -> None:
    """Draw a line at an attractor's payoff or period."""
    colour = look.colour if look.label else style.THEORY
    dashes = {"cycle": "--", "fixed point": ":"}.get(attractor.kind, "-.")
    label = style.legend_label(words.joined(look.label, f"{words.MEAN_FIELD}: {name}"))
    ax.axhline(value, label=label, color=colour, linestyle=dashes, zorder=0)


def _draw_average(ax: Axes, table: pd.DataFrame, look: _Look, name: str) -> None:
    short = table["too_short"]
    _points(ax, table[~short], name, look)
    _points(ax, table[short], name, look, "runs too short to settle", mfc="white")
    for attractor in look.attractors:
        _draw_attractor(ax, look, attractor, getattr(attractor, name), attractor.kind)


def _draw_payoff(ax: Axes, table: pd.DataFrame, look: _Look) -> str:
    _draw_average(ax, table, look, "mean_payoff")
    ax.set_ylabel("Time-averaged mean payoff")
    return "Long-run payoff"


def _draw_cooperation(ax: Axes, table: pd.DataFrame, look: _Look) -> str:
    _draw_average(ax, table, look, "cooperation")
    ax.set_ylabel("Time-averaged share that cooperates")
    return "Long-run cooperation"


def _draw_errors(ax: Axes, table: pd.DataFrame, look: _Look) -> None:
    if look.predicted:
        sizes, predicted = table["population_size"], table["predicted_error"]
        colour = look.colour if look.label else style.SECOND
        doubtful = ~table["theory_applies"]
        # From an unstable start the prediction is vast, and would flatten all else.
        predicted = predicted.where(predicted < 10)
        label = "predicted (linear-noise approximation)"
        ax.plot(sizes, predicted, "_-", color=colour, linewidth=0.9, label=label)
        if doubtful.any():
            label = "approximation in doubt"
            ax.plot(sizes[doubtful], predicted[doubtful], "x", color=colour, ms=8, label=label)
    _points(ax, table, "error", look, "" if look.label else "measured, with 95% interval")
    ax.set(xlabel=words.setting_label("population_size"), ylabel=words.quantity_label("error"))
    ax.set_xscale("log")
    if (table["error"] > 0).any():
        ax.set_yscale("log")


def _draw_fluctuations(ax: Axes, table: pd.DataFrame, look: _Look) -> str:
    _draw_errors(ax, table, look)
    return f"Fluctuations in the first {table.attrs['horizon']:,} generations"


def _draw_cooperating(ax: Axes, table: pd.DataFrame, look: _Look) -> str:
    _points(ax, table, "cooperating", look)
    ax.set(ylabel="Share of time", ylim=(-0.03, 1.03))
    return "Time in the cooperative regime"


def _draw_times(ax: Axes, table: pd.DataFrame, look: _Look) -> str:
    _points(ax, table, "period", look, "period", shift=0.85)
    for attractor in look.attractors:
        if attractor.period:
            _draw_attractor(ax, look, attractor, attractor.period, "period")
    for name, shift, colour, marker in (
        ("collapse", 1, style.SECOND, "v"),
        ("recovery", 1.18, style.THEORY, "^"),
    ):
        colour = look.colour if look.label else colour
        _points(ax, table, name, look, f"wait for {name}", shift, marker=marker, color=colour)
        cut = table[table[f"{name}_outlasted"]].dropna(subset=name)
        if len(cut):
            label = "the longest wait did not end"
            ax.plot(cut["population_size"] * shift, cut[name], "ko", ms=10, mfc="none", label=label)
    ax.set_ylabel("Mean, in generations")
    if table[["collapse", "recovery"]].notna().any(axis=None):
        ax.set_yscale("log")
    else:
        note = look.named("no switch was seen", table)
        ax.text(0.5, 0.3 + 0.07 * len(ax.texts), note, ha="center", transform=ax.transAxes)
    return "Regime times"


_DRAWINGS = {
    "payoff": _draw_payoff,
    "fluctuations": _draw_fluctuations,
    "cooperating": _draw_cooperating,
    "times": _draw_times,
    "cooperation": _draw_cooperation,
}
