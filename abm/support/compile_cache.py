"""A disk cache for compiled kernels that processes can share, and that is never stale.

numba's own checks only the file that defines a function, numbers its files without a lock, and
trusts their content. Here a file is named after everything that went into it, appears whole or not
at all, and carries a checksum. So there is no index to race for, and damage is only a miss.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, cast

import numba
import numpy as np

_CHECKSUM_BYTES = 32
_sources: dict[str, bytes] = {}  # The digest of each module with kernels, as it was imported.


def note_source(function: Any) -> None:
    """Remember the file of `function` as it is now, since it may be edited before compiling."""
    if function.__module__ not in _sources:
        path = Path(function.__code__.co_filename)
        _sources[function.__module__] = hashlib.sha256(path.read_bytes()).digest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _ingredients(value: Any, seen: set[int]) -> Iterator[bytes]:
    """Yield what compiled code takes from `value`: sources, constants and the names of fields.

    A function that stands for several kernels lists them in its attribute `stands_for`.
    """
    if isinstance(value, np.ndarray | np.generic):
        yield value.tobytes()
    elif isinstance(value, int | float | str):
        yield repr(value).encode()
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        yield repr(getattr(getattr(value, "instance_class", value), "_fields", "")).encode()
        yield from _ingredients(getattr(value, "stands_for", ()), seen)
        if isinstance(value, numba.types.BaseTuple):
            yield from _ingredients(tuple(cast(Any, value)), seen)
        function = getattr(value, "py_func", value)
        if hasattr(function, "__code__") and function.__module__ in _sources:
            yield _sources[function.__module__]
            yield from _ingredients(tuple(_globals_used(function)), seen)


def _globals_used(function: Any) -> Iterator[Any]:
    names = list(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        if not isinstance(value, ModuleType):
            yield value
        elif not value.__name__.startswith(("numpy", "numba", "math")):
            yield from (vars(value)[name] for name in names if name in vars(value))


def fingerprint(function: Callable[..., Any], argument_types: tuple[Any, ...] = ()) -> bytes:
    """Digest a kernel and every kernel and constant that it can reach, in whichever package."""
    return hashlib.sha256(b"\0".join(_ingredients((function, argument_types), set()))).digest()


def _folders_for(function: Callable[..., Any]) -> list[Path]:
    """Return where a kernel's files may be. Names follow content, so copies can share a folder."""
    first = Path(function.__code__.co_filename).with_name("__pycache__")
    if named := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        first = Path(named, "triggersim")
    of_the_user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [first, Path(of_the_user, "triggersim")]


class KernelFiles:
    """One kernel's files. They are read from any of its folders, even one that is read-only."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._folders = _folders_for(function)

    def writable_folder(self) -> Path | None:
        """Return the first folder that takes new files."""
        for folder in self._folders:
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        return None

    def _name(self, signature: Any, machine: Any) -> str:
        versions = (sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
        setting = repr((self._function.__module__, signature, machine, versions)).encode()
        types = tuple(getattr(signature, "args", signature))
        digest = hashlib.sha256(fingerprint(self._function, types) + _sources["jit"] + setting)
        return f"{self._function.__name__}-{digest.hexdigest()[:24]}.nbc"

    def load(self, signature: Any, machine: Any) -> Any:
        """Return the compiled code, or None if its file is missing or damaged."""
        name = self._name(signature, machine)
        for folder in self._folders:
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(data).digest() == checksum:
                    return pickle.loads(data)
        return None

    def save(self, signature: Any, machine: Any, data: bytes) -> None:
        """Store pickled code. On a full disk the next process just compiles again."""
        if (folder := self.writable_folder()) is None:
            return
        temporary = folder / f"{secrets.token_hex(8)}.tmp"
        with contextlib.suppress(OSError):
            try:
                temporary.write_bytes(hashlib.sha256(data).digest() + data)
                temporary.replace(folder / self._name(signature, machine))
            finally:
                temporary.unlink(missing_ok=True)


# These files say how kernels are compiled.
_sources["jit"] = b"".join(
    Path(__file__).with_name(f).read_bytes() for f in ("jit.py", "numba_internals.py")
)
