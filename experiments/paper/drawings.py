"""The pictures, each from its table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.notation import caption
from experiments.paper.data import CYCLE, molander_curve
from experiments.plots import style, words
from experiments.plots.shares import columns_of

_PAYOFF = "Long-run mean payoff"
_KINDS: dict[str, dict[str, Any]] = {
    "fixed point": {"marker": "o", "color": style.MEASURED, "markerfacecolor": "none"},
    "cycle": {"marker": "^", "color": style.DOUBT},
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


def map_title(start: str) -> str:
    """Return the title of figure 3 or 4."""
    return f"From {start}: n = 4, δ = 0.1, μ = 0.0001"


def draw_cells(
    ax: Axes, table: pd.DataFrame, name: str, colours: str, top: float | None
) -> QuadMesh:
    """Colour the plane of P and T by a column, and mark P = 1/3 and 2/3."""
    grid = table.pivot_table(name, "temptation", "punishment", dropna=False)
    for border in (1 / 3, 2 / 3):
        ax.axvline(border, color="black", linestyle="--", linewidth=0.8, path_effects=_OUTLINED)
    ax.set(ylabel="T", xlim=(0, 1), ylim=(1, 2))
    return ax.pcolormesh(
        grid.columns, grid.index, grid, cmap=colours, vmin=0, vmax=top, rasterized=True
    )


def draw_undecided(ax: Axes, table: pd.DataFrame) -> None:
    """Cross out the points in the plane of P and T that `long_run` could not decide."""
    undecided = table[table["kind"] == "undecided"]
    ax.plot(undecided["punishment"], undecided["temptation"], linestyle="", **_KINDS["undecided"])


def payoff_map(start: str, table: pd.DataFrame) -> Figure:
    """Figures 3 and 4."""
    mean = table.pivot_table("mean_payoff", "temptation", "punishment")
    undecided = (table["kind"] == "undecided").sum()
    panels = {
        "mean_payoff": (_PAYOFF, "viridis", 1),
        "std_payoff": ("Its standard deviation", "Purples", None),
    }
    with style.canvas(None, 2, 1, (6.4, 7.4), map_title(start), sharex=True) as (figure, axes):
        for ax, (name, (label, colours, top)) in zip(axes, panels.items(), strict=True):
            figure.colorbar(draw_cells(ax, table, name, colours, top), ax=ax, label=label)
            contour = ax.contour(
                mean.columns, mean.index, mean, [0.9], colors="black", linewidths=1
            )
            contour.set(path_effects=_OUTLINED)
            draw_undecided(ax, table)
        axes[1].set_xlabel("P")
        key = [
            Line2D([], [], color="black", linewidth=1, label="mean payoff 0.9"),
            Line2D([], [], color="black", linestyle="--", linewidth=0.8, label="P = 1/3 and 2/3"),
            Line2D([], [], linestyle="", label=f"undecided ({undecided})", **_KINDS["undecided"]),
        ]
        figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure


class Panels(NamedTuple):
    """A figure with a panel for each value of the column `by`."""

    by: str
    name: Callable[[Any], str]
    title: str


BY_MUTATION_RATE = Panels(
    "mutation_rate", "μ = {:g}".format, "From all-defect: n = 6, T = 1.6, δ = 0.1"
)
BY_GROUP_SIZE = Panels(
    "group_size", "n = {}".format, "From all-defect: T = 1.2, δ = 0.1, μ = 1e-07"
)


def payoff_panels(layout: Panels, table: pd.DataFrame) -> Figure:
    """Figures 5 and 7."""
    by, name, title = layout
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
            heading = name(value)
            if solved:
                heading += f" (continuous-time approximation at {solved} of {len(points)} points)"
            ax.set(title=heading, ylabel=_PAYOFF)
        axes[-1].set_xlabel("P")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def draw_path(top: Axes, bottom: Axes, path: pd.DataFrame, **look: Any) -> None:
    """Draw figure 6's shares above its payoff."""
    time = path["generation"] / 1000
    for share in columns_of(CYCLE).by_strategy():
        label = words.typeset(share.label)
        top.plot(time, path[share.column], color=share.colour, label=label, **look)
    top.set(ylabel="Share of the population", ylim=(0, 1))
    bottom.plot(time, path["mean_payoff"], color=style.MEASURED, **look)
    bottom.set(xlabel="Thousands of generations", ylabel="Mean payoff")


def cycle(table: pd.DataFrame) -> Figure:
    """Figure 6."""
    time = table["generation"] / 1000
    defecting = (table["x6"] > 0.5).astype(int).diff()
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
            draw_path(top, bottom, table)
            top.set(title=title, xlim=span)
            top.label_outer()
            bottom.label_outer()
        style.legend(axes[1])
    return figure
