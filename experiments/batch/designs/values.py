"""Turn a design's cells into the values of its points and its labels."""

import re
from collections.abc import Collection
from typing import Any

from abm.parameters.descriptions import DEFAULTS, PARAMETERS
from experiments.batch.designs.header import Columns, is_remark
from experiments.batch.designs.tables import Table
from experiments.batch.points import NAMES, checked_value, is_parameter
from experiments.notation import ONE_UPDATE, is_one_update
from experiments.numerals import (
    COUNTS,
    decimal_marks,
    is_numeral,
    looks_like_number,
    number_from_text,
    tidy,
)

_NO_VALUE = ("n/a", "na", "none", "null")  # Under a label these are words like any other.
_OPTIONAL = {"tolerance"} | {name for name, default in DEFAULTS.items() if default is None}
_LISTS = ("strategies", "preferred_sizes")
_TOTALS = re.compile("(grand )?totals?:?|sum:?", re.IGNORECASE)


def _takes_numbers(name: str, arguments: Collection[str] = ()) -> bool:
    if name in PARAMETERS and is_parameter(name, arguments):
        return PARAMETERS[name].typed == "number"
    return name != "engine"


def _argument_value(name: str, cell: Any, marks: set[str], table: Table) -> Any:
    """Read a cell under one of the measure's own arguments. Text from Python stays as it is."""
    if not (isinstance(cell, str) and table.header_row):
        return cell
    if looks_like_number(cell):
        return number_from_text(name, cell, marks)
    return {"true": True, "false": False}.get(cell.lower(), cell)


def _parameter_value(name: str, cell: Any, marks: set[str]) -> Any:
    if is_one_update(name, cell):
        cell = ONE_UPDATE
    elif isinstance(cell, str):
        level_with_comma = name == "initial" and re.fullmatch(r"\d+,0+", cell)
        if _takes_numbers(name) or level_with_comma:
            cell = number_from_text(name, cell, marks)
        elif name in ("engine", "selection"):
            cell = re.sub("[ -]", "_", tidy(cell).strip('"').lower())
    elif name in _LISTS and isinstance(cell, int | float):  # A spreadsheet's list of one.
        cell = [cell]
    return checked_value(name, cell)


def _when_empty(name: str, row: dict[str, Any], in_a_file: bool) -> Any:
    """Return the value of an empty cell, which must be one that its row has no use for."""
    if name in _OPTIONAL or name not in NAMES:
        return None
    # In Python, None for N can also go with an engine that is named outside the design.
    engine = row.get("engine", "" if in_a_file else "mean_field")
    if name == "population_size" and re.fullmatch("mean.field", str(engine).lower()):
        return None
    has_own_payoffs = row.get("payoffs") is not None or row.get("game") is not None
    if name in ("temptation", "punishment") and has_own_payoffs:
        return DEFAULTS[name]
    raise ValueError(f"the cell is empty, and {name} needs a value")


def _cells_under(table: Table, index: int, of_a_parameter: bool) -> list[Any]:
    cells = table.column(index)
    if of_a_parameter:
        return [None if str(cell).lower() in _NO_VALUE else cell for cell in cells]
    if table.header_row:
        return cells
    given = [row[index] for row in table.rows.values()]  # In Python, "NA" is a word.
    return [raw if isinstance(raw, str) else cell for raw, cell in zip(given, cells, strict=True)]


def points_of(
    table: Table, names: dict[int, str], arguments: Collection[str]
) -> list[dict[str, Any]]:
    """Return each row's checked values, given the names that the table's columns hold."""
    ours = {name for name in names.values() if is_parameter(name, arguments)}
    columns = {name: _cells_under(table, index, name in ours) for index, name in names.items()}
    numeric_texts = []
    for name, cells in columns.items():
        if _takes_numbers(name, arguments):
            numeric_texts += [tidy(cell) for cell in cells if isinstance(cell, str)]
    marks = decimal_marks(numeric_texts, table.delimiter)
    points = []
    for number, *cells in zip(table.rows, *columns.values(), strict=True):
        row = dict(zip(columns, cells, strict=True))
        point = {}
        for index, name in names.items():
            try:
                if row[name] is None:
                    point[name] = _when_empty(name, row, in_a_file=bool(table.header_row))
                elif name in ours:
                    point[name] = _parameter_value(name, row[name], marks)
                else:
                    point[name] = _argument_value(name, row[name], marks, table)
            except (ValueError, TypeError) as error:
                where = f"{table.place(number)}, column {index + 1} ({table.titles[index]})"
                raise type(error)(f"{where}: {error}") from None
        points.append(point)
    return points


def _keeps_its_text(cell: Any, kind: type) -> bool:
    """Tell whether a cell reads the same as a number of this kind. "007" and "1.10" do not."""
    try:
        number = kind(cell)
        return abs(number) < 2**63 and str(cell) in (str(number), str(int(number)))
    except (ValueError, TypeError, OverflowError):
        return False


def label_values(table: Table, index: int) -> list[Any]:
    """Return a column of labels in one type: numbers if that loses nothing, and otherwise text."""
    cells = table.column(index)
    given = [cell for cell in cells if cell is not None]
    stored_as_text = not table.delimiter and any(isinstance(cell, str) for cell in given)
    kind: type = str
    if not stored_as_text:
        if all(_keeps_its_text(cell, int) for cell in given):
            kind = int
        elif all(_keeps_its_text(cell, float) for cell in given):
            kind = float
    return [None if cell is None else kind(cell) for cell in cells]


def doubt_about_commas(table: Table, columns: Columns) -> str:
    """Describe a row in which a comma may have split a number, and pushed a part into a label."""
    last = max([*columns.names, *columns.labels])
    if table.delimiter != "," or last not in columns.labels:
        return ""
    numeric = [cell is not None and is_numeral(cell) for cell in table.column(last)]
    if all(numeric) and not is_remark(columns.labels[last]):
        return ""  # A column of numbers, such as ids.
    for (number, cells), ends_in_number in zip(table.rows.items(), numeric, strict=True):
        if not ends_in_number:
            continue
        for index, name in columns.names.items():
            joined = ",".join(cells[index : index + 2])
            pattern = r"\d{1,3},\d{3}" if name in COUNTS else r"\d+,\d+([eE][+-]?\d+)?%?"
            if _takes_numbers(name) and name != "group_size" and re.fullmatch(pattern, joined):
                return (
                    f"row {number}: a comma may have split the number {joined}, since {name} is "
                    f"read as {cells[index]} and {columns.labels[last]} as {cells[last]!r}; if so, "
                    "write numbers as 0.5 or 1000, or save with semicolons"
                )
    return ""


def doubt_about_totals(table: Table, labels: dict[str, list[Any]]) -> str:
    """Describe a last row that seems to hold a spreadsheet's totals."""
    for column in labels.values():
        if _TOTALS.fullmatch(str(column[-1])):
            return f"row {max(table.rows)} is labelled {column[-1]!r}, and is run as a point too"
    return ""
