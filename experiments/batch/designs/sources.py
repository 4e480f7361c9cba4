"""Get a design's table from a file of text, Excel or Parquet, or from a value in Python."""

import gzip
import io
import tarfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.support import checks
from experiments.batch.designs import tables
from experiments.batch.designs.header import parameter_named
from experiments.batch.designs.tables import Table
from experiments.batch.designs.workbooks import OTHER_FORMAT, table_of_workbook
from experiments.decoding import UNPACKED, check_size, read_at_most, read_bytes

_GZIP, _PARQUET = b"\x1f\x8b", b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # A zip file such as .xlsx, and the older .xls.


def _of_frame(frame: pd.DataFrame, arguments: Collection[str]) -> Table:
    """Take a data frame. An index that says more than the rows' positions comes first."""
    tables.check_extent(len(frame), frame.size)
    titles, columns = [], []
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        for level, name in enumerate(frame.index.names):
            if name not in frame.columns:
                titles.append("" if name is None else str(name))
                columns.append(frame.index.get_level_values(level).tolist())
    labels = tuple(title for title in titles if title and not parameter_named(title, arguments))
    for title, values in frame.items():
        titles.append(str(title))
        columns.append(values.tolist())
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(titles, dict(enumerate(rows, 1)), labels=labels)


def table_of_value(design: Any, arguments: Collection[str]) -> Table:
    """Take a data frame, a record array, a list of points, or a mapping of columns."""
    if hasattr(design, "to_pandas"):  # Polars and Arrow.
        design = design.to_pandas()
    if isinstance(design, pd.DataFrame):
        return _of_frame(design, arguments)
    expected = "a file's name, a table with named columns, or points that all have the same keys"
    if isinstance(design, np.ndarray) and design.dtype.names:
        design = {name: design[name] for name in design.dtype.names}
    if isinstance(design, Mapping):
        titles = list(design)
        columns = [checks.sequence(f"the column {k}", design[k], "a list") for k in titles]
        if len({len(column) for column in columns}) > 1:
            raise ValueError("the columns of design must all have the same length")
        rows = [list(row) for row in zip(*columns, strict=True)]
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
    tables.check_extent(len(rows), len(rows) * len(titles))
    return Table([str(title) for title in titles], dict(enumerate(rows, 1)))


def _of_parquet(data: bytes, arguments: Collection[str]) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        size = file.metadata
        tables.check_extent(size.num_rows, size.num_rows * size.num_columns)
        groups = map(size.row_group, range(size.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), tables.MAX_MEGABYTES, UNPACKED)
        return _of_frame(file.read().to_pandas(), arguments)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it is a damaged Parquet file: {error}") from None


def content_of(path: Path) -> bytes:
    """Return a file's bytes, unpacked if it is a .gz file or EMA Workbench's saved results."""
    data = read_bytes(path, tables.MAX_MEGABYTES)
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            if not tarfile.is_tarfile(io.BytesIO(data)):
                return read_at_most(file, tables.MAX_MEGABYTES, UNPACKED)  # type: ignore[arg-type]
            with tarfile.open(fileobj=file) as archive:
                for member in archive:
                    csv = archive.extractfile(member) if member.name == "experiments.csv" else None
                    if csv:
                        return read_at_most(csv, tables.MAX_MEGABYTES, UNPACKED)
    except (OSError, EOFError, tarfile.TarError, zlib.error):
        pass
    raise ValueError(OTHER_FORMAT)


def typed_table(data: bytes, path: Path, arguments: Collection[str]) -> Table | None:
    """Return the table in a Parquet file or a workbook, and None if the content is neither."""
    if data.startswith(_PARQUET):
        return _of_parquet(data, arguments)
    if data.startswith(_WORKBOOKS):
        return table_of_workbook(data, path, arguments)
    return None
