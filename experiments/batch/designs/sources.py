"""Get a design's table from a file of text, Excel or Parquet, or from a value in Python."""

import gzip
import io
import itertools
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.support import checks
from experiments.batch import cells
from experiments.batch.cells import Table
from experiments.batch.designs.decoding import check_size, decoded, read_at_most, read_bytes
from experiments.batch.points import NAMES, full_name

MAX_MEGABYTES = 100
_UNPACKED = "its unpacked content"
_OTHER_FORMAT = "it is a workbook or an archive that cannot be read; save it as CSV or .xlsx"


def _of_frame(frame: pd.DataFrame) -> Table:
    """An index that says more than the rows' positions becomes the first columns."""
    cells.check_extent(len(frame), frame.size)
    positions = pd.RangeIndex(len(frame))
    index, columns = frame.index, [(str(title), values) for title, values in frame.items()]
    levels = [
        ("" if name is None else str(name), index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name not in frame.columns and (any(index.names) or not index.equals(positions))
    ]
    rows = zip(*(values.tolist() for _, values in levels + columns), strict=True)
    return Table(
        [title for title, _ in levels + columns],
        dict(enumerate(map(list, rows), 1)),
        labels=tuple(title for title, _ in levels if title and full_name(title) not in NAMES),
    )


def table_of_value(design: Any) -> Table:
    """Take a data frame, a record array, a list of points, or a mapping of columns."""
    if hasattr(design, "to_pandas"):  # Polars and Arrow.
        design = design.to_pandas()
    if isinstance(design, pd.DataFrame):
        return _of_frame(design)
    expected = "a file's name, a table with named columns, or points that all have the same keys"
    if isinstance(design, np.ndarray) and design.dtype.names:
        design = {name: design[name] for name in design.dtype.names}
    if isinstance(design, Mapping):
        titles = list(design)
        columns = [checks.sequence(f"the column {k}", design[k], "a list") for k in titles]
        if len({*map(len, columns)}) > 1:
            raise ValueError("the columns of design must all have the same length")
        rows = list(map(list, zip(*columns, strict=True)))
    else:
        points = checks.sequence("design", design, expected)
        points = [each._asdict() if hasattr(each, "_asdict") else each for each in points]
        if not all(isinstance(p, Mapping) and p.keys() == points[0].keys() for p in points):
            raise ValueError(
                f"design must be {expected}; to name an array's columns, write "
                'pandas.DataFrame(array, columns=["T", "P"])'
            )
        titles = list(points[0]) if points else []
        rows = [[point[title] for title in titles] for point in points]
    cells.check_extent(len(rows), len(rows) * len(titles))
    return Table([*map(str, titles)], dict(enumerate(rows, 1)))


def _of_parquet(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        size = file.metadata
        cells.check_extent(size.num_rows, size.num_rows * size.num_columns)
        groups = map(size.row_group, range(size.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), MAX_MEGABYTES, _UNPACKED)
        return _of_frame(file.read().to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it is a damaged Parquet file: {error}") from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """Yield a sheet's values. A formula that was never computed stays text, and is not empty."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for computed, written in itertools.islice(rows, cells.SHEET_ROWS):
        row = [
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(computed, written, strict=True)
        ]
        yield ["" if x is None else x.strip() if isinstance(x, str) else x for x in row]


def _sheets(data: bytes) -> dict[str, cells.Rows]:
    import openpyxl

    try:
        unpacked = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except zipfile.BadZipFile:
        raise ValueError(_OTHER_FORMAT) from None
    check_size(unpacked, MAX_MEGABYTES, _UNPACKED)
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: cells.numbered(_sheet_rows(sheet, formulas[sheet.title]))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except (OSError, LookupError, SyntaxError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ValueError(_OTHER_FORMAT) from None


def _of_workbook(data: bytes, path: Path) -> Table:
    """Take the first sheet that has a header."""
    sheets, headers = _sheets(data), {}
    for title, rows in sheets.items():
        top = itertools.islice(rows, cells.LINES_ABOVE_HEADER)
        fits = {number: cells.header_fit(rows[number]) for number in top}
        if fits and max(fits.values())[0]:
            headers[title] = max(fits, key=fits.__getitem__)
    if not headers:
        raise cells.no_header(next(filter(None, sheets.values()), {}))
    first, *others = headers
    if others:
        checks.warn(
            f"{path}: the sheet {first!r} is read, and not {others[0]!r}, which names parameters "
            "too; to read another sheet, move it to the front"
        )
    return cells.under_header(sheets[first], headers[first])


def _unzipped(data: bytes) -> bytes:
    """Unpack a .gz file, or the experiments in what EMA Workbench's save_results wrote."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            if not tarfile.is_tarfile(io.BytesIO(data)):
                return read_at_most(file, MAX_MEGABYTES, _UNPACKED)  # type: ignore[arg-type]
            with tarfile.open(fileobj=file) as archive:
                for member in archive:
                    if member.name == "experiments.csv" and (csv := archive.extractfile(member)):
                        return read_at_most(csv, MAX_MEGABYTES, _UNPACKED)
    except (OSError, EOFError, tarfile.TarError, zlib.error):
        pass
    raise ValueError(_OTHER_FORMAT)


def tables_of_file(path: Path) -> list[Table]:
    """Return the ways to read a file, the likeliest first. Its content tells its format."""
    data = read_bytes(path, MAX_MEGABYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(data)
    if data.startswith(b"PAR1"):
        return [_of_parquet(data)]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [_of_workbook(data, path)]
    return cells.readings(decoded(data))
