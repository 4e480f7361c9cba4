"""The pictures, each from its table."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.notation import caption
from experiments.paper.data import CYCLE, molander_curve
from experiments.plots import style

_PAYOFF = "Long-run mean payoff"
_KINDS: dict[str, dict[str, Any]] = {
    "fixed point": {"marker": "o", "color": style.MEASURED, "markerfacecolor": "none"},
    "cycle": {"marker": "^", "color": style.PALETTE[4]},
    "undecided": {"marker": "x", "color": "red", "markersize": 6},
}
_OUTLINED = [patheffects.withStroke(linewidth=2.6, foreground="white")]


def _draw_equilibrium(ax: Axes, curve: pd.DataFrame) -> None:
    for index, (_, branch) in enumerate(curve.groupby("level")):
        label = "" if index else "rare-mutation equilibrium"
        ax.plot(
            branch["punishment"], branch["mean_payoff"], color="black", linewidth=1.6, label=label
        )
    ax.plot([0, 1], [0, 1], "--", color=style.THEORY, linewidth=0.8, label="all defect")
    ax.set(xlim=(0, 1), ylim=(0, 1.05))


def equilibrium_payoff(table: pd.DataFrame) -> Figure:
    """Figure 1."""
    title = "Payoff at the rare-mutation equilibrium, T = 1.2"
    with style.canvas(None, 3, 3, (8, 7), title, sharex=True, sharey=True) as (figure, axes):
        for ax, (n, curve) in zip(axes, table.groupby("group_size"), strict=True):
            _draw_equilibrium(ax, curve)
            ax.set(title=f"n = {n}", xlabel="P", ylabel="Mean payoff")
            ax.label_outer()
        axes[0].legend(loc="lower right", fontsize="x-small")
    return figure


def eigenvalues(table: pd.DataFrame) -> Figure:
    """Figure 2."""
    title = r"Stability of the mixture of $s_1$ and $s_4$: n = 4, T = 1.2, δ = 0.1"
    with style.canvas(None, 1, 2, (8.4, 3.7), title, sharex=True) as (figure, (left, right)):
        left.plot(table["punishment"], table.filter(like="eigenvalue"), color=style.MEASURED)
        left.axhline(0, color=style.THEORY, linewidth=0.6)
        left.set(xlabel="P", ylabel="Eigenvalues, per generation", xlim=(0, 1 / 3))
        right.semilogy(table["punishment"], table["relaxation_time"], color=style.MEASURED)
        right.set(xlabel="P", ylabel="Relaxation time, in generations")
    return figure


def payoff_map(start: str, table: pd.DataFrame) -> Figure:
    """Figures 3 and 4."""
    grids = table.pivot_table(["mean_payoff", "std_payoff"], "temptation", "punishment")
    mean, undecided = grids["mean_payoff"], table[table["kind"] == "undecided"]
    panels = {
        "mean_payoff": (_PAYOFF, "viridis", 1),
        "std_payoff": ("Its standard deviation", "Purples", None),
    }
    title = f"From {start}: n = 4, δ = 0.1, μ = 0.0001"
    with style.canvas(None, 2, 1, (6.4, 7.4), title, sharex=True) as (figure, axes):
        for ax, (name, (label, colours, top)) in zip(axes, panels.items(), strict=True):
            cells = ax.pcolormesh(
                mean.columns,
                mean.index,
                grids[name],
                cmap=colours,
                vmin=0,
                vmax=top,
                rasterized=True,
            )
            figure.colorbar(cells, ax=ax, label=label)
            contour = ax.contour(
                mean.columns, mean.index, mean, [0.9], colors="black", linewidths=1
            )
            contour.set(path_effects=_OUTLINED)
            for border in (1 / 3, 2 / 3):
                ax.axvline(
                    border, color="black", linestyle="--", linewidth=0.8, path_effects=_OUTLINED
                )
            ax.plot(
                undecided["punishment"],
                undecided["temptation"],
                linestyle="",
                **_KINDS["undecided"],
            )
            ax.set(ylabel="T", xlim=(0, 1), ylim=(1, 2))
        axes[1].set_xlabel("P")
        key = [
            Line2D([], [], color="black", linewidth=1, label="mean payoff 0.9"),
            Line2D([], [], color="black", linestyle="--", linewidth=0.8, label="P = 1/3 and 2/3"),
            Line2D(
                [], [], linestyle="", label=f"undecided ({len(undecided)})", **_KINDS["undecided"]
            ),
        ]
        figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure


def _payoff_panels(table: pd.DataFrame, by: str, name: Callable[[Any], str], title: str) -> Figure:
    panels = table.groupby(by, sort=False)
    size = (7, 0.8 + 2.1 * len(panels))
    with style.canvas(None, len(panels), 1, size, title, sharex=True) as (figure, axes):
        for ax, (value, points) in zip(axes, panels, strict=True):
            _draw_equilibrium(
                ax, molander_curve(points["group_size"].iloc[0], points["temptation"].iloc[0])
            )
            for kind, look in _KINDS.items():
                these = points[points["kind"] == kind]
                label = f"{kind} ({(table['kind'] == kind).sum()})"
                look = {"markersize": 3.5, "markeredgewidth": 0.7, "linestyle": "", **look}
                ax.plot(these["punishment"], these["mean_payoff"], label=label, **look)
            solved = (points["method"] == "stiff solver").sum()
            note = f" (continuous-time approximation at {solved} of {len(points)} points)"
            ax.set(title=name(value) + note * bool(solved), ylabel=_PAYOFF)
        axes[-1].set_xlabel("P")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def payoff_by_mutation_rate(table: pd.DataFrame) -> Figure:
    """Figure 5."""
    title = "From all-defect: n = 6, T = 1.6, δ = 0.1"
    return _payoff_panels(table, "mutation_rate", "μ = {:g}".format, title)


def payoff_by_group_size(table: pd.DataFrame) -> Figure:
    """Figure 7."""
    title = "From all-defect: T = 1.2, δ = 0.1, μ = 1e-07"
    return _payoff_panels(table, "group_size", "n = {}".format, title)


def cycle(table: pd.DataFrame) -> Figure:
    """Figure 6."""
    time, defecting = table["generation"] / 1000, (table["x6"] > 0.5).astype(int).diff()
    collapse = time[defecting == 1].iloc[0]
    recovery = time[(defecting == -1) & (time > collapse)].iloc[0]
    margin = 0.25 * (recovery - collapse)
    views = {
        "The transient and two cycles": (0, time.max()),
        "The breakdown": (collapse - margin, recovery + margin),
    }
    with style.canvas(
        None, 2, 2, (10, 5.6), caption(CYCLE), sharex="col", sharey="row", height_ratios=[2, 1]
    ) as (figure, axes):
        for top, bottom, (title, span) in zip(axes[:2], axes[2:], views.items(), strict=True):
            for level, colour in enumerate(style.strategy_colours(6)):
                top.plot(time, table[f"x{level}"], color=colour, label=style.strategy_label(level))
            top.set(title=title, xlim=span, ylim=(0, 1))
            bottom.plot(time, table["mean_payoff"], color=style.MEASURED)
            bottom.set_xlabel("Thousands of generations")
        axes[0].set_ylabel("Share of the population")
        axes[2].set_ylabel("Mean payoff")
        style.legend_beside(axes[1])
    return figure
