"""The likeliest escapes between attractors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.parameters.parameters import without_warning
from abm.support import checks
from experiments.plots import style, words
from experiments.plots.shares import Share, columns_of
from mean_field import StochasticStability

_MOST_ESCAPES = 6
_MOST_SHARES = 12


def plot_escapes(result: StochasticStability, ax: Sequence[Axes] | None = None) -> Figure:
    """Plot the shares along each likeliest escape, and under them the action that is spent so far.

    Where the action rises, chance works against the map. Where it is level, the map does the rest.
    The axis gives the climb more room than the descent, and is not time. Of more than six escapes
    the cheapest are drawn. If there is none, the picture holds the verdict that says why.

    Args:
        result: From `stochastic_stability`.
        ax: Two rows of axes to draw on, with a column for each escape. By default a new figure's.

    Returns:
        The figure.

    Raises:
        ValueError: If `ax` is not that many Matplotlib axes.
        TypeError: If `result` does not come from `stochastic_stability`.

    Example:
        >>> hunt = Game(["Stag", "Hare"], [[4, 0], [3, 3]])
        >>> result = stochastic_stability(Parameters(game=hunt, mutation_rate=0.01), seed=1)
        >>> len(plot_escapes(result).axes)
        4
    """
    checks.instance("result", result, StochasticStability)
    title, doubts = words.caption_of(result.table.attrs), style.doubts_of(result)
    if result.table.empty:
        with style.canvas(ax, title=title, doubts=doubts) as (figure, (only,)):
            style.write_instead(only, result.verdict)
        return figure

    shown = result.table.nsmallest(_MOST_ESCAPES, "action").sort_index()
    title += f"\n{words.as_sentence(result.verdict)} The actions are approximations for large N."
    if len(shown) < len(result.table):
        title += f" These are the cheapest of {len(result.table)} escapes."
    columns = columns_of(without_warning(**result.table.attrs["parameters"]))
    paths = [
        columns.with_sizes(result.paths[pair])
        for pair in zip(shown["source"], shown["target"], strict=True)
    ]
    shares = _largest(columns.usual(), paths)
    size = (max(7.2, 1.2 + 2.4 * len(shown)), 5.2)
    layout: Any = {"sharex": True, "sharey": "row", "height_ratios": [5, 2]}
    with style.canvas(ax, 2, len(shown), size, title, doubts, **layout) as (figure, axes):
        above, below = axes[: len(shown)], axes[len(shown) :]
        for column, escape in enumerate(shown.itertuples()):
            _draw_escape(above[column], below[column], paths[column], shares)
            above[column].set_title(_heading(result, escape), fontsize="small")
        above[0].set_ylabel("Share")
        below[0].set_ylabel("Part of the\naction spent")
        style.legend(above[-1])
    return figure


def _largest(shares: list[Share], paths: list[pd.DataFrame]) -> list[Share]:
    """Return the shares that get a line: all of them, or those that grow largest."""
    peaks = pd.concat(paths)[[share.column for share in shares]].max()
    return [share for share in shares if share.column in peaks.nlargest(_MOST_SHARES)]


def _heading(result: StochasticStability, escape: Any) -> str:
    source, target = result.attractors[escape.source], result.attractors[escape.target]
    return (
        f"From {escape.source}: {source.kind}, payoff {source.mean_payoff:#.3g}\n"
        f"to {escape.target}: {target.kind}, payoff {target.mean_payoff:#.3g}\n"
        f"Action {escape.action:.2e}{'' if escape.converged else ', not converged'}"
    )


def _draw_escape(above: Axes, below: Axes, path: pd.DataFrame, shares: list[Share]) -> None:
    along = np.linspace(0, 1, len(path))
    for column, label, colour in shares:
        label = style.legend_label(words.typeset(label))
        above.plot(along, path[column], color=colour, label=label)
    spent = path["action"] / (path["action"].iloc[-1] or 1)
    below.plot(along, spent, color=style.THEORY)
    below.fill_between(along, spent, color=style.THEORY, alpha=0.15, linewidth=0)
    below.set(xlabel="Way along the path", xticks=[0, 0.5, 1])
