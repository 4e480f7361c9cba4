"""Read a design's table from an Excel workbook."""

import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from abm.support import checks
from experiments.batch.designs import tables
from experiments.batch.designs.header import HeaderRank, header_rank, no_header, under_header
from experiments.batch.designs.tables import Rows, Table
from experiments.decoding import UNPACKED, check_size
from experiments.files import EXCEL_ROWS
from experiments.text_tables import LINES_ABOVE_HEADER

OTHER_FORMAT = "it is a workbook or an archive that cannot be read; save it as CSV or .xlsx"
# openpyxl lists merged cells only if it loads every cell of a sheet into memory.
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


def _sheet_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """Yield a sheet's values. A formula that was never computed stays text, and is not empty."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state them wrongly.
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for computed, written in itertools.islice(both, EXCEL_ROWS):
        row = []
        for cell, formula in zip(computed, written, strict=True):
            value = formula if cell.value is None and cell.data_type == "n" else cell.value
            if isinstance(value, str):
                value = value.strip()
            row.append("" if value is None else value)
        yield row


def _fill_merged_cells(rows: Rows, sheet_xml: bytes) -> None:
    """Copy each merged cell's value down to its other rows. A workbook keeps it in the first."""
    from openpyxl.utils import range_boundaries

    copied = 0
    for merged in _MERGED_RANGE.findall(sheet_xml):
        left, top, _, bottom = range_boundaries(merged.decode())
        if len(rows.get(top, [])) < left:
            continue
        copied += bottom - top
        tables.check_extent(0, copied)
        for number in range(top + 1, bottom + 1):
            if number in rows:
                row = rows[number]
                row.extend([""] * (left - len(row)))
                row[left - 1] = rows[top][left - 1]


def _visible_sheets(data: bytes) -> dict[str, Rows]:
    from openpyxl.reader.excel import ExcelReader

    values = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    unpacked = sum(each.file_size for each in values.archive.infolist())
    check_size(unpacked, tables.MAX_MEGABYTES, UNPACKED)
    formulas = ExcelReader(io.BytesIO(data), read_only=True)
    with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
        values.read()
        formulas.read()
        files = {sheet.name: link.target for sheet, link in values.parser.find_sheets()}
        sheets = {}
        for sheet in values.wb.worksheets:
            if sheet.sheet_state == "visible":
                rows = tables.numbered(_sheet_rows(sheet, formulas.wb[sheet.title]))
                _fill_merged_cells(rows, values.archive.read(files[sheet.title]))
                sheets[sheet.title] = rows
    return sheets


def _best_header(rows: Rows, arguments: Collection[str]) -> tuple[int, HeaderRank] | None:
    ranked = []
    for number in itertools.islice(rows, LINES_ABOVE_HEADER):
        rank = header_rank(rows[number], arguments)
        if rank:
            ranked.append((number, rank))
    return max(ranked, key=lambda item: item[1], default=None)


def table_of_workbook(data: bytes, path: Path, arguments: Collection[str]) -> Table:
    """Return the table in the first visible sheet that has a header."""
    try:
        sheets = _visible_sheets(data)
    except (OSError, LookupError, SyntaxError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ValueError(OTHER_FORMAT) from None
    naming_parameters, header_rows = [], {}
    for title, rows in sheets.items():
        if best := _best_header(rows, arguments):
            number, rank = best
            naming_parameters.append(title)
            if rank.has_no_numbers:
                header_rows[title] = number
    if not header_rows:
        raise no_header(next(filter(None, sheets.values()), {}))
    first = next(iter(header_rows))
    if others := [title for title in naming_parameters if title != first]:
        checks.warn(
            f"{path}: the sheet {first!r} is read, and not {others[0]!r}, which names parameters "
            "too; to read another sheet, move it to the front"
        )
    return under_header(sheets[first], header_rows[first], arguments)
