"""The map's flow among three strategies, on a triangle."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from abm.engines.catalogue import is_approximate
from abm.engines.tables import odd_stride, recorded_generations
from abm.parameters.labels import position_of, share_columns
from abm.parameters.parameters import Parameters, require_parameters
from abm.parameters.strategies import listing
from abm.support import checks
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.shares import strategy_columns
from mean_field.limits.three_levels import KINDS, ThreeLevels

CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
_LABEL_SHIFTS = [(-6, -13), (6, -13), (0, 13)]  # In points.
_GRID = 70
_MOST_RUNS, _MOST_POINTS = 10, 4000


def plot_simplex(
    params: Parameters,
    levels: Iterable[int | str],
    runs: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot the map's flow among three strategies, and its fixed points, on a triangle.

    All other strategies are left out: their mutants are taken out of the map in each generation,
    and a run is drawn by the three's relative shares.

    Args:
        params: The game and the rates.
        levels: The three, by level or by label, for the left, right and top corners.
        runs: A table from `simulate`, of which up to ten runs are drawn over the flow. There is a
            warning if their parameters differ from `params` in more than the start.
        ax: Axes to draw on. By default, those of a new figure.

    Returns:
        The figure.

    Raises:
        ValueError: If `levels` is not three of the strategies, or `runs` has other strategies.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> figure = plot_simplex(Parameters(group_size=2), [0, 1, 2])
        >>> len(figure.axes[0].texts)
        3
    """
    require_parameters(params)
    positions = _checked_positions(params, levels)
    doubts = []
    if runs is not None:
        _check_runs(runs, params, positions)
        doubts = style.doubts_of(runs)
    flow = ThreeLevels(params, positions)
    title = caption(params)
    if len(params.labels) > 3 and params.mutation_rate > 0:
        title += "\nA projection: mutants of the other strategies are left out"
    with style.canvas(ax, size=(7.4, 5), title=title, doubts=doubts) as (figure, (ax,)):
        _draw_flow(ax, flow)
        if runs is not None:
            _draw_runs(ax, runs, [share_columns(params)[each] for each in positions])
        _draw_fixed_points(ax, flow)
        label_corners(ax, [params.labels[position] for position in positions])
        style.legend(ax, loc="upper left", bbox_to_anchor=(0.68, 1))
    return figure


def label_corners(ax: Axes, labels: Iterable[str]) -> None:
    """Name the triangle's corners, in place of the axes."""
    for label, corner, shift in zip(labels, CORNERS, _LABEL_SHIFTS, strict=True):
        look: Any = {"textcoords": "offset points", "ha": "center", "va": "center"}
        ax.annotate(words.typeset(label), corner, shift, size="large", **look)
    ax.set(aspect="equal", xlim=(-0.06, 1.06), ylim=(-0.06, 0.94))
    ax.set_axis_off()


def _checked_positions(params: Parameters, levels: Iterable[int | str]) -> list[int]:
    expected = f"three different strategies among {listing(params.labels)}"
    given = checks.sequence("levels", levels, expected)
    positions = [position_of(params, f"levels[{i}]", level) for i, level in enumerate(given)]
    if len(positions) != 3 or len(set(positions)) != 3:
        raise ValueError(f"levels must be {expected}, got {checks.shown(given)}")
    return positions


def _check_runs(runs: pd.DataFrame, params: Parameters, positions: list[int]) -> None:
    checks.instance("runs", runs, pd.DataFrame)
    if words.network_label(runs.attrs):
        raise ValueError(
            "the flow is that of a well-mixed population, and these runs are on a network; "
            "plot_shares draws them"
        )
    columns = share_columns(params)
    found = strategy_columns(runs, None).strategies
    if not set(found) <= set(columns) <= set(runs):
        raise ValueError(f"runs must have the shares of params and no others: {listing(columns)}")
    three = [columns[position] for position in positions]
    if not runs[three].to_numpy().any():
        raise ValueError(f"runs must have a share above 0 in {listing(three)}, but no row does")
    ours = params.to_dict()
    theirs = ours | runs.attrs.get("parameters", {})
    other = [name for name in ours if name != "initial" and theirs[name] != ours[name]]
    if other:
        checks.warn(f"the runs differ from the flow under them in {', '.join(other)}")


def _draw_flow(ax: Axes, flow: ThreeLevels) -> None:
    across, up = np.linspace(0, 1, _GRID), np.linspace(1e-3, CORNERS[2, 1], _GRID)
    places = np.dstack([*np.meshgrid(across, up), np.ones((_GRID, _GRID))])
    shares = places @ np.linalg.inv(np.column_stack([CORNERS, np.ones(3)]))
    inside = (shares > 1e-6).all(axis=2)
    changes = np.array([flow.change(x) for x in shares[inside]])
    ax.fill(*CORNERS.T, facecolor="none", edgecolor="black", linewidth=0.8)
    fastest = np.abs(changes).max()
    if fastest < 1e-14:
        ax.text(0.5, 0.3, "every point is at rest", ha="center")
        return
    velocity = np.full((_GRID, _GRID, 2), np.nan)
    velocity[inside] = changes @ CORNERS / fastest
    width = 0.3 + 1.3 * np.nan_to_num(np.hypot(*velocity.transpose(2, 0, 1)))
    look = {"color": "0.6", "linewidth": width, "arrowsize": 0.8, "density": 1.1}
    ax.streamplot(across, up, *velocity.transpose(2, 0, 1), **look)
    ax.plot([], [], color="0.6", label=f"{words.MEAN_FIELD}\n(thicker is faster)")


def _draw_fixed_points(ax: Axes, flow: ThreeLevels) -> None:
    points = flow.fixed_points()
    look: Any = {"s": 36, "edgecolor": "black", "zorder": 5, "clip_on": False}
    for kind, colour in zip(KINDS, ("black", "white", "0.7"), strict=True):
        shares = [point.shares for point in points if point.kind == kind]
        if shares:
            ax.scatter(*(shares @ CORNERS).T, color=colour, label=f"fixed point, {kind}", **look)


def _runs_label(runs: pd.DataFrame, drawn: int, count: int, outside: float) -> str:
    label = "runs" if count > 1 else "run"
    if drawn < count:
        label = f"{drawn} of {count:,} runs"
    if runs.attrs.get("population_size"):
        label += f", {words.stated('population_size', runs.attrs['population_size'])}"
    if is_approximate(runs.attrs.get("engine")):
        label += f",\n{words.engine_label(runs.attrs['engine'])}"
    if outside > 0.005:
        label += f"\n(up to {outside:.0%} in other strategies)"
    return label


def _draw_runs(ax: Axes, runs: pd.DataFrame, columns: list[str]) -> None:
    keys = [name for name in ("point", "replicate") if name in runs]
    each = [run for _, run in runs.groupby(keys)] if keys else [runs]
    paths = []
    outside = 0.0
    for run in each[:_MOST_RUNS]:
        in_order = run.sort_values("generation") if "generation" in run else run
        shares = in_order[columns].to_numpy(float)
        outside = max(outside, 1 - shares.sum(axis=1).min())
        shares = shares[shares.any(axis=1)]
        if len(shares):
            kept = recorded_generations(len(shares) - 1, odd_stride(len(shares), _MOST_POINTS))
            paths.append(shares[kept] @ CORNERS / shares[kept].sum(axis=1, keepdims=True))
    label = _runs_label(runs, len(paths), len(each), outside)
    look: dict[str, Any] = {"color": style.MEASURED, "alpha": 0.75, "zorder": 3}
    ax.add_collection(LineCollection(paths, linewidth=0.7, label=label, **look))
    starts = np.reshape([path[0] for path in paths], (-1, 2))
    ax.scatter(starts[:, 0], starts[:, 1], 22, marker="s", label="start", **look)
