"""A table's header and the rows under it, from whichever kind of file they come."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from abm.support import checks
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
    checks.writable("a cell", cell)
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
