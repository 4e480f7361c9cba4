"""The Parquet files of a batch.

A part is a file in runs/ and one of the same name in trajectories/. The name holds an id and the
two files' checksums, so damage shows without an index that could itself be lost. The file in runs/
is written last, and so commits the part. A part of failed runs has no trajectories.
"""

import hashlib
import re
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from experiments import files
from experiments.batch.schema import TABLES, schema, widened, width_of

_NAME = re.compile(r"([0-9a-f]{12})-([0-9a-f]{12})-([0-9a-f]{12}|failed)\.parquet")
_ROW_GROUP = 2**17


class Part(NamedTuple):
    """One part, by its file name."""

    folder: Path
    name: str

    @property
    def id(self) -> str:
        """What stays the same when a part is rewritten."""
        return self.name[:12]

    @property
    def failed(self) -> bool:
        """Whether it records failed runs."""
        return self.name.endswith("-failed.parquet")

    @property
    def width(self) -> int:
        """The largest group that it has columns for."""
        return width_of(pq.read_schema(self.path("runs")))

    def path(self, table: str) -> Path:
        """Return the file of "runs" or "trajectories"."""
        return self.folder / table / self.name

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Read one of its files."""
        with pq.ParquetFile(self.path(table)) as file:
            return file.read(columns, use_threads=False)

    def is_intact(self, table: str) -> bool:
        """Tell whether a file is there and has its checksum."""
        expected = self.name.removesuffix(".parquet").split("-")[1 + TABLES.index(table)]
        if expected == "failed":
            return True
        try:
            with self.path(table).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest().startswith(expected)
        except FileNotFoundError:
            return False

    def remove(self) -> None:
        """Delete its files, first the one that commits it."""
        for table in TABLES:
            self.path(table).unlink(missing_ok=True)


class Holdings(NamedTuple):
    """What a folder holds."""

    parts: list[Part]
    damaged: list[Path]
    spare: list[Part]  # Damaged, never committed, or replaced by a wider copy.


def scan(folder: Path, verified: Sequence[str] = TABLES) -> Holdings:
    """Find the parts whose files in the `verified` tables are intact. Nothing is changed."""
    names = {path.name for table in TABLES for path in (folder / table).glob("*.parquet")}
    found = [Part(folder, name) for name in sorted(names) if _NAME.fullmatch(name)]
    whole: dict[str, Part] = {}
    damaged = []
    for part in (part for part in found if part.path("runs").exists()):
        if broken := [part.path(table) for table in verified if not part.is_intact(table)]:
            damaged += broken
        elif part.id not in whole or part.width > whole[part.id].width:
            whole[part.id] = part
    return Holdings([*whole.values()], damaged, [p for p in found if whole.get(p.id) != p])


def write_part(folder: Path, tables: Mapping[str, pa.Table], part_id: str | None = None) -> Part:
    """Store the tables as a part, whole or not at all."""
    contents = {}
    for name, table in tables.items():
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, _ROW_GROUP, compression="snappy")
        contents[name] = sink.getvalue()
    sums = [
        hashlib.sha256(contents[t]).hexdigest()[:12] if t in contents else "failed" for t in TABLES
    ]
    part = Part(folder, "-".join([part_id or secrets.token_hex(6), *sums]) + ".parquet")
    for name in reversed(contents):
        (folder / name).mkdir(exist_ok=True)
        with files.whole_file(part.path(name)) as temporary:
            temporary.write_bytes(contents[name])
    return part


def tidy(folder: Path, held: Holdings, width: int) -> list[Part]:
    """Delete what will be computed again, and give all other parts the same columns."""
    for leftover in [path for at in ("", "*/") for path in folder.glob(f"{at}{files.UNFINISHED}*")]:
        leftover.unlink()
    for part in held.spare:
        part.remove()
    kept = []
    for part in held.parts:
        if not part.failed and part.width >= width:
            kept.append(part)
            continue
        if not part.failed:
            wider = {table: widened(part.read(table), schema(table, width)) for table in TABLES}
            kept.append(write_part(folder, wider, part.id))
        part.remove()
    return kept
