"""The ways to read a design's text as a table: with names of its rows, or without."""

import csv
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from experiments.batch.designs import tables
from experiments.batch.designs.header import header_rank, no_header, parameter_named, under_header
from experiments.batch.designs.tables import Rows, Table
from experiments.files import EXCEL_ROWS
from experiments.numerals import is_numeral
from experiments.text_tables import DELIMITERS, LONGEST_LINE, find_header, split_rows, top_lines


class Reading(NamedTuple):
    """One way to read a file's table."""

    table: Table
    doubt: str = ""  # What this reading assumes, if the file does not settle it.


def _check_quotes_close(text: str, delimiter: str) -> None:
    """Refuse a stray quote, which would make the rows after it a part of its cell."""
    lines = (text.replace("\t", " ") if delimiter == " " else text).rstrip().split("\n")
    dialect: Any = {"delimiter": delimiter, "skipinitialspace": True}
    reader = csv.reader(lines, **dialect)
    first = 0
    try:
        for _ in reader:
            if reader.line_num > first + 1:
                list(csv.reader(lines[first : reader.line_num], strict=True, **dialect))
            first = reader.line_num
    except csv.Error:
        raise ValueError(
            f"line {first + 1} opens a quote that does not close at the end of a cell; remove "
            'it, or put the cell in quotes and write "" for each quote within it'
        ) from None


def _check_no_cell_is_missing(rows: Rows, expected: int) -> None:
    for number, row in rows.items():
        if len(row) < expected:
            raise ValueError(
                f"row {number} has too few cells, and spaces do not show which one is missing; "
                "write NA for an empty cell, and put quotes around text that has spaces"
            )


def _has_quoted_names(table: Table, text: str) -> bool:
    """Tell whether the rows begin in quotes and also have cells outside them, as R's have."""
    lines = [line for line in text.split("\n")[table.header_row :] if line.startswith('"')]
    if len(lines) < len(table.rows):
        return False
    outside_quotes = re.sub('"[^"]*"', "", lines[0])
    return bool(re.search(r"\w", outside_quotes) or re.match(r'"\d+"', lines[0]))


def _has_extra_cell(table: Table, text: str) -> bool:
    """Tell whether each row has one more cell than the header, or had before it was trimmed.

    An editor may trim the tab or space before an empty last cell, in the last row or in all.
    """
    extra = [len(row) - len(table.titles) for row in table.rows.values()]
    if set(extra) == {1}:
        return True
    if table.delimiter not in "\t " or max(extra) > 1:
        return False
    if set(extra[:-1]) == {1}:
        return True
    # R quotes a row's name, and never the value of a parameter that is a number.
    quoted_then_plain = re.findall(r'^"[\d.]+"[\t ][\d.]', text, re.MULTILINE)
    return len(quoted_then_plain) == len(extra) and parameter_named(table.titles[0]) is not None


def _with_row_names(table: Table, text: str) -> Reading | None:
    """Read the table as R's write.table writes it, with no title over the rows' names."""
    names = [row[0] for row in table.rows.values()]
    if not (table.titles[0] and _has_extra_cell(table, text) and len(set(names)) == len(names)):
        return None
    named = table._replace(titles=["", *table.titles])
    if table.quoted_names:
        return Reading(named)
    if tables.fractions_among(names):
        return None
    counting = any(names == [str(first + k) for k in range(len(names))] for first in (0, 1))
    if table.delimiter == "," and any(map(is_numeral, names)) and not (counting and len(names) > 2):
        return None  # It is more likely that a comma has split a number.
    ends_in_space = table.delimiter == " " and next(iter(table.rows.values()))[-1] == ""
    if counting and not ends_in_space and (table.delimiter in "\t " or len(names) > 2):
        return Reading(named)
    doubt = "each row has one more cell than the header, so the first is taken as the row's name"
    return Reading(named, doubt)


def _check_size(text: str) -> None:
    lines = text.split("\n")
    if len(lines) > EXCEL_ROWS + 1:  # A spreadsheet may save all its empty rows.
        tables.check_extent(len(lines), 0)
    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError(f"a line is longer than the limit of {LONGEST_LINE:,} characters")


def readings_of_text(text: str, arguments: Collection[str]) -> list[Reading]:
    """Return the ways to read a design's text: with names of rows, if possible, and without."""
    _check_size(text)
    if not re.search(f"[{DELIMITERS}]", text):
        text = text.translate(str.maketrans("，；", ",;"))
    header = find_header(text, lambda row: header_rank(row, arguments))
    if header is None:
        raise no_header(tables.numbered(split_rows(top_lines(text), ",")))
    _check_quotes_close(text, header.delimiter)
    rows = tables.numbered(split_rows(text, header.delimiter)) | {header.row: header.titles}
    table = under_header(dict(sorted(rows.items())), header.row, arguments)
    if header.delimiter == " ":
        _check_no_cell_is_missing(table.rows, len(header.titles))
    table = table._replace(delimiter=header.delimiter, quoted_names=_has_quoted_names(table, text))
    named = _with_row_names(table, text)
    return [named, Reading(table)] if named else [Reading(table)]
