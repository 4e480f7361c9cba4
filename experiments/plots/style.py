"""The look that all plots share: colours, the figure with its title and doubts, and legends."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.support import checks
from experiments.plots import words

# Quantities that are no strategy's.
MEASURED = "#332288"
THEORY = "#555555"
SECOND = "#AA4499"
DOUBT = "#D55E00"
# Curves that share an axis and are no strategy's, in order: Tol's muted set.
SERIES = (
    *(MEASURED, "#CC6677", "#117733", "#DDAA33", "#44AA99"),
    *(SECOND, "#88CCEE", "#882255", "#999933", "#888888"),
)

_TITLE_ID, _DOUBTS_ID = "setting", "doubts"  # These mark the texts that we wrote.
_TITLE_CHARACTERS, _DOUBT_CHARACTERS = 12, 15  # In an inch.
_DOUBT_LINE_INCHES = 0.14
_MOST_DOUBTS = 4
_INVISIBLE = "\N{ZERO WIDTH SPACE}"


def gradient(count: int) -> list[str]:
    """Return any number of colours that follow one another."""
    shades = mpl.colormaps["viridis"](np.linspace(0.95, 0.15, count))
    return [mpl.colors.to_hex(shade) for shade in shades]


def series_colours(count: int) -> list[str]:
    """Return colours for so many curves that are no strategy's."""
    return list(SERIES[:count]) if count <= len(SERIES) else gradient(count)


def unused_colours(ax: Axes) -> list[str]:
    """Return the colours of `SERIES`, with those that the axes do not have yet coming first."""
    used = {mpl.colors.to_hex(line.get_color()) for line in ax.lines}
    return sorted(SERIES, key=lambda colour: colour.lower() in used)


def checked_colours(color: Any, count: int = 1, what: str = "curves") -> list[str]:
    """Return `count` colours, from one for all or from one for each."""
    colours = [color] * count if mpl.colors.is_color_like(color) else color
    listed = isinstance(colours, list | tuple | np.ndarray) and len(colours) == count
    if not (listed and all(map(mpl.colors.is_color_like, colours))):
        several = f", or one for each of the {count} {what}" if count > 1 else ""
        raise ValueError(f"color must be a Matplotlib colour{several}, got {checks.shown(color)}")
    return [each if isinstance(each, str) else mpl.colors.to_hex(each, True) for each in colours]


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
    doubts: Sequence[str] = (),
    **sharing: Any,
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield the user's axes, or those of a new figure with a `title`. `doubts` show on both."""
    # A notebook's backend changes settings as it starts. Within the theme they would be undone.
    plt.draw_if_interactive()
    with theme():
        if ax is None:
            figure, grid = plt.subplots(
                rows, columns, figsize=size, layout="constrained", **sharing
            )
            axes = list(np.ravel(grid))
            title = words.wrapped(title, size[0] * _TITLE_CHARACTERS)
            figure.suptitle(title, fontsize="medium", gid=_TITLE_ID)
        else:
            axes = list(np.ravel(np.array(ax, object)))
            if len(axes) != rows * columns or not all(isinstance(each, Axes) for each in axes):
                raise ValueError(f"ax must be {rows * columns} Matplotlib axes, got {ax!r}")
            figure = axes[0].figure
            _keep_title_true(figure, title)
        yield figure, axes
        _show_doubts(axes[0], doubts)
    if "inline" in mpl.get_backend():
        figure.__dict__["_repr_mimebundle_"] = functools.partial(_close_once_shown, figure)


def _our_text(holder: Any, mark: str) -> Any:
    """Return the text with this mark among those of a figure or axes, or None."""
    return next((text for text in holder.texts if text.get_gid() == mark), None)


def _keep_title_true(figure: Any, added: str) -> None:
    """Strike from a title that we wrote whatever does not hold for a result that is added."""
    if title := _our_text(figure, _TITLE_ID):
        old_parts = re.split(r",\s|\n", title.get_text())
        new_parts = re.split(r",\s|\n", added)
        shared = ", ".join(part for part in old_parts if part in new_parts)
        title.set_text(words.wrapped(shared, figure.get_figwidth() * _TITLE_CHARACTERS))


def _close_once_shown(figure: Figure, **_formats: Any) -> None:
    """Close a figure that a notebook shows as a cell's value, or the cell's end shows it again."""
    if isinstance(figure, Figure):  # And not a part of one.
        plt.close(figure)


def doubts_of(result: Any, label: str | None = None) -> list[str]:
    """Return the doubts of a result or a table. A `label` says in each whose it is."""
    if isinstance(result, pd.DataFrame):
        found = [*result.attrs.get("doubts", ()), *result.get("doubt", ())]
    else:
        found = list(getattr(result, "doubts", ()))
    sentences = dict.fromkeys(each for each in found if isinstance(each, str))
    lead = f"In doubt ({label})" if label else "In doubt"
    return [f"{lead}: {words.literal(sentence)}" for sentence in sentences if sentence]


def _show_doubts(ax: Axes, doubts: Sequence[str]) -> None:
    """Write doubts under a figure of ours. A user's may have no room, so they go on its axes."""
    if not doubts:
        return
    doubts = list(dict.fromkeys(doubts))
    if len(doubts) > _MOST_DOUBTS + 1:
        more = len(doubts) - _MOST_DOUBTS
        doubts = [*doubts[:_MOST_DOUBTS], f"And {more:,} more doubts, which the result lists."]
    figure: Any = ax.figure
    is_ours = _our_text(figure, _TITLE_ID) is not None
    earlier = _our_text(figure if is_ours else ax, _DOUBTS_ID)
    paragraphs = [earlier.get_text()] if earlier and earlier.get_text() else []
    inches = (figure if is_ours else ax).bbox.width / figure.dpi
    added_lines = 0
    for doubt in doubts:
        paragraph = words.wrapped(doubt, inches * _DOUBT_CHARACTERS)
        if not any(paragraph in each for each in paragraphs):
            paragraphs.append(paragraph)
            added_lines += paragraph.count("\n") + 1
    text = "\n".join(paragraphs)

    look: Any = {"fontsize": "small", "color": "#9A3412", "gid": _DOUBTS_ID}
    if is_ours:
        figure.supxlabel(text, x=0.01, ha="left", **look)
        figure.set_figheight(figure.get_figheight() + added_lines * _DOUBT_LINE_INCHES)
    elif earlier:
        earlier.set_text(text)
    else:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        under_the_data = 0
        ax.text(0.01, 0.02, text, transform=ax.transAxes, bbox=box, zorder=under_the_data, **look)


def write_instead(ax: Axes, sentence: str) -> None:
    """Fill axes that have nothing to show with the sentence that says why."""
    text = words.wrapped(words.literal(words.as_sentence(sentence)), 60)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    ax.set_axis_off()


def error_bars(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return how far the intervals in `*_low` and `*_high` reach below and above a column."""
    below = table[name] - table[f"{name}_low"]
    above = table[f"{name}_high"] - table[name]
    return np.abs([below, above])


def draw_spans(ax: Axes, places: Any, lows: Any, highs: Any, colour: str) -> None:
    """Draw intervals that have no mean."""
    look: Any = {"color": colour, "alpha": 0.25, "linewidth": 5, "zorder": 1}
    ax.vlines(places, lows, highs, label="range, where the runs did not meet", **look)


def draw_favoured(ax: Axes, places: Any, values: Any, colour: str) -> None:
    """Mark the favoured one among several places."""
    look: Any = {"color": colour, "markersize": 11, "zorder": 4}
    ax.plot(places, values, "*", label=words.FAVOURED, **look)


def scale_for(ax: Axes, values: np.ndarray) -> None:
    """Use a logarithmic axis for rising values whose steps differ widely."""
    if len(values) < 2 or values[0] < 0:
        return
    steps = np.diff(values)
    least = values[values > 0][0]
    is_even = len(values) > 2 and steps.max() < 5 * steps.min()
    if is_even or values[-1] < 100 * least:
        return
    if values[0] > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=least)


def size_axis(ax: Axes, sizes: pd.Series) -> pd.Series:
    """Make a logarithmic axis for N, and return the sizes' places. ∞ has its own, on the right."""
    finite = sizes[np.isfinite(sizes)]
    for tick in ax.get_xticklabels():
        if tick.get_text() == "∞":  # An earlier result has fixed its place.
            beyond = tick.get_position()[0]
            if finite.max() >= beyond:
                raise ValueError("ax has N = ∞ where these sizes belong; draw the largest first")
            return sizes.clip(upper=beyond)
    ax.set_xscale("log")
    known = [*finite, *(ax.dataLim.intervalx if ax.lines else ())]
    least, most = min(known, default=1), max(known, default=1)
    ax.update_datalim([[least / 1.1, 0], [most * 1.1, 0]], updatey=False)  # One size has no width.
    if len(finite) == len(sizes):
        return sizes
    beyond = most * max((most / least) ** 0.25, 3)
    powers = range(math.ceil(math.log10(least)), math.floor(math.log10(most)) + 1)
    ticks = {10.0**power: f"$10^{{{power}}}$" for power in powers}
    if len(ticks) < 2:
        ticks = {size: f"{size:,.0f}" for size in finite}
    ax.set_xticks([*ticks, beyond], [*ticks.values(), "∞"])
    ax.set_xticks([], minor=True)
    return sizes.clip(upper=beyond)


def legend_label(text: str) -> str:
    """Return a label that legends show. Matplotlib hides one that starts with an underscore."""
    return _INVISIBLE + text if text.startswith("_") else text


def legend(ax: Axes, handles: Iterable[Any] | None = None, **options: Any) -> None:
    """Give each label one entry, by default to the right of the axes, where it hides nothing."""
    if handles is None:
        handles = ax.get_legend_handles_labels()[0]
    entries = {str(handle.get_label()): handle for handle in handles}
    if not entries:
        return
    if "loc" not in options:
        options |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    made = ax.legend(entries.values(), list(entries), fontsize="small", **options)
    for text in made.get_texts():
        text.set_text(text.get_text().removeprefix(_INVISIBLE))
