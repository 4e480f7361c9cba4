"""Read a file of limited size, and its text however an editor or a spreadsheet saved it."""

import codecs
import contextlib
import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from abm.support import checks

UNPACKED = "its unpacked content"
_WESTERN = "cp1252"
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encodings(data: bytes, given: str | None) -> list[str]:
    """Return the encodings to try. A mark at the file's start overrules the `given` one."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if given:
        return [given]
    if data.count(0) > len(data) // 4:  # UTF-16 without a mark: ASCII has a zero in each pair.
        return ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    return ["utf-8", _WESTERN]


def check_size(size: int, megabytes: int, what: str = "the file") -> None:
    """Refuse more than so many `megabytes`."""
    if size > megabytes * 10**6:
        raise ValueError(f"{what} is larger than the limit of {megabytes} MB; split it in parts")


def read_at_most(file: IO[bytes], megabytes: int, what: str = "the file") -> bytes:
    """Return all that is in an open file, which may be a pipe that has no end."""
    data = file.read(megabytes * 10**6 + 1)
    check_size(len(data), megabytes, what)
    return data


def read_bytes(path: Path, megabytes: int) -> bytes:
    """Return a file's content. Errors leave it to the caller to name the file."""
    with path.open("rb") as file:
        return read_at_most(file, megabytes)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make whatever goes wrong in reading `path` a ValueError that names it."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from None
    except MemoryError:
        raise ValueError(f"{path}: there is not enough memory to read it; split it") from None
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def checked_encoding(encoding: Any) -> str | None:
    """Check the name of a text encoding."""
    if encoding is None:
        return None
    try:
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise ValueError(
            f'encoding must be one that Python knows, such as "cp1251", "gbk" or "shift_jis", '
            f"got {checks.shown(encoding)}"
        ) from None
    return encoding


def text_and_guess(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """Return a file's text with plain line ends, and whether its encoding was only a guess.

    UTF-8, UTF-16 and UTF-32 show in the bytes. Without `encoding`, any other is guessed to be
    Windows-1252, which at least gets digits and English letters right.
    """
    for tried in _encodings(data, encoding):
        try:
            text = data.decode(tried).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n?", "\n", text), tried == _WESTERN and not encoding
    expected = encoding or "UTF-8, UTF-16 or Windows-1252"
    raise UnicodeError(f"it is not text in {expected}; save it as UTF-8")


def read_text(path: Path, megabytes: int) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    text, _ = text_and_guess(read_bytes(path, megabytes))
    return text
