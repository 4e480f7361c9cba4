"""The layers of a plot over time: the runs, their spread, the map and its predicted band."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from abm.engines.tables import odd_stride, recorded_generations
from abm.parameters.labels import share_columns, size_columns, size_weights
from abm.parameters.parameters import Parameters
from abm.parameters.rows import SHARES, row_columns
from abm.support import checks
from experiments.plots import style, words
from experiments.plots.over_time.tables import MOST_POINTS, Runs
from experiments.plots.shares import Share, columns_of, in_the_key
from mean_field.dynamics.replicator import iterate, seconds_per_step
from mean_field.finite_size.noise.fluctuations import NoisePath, band_half_widths

_MOST_MAP_SECONDS = 15
_MOST_SPREADS = 3  # More shaded bands than this hide one another.
_DASHED: Any = {"linestyle": "--", "linewidth": 0.9}
_DOTTED: Any = {"linestyle": ":", "linewidth": 1.0}
_FAINT: Any = {"alpha": 0.35, "linewidth": 0.5}
_SHADED: Any = {"alpha": 0.2, "linewidth": 0}
# A label with this start stays out of Matplotlib's own legends. Ours explains each once, in grey.
_KEY = "_key: "


class Layers(NamedTuple):
    """What to draw. None leaves the choice to the plot."""

    mean: bool = True
    each_run: bool = False
    spread: bool | None = None
    mean_field: bool | None = None
    band: bool = False
    legend: bool = True

    @classmethod
    def checked(cls, given: Mapping[str, Any], without: Collection[str] = ()) -> "Layers":
        """Refuse a switch that this plot does not have, and a value that is no switch's."""
        names = [name for name in cls._fields if name not in without]
        for name, value in given.items():
            if name not in names:
                hint = checks.suggestion(name, [*names, "color", "label", "params"])
                raise TypeError(
                    f"this plot has no argument {name!r}{hint} (its layers: {', '.join(names)})"
                )
            if value is not None and not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, got {checks.shown(value)}")
        return cls(**{name: bool(value) for name, value in given.items() if value is not None})


class Comparison(NamedTuple):
    """Runs, and what theory says of them."""

    runs: Runs
    the_map: pd.DataFrame | None = None
    band: tuple[pd.DataFrame, pd.DataFrame] | None = None  # Its lower and upper edge.
    note: str = ""  # Why the map is left out.
    band_doubt: str = ""


def compared(runs: Runs, layers: Layers) -> Comparison:
    """Compute the theory that `layers` asks for, or say why there is none."""
    params, size = runs.params, runs.population_size
    times = runs.table["generation"]
    asked = layers.band or layers.mean_field
    objection = ""
    if runs.network:
        objection = (
            "is only for a well-mixed population, and these runs are on a network; spread=True "
            "shows their noise, and a plot of trajectory(...) on the same axes compares the two"
        )
    elif params is None or times.min() < 0:
        objection = (
            "needs the runs' parameters, and generations that count from their start; give "
            "params=Parameters(...)"
        )
    if objection and asked:
        raise ValueError(f"{'band' if layers.band else 'mean_field'}=True {objection}")
    if objection or params is None:
        return Comparison(runs)
    if runs.engine == "mean_field" or (layers.mean_field is False and not layers.band):
        return Comparison(runs)
    if layers.band and size is None:
        raise ValueError("band=True needs N; add it as in table.assign(population_size=1000)")
    first, last = int(times.min()), math.ceil(times.max())
    if not asked and last * seconds_per_step(params) > _MOST_MAP_SECONDS:
        return Comparison(runs, note=f"{words.MEAN_FIELD} left out:\ntoo long a run")
    every = odd_stride(last - first, MOST_POINTS)
    the_map = _map_between(params, first, last, every)
    shown = None if layers.mean_field is False else the_map
    if not (layers.band and size):
        return Comparison(runs, shown)

    path = NoisePath(params)
    path.record(first, max(first, 1))
    widths = _half_widths(params, path.record(last - first, every), size).set_axis(the_map.index)
    band = (the_map - widths, the_map + widths)
    return Comparison(runs, shown, band, band_doubt=path.validity.doubt(size) or "")


@functools.lru_cache(1)  # Settings that differ only in N or the engine have one map.
def _map_between(params: Parameters, first: int, last: int, every: int) -> pd.DataFrame:
    start = iterate(params, first, max(first, 1), first)[0][-1, SHARES]
    rows, _ = iterate(params, last - first, every, last - first, start=start)
    times = first + recorded_generations(last - first, every)
    return columns_of(params).with_sizes(pd.DataFrame(rows, times, row_columns(params)))


def _half_widths(params: Parameters, covariances: np.ndarray, size: int) -> pd.DataFrame:
    """Return half of the predicted band, for each strategy's and each preferred size's share."""
    widths = pd.DataFrame(band_half_widths(covariances, size), columns=share_columns(params))
    if params.preferred_sizes:
        sums = size_weights(params)[:, :-1]  # The last column is the mean size.
        widths[size_columns(params)[:-1]] = band_half_widths(sums.T @ covariances @ sums, size)
    return widths


def draw_shares(
    ax: Axes, shown: Comparison, layers: Layers, shares: Sequence[Share], label: str
) -> None:
    """Draw these shares. `label` follows each one's name in the legend."""
    if layers.spread is None:
        layers = layers._replace(spread=len(shares) <= _MOST_SPREADS and not layers.each_run)
    label = words.qualified(label, shown.runs.engine)
    named = in_the_key(shares)
    for share in shares:
        name = words.joined(words.typeset(share.label), label) if share in named else ""
        _draw(ax, shown, share.column, layers, share.colour, name)
    ax.set(xlabel="Generation", ylabel="Share of the population")
    ax.autoscale(axis="y")  # Earlier curves may have set the limits.
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    _explain(ax, shown, layers, solid="" if label else _what_is_drawn(shown.runs))


def draw_payoff(ax: Axes, shown: Comparison, layers: Layers, colour: Any, label: str) -> None:
    """Draw the mean payoff."""
    if layers.spread is None:
        layers = layers._replace(spread=not layers.each_run)
    label = words.qualified(label, shown.runs.engine) or _what_is_drawn(shown.runs)
    _draw(ax, shown._replace(band=None), "mean_payoff", layers, colour, label)
    ax.set(xlabel="Generation", ylabel="Mean payoff")
    _explain(ax, shown, layers)


def _what_is_drawn(runs: Runs) -> str:
    if runs.engine == "mean_field":
        return words.MEAN_FIELD
    label = f"mean of {runs.replicates:,} runs" if runs.replicates > 1 else "the run"
    return words.qualified(label, runs.engine)


def _draw(
    ax: Axes, shown: Comparison, column: str, layers: Layers, colour: Any, label: str
) -> None:
    table = shown.runs.table
    label = style.legend_label(label)
    by_time = table.groupby("generation")[column]
    if layers.mean:
        mean = by_time.mean()
        ax.plot(mean, color=colour, marker="o" if len(mean) == 1 else "", label=label)
    else:  # The legend must still say whose colour this is.
        ax.plot([], [], color=colour, label=label)
    if layers.each_run:
        each = table.pivot(index="generation", columns="run", values=column)
        lines = ax.plot(each.interpolate("index", limit_area="inside"), color=colour, **_FAINT)
        lines[0].set_label(_KEY + "single runs")
    if layers.spread and shown.runs.replicates > 1:
        low, high = by_time.quantile(0.025), by_time.quantile(0.975)
        key = _KEY + "middle 95% of the runs"
        ax.fill_between(low.index, low, high, color=colour, label=key, **_SHADED)
    if shown.the_map is not None:
        _draw_map(ax, shown.the_map[column], colour, shared=column == "mean_payoff")
    if shown.band is not None:
        key = _KEY + "predicted 95% band\n(linear-noise approximation"
        key += ";\nin doubt at this N)" if shown.band_doubt else ")"
        for edge in shown.band:
            ax.plot(edge[column], color=colour, label=key, **_DOTTED)
    ax.margins(x=0)


def _draw_map(ax: Axes, values: pd.Series, colour: Any, shared: bool) -> None:
    """Draw a curve of the map. One that several runs have in common is drawn once, in black."""
    key = _KEY + words.MEAN_FIELD
    if shared:
        points = np.column_stack([values.index, values])
        for line in ax.lines:
            if line.get_label() == key and np.array_equal(line.get_xydata(), points):
                line.set(color="black", zorder=3)
                return
    ax.plot(values, color=colour, label=key, **_DASHED)


def _explain(ax: Axes, shown: Comparison, layers: Layers, solid: str = "") -> None:
    """Make the legend from all that is on the axes, whoever drew it."""
    if not layers.legend:
        return
    handles = ax.get_legend_handles_labels()[0]
    if solid and layers.mean:
        handles.append(Line2D([], [], color=style.THEORY, label=solid))
    for artist in (*ax.collections, *ax.lines):
        if str(artist.get_label()).startswith(_KEY):
            handles.append(_in_grey(artist))
    if shown.note:
        handles.append(Line2D([], [], linestyle="", label=shown.note))
    style.legend(ax, handles)


def _in_grey(artist: Any) -> Line2D | Patch:
    """Return the legend's entry for a kind of line or shading."""
    label = artist.get_label().removeprefix(_KEY)
    if not isinstance(artist, Line2D):
        return Patch(color=style.THEORY, label=label, **_SHADED)
    entry = Line2D([], [])
    entry.update_from(artist)
    entry.set(color=style.THEORY, label=label)
    return entry
