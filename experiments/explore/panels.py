"""The page's panels. SolaraViz redraws each after every frame."""

import io
from collections.abc import Callable
from typing import Any

import solara
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from experiments.explore.live import LiveModel
from experiments.plots import style
from experiments.plots.runs import Comparison, draw_payoff, draw_shares


def _picture(draw: Callable[[Axes, Comparison], None], model: LiveModel) -> Any:
    if model.problem:
        return solara.Text("")
    picture = io.BytesIO()
    with style.theme():
        figure = Figure((6.6, 3.9))
        figure.subplots_adjust(0.1, 0.13, 0.74, 0.97)  # Fixed, so frames are quick and steady.
        draw(figure.subplots(), model.frame.shown)
        figure.savefig(picture, format="png", dpi=120)
    return solara.Image(picture.getvalue(), width="100%", classes=["chart"])


def shares(model: LiveModel) -> Any:
    """The shares, the map and its band."""
    return _picture(draw_shares, model)


def payoff(model: LiveModel) -> Any:
    """The mean payoff and the map's."""
    return _picture(draw_payoff, model)


def _member(level: int, left_in_round: int, colour: str) -> str:
    fate = {-1: "cooperates", 0: "never does"}.get(left_in_round, f"left in round {left_in_round}")
    fill = "font-weight:600;background:#8883" if left_in_round < 0 else "opacity:.7"
    return (
        f'<td style="padding:3px 4px;line-height:1.2;border-left:6px solid {colour};{fill}">'
        f"s<sub>{level}</sub><br><small>{fate}</small></td>"
    )


def groups(model: LiveModel) -> Any:
    """Some of this generation's groups, a row each. The markup holds only our own numbers."""
    if model.problem:
        return solara.Text("")
    colours = [to_hex(colour) for colour in style.strategy_colours(model.params.group_size)]
    rows = (
        "".join(
            _member(k, left, colours[k])
            for k, left in zip(levels, outcome.left_in_round, strict=True)
        )
        for levels, outcome in model.frame.groups
    )
    table = (
        '<table style="border-spacing:3px;font-size:14px"><tr>'
        + "</tr><tr>".join(rows)
        + "</tr></table>"
    )
    heading = "<h3>Some of this generation's groups, a row each</h3>"
    return solara.HTML("div", heading + table, style="overflow-x:auto", classes=["groups"])


def numbers(model: LiveModel) -> Any:
    """The present values beside the map's, and anything that qualifies them."""
    if model.problem:
        return solara.Text("")
    frame = model.frame
    run, the_map = frame.latest
    lines = [
        f"{label} {run[name]:.4f} (the map: {the_map[name]:.4f})"
        for label, name in (("Mean payoff", "mean_payoff"), ("Cooperation", "cooperation"))
    ]
    children = [solara.Text(line) for line in lines] + [
        solara.Info(n, dense=True) for n in frame.notes
    ]
    return solara.Column(children, classes=["numbers"])
