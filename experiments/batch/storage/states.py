"""The files under states/, from which runs go on. Losing one costs time, and no result.

`ID.npz` has the ends of the runs in the part with that id, whose rows are in its trajectories.
`POINT-REPLICATE.npz` has one unfinished run, with its rows so far. Zip's checksums show damage.
"""

import contextlib
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abm.support import checks
from abm.version import __version__
from experiments import files
from experiments.batch.storage.result_files import ResultFile
from experiments.batch.tasks import PointRuns, SavedRun, TaskResult

STATES = "states"
# Earlier states do not name their burn-in.
_CAN_GO_ON = ("0.3.0", "0.4.0", "0.5.0", __version__)
_OF_A_PART = re.compile("[0-9a-f]{12}")
_OF_A_RUN = re.compile(r"([0-9a-f]{16})-(\d+)")


def _write(path: Path, states: Sequence[SavedRun | None], **arrays: Any) -> None:
    text = json.dumps([saved and [saved.generation, saved.state] for saved in states])
    path.parent.mkdir(exist_ok=True)
    with files.whole_file(path, follow_links=False) as temporary, temporary.open("wb") as file:
        np.savez(file, version=__version__, states=np.frombuffer(text.encode(), np.uint8), **arrays)


def _read(path: Path) -> list[SavedRun | None]:
    """Return nothing for a file that is missing or damaged, or whose states lack what is needed."""
    try:
        with path.open("rb") as file, np.load(file) as held:
            if held["version"] not in _CAN_GO_ON:
                return []
            rows = held["rows"]
            states = json.loads(held["states"].tobytes())
        return [state and SavedRun(state[0], state[1], rows) for state in states]
    except FileNotFoundError:
        return []
    except Exception:  # Zip and NumPy have a dozen errors for a file that is not as it was written.
        checks.warn(f"{path} is damaged; the runs that it saved begin again")
        return []


def write_ends(folder: Path, part_id: str, results: Sequence[TaskResult]) -> None:
    """Store where the runs of a part ended, in the order of its rows."""
    ends = [end for done in results for end in done.ends or [None] * len(done.runs.replicates)]
    if any(ends):
        _write(folder / STATES / f"{part_id}.npz", ends, rows=np.empty(0))


def read_ends(part: ResultFile) -> list[SavedRun | None]:
    """Return those ends, without their rows."""
    return _read(part.folder / STATES / f"{part.id}.npz")


def _path_of(folder: Path, point: str, replicate: int) -> Path:
    return folder / STATES / f"{point}-{replicate}.npz"


def write_unfinished(folder: Path, run: PointRuns) -> None:
    """Store a paused run, in place of any earlier state of it."""
    path = _path_of(folder, run.point.name, run.replicates[0])
    _write(path, run.starts, rows=run.starts[0].rows)


def read_unfinished(folder: Path, point: str, replicate: int) -> SavedRun | None:
    """Return a paused run."""
    return next(iter(_read(_path_of(folder, point, replicate))), None)


def unfinished_runs(folder: Path) -> list[tuple[str, int]]:
    """List the point and the replicate of each paused run."""
    matches = (_OF_A_RUN.fullmatch(path.stem) for path in (folder / STATES).glob("*.npz"))
    return sorted((match[1], int(match[2])) for match in matches if match)


def remove_unfinished(folder: Path, runs: Iterable[tuple[str, int]]) -> None:
    """Delete the pauses of runs that have been stored."""
    for run in runs:
        _path_of(folder, *run).unlink(missing_ok=True)


def remove_ends_but(folder: Path, parts: Iterable[ResultFile]) -> None:
    """Delete the ends of all other parts."""
    ids = {part.id for part in parts}
    for path in [*(folder / STATES).glob("*.npz")]:
        if _OF_A_PART.fullmatch(path.stem) and path.stem not in ids:
            path.unlink()
    with contextlib.suppress(OSError):  # It is not there, or not empty.
        (folder / STATES).rmdir()
