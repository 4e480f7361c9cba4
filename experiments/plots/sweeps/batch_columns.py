"""Which of a batch's columns go where in its plot."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import pandas as pd

from abm.support import checks
from experiments.batch.points import full_name
from experiments.batch.spec.spec import Spec

_MOST_LINES = 30
_MOST_PANELS = 16
_CLEAR_LINES = 10  # More have no colours of their own.
_SIZE = "population_size"


class PlottedColumns(NamedTuple):
    """The columns on the axes, and those that the user chose for lines and for panels."""

    x: str
    y: str | None  # Only a heat map has one.
    hue: str | None
    col: str | None


def plotted_columns(
    varied: Sequence[str],
    known: Collection[str],
    x: str | None = None,
    hue: str | None = None,
    col: str | None = None,
) -> PlottedColumns:
    """Check a user's choice among the `known` columns. Without `x`, take what else is `varied`."""
    x = _column("x", x, varied, known)
    hue = _column("hue", hue, varied, known)
    col = _column("col", col, varied, known)
    if x and x in (hue, col):
        raise ValueError(f"hue and col must differ from x, got {x!r} twice")
    if x:
        return PlottedColumns(x, None, hue, col)
    free = [name for name in varied if name not in (hue, col)]
    if len(free) > 1 and "engine" in free:  # Engines get a line or a panel each.
        free.remove("engine")
    if len(free) == 1:
        return PlottedColumns(free[0], None, hue, col)
    if len(free) == 2 and not hue:
        return PlottedColumns(free[0], free[1], None, col)
    if len(free) == 3 and _SIZE in free and not (hue or col):
        across, up = (name for name in free if name != _SIZE)
        return PlottedColumns(across, up, None, _SIZE)
    if not free:
        besides = " besides those in hue and col" if varied else ""
        raise ValueError(f"a plot needs a swept parameter, and this batch varies none{besides}")
    roles = zip(("x", "hue", "col"), varied, strict=False)
    example = ", ".join(f"{role}={name!r}" for role, name in roles)
    raise ValueError(f"this batch varies {', '.join(varied)}; say what goes where, as in {example}")


def size_unless_taken(hue: Any, col: Any) -> str | None:
    """Return the default `x` of steady states: N, unless the user has given it another role."""
    return None if _SIZE in map(full_name, (hue, col)) else _SIZE


def steady_columns(table: pd.DataFrame, varied: Sequence[str]) -> PlottedColumns:
    """Choose for steady states at several N: a heat map for each, a few lines, or other maps."""
    others = [name for name in varied if name not in (_SIZE, "engine")]
    of_panels = [name for name in varied if name not in others]
    if len(others) == 2 and len(table.drop_duplicates(of_panels)) <= _MOST_PANELS:
        return PlottedColumns(others[0], others[1], None, _SIZE)
    if not others or len(table.drop_duplicates(others)) <= _CLEAR_LINES:
        return PlottedColumns(_SIZE, None, None, None)
    richest = table[[*others, _SIZE]].nunique().nlargest(2).index
    across, up = (name for name in varied if name in richest)
    return PlottedColumns(across, up, None, None)


def check_plot(spec: Spec, x: str | None, hue: str | None, col: str | None) -> None:
    """Refuse, before a batch runs, a choice of columns that its plot would refuse."""
    titles = list(spec.design.labels) if spec.design else []
    known = [*spec.grid.column_types, *titles, *(f"label_{title}" for title in titles)]
    if spec.settings.measure.name == "steady_state" and "population_size" in spec.grid.varied:
        x = x or size_unless_taken(hue, col)
    plotted_columns(spec.grid.varied, known, x, hue, col)


def _column(role: str, name: Any, varied: Sequence[str], known: Collection[str]) -> str | None:
    """Return the column that a name or a symbol stands for."""
    if name is None:
        return None
    checks.instance(role, name, str)
    for spelling in (name, full_name(name)):
        if spelling in known:
            return spelling
    hint = checks.suggestion(name, known) or f"; this batch varies {', '.join(varied) or 'none'}"
    raise ValueError(
        f"{role} must name a parameter, an argument of the measure or a design's label, "
        f"got {checks.shown(name)}{hint}"
    )


class Layout(NamedTuple):
    """Where every point goes. No two share a line, a panel and a place on the axes."""

    x: str
    y: str | None
    by_line: list[str]
    by_panel: list[str]
    unshown: list[str]  # These vary too, but only along with what is shown, as in a design.


def layout_of(
    table: pd.DataFrame, varied: Sequence[str], chosen: PlottedColumns, has_lines: bool = True
) -> Layout:
    """Give lines, if there are any to give, or else panels to what else tells the points apart."""
    by_line = [chosen.hue] if chosen.hue else []
    by_panel = [chosen.col] if chosen.col else []
    shown = [name for name in chosen if name]
    unshown = []
    for name in varied:
        if name in shown:
            continue
        separates = table.duplicated([*shown, name]).sum() < table.duplicated(shown).sum()
        if separates or name == "engine":  # An engine may be an approximation, so it is named.
            shown.append(name)
            (by_line if has_lines and not chosen.y else by_panel).append(name)
        else:
            unshown.append(name)
    _require_few(table, by_line, _MOST_LINES, "lines")
    _require_few(table, by_panel, _MOST_PANELS, "panels")
    return Layout(chosen.x, chosen.y, by_line, by_panel, unshown)


def _require_few(table: pd.DataFrame, names: list[str], most: int, what: str) -> None:
    count = len(table.drop_duplicates(names)) if names else 1
    if count > most:
        raise ValueError(
            f"the values of {', '.join(names)} need {count:,} {what}, and a plot takes {most}; "
            "choose x, hue and col otherwise, or plot a selection from load_runs"
        )


def split(table: pd.DataFrame, names: Sequence[str]) -> list[pd.DataFrame]:
    """Return the rows for each combination of values in these columns, in the values' order."""
    if not names:
        return [table]
    return [rows for _, rows in table.groupby(list(names), dropna=False, observed=True)]
