"""Figures 3 to 7 with a finite population beside the infinite one, each from its table."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.notation import caption
from experiments.paper import drawings
from experiments.paper.data import CYCLE
from experiments.plots import style, words

_LONG_RUN, _SAME_TIME = "Infinite, in the long run", "Infinite, over the same generations"


def _size(table: pd.DataFrame) -> str:
    return words.stated("population_size", int(table["population_size"].iloc[-1]))


def _horizon(table: pd.DataFrame) -> str:
    row = table.iloc[0]
    return (
        f"One run for each point, averaged over generations {row['burn_in']:,} to "
        f"{row['generations']:,}; {words.engine_label(row['engine'])}"
    )


def payoff_map(start: str, table: pd.DataFrame) -> Figure:
    """Figures 3 and 4."""
    panels = {
        "mean_payoff": _LONG_RUN,
        "infinite_payoff": _SAME_TIME,
        "finite_payoff": _size(table),
    }
    title = f"{drawings.map_title(start)}\n{_horizon(table)}"
    with style.canvas(None, 1, 3, (10.5, 3.9), title, sharey=True) as (figure, axes):
        for ax, (name, label) in zip(axes, panels.items(), strict=True):
            cells = drawings.draw_cells(ax, table, name, "viridis", 1)
            ax.set(title=label, xlabel="P")
            ax.label_outer()
        drawings.draw_undecided(axes[0], table)
        short = table[table["too_short"]]
        if len(short):
            axes[-1].plot(short["punishment"], short["temptation"], ".", color=style.DOUBT, ms=2)
            axes[-1].set_xlabel("P (a dot marks a run that may be too short)")
        figure.colorbar(cells, ax=axes, label="Mean payoff", pad=0.02)
    return figure


def payoff_panels(panels: drawings.Panels, table: pd.DataFrame) -> Figure:
    """Figures 5 and 7."""
    groups = table.groupby(panels.by, sort=False)
    title = f"{panels.title}\n{_horizon(table)}"
    size = (7.6, 1.2 + 1.9 * len(groups))
    with style.canvas(None, len(groups), 1, size, title, sharex=True) as (figure, axes):
        for ax, (value, points) in zip(axes, groups, strict=True):
            at = points["punishment"]
            ax.plot(at, points["mean_payoff"], color="#BBBBBB", linewidth=3.5, label=_LONG_RUN)
            ax.plot(at, points["infinite_payoff"], color="black", linewidth=0.8, label=_SAME_TIME)
            for short, label, fill in (
                (False, f"{_size(table)}, with 95% interval", style.SECOND),
                (True, "The same, but maybe too short a run", "white"),
            ):
                these = points[points["too_short"] == short]
                # The interval of a run that has not settled is too narrow.
                bars = None if short else style.error_bars(these, "finite_payoff")
                ax.errorbar(
                    these["punishment"],
                    these["finite_payoff"],
                    bars,
                    fmt="o",
                    markersize=3.5,
                    color=style.SECOND,
                    markerfacecolor=fill,
                    elinewidth=0.7,
                    label=label,
                )
            ax.set(title=panels.name(value), ylabel="Mean payoff", xlim=(0, 1), ylim=(0, 1.05))
        axes[-1].set_xlabel("P")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def cycle(table: pd.DataFrame) -> Figure:
    """Figure 6."""
    layout: dict[str, Any] = {"sharex": True, "sharey": "row", "height_ratios": [2, 1]}
    with style.canvas(None, 2, 2, (10, 5), caption(CYCLE), **layout) as (figure, axes):
        paths = table.groupby("engine", sort=False)
        for top, bottom, (engine, path) in zip(axes[:2], axes[2:], paths, strict=True):
            drawings.draw_path(top, bottom, path, linewidth=0.8)
            name = words.engine_label(engine)
            if engine != "mean_field":
                name = f"{_size(table)}, {name}"
            top.set(title=name[0].upper() + name[1:], xlim=(0, path["generation"].max() / 1000))
            top.label_outer()
            bottom.label_outer()
        style.legend(axes[1])
    return figure
