"""Sort a table's columns into parameters and labels."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from abm.support import checks
from experiments.batch.designs.tables import Table, fractions_among
from experiments.batch.designs.titles import SETTINGS, is_label, parameter_named, spelled_out
from experiments.batch.points import NAMES
from experiments.numerals import is_numeral, tidy


class Columns(NamedTuple):
    """What a table's columns hold, by their positions."""

    names: dict[int, str]  # The parameters' full names, and the measure's arguments.
    labels: dict[int, str]  # The titles of the labels.


def _unknown_title(title: str, arguments: Collection[str]) -> str:
    """Say what is wrong with a title, and how to mend it."""
    if is_numeral(title):
        return (
            f"the header holds the number {title}; a design needs a column for each parameter, "
            "and a row for each point"
        )
    as_label = f"To keep the column as a label, add labels = [{title!r}] to the spec"
    if spelled_out(title) in SETTINGS:
        return f"{title} holds for the whole batch: move it from the design to the top. {as_label}"
    known = [*NAMES, *arguments]
    hint = (
        checks.suggestion(title, [*known, "label", "note"])
        or f"; the parameters are {', '.join(known)}."
    )
    return f"there is no parameter {checks.shown(title)}{hint} {as_label}"


def _check_untitled(table: Table, index: int, leading: bool) -> None:
    """Refuse cells under no title, unless they come first and are names of rows."""
    cells = table.column(index)
    if not leading:
        stray = [cell for cell in cells if cell is not None]
    else:
        stray = [] if table.quoted_names else fractions_among(cells)
    if stray:
        row = list(table.rows)[cells.index(stray[0])]
        raise ValueError(
            f"{table.place(row)}, column {index + 1}: {checks.shown(stray[0])} is under no "
            "header; if a comma has split a number, write it as 0.5 or 1000, or save with "
            "semicolons"
        )


def _unused_title(title: str, taken: Collection[str]) -> str:
    """Number a title that repeats, as pandas does."""
    unused, number = title, 0
    while unused in taken:
        number += 1
        unused = f"{title}.{number}"
    return unused


def columns_of(table: Table, labels: Sequence[str], arguments: Collection[str]) -> Columns:
    """Find each column's role. `labels` are titles to take as labels, beside the usual ones."""
    width = max(len(row) for row in [table.titles, *table.rows.values()])
    titles = [tidy(title) for title in table.titles] + [""] * (width - len(table.titles))
    asked = [tidy(title) for title in (*labels, *table.labels)]
    found = Columns({}, {})
    for index, title in enumerate(titles):
        where = f"column {index + 1}"
        if table.header_row:
            where = f"row {table.header_row}, {where}"
        name = None if title in asked else parameter_named(title, arguments)
        measured = "[step]" in titles[:index]  # After it, BehaviorSpace lists what it measured.
        if not title:
            _check_untitled(table, index, leading=not any(titles[:index]))
            if any(cell is not None for cell in table.column(index)):
                found.labels[index] = _unused_title("index", found.labels.values())
        elif name in found.names.values():
            raise ValueError(f"{where}: {name} is given twice; it has a column already")
        elif name in arguments and parameter_named(title):
            raise ValueError(
                f"{where}: {title} could mean the parameter {parameter_named(title)} or the "
                "measure's argument; rename the argument"
            )
        elif name:
            found.names[index] = name
        elif title in asked or measured or is_label(title):
            found.labels[index] = _unused_title(table.titles[index], found.labels.values())
        else:
            raise ValueError(f"{where}: {_unknown_title(title, arguments)}")
    for title in asked:
        if title not in titles and title not in found.labels.values():
            hint = checks.suggestion(title, titles)
            raise ValueError(f"labels names {title!r}, but there is no such column{hint}")
        if title in found.names.values():
            raise ValueError(f"the label {title} has the name of another column; rename it")
    if not found.names:
        raise ValueError("no column holds a parameter")
    return found
