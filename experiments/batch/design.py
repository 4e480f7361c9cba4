"""Read a design: a table with a row for each point, whose columns are parameters or labels."""

import contextlib
import math
import os
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.parameters.descriptions import DEFAULTS, PARAMETERS
from abm.support import checks
from experiments.batch.cells import LABELS, REMARKS, Table
from experiments.batch.designs.decoding import naming
from experiments.batch.designs.sources import table_of_value, tables_of_file
from experiments.batch.points import NAMES, checked_value, full_name, known_name
from experiments.files import plain
from experiments.numerals import COUNTS, decimal_marks, is_numeral, number_from_text, tidy

_TOTALS = re.compile("(grand )?totals?:?|sum:?", re.IGNORECASE)
_SETTINGS = ("seed", "replicates", "generations", "record_every", "burn_in", "measure")
_EMPTY = ("", "NA", "NaN", "nan", "<NA>")
_NO_VALUE = ("n/a", "na", "none", "null")  # Under a label these are words like any other.
_OPTIONAL = ("payoffs", "group_mix", "tolerance")


class Design(NamedTuple):
    """A design's rows in their order, with any that repeat."""

    points: list[dict[str, Any]]  # Checked values, by the parameters' full names.
    labels: dict[str, list[Any]]  # The other columns, by their titles.
    places: list[str]  # Where each row stands, for messages.


def _cell(value: Any) -> Any:
    """Return None for an empty cell, and otherwise its text or a plain value."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str | Decimal):
        return None if str(value).strip() in _EMPTY else str(value)
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return None if value is pd.NA or value is pd.NaT else plain(value)


def _column(table: Table, index: int) -> list[Any]:
    return [_cell(row[index]) if index < len(row) else None for row in table.rows.values()]


def _place(table: Table, row: int) -> str:
    return f"row {row}" if table.header_row else f"point {row}"


def _parameter(title: str, where: str) -> str:
    if is_numeral(title):
        raise ValueError(
            f"{where}: the header holds the number {title}; a design needs a column for each "
            "parameter, and a row for each point"
        )
    if full_name(title) in _SETTINGS:
        problem = f"{where}: {title} holds for the whole batch: move it from the design to the top"
    else:
        try:
            return known_name(title, where)
        except ValueError as error:
            problem = str(error).removesuffix(".")
    stop = "" if problem.endswith("?") else "."
    raise ValueError(
        f"{problem}{stop} To keep the column as a label, add labels = [{title!r}] to the spec"
    )


def _check_untitled(table: Table, index: int, leading: bool) -> None:
    """Refuse cells under no title, unless they are an index of the kind that pandas and R write."""
    for row, cell in zip(table.rows, _column(table, index), strict=True):
        fraction = isinstance(cell, str) and is_numeral(cell) and not cell.lstrip("-").isdecimal()
        if cell is not None and (fraction or not leading):
            raise ValueError(
                f"{_place(table, row)}, column {index + 1}: {checks.shown(cell)} is under no "
                "header; if a comma has split a number, write it as 0.5 or 1000, or save with "
                "semicolons"
            )


def _roles(table: Table, wanted: Sequence[str]) -> tuple[dict[int, str], dict[int, str]]:
    """Return the columns that hold parameters, and those that hold labels."""
    names: dict[int, str] = {}
    labels: dict[int, str] = {}
    titles, asked = [*map(tidy, table.titles)], [*map(tidy, (*wanted, *table.labels))]
    for index in range(max(map(len, [titles, *table.rows.values()]))):
        title = titles[index] if index < len(titles) else ""
        where = f"row {table.header_row}, " * bool(table.header_row) + f"column {index + 1}"
        # After [step], BehaviorSpace lists what it measured.
        measured = "[step]" in titles[:index] and full_name(title) not in NAMES
        if not title:
            _check_untitled(table, index, leading=not any(titles[:index]))
            if any(cell is not None for cell in _column(table, index)):
                labels[index] = "index"
        elif title in asked or measured or LABELS.fullmatch(full_name(title)):
            labels[index] = table.titles[index]
        elif (name := _parameter(title, where)) in names.values():
            raise ValueError(f"{where}: {name} is given twice; it has a column already")
        else:
            names[index] = name
    for index, title in labels.items():  # A title that repeats gets a number, as in pandas.
        taken = [other for column, other in labels.items() if column < index]
        choices = (title, *(f"{title}.{number + 1}" for number in range(len(taken))))
        labels[index] = next(choice for choice in choices if choice not in taken)
    if missing := [title for title in asked if title not in (*titles, *labels.values())]:
        hint = checks.suggestion(missing[0], titles)
        raise ValueError(f"labels names {missing[0]!r}, but there is no such column{hint}")
    if not names:
        raise ValueError("no column holds a parameter")
    return names, labels


def _is_number(name: str) -> bool:
    return name != "engine" and (name not in PARAMETERS or PARAMETERS[name].typed == "number")


def _value(name: str, cell: Any, marks: set[str]) -> Any:
    if isinstance(cell, str):
        if _is_number(name) or (name == "initial" and re.fullmatch(r"\d+,0+", cell)):
            cell = number_from_text(name, cell, marks)
        elif name in ("engine", "selection"):
            cell = re.sub("[ -]", "_", tidy(cell).strip('"').lower())
    return checked_value(name, cell)


def _when_empty(name: str, row: dict[str, Any], in_a_file: bool) -> Any:
    """Return the value of an empty cell, which must be one that its row has no use for."""
    if name in _OPTIONAL:
        return None
    # In Python, None for N can also go with an engine that is named outside the design.
    engine = row.get("engine", "" if in_a_file else "mean_field")
    if name == "population_size" and re.fullmatch("mean.field", str(engine).lower()):
        return None
    if name in ("temptation", "punishment") and row.get("payoffs") is not None:
        return DEFAULTS[name]
    raise ValueError(f"the cell is empty, and {name} needs a value")


def _points(table: Table, names: dict[int, str]) -> list[dict[str, Any]]:
    columns = {
        name: [None if str(cell).lower() in _NO_VALUE else cell for cell in _column(table, index)]
        for index, name in names.items()
    }
    numeric = (cell for name in filter(_is_number, columns) for cell in columns[name])
    marks = decimal_marks(tidy(cell) for cell in numeric if isinstance(cell, str))
    points = []
    for number, *cells in zip(table.rows, *columns.values(), strict=True):
        row, point = dict(zip(columns, cells, strict=True)), {}
        for index, name in names.items():
            try:
                if row[name] is None:
                    point[name] = _when_empty(name, row, in_a_file=bool(table.header_row))
                else:
                    point[name] = _value(name, row[name], marks)
            except (ValueError, TypeError) as error:
                where = f"{_place(table, number)}, column {index + 1} ({table.titles[index]})"
                raise type(error)(f"{where}: {error}") from None
        points.append(point)
    return points


def _label_values(cells: list[Any], from_text: bool) -> list[Any]:
    """Give a column of labels one type. Text becomes numbers only if nothing is lost, as in 007."""
    given = [cell for cell in cells if cell is not None]
    for kind in (int, float):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            if all(
                abs(kind(cell)) < 2**63
                and (from_text or not isinstance(cell, str))
                and str(cell) in (str(kind(cell)), str(int(kind(cell))))
                for cell in given
            ):
                return [None if cell is None else kind(cell) for cell in cells]
    return [None if cell is None else str(cell) for cell in cells]


def _split_number(table: Table, names: dict[int, str], labels: dict[int, str]) -> str:
    """Describe a row that is also right, and likelier, with a comma inside one of its numbers."""
    last = max([*names, *labels])
    if table.delimiter != "," or last not in labels:
        return ""
    numeric = [cell is not None and is_numeral(cell) for cell in _column(table, last)]
    if all(numeric) and not re.fullmatch(REMARKS, full_name(labels[last])):
        return ""
    for (number, cells), suspect in zip(table.rows.items(), numeric, strict=True):
        for index, name in names.items() if suspect else ():
            joined = ",".join(cells[index : index + 2])
            pattern = r"\d{1,3},\d{3}" if name in COUNTS else r"\d+,\d+([eE][+-]?\d+)?%?"
            if _is_number(name) and name != "group_size" and re.fullmatch(pattern, joined):
                return (
                    f"row {number}: a comma may have split the number {joined}, since {name} is "
                    f"read as {cells[index]} and {labels[last]} as {cells[last]!r}; if so, write "
                    "numbers as 0.5 or 1000, or save with semicolons"
                )
    return ""


def _row_of_totals(design: Design, row: int) -> str:
    words = (str(column[-1]) for column in design.labels.values())
    totals = next(filter(_TOTALS.fullmatch, words), None)
    return f"row {row} is labelled {totals!r}, and is run as a point too" if totals else ""


def _read(table: Table, wanted: Sequence[str], source: str) -> tuple[Design, str]:
    """Return the design, and any doubt about it."""
    if not table.rows:
        raise ValueError("there is no point in it")
    names, labels = _roles(table, wanted)
    design = Design(
        _points(table, names),
        {
            title: _label_values(_column(table, index), from_text=bool(table.delimiter))
            for index, title in labels.items()
        },
        [f"{source}, {_place(table, row)}" for row in table.rows],
    )
    doubt = table.doubt or _split_number(table, names, labels)
    return design, doubt or _row_of_totals(design, max(table.rows))


def _of_file(path: Path, wanted: Sequence[str]) -> Design:
    read, errors = [], []
    with naming(path):
        tables = tables_of_file(path)
        for table in tables:
            try:
                read.append(_read(table, wanted, str(path)))
            except (ValueError, TypeError) as error:
                errors.append(error)
            if read and not tables[0].doubt:
                break
        if not read:
            raise errors[0]
        if len(read) > 1:
            raise ValueError(
                "each row has one more cell than the header, and the last is empty, so the first "
                "could be a value or the row's name; give that column a title, such as id, or "
                "remove the delimiter that ends each row"
            )
    design, doubt = read[0]
    if doubt:
        checks.warn(f"{path}: {doubt}")
    return design


def checked_design(design: Any, folder: Path = Path(), labels: Sequence[str] = ()) -> Design:
    """Read a design from a file in `folder`, or from a table or a list of points in Python.

    `labels` are titles of columns to keep as labels, beside those that are known as such.
    """
    if taken := [title for title in labels if title in NAMES]:
        raise ValueError(f"labels cannot name the parameter {taken[0]}; rename that column")
    if isinstance(design, str | os.PathLike):
        return _of_file(folder / design, labels)
    table = table_of_value(design)
    try:
        return _read(table, labels, "design")[0]
    except (ValueError, TypeError) as error:
        raise type(error)(f"design, {error}") from None
