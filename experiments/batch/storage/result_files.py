"""The Parquet files of a batch.

A part is a file in runs/ and, if its runs have trajectories, one of the same name in trajectories/.
The name holds an id and the files' checksums, so damage shows without an index that could itself be
lost. The file in runs/ is written last, and so commits the part.

The parts whose runs have the manifest's `generations` are the batch's results. While a batch is
being lengthened, the longer ones wait under pending/. One change of the manifest then makes them
the results, wherever their files happen to be.
"""

import contextlib
import dataclasses
import hashlib
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from experiments import files
from experiments.batch.measures.columns import BUDGET_GIVEN
from experiments.batch.measures.measure import Measure
from experiments.batch.storage.schema import TABLES, common_schema, conformed, timing_names

PENDING = "pending"
# What stands in a name for the checksum of trajectories that are lacking.
_FAILED = "failed"
_ALONE = "alone"
_NAME = re.compile(rf"[0-9a-f]{{12}}-[0-9a-f]{{12}}-([0-9a-f]{{12}}|{_FAILED}|{_ALONE})\.parquet")
_ROW_GROUP = 2**17
_ODD = np.uint64(0x9E3779B97F4A7C15)


def as_numbers(names: Sequence[str]) -> np.ndarray:
    """Return points' names as 64-bit words."""
    return np.frombuffer(bytes.fromhex("".join(names)), ">u8").astype(np.uint64)


def run_keys(points: Sequence[str], replicates: np.ndarray) -> np.ndarray:
    """Give each run one word, from its point's name and its replicate number."""
    return as_numbers(points) + replicates.astype(np.uint64) * _ODD


def keys_of(runs: pa.Table) -> np.ndarray:
    """Return the `run_keys` of a table's rows."""
    return run_keys(runs["point"].to_pylist(), runs["replicate"].to_numpy())


def all_keys(keys: Iterable[np.ndarray]) -> np.ndarray:
    """Join some arrays of keys into a sorted one, which has each key once."""
    return np.unique(np.concatenate([np.empty(0, np.uint64), *keys]))


def among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Tell which of `values` are in a sorted array."""
    if not len(ordered):
        return np.zeros(len(values), bool)
    return ordered.take(np.searchsorted(ordered, values), mode="clip") == values


@dataclasses.dataclass(frozen=True)
class ResultFile:
    """One part: a file of runs, and its twin with their trajectories."""

    folder: Path
    name: str

    @property
    def id(self) -> str:
        """What stays the same when a part is rewritten."""
        return self.name[:12]

    @property
    def _checksums(self) -> dict[str, str]:
        return dict(zip(TABLES, self.name.removesuffix(".parquet").split("-")[1:], strict=True))

    @property
    def failed(self) -> bool:
        """Whether it records failed runs."""
        return _FAILED in self._checksums.values()

    @property
    def tables(self) -> list[str]:
        """The tables in which it has a file."""
        return [table for table, value in self._checksums.items() if value not in (_FAILED, _ALONE)]

    @cached_property
    def schema(self) -> pa.Schema:
        """The columns of its runs."""
        return pq.read_schema(self.path("runs"))

    @cached_property
    def timing(self) -> dict[str, int]:
        """The numbers of generations that its runs' measure takes."""
        first = self.read("runs", timing_names(self.schema.names)).slice(0, 1)
        return {name: value for name, (value,) in first.to_pydict().items()}

    @property
    def generations(self) -> int:
        """The length of its runs, or 0 if their measure takes none."""
        return self.timing.get("generations", 0)

    def path(self, table: str) -> Path:
        """Return the file of "runs" or "trajectories"."""
        waiting = self.folder / PENDING / table / self.name
        return waiting if waiting.exists() else self.folder / table / self.name

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Read one of its files."""
        with pq.ParquetFile(self.path(table)) as file:
            return file.read(columns, use_threads=False)

    def keys(self) -> np.ndarray:
        """Return the `run_keys` of its rows."""
        return keys_of(self.read("runs", ["point", "replicate"]))

    def advancement(self) -> tuple[int, float]:
        """Return what grows when a part is written anew: its columns, or its runs' budgets."""
        if pa.field(BUDGET_GIVEN, pa.float64()) not in self.schema:
            return len(self.schema), 0
        return len(self.schema), np.nansum(self.read("runs", [BUDGET_GIVEN])[BUDGET_GIVEN])

    def is_intact(self, table: str) -> bool:
        """Tell whether a file that it should have is there, and has its checksum."""
        if table not in self.tables:
            return True
        try:
            with self.path(table).open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            return False
        return digest.startswith(self._checksums[table])

    def remove(self) -> None:
        """Delete its files, first the one that commits it."""
        for table in TABLES:
            self.path(table).unlink(missing_ok=True)


class FolderContents(NamedTuple):
    """What a folder holds."""

    parts: list[ResultFile]
    damaged: list[Path]
    spare: list[ResultFile]  # Damaged, never committed, or replaced by a later copy.


def _parts_named_in(folder: Path) -> list[ResultFile]:
    names = set()
    for table in TABLES:
        for home in (folder / table, folder / PENDING / table):
            names |= {path.name for path in home.glob("*.parquet")}
    return [ResultFile(folder, name) for name in sorted(names) if _NAME.fullmatch(name)]


def scan(folder: Path, verified: Sequence[str] = TABLES) -> FolderContents:
    """Find the parts whose files in the `verified` tables are intact. Nothing is changed."""
    found = _parts_named_in(folder)
    committed = [part for part in found if part.path("runs").exists()]
    latest: dict[str, ResultFile] = {}  # By id. A rewrite that is cut off leaves two copies.
    damaged = []
    for part in committed:
        broken = [part.path(table) for table in verified if not part.is_intact(table)]
        if broken:
            damaged += broken
        elif part.id not in latest or part.advancement() > latest[part.id].advancement():
            latest[part.id] = part
    spare = [part for part in found if latest.get(part.id) != part]
    return FolderContents(list(latest.values()), damaged, spare)


def finished_keys(parts: Iterable[ResultFile]) -> np.ndarray:
    """Return the sorted keys of the runs that succeeded."""
    return all_keys(part.keys() for part in parts if not part.failed)


def schema_of(parts: Iterable[ResultFile], table: str, measure: Measure) -> pa.Schema:
    """Return the columns that hold all these parts' files of one table."""
    return common_schema(table, measure, [part.schema for part in parts])


def new_id() -> str:
    """Return the id of a new part."""
    return secrets.token_hex(6)


def write_part(
    folder: Path, tables: Mapping[str, pa.Table], part_id: str, failed: bool, pending: bool
) -> ResultFile:
    """Store the tables as a part, whole or not at all."""
    contents = {}
    for name, table in tables.items():
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, _ROW_GROUP, compression="snappy")
        contents[name] = sink.getvalue()
    sums = {table: hashlib.sha256(content).hexdigest()[:12] for table, content in contents.items()}
    last = sums.get("trajectories", _FAILED if failed else _ALONE)
    part = ResultFile(folder, f"{part_id}-{sums['runs']}-{last}.parquet")
    for name in reversed(contents):
        home = (folder / PENDING if pending else folder) / name
        home.mkdir(parents=True, exist_ok=True)
        with files.whole_file(home / part.name, follow_links=False) as temporary:
            temporary.write_bytes(contents[name])
    return part


def remove_leftovers(folder: Path, spare: Iterable[ResultFile]) -> None:
    """Delete half-written files, and parts that are of no more use."""
    for home in ("", "*/", f"{PENDING}/*/"):
        for leftover in [*folder.glob(f"{home}{files.UNFINISHED}*")]:
            leftover.unlink()
    for part in spare:
        part.remove()


def with_common_columns(parts: list[ResultFile], measure: Measure) -> list[ResultFile]:
    """Rewrite the parts that lack a column, which also upgrades those of earlier formats."""
    schemas = {table: schema_of(parts, table, measure) for table in TABLES}

    def rewritten(part: ResultFile) -> ResultFile:
        tables = {
            table: conformed(part.read(table), schemas[table], measure) for table in part.tables
        }
        pending = part.path("runs").parent.parent != part.folder
        new = write_part(part.folder, tables, part.id, part.failed, pending)
        if new != part:
            part.remove()
        return new

    return [part if part.schema == schemas["runs"] else rewritten(part) for part in parts]


def put_in_place(folder: Path, parts: list[ResultFile], generations: int) -> list[ResultFile]:
    """Leave in the two tables' folders just the manifest's parts, which have `generations`."""
    results = [part for part in parts if part.generations == generations]
    shorter = [part for part in parts if part.generations < generations]
    done = finished_keys(results if shorter else [])
    superseded = {part for part in shorter if part.failed or among(part.keys(), done).all()}
    remove_leftovers(folder, superseded)
    for part in results:
        for table in reversed(part.tables):
            if (path := part.path(table)).parent != folder / table:
                (folder / table).mkdir(exist_ok=True)
                path.replace(folder / table / part.name)
    for home in (*TABLES, ""):
        with contextlib.suppress(OSError):  # It is not there, or not empty.
            (folder / PENDING / home).rmdir()
    return [part for part in parts if part not in superseded]
