"""Read a table in text: find its header, what separates its cells, and any names of its rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import pandas as pd

from abm.parameters.descriptions import PARAMETERS
from experiments.batch.designs import tables, titles
from experiments.batch.designs.tables import Rows, Table
from experiments.files import EXCEL_ROWS
from experiments.numerals import decimal_marks, is_numeral

# On a tie the comma comes last: in a table of one column it is a decimal comma.
_DELIMITERS = ";\t|,"
_COMMENT_MARK = re.compile(r"^[ \t]*#+[ \t]*(?=[\w\"])", re.MULTILINE)
_LONGEST_LINE = 1_000_000


class Header(NamedTuple):
    """The row of a text that holds the columns' titles."""

    row: int
    titles: list[str]
    delimiter: str  # That of the rows below it.


class Reading(NamedTuple):
    """One way to read a file's table."""

    table: Table
    doubt: str = ""  # What this reading assumes, if the file does not settle it.


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row, and none for a comment."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
        cells = [cell.replace("\u200b", "").strip() for cell in row]
        yield [] if _is_comment(cells, delimiter) else cells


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


def _is_comment(cells: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return cells[:1] == ["#"]
    return bool(cells) and cells[0].startswith("# ") and not any(cells[1:])


def _top(text: str) -> str:
    """Return the lines among which the header is looked for, and a few more."""
    return "\n".join(text[:_LONGEST_LINE].split("\n")[: tables.LINES_ABOVE_HEADER + 2])


def _best_row(text: str, delimiters: str, rank: Callable[[list[str]], Any]) -> Header | None:
    found = []
    for delimiter in delimiters:
        for number, row in tables.numbered(_split(text, delimiter)).items():
            if rank(row):
                found.append(Header(number, row, delimiter))
    best = max(found, key=lambda header: rank(header.titles), default=None)
    if best and best.delimiter == " " and not best.titles[-1]:  # The line ends in a space.
        return best._replace(titles=best.titles[:-1])
    return best


def _first_row(text: str, header: Header, delimiter: str) -> list[str]:
    rows = tables.numbered(_split(text, delimiter))
    return next((row for number, row in rows.items() if number > header.row), [])


def _with_delimiter_of_rows(text: str, header: Header, in_comment: bool) -> Header:
    """Let rows of plain numbers have another delimiter than their header, as NumPy's may have."""
    first = _first_row(text, header, header.delimiter)
    if len(first) != 1 or len(header.titles) == 1:
        return header
    if re.fullmatch(r"\d+[, ]\d+", first[0]) and not in_comment:  # It may be one number.
        return header
    for delimiter in _DELIMITERS + " ":
        cells = _first_row(text, header, delimiter)
        if len(cells) == len(header.titles) and all(map(is_numeral, cells)):
            return header._replace(delimiter=delimiter)
    return header


def find_header(text: str, rank: Callable[[list[str]], Any]) -> Header | None:
    """Return the row near the top whose cells `rank` highest. A false rank rules a row out.

    Spaces are tried only if no other delimiter gives a header, and comments only if no other line
    does, since a title or a comment may well mention the columns' names.
    """
    top = _top(text)
    without_comments = re.sub(_COMMENT_MARK.pattern + ".*", "", top, flags=re.MULTILINE)
    for lines, in_comment in [(without_comments, False), (_COMMENT_MARK.sub("", top), True)]:
        header = _best_row(lines, _DELIMITERS, rank) or _best_row(lines, " ", rank)
        if header:
            return _with_delimiter_of_rows(without_comments, header, in_comment)
    return None


def frame_of_text(text: str, known_title: str) -> pd.DataFrame:
    """Read a long table of numbers that has the column `known_title` beside others."""
    header = find_header(text, lambda row: known_title in row and len(row) - 1)
    if header is None:
        raise ValueError(f"no line names the column {known_title!r} beside others")
    first = _first_row(_top(text), header, header.delimiter)
    has_row_names = len(first) == len(header.titles) + 1 and first[-1] != ""
    names = ["", *header.titles] if has_row_names else header.titles
    words = {name for name, each in PARAMETERS.items() if each.column is str}
    kept = {index: name for index, name in enumerate(names) if name}
    frame = pd.read_csv(
        io.StringIO(text),
        sep=r"\s+" if header.delimiter == " " else header.delimiter,
        skiprows=header.row,
        header=None,
        names=range(len(names)),
        usecols=range(len(names)),
        dtype={index: str for index, name in kept.items() if name in words},
        decimal=_decimal_mark(text, header.delimiter),
        skipinitialspace=True,
        low_memory=False,
    )
    return frame[list(kept)].set_axis(list(kept.values()), axis=1).dropna(how="all")


def _decimal_mark(text: str, delimiter: str) -> str:
    """Return the mark that a long table's first and last rows use."""
    lines = _top(text).split("\n") + text[-_LONGEST_LINE:].split("\n")[-100:]
    cells = (cell.strip('" ') for line in lines for cell in line.split(delimiter))
    return "," if decimal_marks(cells, delimiter) == {","} else "."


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
    return (
        len(quoted_then_plain) == len(extra) and titles.parameter_named(table.titles[0]) is not None
    )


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
    if max(map(len, lines)) > _LONGEST_LINE:
        raise ValueError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")


def readings_of_text(text: str, arguments: Collection[str]) -> list[Reading]:
    """Return the ways to read a design's text: with names of rows, if possible, and without."""
    _check_size(text)
    if not re.search(f"[{_DELIMITERS}]", text):
        text = text.translate(str.maketrans("，；", ",;"))
    header = find_header(text, lambda row: titles.header_rank(row, arguments))
    if header is None:
        raise tables.no_header(tables.numbered(_split(_top(text), ",")))
    _check_quotes_close(text, header.delimiter)
    rows = tables.numbered(_split(text, header.delimiter)) | {header.row: header.titles}
    table = tables.under_header(dict(sorted(rows.items())), header.row, arguments)
    if header.delimiter == " ":
        _check_no_cell_is_missing(table.rows, len(header.titles))
    table = table._replace(delimiter=header.delimiter, quoted_names=_has_quoted_names(table, text))
    named = _with_row_names(table, text)
    return [named, Reading(table)] if named else [Reading(table)]
