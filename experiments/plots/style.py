"""The look that all plots share."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, then four of Tol's. Both sets are made for colour-blind readers.
PALETTE = (
    *("#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"),
    *("#332288", "#999933", "#882255", "#888888"),
)
# Quantities that are no strategy's.
MEASURED, THEORY, SECOND = "#332288", "#555555", "#AA4499"


def strategy_colours(n: int) -> list[Any]:
    """Return the colours of s_0..s_n. The defector is always black."""
    if n <= len(PALETTE):
        return [*PALETTE[:n], "black"]
    return [*mpl.colormaps["viridis"](np.linspace(0.95, 0.15, n)), "black"]


def strategy_label(level: int) -> str:
    """Typeset s_k."""
    return f"$s_{{{level}}}$"


def theme() -> contextlib.AbstractContextManager[None]:
    """Apply the style for a while, leaving the user's own settings alone."""
    spines = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper", 1.1), **spines}
    return mpl.rc_context(settings)


@contextlib.contextmanager
def canvas(
    ax: Axes | Sequence[Axes] | None,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (6.4, 4),
    title: str = "",
    **sharing: Any,
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield the user's axes, or those of a new figure with a `title`, in the shared style."""
    with theme():
        if ax is None:
            figure, ax = plt.subplots(rows, columns, figsize=size, layout="constrained", **sharing)
            figure.suptitle(title, fontsize="medium")
        axes = list(np.ravel(np.array(ax, object)))
        if len(axes) != rows * columns or not all(isinstance(each, Axes) for each in axes):
            raise ValueError(f"ax must be {rows * columns} Matplotlib axes, got {ax!r}")
        yield axes[0].figure, axes


def error_bars(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return how far the intervals in `*_low` and `*_high` reach below and above a column."""
    return np.abs([table[f"{name}_{end}"] - table[name] for end in ("low", "high")])


def legend_beside(ax: Axes, **options: Any) -> None:
    """Put the legend to the right of the axes, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, **options)
