"""Find the header of a table in text, and what separates its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from abm.parameters.descriptions import PARAMETERS
from experiments.numerals import decimal_marks, is_numeral

# On a tie the comma comes last: in a table of one column it is a decimal comma.
DELIMITERS = ";\t|,"
LINES_ABOVE_HEADER = 100
LONGEST_LINE = 1_000_000
_COMMENT_MARK = re.compile(r"^[ \t]*#+[ \t]*(?=[\w\"])", re.MULTILINE)


class Header(NamedTuple):
    """The row of a text that holds the columns' titles."""

    row: int
    titles: list[str]
    delimiter: str  # That of the rows below it.


def _is_comment(cells: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return cells[:1] == ["#"]
    return bool(cells) and cells[0].startswith("# ") and not any(cells[1:])


def split_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row, and none for a comment."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
        cells = [cell.replace("\u200b", "").strip() for cell in row]
        yield [] if _is_comment(cells, delimiter) else cells


def top_lines(text: str) -> str:
    """Return the lines among which the header is looked for, and a few more."""
    return "\n".join(text[:LONGEST_LINE].split("\n")[: LINES_ABOVE_HEADER + 2])


def _best_row(text: str, delimiters: str, rank: Callable[[list[str]], Any]) -> Header | None:
    found = []
    for delimiter in delimiters:
        for number, row in enumerate(split_rows(text, delimiter), 1):
            if rank(row):
                found.append(Header(number, row, delimiter))
    best = max(found, key=lambda header: rank(header.titles), default=None)
    if best and best.delimiter == " " and not best.titles[-1]:  # The line ends in a space.
        return best._replace(titles=best.titles[:-1])
    return best


def _first_row(text: str, header: Header, delimiter: str) -> list[str]:
    for number, row in enumerate(split_rows(text, delimiter), 1):
        if number > header.row and any(row):
            return row
    return []


def _with_delimiter_of_rows(text: str, header: Header, in_comment: bool) -> Header:
    """Let rows of plain numbers have another delimiter than their header, as NumPy's may have."""
    first = _first_row(text, header, header.delimiter)
    if len(first) != 1 or len(header.titles) == 1:
        return header
    if re.fullmatch(r"\d+[, ]\d+", first[0]) and not in_comment:  # It may be one number.
        return header
    for delimiter in DELIMITERS + " ":
        cells = _first_row(text, header, delimiter)
        if len(cells) == len(header.titles) and all(map(is_numeral, cells)):
            return header._replace(delimiter=delimiter)
    return header


def find_header(text: str, rank: Callable[[list[str]], Any]) -> Header | None:
    """Return the row near the top whose cells `rank` highest. A false rank rules a row out.

    Spaces are tried only if no other delimiter gives a header, and comments only if no other line
    does, since a title or a comment may well mention the columns' names.
    """
    top = top_lines(text)
    without_comments = re.sub(_COMMENT_MARK.pattern + ".*", "", top, flags=re.MULTILINE)
    for lines, in_comment in [(without_comments, False), (_COMMENT_MARK.sub("", top), True)]:
        header = _best_row(lines, DELIMITERS, rank) or _best_row(lines, " ", rank)
        if header:
            return _with_delimiter_of_rows(without_comments, header, in_comment)
    return None


def _decimal_mark(text: str, delimiter: str) -> str:
    """Return the mark that a long table's first and last rows use."""
    lines = top_lines(text).split("\n") + text[-LONGEST_LINE:].split("\n")[-100:]
    cells = (cell.strip('" ') for line in lines for cell in line.split(delimiter))
    return "," if decimal_marks(cells, delimiter) == {","} else "."


def frame_of_text(text: str, known_title: str) -> pd.DataFrame:
    """Read a long table of numbers that has the column `known_title` beside others."""
    header = find_header(text, lambda row: known_title in row and len(row) - 1)
    if header is None:
        raise ValueError(f"no line names the column {known_title!r} beside others")
    first = _first_row(top_lines(text), header, header.delimiter)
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
