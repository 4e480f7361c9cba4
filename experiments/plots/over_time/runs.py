"""Shares and payoff over time, beside those of the infinite population."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.engines.catalogue import is_approximate
from abm.parameters.parameters import Parameters
from abm.parameters.strategies import MAX_GROUP_SIZE, Strategy, find_strategy, listing
from abm.support import checks
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.over_time.layers import (
    Comparison,
    Layers,
    compared,
    draw_payoff,
    draw_shares,
)
from experiments.plots.over_time.tables import Runs, TableLike, runs_in
from experiments.plots.shares import Share

_WIDTH = 7.2  # Inches: a journal's two columns.
_MOST_SHARE = 1.02  # The top of the axis.


def plot_shares(
    table: TableLike,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    levels: Iterable[int | str] | None = None,
    preferred_size: int | None = None,
    color: Any = None,
    label: str | None = None,
    params: Parameters | None = None,
    **layers: bool | None,
) -> Figure:
    """Plot each strategy's share over time, or with preferred sizes each size's share.

    Args:
        table: A DataFrame, or a .csv or .parquet file, with the column `generation` and shares.
            Rows of a batch whose parameters differ get a panel for each setting.
        ax: Axes to draw on, one for each setting. By default, those of a new figure.
        levels: The strategies to draw, by level or by label, such as [0, "WSLS"] or ["s3of4"].
        preferred_size: Draw the levels within this size, in place of the sizes.
        color: A colour, or one for each share that is drawn.
        label: Words that follow each share's name in the legend.
        params: The runs' parameters, for a table that does not carry them, such as a CSV file's.
        layers: True or False for `mean` (of the runs), `each_run`, `spread` (the middle 95% of the
            runs; by default for up to three shares), `mean_field` (the infinite population; by
            default where the parameters are known and it is quick to compute), `band` (the
            linear-noise approximation of `spread`) and `legend`.

    Returns:
        The figure.

    Raises:
        ValueError: If the table lacks a column, or what a layer needs, or has over ten settings.
        TypeError: If a layer is unknown, or an argument is of the wrong kind.

    Example:
        >>> runs = simulate(Parameters(), 120, generations=20, replicates=3, seed=1)
        >>> plot_shares(runs, levels=[0, 6], each_run=True).axes[0].get_ylabel()
        'Share of the population'
    """
    switches = Layers.checked(layers)
    label = "" if label is None else str(label)
    settings = runs_in(table, params, label)
    shares = _chosen_shares(settings, levels, preferred_size)
    if color is not None:
        shares = _recoloured(shares, color)
    shown = _compared(settings, switches)
    size = (_WIDTH, 1 + 2.6 * len(settings))
    with _canvas(ax, len(settings), size, shown) as (figure, axes):
        _draw_panels(axes, shown, switches, shares, label)
    return figure


def plot_payoff(
    table: TableLike,
    ax: Axes | None = None,
    *,
    color: Any = None,
    label: str | None = None,
    params: Parameters | None = None,
    **layers: bool | None,
) -> Figure:
    """Plot the mean payoff over time.

    Args:
        table: A DataFrame, or a .csv or .parquet file, with the columns `generation` and
            `mean_payoff`. Rows of a batch whose parameters differ get a curve for each setting.
        ax: Axes to draw on. By default, those of a new figure.
        color: A colour, or one for each setting. By default, ones that `ax` does not have yet.
        label: The curve's name in the legend.
        params: The runs' parameters, for a table that does not carry them, such as a CSV file's.
        layers: True or False for `mean` (of the runs), `each_run`, `spread` (the middle 95% of the
            runs; by default unless `each_run` is on), `mean_field` (the infinite population; by
            default where the parameters are known and it is quick to compute) and `legend`.

    Returns:
        The figure.

    Raises:
        ValueError: If the table lacks a column, or what a layer needs, or has over ten settings.
        TypeError: If a layer is unknown, or an argument is of the wrong kind.

    Example:
        >>> runs = simulate(Parameters(), 120, generations=20, replicates=3, seed=1)
        >>> plot_payoff(runs, label="N = 120").axes[0].get_ylabel()
        'Mean payoff'
    """
    switches = Layers.checked(layers, without=["band"])
    label = "" if label is None else str(label)
    settings = runs_in(table, params, label)
    colours = _payoff_colours(settings, color)
    shown = _compared(settings, switches)
    with _canvas(ax, 1, (_WIDTH, 3), shown) as (figure, axes):
        _draw_curves(axes[0], shown, switches, colours, label)
    return figure


def plot_run(
    table: TableLike,
    ax: Sequence[Axes] | None = None,
    *,
    levels: Iterable[int | str] | None = None,
    preferred_size: int | None = None,
    color: Any = None,
    label: str | None = None,
    params: Parameters | None = None,
    **layers: bool | None,
) -> Figure:
    """Plot the shares as `plot_shares` does, and under them the payoff as `plot_payoff` does.

    Args:
        table: A DataFrame, or a .csv or .parquet file, with the columns `generation` and
            `mean_payoff`, and shares.
        ax: Two axes to draw on, or one more than the table has settings. By default, those of a new
            figure.
        levels: The strategies to draw, by level or by label, such as [0, "WSLS"] or ["s3of4"].
        preferred_size: Draw the levels within this size, in place of the sizes.
        color: The payoff's colour, or one for each setting.
        label: Words for these runs in the legends.
        params: The runs' parameters, for a table that does not carry them, such as a CSV file's.
        layers: True or False for `mean`, `each_run`, `spread`, `mean_field`, `band` and `legend`,
            as in `plot_shares`.

    Returns:
        The figure.

    Raises:
        ValueError: If the table lacks a column, or what a layer needs, or has over ten settings.
        TypeError: If a layer is unknown, or an argument is of the wrong kind.

    Example:
        >>> runs = simulate(Parameters(), 120, generations=20, replicates=3, seed=1)
        >>> len(plot_run(runs).axes)
        2
    """
    switches = Layers.checked(layers)
    label = "" if label is None else str(label)
    settings = runs_in(table, params, label)
    shares = _chosen_shares(settings, levels, preferred_size)
    colours = _payoff_colours(settings, color)
    shown = _compared(settings, switches)
    size = (_WIDTH, 2.3 + 2.6 * len(settings))
    heights = [3] * len(settings) + [2]
    with _canvas(ax, len(heights), size, shown, height_ratios=heights) as (figure, axes):
        _draw_panels(axes[:-1], shown, switches, shares, label)
        _draw_curves(axes[-1], shown, switches, colours, label)
        axes[-2].set_xlabel("")
    return figure


def _canvas(
    ax: Any, rows: int, size: tuple[float, float], shown: list[Comparison], **layout: Any
) -> AbstractContextManager[tuple[Figure, list[Axes]]]:
    doubts = []
    for each in shown:
        doubts += each.runs.doubts
        if each.band_doubt:
            doubts.append(f"In doubt: {each.band_doubt}")
    title = _title([each.runs for each in shown])
    return style.canvas(ax, rows, 1, size, title, doubts, sharex=True, **layout)


def _compared(settings: list[Runs], layers: Layers) -> list[Comparison]:
    if layers.spread and all(runs.replicates == 1 for runs in settings):
        raise ValueError("spread=True needs several runs, and the table has one")
    if layers.band and all(runs.engine == "mean_field" for runs in settings):
        raise ValueError("band=True needs runs of a finite population")
    return [compared(runs, layers) for runs in settings]


def _chosen_shares(settings: list[Runs], levels: Any, preferred_size: Any) -> list[list[Share]]:
    """Return, for each setting, the shares to draw."""
    if levels is not None and preferred_size is not None:
        raise ValueError("levels and preferred_size both choose the shares to draw; give one")
    if preferred_size is not None:
        preferred_size = _checked_size(settings, preferred_size)
    wanted = None if levels is None else _columns_named(settings, levels)
    chosen = []
    for runs in settings:
        if wanted is None:
            shares = runs.columns.usual(preferred_size)
            if not any(share.column in runs.table for share in shares) and not preferred_size:
                shares = runs.columns.by_strategy()  # The table has only some levels of each size.
        else:
            shares = runs.columns.by_strategy([name for name in wanted if name in runs.table])
        shares = [share for share in shares if share.column in runs.table]
        _require_shares(runs, shares)
        chosen.append(shares)
    return chosen


def _checked_size(settings: list[Runs], preferred_size: Any) -> int:
    size = checks.whole("preferred_size", preferred_size, 2, MAX_GROUP_SIZE)
    for runs in settings:
        if size not in runs.columns.sizes:
            raise ValueError(
                "preferred_size must be among the runs' preferred_sizes, which are "
                f"{runs.columns.sizes or 'not set'}, got {size}"
            )
    return size


def _columns_named(settings: list[Runs], levels: Any) -> list[str]:
    """Return the columns of the strategies that `levels` names."""
    present: dict[str, Strategy] = {}
    for runs in settings:
        for name, strategy in runs.columns.strategies.items():
            if name in runs.table:
                present[name] = strategy
    if not present:
        return []
    given = checks.sequence("levels", levels, "a list of levels or labels, such as [0, 2]")
    columns, strategies = list(present), list(present.values())
    wanted = [columns[find_strategy("each of levels", level, strategies)] for level in given]
    if not all(set(wanted) & set(runs.table) for runs in settings):
        raise ValueError(
            f"levels must be among the table's, {listing([each.label for each in strategies])}, "
            f"with at least one for each setting, got {given}"
        )
    return list(dict.fromkeys(wanted))


def _require_shares(runs: Runs, shares: list[Share]) -> None:
    if not shares:
        raise ValueError(
            "table must have shares, in columns named x0, x1 and so on; for other strategies it "
            "needs all of them, or params=Parameters(...)"
        )
    most = runs.table[[share.column for share in shares]].max(axis=None)
    if most > _MOST_SHARE:
        raise ValueError(
            f"{listing([share.column for share in shares])} must be shares, from 0 to 1, but reach "
            f"{most:g}; divide counts by N, or percentages by 100"
        )


def _recoloured(chosen: list[list[Share]], color: Any) -> list[list[Share]]:
    """Give the shares the user's colours. One that several settings have keeps one colour."""
    columns = dict.fromkeys(share.column for shares in chosen for share in shares)
    colours = dict(zip(columns, style.checked_colours(color, len(columns), "shares"), strict=True))
    return [[each._replace(colour=colours[each.column]) for each in shares] for shares in chosen]


def _payoff_colours(settings: list[Runs], color: Any) -> list[str]:
    if not all("mean_payoff" in runs.table for runs in settings):
        raise ValueError("table must have a column 'mean_payoff'; plot_shares needs none")
    return [] if color is None else style.checked_colours(color, len(settings), "settings")


def _draw_panels(
    axes: list[Axes],
    shown: list[Comparison],
    layers: Layers,
    chosen: list[list[Share]],
    label: str,
) -> None:
    for ax, each, shares in zip(axes, shown, chosen, strict=True):
        draw_shares(ax, each, layers, shares, label)
        if each.runs.name:
            ax.set_title(each.runs.name, loc="left")
        if ax is not axes[-1] and ax.get_shared_x_axes().joined(ax, axes[-1]):
            ax.set_xlabel("")


def _draw_curves(
    ax: Axes, shown: list[Comparison], layers: Layers, colours: list[str], label: str
) -> None:
    for each, colour in zip(shown, colours or style.unused_colours(ax), strict=False):
        draw_payoff(ax, each, layers, colour, words.joined(label, each.runs.name))


def _title(settings: list[Runs]) -> str:
    """State what is known, and the same for all the settings."""
    stated = []
    for runs in settings:
        parts = caption(runs.params).split(", ") if runs.params else []
        if runs.network:
            parts.append(runs.network)
        elif runs.population_size:
            parts.append(words.stated("population_size", runs.population_size))
        if runs.engine == "mean_field" or is_approximate(runs.engine):
            parts.append(words.stated("engine", runs.engine))
        stated.append(parts)
    return ", ".join(part for part in stated[0] if all(part in parts for parts in stated))
