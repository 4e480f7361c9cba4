"""Read a design: a table with a row for each point, whose columns are parameters or labels."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from abm.support import checks
from experiments import decoding
from experiments.batch.designs import sources, values
from experiments.batch.designs.header import columns_of
from experiments.batch.designs.readings import readings_of_text
from experiments.batch.designs.tables import Table

_OTHER_ENCODING = 'add its encoding to the spec, as in encoding = "cp1251"'


class Design(NamedTuple):
    """A design's rows in their order, with any that repeat."""

    points: list[dict[str, Any]]  # Checked parameters by their full names, and any arguments.
    labels: dict[str, list[Any]]  # The other columns, by their titles.
    places: list[str]  # Where each row stands, for messages.
    doubts: tuple[str, ...] = ()  # What may have been misread.


class _Request(NamedTuple):
    """What a spec says about its design."""

    source: str  # Its name in messages.
    labels: Sequence[str]
    arguments: Collection[str]


def _of_table(table: Table, request: _Request, doubt: str = "") -> Design:
    if not table.rows:
        raise ValueError("there is no point in it")
    columns = columns_of(table, request.labels, request.arguments)
    points = values.points_of(table, columns.names, request.arguments)
    labels = {title: values.label_values(table, index) for index, title in columns.labels.items()}
    places = [f"{request.source}, {table.place(row)}" for row in table.rows]
    doubts = [
        doubt,
        values.doubt_about_commas(table, columns),
        values.doubt_about_totals(table, labels),
    ]
    return Design(points, labels, places, tuple(filter(None, doubts)))


def _of_text(text: str, request: _Request) -> Design:
    """Return the design in the first reading that is sure, or in the only one that is valid."""
    designs, errors = [], []
    for table, doubt in readings_of_text(text, request.arguments):
        try:
            designs.append(_of_table(table, request, doubt))
        except (ValueError, TypeError) as error:
            errors.append(error)
            continue
        if not doubt:
            break
    if not designs:
        raise errors[0]
    if len(designs) > 1:
        raise ValueError(
            "each row has one more cell than the header, and the last is empty, so the first "
            "could be a value or the row's name; give that column a title, such as id, or "
            "remove the delimiter that ends each row"
        )
    return designs[0]


def _first_foreign_word(design: Design) -> str | None:
    """Return the first text in a design that is not ASCII, and so depends on the encoding."""
    columns = [design.labels, *design.labels.values(), *(each.values() for each in design.points)]
    words = (str(cell) for column in columns for cell in column)
    return next((word for word in words if not word.isascii()), None)


def _of_encoded_text(data: bytes, encoding: str | None, request: _Request) -> Design:
    try:
        text, guessed = decoding.text_and_guess(data, encoding)
    except UnicodeError as error:
        raise ValueError(f"{error}, or {_OTHER_ENCODING}") from None
    if not guessed:
        return _of_text(text, request)
    assumed = "is not UTF-8, so it is read as Windows-1252"
    try:
        design = _of_text(text, request)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{error} (the file {assumed}; if that is wrong, {_OTHER_ENCODING})"
        ) from None
    word = _first_foreign_word(design)
    if word is None:
        return design
    doubt = (
        f"it {assumed}, which gives {checks.shown(word)}; {_OTHER_ENCODING}, or "
        '"cp1252" if that text is right'
    )
    return design._replace(doubts=(*design.doubts, doubt))


def _of_file(path: Path, encoding: str | None, request: _Request) -> Design:
    with decoding.naming(path):
        data = sources.content_of(path)
        table = sources.typed_table(data, path, request.arguments)
        if table is None:
            return _of_encoded_text(data, encoding, request)
        _warn_of_unused_encoding(encoding)
        return _of_table(table, request)


def _warn_of_unused_encoding(encoding: str | None) -> None:
    if encoding:
        checks.warn("encoding has no effect, since the design is no file of text; drop it")


def checked_design(
    design: Any,
    folder: Path = Path(),
    labels: Sequence[str] = (),
    arguments: Collection[str] = (),
    encoding: str | None = None,
) -> Design:
    """Read a design from a file in `folder`, or from a table or a list of points in Python.

    Args:
        design: The file's name, or the table.
        folder: Where a relative name starts from.
        labels: Titles of columns to keep as labels, beside those that are known as such.
        arguments: The measure's own arguments. A column may set one, to numbers or to words.
        encoding: That of a text file, if it is none of Unicode's.
    """
    encoding = decoding.checked_encoding(encoding)
    if isinstance(design, str | os.PathLike):
        path = folder / Path(design).expanduser()
        read = _of_file(path, encoding, _Request(str(path), labels, arguments))
        for doubt in read.doubts:
            checks.warn(f"{path}: {doubt}")
        return read
    _warn_of_unused_encoding(encoding)
    table = sources.table_of_value(design, arguments)
    try:
        return _of_table(table, _Request("design", labels, arguments))
    except (ValueError, TypeError) as error:
        raise type(error)(f"design, {error}") from None
