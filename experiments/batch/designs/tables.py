"""A table's header and the rows under it, from whichever kind of file they come."""

import math
import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from abm.support import checks
from experiments.batch.designs.titles import SETTINGS, parameter_named, spelled_out
from experiments.batch.points import NAMES
from experiments.files import plain
from experiments.numerals import is_numeral
from experiments.text_tables import LINES_ABOVE_HEADER

MAX_MEGABYTES = 100
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
_EMPTY = ("", "NA", "NaN", "nan", "<NA>")

Rows = dict[int, list[Any]]
"""The cells of each row that has any, by the row's number in a spreadsheet."""


class Table(NamedTuple):
    """A header and the rows under it. A cell is text, or a value if its source has types."""

    titles: list[str]
    rows: Rows
    header_row: int = 0  # 0 if the source has columns with names, and no row of them.
    delimiter: str = ""  # Only a text file has one.
    labels: tuple[str, ...] = ()  # Titles that the source marks as labels: a data frame's index.
    quoted_names: bool = False  # Whether each row begins in quotes, as R writes a row's name.

    def column(self, index: int) -> list[Any]:
        """Return a column's cells as text or plain values, and None for the empty ones."""
        return [_content(row[index]) if index < len(row) else None for row in self.rows.values()]

    def place(self, row: int) -> str:
        """Name a row for a message."""
        return f"row {row}" if self.header_row else f"point {row}"


def _content(cell: Any) -> Any:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str | Decimal):
        return None if str(cell).strip() in _EMPTY else str(cell)
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    return None if cell is pd.NA or cell is pd.NaT else plain(cell)


def check_extent(rows: int, cells: int) -> None:
    """Refuse a table that is too large for a batch's design."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise ValueError(
            f"the table is larger than the limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells; "
            "split it, or describe a grid under [sweep]"
        )


def numbered(lines: Iterable[list[Any]]) -> Rows:
    """Number the rows that are not empty."""
    rows = {}
    cells = 0
    for number, row in enumerate(lines, 1):
        if any(cell != "" for cell in row):
            rows[number] = row
            cells += len(row)
            check_extent(len(rows) - LINES_ABOVE_HEADER, cells)
    return rows


def fractions_among(names: list[Any]) -> list[str]:
    """Return those of the rows' supposed names that are fractions, and so more likely values.

    R names a copy of its row 1 "1.1". That counts as a name if row 1 is there too.
    """
    texts = [name for name in names if isinstance(name, str)]
    whole = {text for text in texts if text.lstrip("-").isdecimal() and text != "0"}
    fractions = [text for text in texts if is_numeral(text) and not text.lstrip("-").isdecimal()]
    return [text for text in fractions if text.partition(".")[0] not in whole]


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


def _filled(row: list[Any]) -> list[str]:
    return [str(cell) for cell in row if cell != ""]


def _setting_in(rows: Rows, number: int, arguments: Collection[str]) -> str | None:
    """Return the name that a row sets, as in "n,4" or "n = 4", or "n" with 4 in the next row."""
    name, *value = re.split("[=:,;\t|]", ",".join(_filled(rows[number])), maxsplit=1)
    name = name.strip()
    if not (parameter_named(name, arguments) or spelled_out(name) in SETTINGS):
        return None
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
