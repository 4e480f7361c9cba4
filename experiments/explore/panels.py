"""What the page shows of a frame: the picture, its key, the numbers and some groups."""

import base64
import functools
import io
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.engines.tables import odd_stride, recorded_generations
from abm.game.play import play
from abm.game.pools import spans_of
from abm.parameters.labels import size_shares
from abm.parameters.parameters import Parameters, game_of, pools_of, rules_of
from abm.parameters.rows import SHARES, row_columns
from experiments.explore.live_run import Frame
from experiments.plots import style, words
from experiments.plots.shares import columns_of, in_the_key

_MOST_POINTS = 1500
_GROUPS_SHOWN = 4
_PIXELS_AN_INCH = 108  # Of the page. This makes the axes' text about as large as the page's.


@functools.lru_cache(4)
def _figure(share_colours: tuple[str, ...]) -> Figure:
    """Make the axes and empty curves, which all frames share: that halves a frame's cost."""
    figure = Figure()
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for ax, colours in ((top, share_colours), (bottom, (style.MEASURED,))):
        for colour in colours:
            ax.plot([], [], color=colour, zorder=3)
            ax.plot([], [], "--", color=colour, linewidth=0.8, alpha=0.55)
    top.set_ylabel("Share of the population")
    bottom.set(xlabel="Generation", ylabel=words.quantity_label("mean_payoff"))
    bottom.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
    bottom.ticklabel_format(axis="y", useOffset=False)
    return figure


def _by_column(params: Parameters, rows: np.ndarray) -> dict[str, np.ndarray]:
    by_size = size_shares(params, rows[:, SHARES])
    return dict(zip(row_columns(params), rows.T, strict=True)) | by_size


def picture(frame: Frame, focus: int | None, width: int, height: int, sharpness: float) -> str:
    """Draw the shares and the payoff to fill so many of the page's pixels, as a data URL.

    `focus` is a preferred size whose levels are shown in place of the sizes. Only one thread may
    call this.
    """
    setting = frame.setting
    shares = columns_of(setting.params).usual(focus)
    drawn = [*(share.column for share in shares), "mean_payoff"]
    png = io.BytesIO()
    inches = (np.array([width, height]) + 0.01) / _PIXELS_AN_INCH  # Pixels are rounded down.
    with style.theme():
        figure = _figure(tuple(share.colour for share in shares))
        figure.set_size_inches(*inches)
        top, bottom = figure.axes
        curves = [*top.lines, *bottom.lines]
        for rows, lines in ((frame.rows, curves[::2]), (frame.map_rows, curves[1::2])):
            kept = recorded_generations(len(rows) - 1, odd_stride(len(rows), _MOST_POINTS))
            values = _by_column(setting.params, rows[kept])
            for line, column in zip(lines, drawn, strict=True):
                line.set_data(kept * setting.record_every, values[column])
                line.set_marker("o" if len(frame.rows) == 1 else "")
        for ax in figure.axes:
            ax.relim()
            ax.autoscale(axis="y")
        top.set_ylim(0, min(top.get_ylim()[1], 1.02))
        _keep_ticks_short(bottom, _payoff_spread(setting.params))
        # Margins are fixed, so that frames do not jump, unless a tick is longer than 0.025.
        ticks = [*top.get_yticklabels(), *bottom.get_yticklabels()]
        characters = max(5, *(len(tick.get_text()) for tick in ticks))
        low = (0.4 + 0.09 * characters, 0.48) / inches
        high = 1 - (0.1, 0.08) / inches
        figure.subplots_adjust(low[0], low[1], high[0], high[1], hspace=0.12)
        end = frame.generation or setting.record_every * min(setting.records_per_frame, 50)
        _mark_generations(bottom, end, width)
        figure.savefig(png, format="png", dpi=_PIXELS_AN_INCH * sharpness)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _payoff_spread(params: Parameters) -> float:
    """Return the range of the game's payoffs as a share of their size: 0.01 for 99 to 100.

    The smaller it is, the more digits it takes to tell two payoffs apart. It is at most 1.
    """
    low, high = game_of(params).least, game_of(params).greatest
    return min((high - low) / max(-low, high), 1) if high > low else 1


def _keep_ticks_short(ax: Axes, spread: float) -> None:
    """Widen a range so narrow that its ticks would need more digits than matter in the game."""
    low, high = ax.get_ylim()
    middle = (low + high) / 2
    half = max((high - low) / 2, abs(middle) * spread / 100)
    ax.set_ylim(middle - half, middle + half)


def _mark_generations(ax: Axes, end: int, width: int) -> None:
    """Put ticks where their labels fit, which is not at the very edge."""
    locator = MaxNLocator(max(2, width // 110), steps=[1, 2, 5], integer=True)
    ticks = [tick for tick in locator.tick_values(0, end) if 0 <= tick <= end * (1 - 30 / width)]
    ax.set_xticks(ticks, [f"{tick:,.0f}" if end < 1e7 else f"{tick:.3g}" for tick in ticks])
    ax.set_xlim(0, end)


def facts(frame: Frame, focus: int | None) -> dict[str, Any]:
    """Return the text and the colours that go with the picture, as plain values."""
    params = frame.setting.params
    key = in_the_key(columns_of(params).usual(focus))
    return {
        "key": [{"label": share.label, "colour": to_hex(share.colour)} for share in key],
        "numbers": _numbers(frame),
        "groups": _groups(frame),
        "own_game": bool(params.game),
    }


def _numbers(frame: Frame) -> list[str]:
    params = frame.setting.params
    run = _by_column(params, frame.rows[-1:])
    the_map = _by_column(params, frame.map_rows[-1:])
    digits = 4 + int(-math.log10(_payoff_spread(params)))
    forms = {"mean_payoff": f"#.{digits}g", "cooperation": ".4f", "mean_size": ".4f"}
    lines = []
    for name, form in forms.items():
        if name in run:
            finite, infinite = (format(each[name][0], form).rstrip(".") for each in (run, the_map))
            lines.append(f"{words.quantity_label(name)} {finite}")
            if not frame.map_lags:
                lines[-1] += f" ({words.MEAN_FIELD}: {infinite})"
    return lines


def _groups(frame: Frame) -> list[list[dict[str, Any]]]:
    """Deal some groups from the latest record, and say how each member plays.

    Only one engine has groups of its own to show, so these come from a stream beside the run's.
    """
    params, size = frame.setting.params, frame.setting.population_size
    rules = rules_of(params)
    rng = np.random.default_rng([frame.setting.seed, frame.generation])
    counts = np.rint(frame.rows[-1, SHARES] * size).astype(np.int64)
    spans = spans_of(rules)
    pools = pools_of(params, size)
    if params.preferred_sizes:
        pools = np.array([counts[span].sum() for span in spans])
    groups = pools // rules.sizes
    if not groups.any():
        return []
    dealt = []
    for pool in rng.choice(len(groups), _GROUPS_SHOWN, p=groups / groups.sum()):
        ends = counts[spans[pool]].cumsum()
        ranks = np.sort(rng.choice(ends[-1], rules.sizes[pool], replace=False))
        dealt.append(_members(params, spans[pool], ends.searchsorted(ranks, "right")))
    return dealt


def _members(params: Parameters, span: slice, places: np.ndarray) -> list[dict[str, Any]]:
    """Describe a group, given its members' places among the strategies of their pool."""
    columns = columns_of(params)
    shares = columns.by_strategy(list(columns.strategies)[span])
    outcome = play(params, [shares[place].label for place in places])
    assert outcome.cooperation_rates is not None
    members = []
    for seat, place in enumerate(places):
        rate = outcome.cooperation_rates[seat]
        fate = f"gets {outcome.scores[seat]:.4g}" if params.game else f"cooperates in {rate:.0%}"
        stays = rate > 0.5
        if outcome.left_in_round is not None:
            left = int(outcome.left_in_round[seat])
            fate = {-1: "cooperates", 0: "never does"}.get(left, f"leaves in round {left}")
            stays = left < 0
        label, colour = shares[place].label, to_hex(shares[place].colour)
        members.append({"label": label, "colour": colour, "fate": fate, "stays": bool(stays)})
    return members
