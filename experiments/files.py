"""Write files whole or not at all."""

import contextlib
import io
import math
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.parameters import Parameters
from abm.parameters.own_game.game import Game
from abm.parameters.strategies import MemoryOne
from abm.support import checks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLE_SUFFIXES = (".csv", ".parquet")
BATCH_TABLE_SUFFIXES = (*TABLE_SUFFIXES, ".xlsx")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
EXCEL_ROWS = 2**20
_EXCEL_CHARACTERS = 32_767
_EXCEL_COLUMNS = 2**14
UNFINISHED = ".unfinished-"  # Tools that read a folder of Parquet files pass over dotted names.


def full_path(path: str | os.PathLike[str]) -> Path:
    """Return a user's path so that no library or change of directory can give it another sense."""
    return Path(path).expanduser().absolute()


def require_writable(name: str, folder: Path) -> None:
    """Refuse a folder in which no file can be made."""
    trial = folder / (UNFINISHED + secrets.token_hex(8))
    try:  # On Windows, `tempfile` would try billions of names.
        trial.touch()
        trial.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"{name}: cannot write in the folder {folder}: {error.strerror}") from None


def make_folder(name: str, folder: Path) -> None:
    """Make sure that `folder` exists and can be written in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"{name}: cannot make the folder {folder}: {error.strerror}") from None
    require_writable(name, folder)


def check_target(
    name: str, path: Path | None, suffixes: Sequence[str], coming: Path | None = None
) -> None:
    """Refuse, before any work, a file that could not be written after it."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{name} must end in {' or '.join(suffixes)}, got {str(path)!r}")
    if full_path(path.parent) != coming:
        require_writable(name, path.parent)
    try:
        if path.is_dir():
            raise ValueError(f"{name} must be a file, but {path} is a folder")
    except OSError as error:
        raise ValueError(f"{name}: cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def whole_file(path: Path, follow_links: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is safely on disk.

    If `path` is a link, its target is replaced, or without `follow_links` the link itself.
    """
    if follow_links:
        path = path.resolve()
    temporary = path.with_name(UNFINISHED + secrets.token_hex(8))
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno:  # Name the user's file, and not the temporary one.
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write CSV, Parquet or Excel, by suffix. Parquet keeps the table's `attrs`."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        require_excel_size(len(table), len(table.columns))
    with whole_file(path) as temporary:
        if suffix == ".csv":
            _write_csv(table, temporary)
        elif suffix == ".xlsx":
            _write_workbook(table, temporary)
        else:
            table.to_parquet(temporary, index=False)


def require_excel_size(rows: int, columns: int = 0) -> None:
    """Refuse a table that Excel would cut short."""
    if rows >= EXCEL_ROWS or columns > _EXCEL_COLUMNS:
        raise ValueError(
            f"a sheet of Excel holds {EXCEL_ROWS - 1:,} rows and {_EXCEL_COLUMNS:,} columns, and "
            f"this table has {rows:,} rows; write .parquet or .csv"
        )


def _as_text(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def _write_csv(table: "pd.DataFrame", path: Path) -> None:
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "boolean"]):
        safe[name] = table[name].map(_as_text)
    # Excel takes a file for UTF-8 only if it begins with a mark. Plain ASCII needs none.
    words = [*table.columns, *table.select_dtypes(exclude="number").stack().unique()]
    encoding = "utf-8" if all(str(word).isascii() for word in words) else "utf-8-sig"
    safe.rename(columns=_as_text).to_csv(path, index=False, encoding=encoding)


def _write_workbook(table: "pd.DataFrame", path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("runs")

    def cell_for(value: Any) -> Any:
        too_long = isinstance(value, int) and abs(value) >= 10**15  # Excel keeps 15 digits.
        if not (isinstance(value, str) or too_long or value in (math.inf, -math.inf)):
            return value
        if len(str(value)) > _EXCEL_CHARACTERS:
            raise ValueError(
                f"a cell of Excel holds {_EXCEL_CHARACTERS:,} characters, and "
                f"{checks.shown(value)} has more; write .parquet or .csv"
            )
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        cell.data_type = "s"  # Otherwise "=1+1" would be a formula.
        return cell

    # What openpyxl leaves open after an error would print a traceback when it is collected.
    content = io.BytesIO()
    try:
        sheet.append([cell_for(name) for name in table.columns])
        for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
            sheet.append([cell_for(value) for value in row])
        book.save(content)
    except (OSError, ValueError):
        with contextlib.suppress(Exception):
            sheet.close()
        raise
    path.write_bytes(content.getvalue())


def write_picture(figure: "Figure", path: Path) -> None:
    """Write PNG, PDF or SVG, by suffix, and close the figure."""
    import matplotlib.pyplot as plt

    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with whole_file(path) as temporary, plt.rc_context({"pdf.fonttype": 42}):
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=200)
    plt.close(figure)


def plain(value: Any) -> Any:
    """Turn a result into what strict JSON holds. NaN and infinity become null."""
    if hasattr(value, "columns"):
        value = value.astype(object).where(value.notna(), None).to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Path | Game):
        return str(value)
    if isinstance(value, MemoryOne):
        return plain(vars(value))
    if isinstance(value, Parameters):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
