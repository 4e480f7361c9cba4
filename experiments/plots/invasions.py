"""The invasion diagram: which strategies replace which, when mutants are rare."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch

from abm.exact.fixation_matrix import FixationMatrix
from abm.exact.small_mutation_limit import SmallMutationLimit, limit_of
from abm.exact.small_mutation_rates import log_arising
from abm.parameters.parameters import Parameters, without_warning
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.shares import columns_of

_TIE = 1e-9  # The accuracy of the probabilities.
_MOST_LABELS = 13
_MOST_NODES, _MOST_ARROWS = 16, 36  # More would be a tangle.
_BEND = 0.13


def plot_invasions(result: SmallMutationLimit | FixationMatrix, ax: Axes | None = None) -> Figure:
    """Plot a node for each strategy, with an area by its share of time in the small-mutation limit.

    An arrow leads from a resident to each mutant that fixes more often than the 1/N of drift, and
    says how many times as often. Dotted lines join strategies that are neutral to each other. Of
    many strategies only the commonest are drawn, and the legend says what is left out. Nothing is
    drawn for a step that a `mutation_matrix` rules out.

    Args:
        result: From `small_mutation_limit` or `fixation_matrix`.
        ax: Axes to draw on. By default, those of a new figure.

    Returns:
        The figure.

    Raises:
        ValueError: If the matrix has no small-mutation limit, or `ax` is not one Matplotlib axes.
        TypeError: If `result` comes from neither function.

    Example:
        >>> matrix = fixation_matrix(Parameters(group_size=2, mutation_rate=0), 10)
        >>> len(plot_invasions(matrix).axes)
        1
    """
    if not isinstance(result, SmallMutationLimit | FixationMatrix):
        raise TypeError(
            "result must come from small_mutation_limit or fixation_matrix, got a "
            f"{type(result).__name__}"
        )
    limit = limit_of(result) if isinstance(result, FixationMatrix) else result
    size = limit.attrs["population_size"]
    params = without_warning(**limit.attrs["parameters"])
    title = caption(params, f"N = {size:,}", without=["strategies"])  # The nodes name those.
    title = title.replace(f"μ = {params.mutation_rate:g}", "μ → 0")
    can_arise = log_arising(limit.fixation) > -np.inf
    all_odds = np.where(can_arise, limit.fixation.probability * size, 0)
    shown = _leading(limit.shares, all_odds)
    odds, count = all_odds[np.ix_(shown, shown)], len(shown)
    angles = 2 * np.pi * (np.arange(count) + 1) / count  # The last strategy is at the top.
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    doubts = style.doubts_of(result)
    with style.canvas(ax, size=(6, 5.8), title=title, doubts=doubts) as (figure, (ax,)):
        nodes = _draw_nodes(ax, params, shown, places, limit.shares[shown])
        handles = [*_draw_arrows(ax, nodes, odds), *_draw_ties(ax, places, odds)]
        handles.append(Line2D([], [], color="0.5", marker="o", ls="", label="area: share of time"))
        if len(rest := np.delete(limit.shares, shown)):
            note = f"left out: {len(rest)} of {len(limit.shares)} strategies, with "
            handles.append(Line2D([], [], ls="", label=f"{note}{_percent(rest.sum())} of the time"))
        ax.set(aspect="equal", xlim=(-1.5, 1.5), ylim=(min(places[:, 1]) - 0.58, 1.55))
        ax.set_axis_off()
        style.legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, 0.02))
    return figure


def _leading(shares: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Choose as many of the commonest strategies as can be drawn clearly, in their usual order."""
    leading = np.argsort(-shares, kind="stable")[:_MOST_NODES]
    while np.sum(odds[np.ix_(leading, leading)] > 1 + _TIE) > _MOST_ARROWS:
        leading = leading[:-1]
    return np.sort(leading)


def _node_colours(params: Parameters) -> list[str]:
    """Return each strategy's colour, or with preferred sizes that of its size."""
    columns = columns_of(params)
    if not columns.sizes:
        return [share.colour for share in columns.by_strategy()]
    colours = []
    for size, share in zip(columns.sizes, columns.by_size(), strict=True):
        colours += [share.colour] * len(columns.within(size))
    return colours


def _draw_nodes(
    ax: Axes, params: Parameters, shown: np.ndarray, places: np.ndarray, shares: np.ndarray
) -> list[Circle]:
    largest = min(0.24, 0.9 * math.sin(math.pi / len(shares)) + 0.03)
    radii = np.maximum(largest * np.sqrt(shares / shares.max()), 0.012)
    nodes, colours = [], _node_colours(params)
    for strategy, place, radius, share in zip(shown, places, radii, shares, strict=True):
        nodes.append(Circle(place, radius, color=colours[strategy], zorder=3))
        ax.add_patch(nodes[-1])
        text = f"{words.typeset(params.labels[strategy])}\n{_percent(share)}"
        width = 0.035 * max(len(params.labels[strategy]) - 6, 0)  # A game's names can be long.
        x, y = place * (1.27 + radius + width, 1.2 + radius)  # A label is wider than it is high.
        ax.text(x, y, text, ha="center", va="center")
    return nodes


def _percent(share: float) -> str:
    return "< 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _draw_ties(ax: Axes, places: np.ndarray, odds: np.ndarray) -> list[Line2D]:
    """Join the strategies that are neutral to each other. Return the legend's entry, if any."""
    tied = np.abs(odds - 1) <= _TIE
    pairs = np.argwhere(np.triu(tied & tied.T, 1))
    if len(pairs) == 0 or len(odds) > _MOST_LABELS:
        return []
    lines = LineCollection(list(places[pairs]), color="0.65", linestyle=":", linewidth=0.8)
    ax.add_collection(lines)
    return [Line2D([], [], color="0.65", linestyle=":", label="neutral")]


def _draw_arrows(ax: Axes, nodes: list[Circle], odds: np.ndarray) -> list[Line2D]:
    """Draw the invasions, given N times their probabilities. Return the legend's entry, if any."""
    invades = odds > 1 + _TIE
    if not invades.any():
        return []
    labelled = max(invades.sum(), len(odds)) <= _MOST_LABELS
    for resident, mutant in np.argwhere(invades):
        ratio = odds[resident, mutant]
        bend = _BEND if invades[mutant, resident] else 0
        arrow = FancyArrowPatch(
            nodes[resident].center,
            nodes[mutant].center,
            patchA=nodes[resident],
            patchB=nodes[mutant],
            arrowstyle="-|>",
            mutation_scale=13,
            connectionstyle=f"arc3,rad={bend}",
            linewidth=(0.8 + 0.6 * math.log10(ratio)) * (1 if labelled else 0.6),
            color=style.THEORY,
            zorder=2,
        )
        ax.add_patch(arrow)
        if labelled:
            _write_ratio(ax, nodes[resident], nodes[mutant], bend, ratio)
    label = "resident → mutant that beats drift"
    if labelled:
        label += ", and by what factor"
    return [Line2D([], [], color=style.THEORY, marker=">", label=label)]


def _write_ratio(ax: Axes, start: Circle, end: Circle, bend: float, ratio: float) -> None:
    """Write on the middle of what shows of an arrow, between its two nodes and before its head."""
    step = np.subtract(end.center, start.center)
    along = 0.5 + (start.radius - end.radius - 0.06) / (2 * np.hypot(*step))
    if np.allclose(start.center, np.negative(end.center)):  # All such arrows cross in the middle.
        along = 0.33
    aside = bend / 2 * np.array([step[1], -step[0]])
    x, y = start.center + along * step + aside
    text = f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:#.3g}×"
    if text == "1.00×":
        text = "> 1×"
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    ax.text(x, y, text, ha="center", va="center", size="small", bbox=box, zorder=4)
