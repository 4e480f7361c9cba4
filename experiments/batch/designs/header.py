"""A design's header: which row it is, and which of its columns are parameters or labels."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from abm.parameters.descriptions import NEWEST_NAMES
from abm.support import checks
from experiments.batch.designs.tables import Rows, Table, check_extent, fractions_among
from experiments.batch.points import ALWAYS_OURS, NAMES, argument_named, full_name, is_parameter
from experiments.notation import is_stored_text
from experiments.numerals import is_numeral, tidy

# These hold for a whole batch, so no point can have its own.
_SETTINGS = ("seed", "replicates", "generations", "record_every", "burn_in", "measure")

_REMARKS = "(comment|description|label|name|note|remark)s?"
# What people, pandas, R, Mesa, EMA Workbench, BehaviorSpace and `load_design` call such columns.
_LABELS = re.compile(
    rf"({_REMARKS}|id|index|row|run|run_?id|run_number|scenario|policy|model|point|#|x|\.\.\.\d+"
    r"|unnamed:_\d+|level_\d+|\[run_number\]|\[step\])(\.\d+)?"
)
_DOT_BETWEEN_WORDS = re.compile(r"(?<=[a-zA-Z])\.(?=[a-zA-Z])")  # R's read.csv puts it for a space.


def _spelled_out(title: str) -> str:
    """Return a title in the form of a parameter's name, such as population_size for "N"."""
    return full_name(_DOT_BETWEEN_WORDS.sub("_", tidy(title)))


def parameter_named(title: str, arguments: Collection[str] = ()) -> str | None:
    """Return the parameter that a title names, or which of the measure's `arguments` it is."""
    if title in arguments:
        return title
    name = _spelled_out(title)
    if is_parameter(name, arguments):
        return name
    return None if _is_label(title) else argument_named(name, arguments)


def _is_label(title: str) -> bool:
    """Tell whether this is a usual title of a column that only names or describes a row."""
    return bool(_LABELS.fullmatch(_spelled_out(title)))


def is_remark(title: str) -> bool:
    """Tell whether this is a usual title of a column of words."""
    return bool(re.fullmatch(_REMARKS, _spelled_out(title)))


class HeaderRank(NamedTuple):
    """How well a row would do as the header. The row with the highest rank is taken."""

    has_no_numbers: bool
    parameters: int
    labels: int
    brevity: int  # Minus the number of cells.


def header_rank(row: list[Any], arguments: Collection[str] = ()) -> HeaderRank | None:
    """Rank a row as a design's header. A row that names no parameter has no rank."""
    words = [tidy(str(cell)) for cell in row if cell != ""]
    parameters = sum(parameter_named(word, arguments) is not None for word in words)
    if not parameters:
        return None
    has_no_numbers = not any(map(is_numeral, words))
    return HeaderRank(has_no_numbers, parameters, sum(map(_is_label, words)), -len(words))


def _filled(row: list[Any]) -> list[str]:
    return [str(cell) for cell in row if cell != ""]


def no_header(rows: Rows) -> ValueError:
    """Word the refusal of a table in which no row names a parameter."""
    if not rows:
        return ValueError("the table is empty")
    first_row = next(iter(rows.values()))
    first_word = re.split("[,;\t| ]", _filled(first_row)[0])[0]
    return ValueError(
        "no row names a parameter; add a header with a name for each column, such as N, n, T or "
        f"{', '.join(NAMES[:3])}; the table begins with {checks.shown(first_word)}"
        + checks.suggestion(first_word, NAMES)
    )


def _setting_in(rows: Rows, number: int, arguments: Collection[str]) -> str | None:
    """Return the name that a row sets, as in "n,4" or "n = 4", or "n" with 4 in the next row."""
    name, *value = re.split("[=:,;\t|]", ",".join(_filled(rows[number])), maxsplit=1)
    name = name.strip()
    if not (parameter_named(name, arguments) or _spelled_out(name) in _SETTINGS):
        return None
    full = _spelled_out(name)
    if full in NEWEST_NAMES and not is_stored_text(full, "".join(value)):
        return None  # A title, as "Game: stag hunt".
    below = "".join(_filled(rows.get(number + 1, [])))
    return name if any(value) or is_numeral(below) else None


def _check_above_header(rows: Rows, header_row: int, arguments: Collection[str]) -> None:
    """Refuse points and settings above the header, where they would have no effect."""
    above = {number: row for number, row in rows.items() if number < header_row}
    if any("min-pxcor" in row for row in above.values()):  # BehaviorSpace describes its world.
        return
    settings = {number: _setting_in(above, number, arguments) for number in above}
    listed = [f"{name} in row {number}" for number, name in settings.items() if name]
    if listed:
        raise ValueError(
            f"what is set above the header would have no effect: {', '.join(listed)}; move that "
            "to a column or to the spec, or begin the row with '# ' if it is only a remark"
        )
    for number, row in above.items():
        cells = _filled(row)
        if len(cells) > 1 and all(map(is_numeral, cells)):
            raise ValueError(
                f"row {number} holds numbers, but the header is below it, in row {header_row}"
            )


def under_header(rows: Rows, header_row: int, arguments: Collection[str]) -> Table:
    """Return the table under a header, without its comments and any repeats of the header."""
    _check_above_header(rows, header_row, arguments)
    header = rows[header_row]
    body = {number: row for number, row in rows.items() if number > header_row and row != header}
    if parameter_named(str(header[0]), arguments):  # Under a label, "# 1" is text.
        body = {number: row for number, row in body.items() if not str(row[0]).startswith("# ")}
    if not body:
        raise ValueError(f"there is no point below the header in row {header_row}")
    check_extent(len(body), 0)
    return Table([str(title) for title in header], body, header_row)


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
    if _spelled_out(title) in _SETTINGS:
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
        elif name in arguments and _spelled_out(title) in ALWAYS_OURS:
            raise ValueError(
                f"{where}: {title} could mean the parameter {parameter_named(title)} or the "
                "measure's argument; rename the argument"
            )
        elif name:
            found.names[index] = name
        elif title in asked or measured or _is_label(title):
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
