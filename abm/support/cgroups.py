"""The limits that Linux control groups put on this process, as Slurm, systemd and Docker set them.

A limit on any parent of the process's own group binds it too. Dask and joblib read only the root
group, or for cores only the process's own, so they miss a Slurm job's limit.
"""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")
# The files of the limit and of the use, and the prefix in memory.stat, in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:  # Not Linux, or a controller that is not in use.
        return ""


@functools.cache
def _folders(controller: str) -> list[Path]:
    """Return the folders of this process's group and of its parents, as far as they are mounted."""
    groups = {}  # By controller. Version 2 has one group for all, which is listed under "".
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        groups.update(dict.fromkeys(controllers.split(","), Path(path)))
    folders = []
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[0] == "cgroup2":
            own = groups.get("")
        elif system[0] == "cgroup" and controller in system[-1].split(","):
            own = groups.get(controller)
        else:
            continue
        root, place = mount[3:5]  # A container mounts only its own part of the tree.
        inner = own.relative_to(root) if own and own.is_relative_to(root) else Path()
        folders += [place / each for each in (inner, *inner.parents)]
    return folders


@functools.cache
def core_limits() -> list[int]:
    """Return the processor time that each limited group allows, in cores, rounded up."""
    limits = []
    for folder in _folders("cpu"):
        text = _text(folder / "cpu.max") or " ".join(
            _text(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        )
        with contextlib.suppress(ValueError):  # No file, or "max".
            quota, period = map(int, text.split())
            if quota > 0:
                limits.append(math.ceil(quota / period))
    return limits


def memory_left(own_use: int) -> Iterator[int]:
    """Yield the bytes that each limited group has left, given that this process takes `own_use`."""
    for folder in _folders("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            if (limit := _text(folder / limit_file).strip()).isdecimal():
                stat = dict(line.split() for line in _text(folder / "memory.stat").splitlines())
                # Cached files count as used, but the system gives them up when memory is asked for.
                cached = sum(int(stat.get(f"{prefix}{x}_file", 0)) for x in ("active", "inactive"))
                yield int(limit) - max(int(_text(folder / use_file) or 0) - cached, own_use)
