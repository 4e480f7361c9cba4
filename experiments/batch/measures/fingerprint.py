"""Recognise a user's function by what it computes, in terms that are the same in every process.

A fingerprint covers the function's code, the code of its own module that it uses, and the contents
of every value that these are given or read. Two things are left out: a variable that the code
itself changes, such as a cache, and the code of other modules, which counts by its name. What a
library's decorator makes of a function counts as that function.

Stored batches hold fingerprints. So the rules of each release are kept as an *edition*, and what an
old edition says of a value must never change, unless it differed from one process to the next.
"""

import dis
import functools
import hashlib
import inspect
import itertools
import numbers
import re
import secrets
import sys
import types
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from abm.parameters import Parameters
from abm.parameters.descriptions import DEFAULTS, LATER_NAMES
from abm.parameters.own_game.game import Game

_EDITION_0_3, _EDITION_0_4, _LATEST_EDITION = range(3)
_TOO_LONG_TO_WRITE = 10**sys.int_info.default_max_str_digits  # In decimal, Python refuses.
_READING_METHODS = {"setdefault", "pop", "popleft"}  # These change a container, and read it too.
_CHANGING_METHODS = {
    *("append", "appendleft", "extend", "insert", "add", "update", "remove", "discard", "clear"),
    *_READING_METHODS,
}
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR", "LOAD_METHOD")
# Locks, open files, bars and the like hold no data.
_TOOL_MODULES = ("_thread", "threading", "queue", "_io", "logging", "tqdm", "itertools", "_pytest")
# Any other decorator may be the user's own, and is opened, since its arguments may change a result.
_LIBRARIES = {*sys.stdlib_module_names, "cachetools", "joblib", "mesa", "numba", "numpy", "scipy"}
# A parameter that came later leaves the text of `Parameters` as it was, while it has its default.
_LATER_DEFAULTS = "|".join(re.escape(f", {name}={DEFAULTS[name]!r}") for name in LATER_NAMES)


class Fingerprint(NamedTuple):
    """A function's digest. If anything is `incomparable`, no later digest will equal it."""

    digest: str
    incomparable: list[str]  # The types of the values whose contents could not be read.
    left_out: list[str]  # The variables that the code reads, and that the digest does not cover.
    former: Callable[[], list[str]]  # Finds the digests that the older editions give.


class _Uses(NamedTuple):
    """The names that code changes in place, as in `calls.append(1)`, and those that it reads."""

    changed: set[str]
    read: set[str]


def _steps(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a function and of those within it."""
    for step in dis.get_instructions(code):
        yield step
        if isinstance(step.argval, types.CodeType):
            yield from _steps(step.argval)


def _start_of(step: dis.Instruction) -> Any:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _uses_in(functions: list[types.FunctionType], edition: int) -> _Uses:
    stores = ("STORE_SUBSCR",) if edition == _EDITION_0_3 else ("STORE_SUBSCR", "STORE_SLICE")
    uses = _Uses(set(), set())
    for function in functions:
        steps = list(_steps(function.__code__))
        stored_at = {_start_of(step) for step in steps if step.opname in stores}
        for step, following in itertools.pairwise(steps):
            if step.opname not in _LOADS:
                continue
            method = following.argval if following.opname in _LOADS else None
            is_changed = method in _CHANGING_METHODS or _start_of(step) in stored_at
            if is_changed:
                uses.changed.add(step.argval)
            if not is_changed or method in _READING_METHODS:
                uses.read.add(step.argval)
    return uses


def _outside_values(function: types.FunctionType) -> tuple[dict[str, Any], list[str]]:
    """Return the enclosing and global variables that a function only reads, and the others."""
    code = function.__code__
    steps = list(_steps(code))
    assigned = {step.argval for step in steps if step.opname in ("STORE_DEREF", "STORE_GLOBAL")}
    read = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    values = {name: function.__globals__.get(name) for name in read}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    values |= dict(zip(code.co_freevars, cells, strict=True))
    only_read = {name: value for name, value in values.items() if name not in assigned}
    return only_read, [name for name in values if name in assigned]


def _is_bound_to_data(value: Any) -> bool:
    """Tell whether this is a built-in method that reads a container, as `{"a": 1}.get` does."""
    owner = getattr(value, "__self__", None) if inspect.isroutine(value) else None
    is_data = isinstance(owner, list | tuple | set | frozenset | Mapping | np.ndarray | str)
    return is_data and value.__name__ not in _CHANGING_METHODS


def _is_from(value: Any, module: str, kind: str) -> bool:
    """Do `isinstance` without importing a library that nobody uses."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))


def _wrapped_by_library(value: Any, edition: int) -> Any:
    """Return the function or the class that a library's decorator has made this from, or None."""
    if type(value).__name__ == "JitClassType":
        return value.__base__
    maker = type(value).__module__
    if edition < _LATEST_EDITION and not maker.startswith("numba."):
        return None
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, np.vectorize):
        return value.pyfunc
    if isinstance(value, types.FunctionType):  # Its `__module__` is copied from what it wraps.
        maker = value.__globals__.get("__name__", "")
    return getattr(value, "__wrapped__", None) if maker.partition(".")[0] in _LIBRARIES else None


def _beside_items(value: Any, module: str | None) -> Any:
    """Return what matters of a container and cannot be told from its items, or None."""
    if isinstance(value, pd.Series | pd.Index) and isinstance(value.dtype, pd.CategoricalDtype):
        return value.dtype.categories, value.dtype.ordered
    if isinstance(value, pd.MultiIndex):
        return value.names, value.levels
    if isinstance(value, defaultdict):
        return [value.default_factory]
    is_only_items = isinstance(value, tuple | list | Mapping) or not hasattr(value, "__dict__")
    is_own = type(value).__module__ == module != "builtins"
    return [type(value)] if is_only_items and is_own else None


def _contents_of(value: Any, edition: int) -> Any:
    """Return what matters of a value whose pickle changes when it is merely used, or None."""
    if _is_from(value, "networkx", "Graph"):
        nodes = [(node, data, list(value[node])) for node, data in value.nodes(data=True)]
        return nodes, list(value.edges(data=True)), value.graph
    if isinstance(value, pd.DataFrame):
        return value.index, value.columns, [column for _, column in value.items()]
    if isinstance(value, pd.Series | pd.Index):
        index = value.index if isinstance(value, pd.Series) else None
        return value.tolist(), str(value.dtype), value.name, index
    if _is_from(value, "scipy.sparse", "sparray") or _is_from(value, "scipy.sparse", "spmatrix"):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        all_axes = value.ndim > 2 and edition == _LATEST_EDITION
        places = entries.coords if all_axes else (entries.row, entries.col)
        return value.shape, *places, entries.data
    if type(value).__module__.startswith("scipy.stats") and hasattr(value, "random_state"):
        own = vars(value).items()
        return {name: each for name, each in own if not callable(each) or name == "dist"}
    if isinstance(value, range | PurePath):
        return str(value)
    return None


class _Describer:
    """Turns values into nested lists whose `repr` is the same in every process."""

    def __init__(self, module: str | None, edition: int) -> None:
        self._module = module
        self._edition = edition
        self._seen: set[int] = set()
        self.incomparable: list[str] = []
        self.left_out: list[str] = []

    def of(self, value: Any, only_items: bool = False) -> Any:
        """Describe any value."""
        if isinstance(value, np.ndarray) and value.dtype == object:
            return self.of(value.tolist())
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, int) and abs(value) >= _TOO_LONG_TO_WRITE:
            return hex(value)
        if value is None or isinstance(value, numbers.Number | str | bytes | Parameters):
            return value
        if isinstance(value, Game):
            return str(value)
        in_full = self._edition == _LATEST_EDITION and not only_items
        if in_full and (beside := _beside_items(value, self._module)):
            return [self.of(beside), self.of(value, only_items=True)]
        if isinstance(value, tuple | list):
            return [self.of(item) for item in value]
        if isinstance(value, Mapping) and len(value) > 1 and self._edition >= _EDITION_0_4:
            return ["in order", *map(self.of, value.items())]
        if isinstance(value, set | frozenset | Mapping):
            return self._in_any_order(value)
        if isinstance(value, types.CodeType):  # Comments, docstrings and lines play no part.
            steps = dis.get_instructions(value)
            idle = ("NOP", "EXTENDED_ARG")
            return [
                (step.opname, self.of(step.argval)) for step in steps if step.opname not in idle
            ]
        if isinstance(value, functools.partial):
            return [self.of(value.func), self.of(value.args), self._in_any_order(value.keywords)]
        if isinstance(value, types.MethodType):
            return self.of((value.__func__, value.__self__))
        if _is_bound_to_data(value) and self._edition >= _EDITION_0_4:
            return [_name_of(value), self.of(value.__self__)]
        if callable(wrapped := _wrapped_by_library(value, self._edition)):
            return self.of(wrapped)
        if isinstance(value, property):
            return self.of(value.fget)
        if id(value) in self._seen:
            return _name_of(value)
        if self._is_own(value):
            self._seen.add(id(value))
            return self._of_own(value)
        if isinstance(value, staticmethod | classmethod):
            return self.of(value.__func__)
        return self._of_foreign(value)

    def _in_any_order(self, values: Any) -> list[str]:
        items = values.items() if isinstance(values, Mapping) else values
        return sorted(repr(self.of(item)) for item in items)

    def _is_own(self, value: Any) -> bool:
        """Tell whether to follow a function, a class or its instance. A lambda has no name."""
        nameless = isinstance(value, types.FunctionType) and value.__name__ == "<lambda>"
        has_members = hasattr(value, "__dict__")
        return nameless or (has_members and getattr(value, "__module__", None) == self._module)

    def _of_own(self, value: Any) -> Any:
        if isinstance(value, types.FunctionType):
            defaults = self.of((value.__defaults__, value.__kwdefaults__))
            uses = _uses_in([value], self._edition)
            variables, assigned = _outside_values(value)
            self.left_out += assigned
            outside = [self._of_variable(*each, uses) for each in variables.items()]
            return [defaults, [self.of(value.__code__), outside]]
        cls = value if isinstance(value, type) else type(value)
        methods = [each for each in vars(cls).values() if isinstance(each, types.FunctionType)]
        uses = _uses_in(methods, self._edition)
        members = [
            [name, self._of_variable(name, each, uses)]
            for name, each in list(vars(value).items())  # Pickling a member can add another.
            if not name.startswith("__") or isinstance(each, types.FunctionType)
            # Since Python 3.14 annotations are a function, which leads into the class's insides.
            if not name.startswith("__annotate") or self._edition < _LATEST_EDITION
        ]
        return [*members, *self.of(value.__bases__ if value is cls else [cls])]

    def _of_variable(self, name: str, value: Any, uses: _Uses) -> Any:
        is_container = isinstance(value, list | set | Mapping | np.ndarray)
        if (is_container and name in uses.changed) or isinstance(value, np.random.Generator):
            if name in uses.read:
                self.left_out.append(name)
            return _name_of(value)
        return self.of(value)

    def _of_foreign(self, value: Any) -> Any:
        is_code = inspect.ismodule(value) or (callable(value) and hasattr(value, "__qualname__"))
        is_tool = type(value).__module__.partition(".")[0] in (*_TOOL_MODULES, "_abc")
        if is_code or is_tool or value is np.random.mtrand._rand:
            return _name_of(value)
        contents = _contents_of(value, self._edition)
        if contents is not None:
            return [_name_of(value), self.of(contents)]
        try:
            return [_name_of(value), joblib.hash(value)]
        except Exception:  # Pickling a stranger's object can raise anything.
            self.incomparable.append(type(value).__qualname__)
            return secrets.token_hex(8)


def _name_of(value: Any) -> str:
    return getattr(value, "__qualname__", type(value).__qualname__)


def _digest(description: Any) -> str:
    text = re.sub(f"({_LATER_DEFAULTS})(?=[,)])", "", repr(description))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _former_digests(function: Any, module: str | None) -> list[str]:
    return [_digest(_Describer(module, each).of(function)) for each in range(_LATEST_EDITION)]


def fingerprint_of(function: Any, module: str | None) -> Fingerprint:
    """Hash a function, following the code of `module`."""
    describer = _Describer(module, _LATEST_EDITION)
    digest = _digest(describer.of(function))
    former = functools.partial(_former_digests, function, module)
    return Fingerprint(digest, describer.incomparable, sorted(set(describer.left_out)), former)
