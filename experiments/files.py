"""Write files whole or not at all."""

import contextlib
import math
import os
import secrets
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLE_SUFFIXES = (".csv", ".parquet")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
UNFINISHED = ".unfinished-"  # Tools that read a folder of Parquet files pass over dotted names.


def require_writable(name: str, folder: Path) -> None:
    """Refuse a folder in which no file can be made."""
    try:
        tempfile.TemporaryFile(dir=folder).close()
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
    if path.parent != coming:
        require_writable(name, path.parent)
    try:
        if path.is_dir():
            raise ValueError(f"{name} must be a file, but {path} is a folder")
    except OSError as error:
        raise ValueError(f"{name}: cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is safely on disk."""
    path = path.resolve()
    temporary = path.with_name(UNFINISHED + secrets.token_hex(8))
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write CSV or Parquet, by suffix. Parquet keeps the table's `attrs`."""
    with whole_file(path) as temporary:
        write = table.to_csv if path.suffix.lower() == ".csv" else table.to_parquet
        write(temporary, index=False)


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
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
