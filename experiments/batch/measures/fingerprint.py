"""Recognise a user's function by what it computes, in terms that are the same in every process.

A fingerprint covers the function's code, the code of its own module that it uses, and the contents
of every value that these are given or read. Two things are left out: a variable that the code
itself changes, such as a cache, and the code of other modules, which counts by its name.
Stored batches hold fingerprints, so the `former` description of a kind of value must never change.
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
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from abm.parameters import Parameters
from abm.parameters.descriptions import DEFAULTS, LATER_NAMES

_READING_METHODS = {"setdefault", "pop", "popleft"}  # These change a container, and read it too.
_CHANGING_METHODS = {
    *("append", "appendleft", "extend", "insert", "add", "update", "remove", "discard", "clear"),
    *_READING_METHODS,
}
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR", "LOAD_METHOD")
# Locks, open files, bars and the like hold no data.
_TOOL_MODULES = ("_thread", "threading", "queue", "_io", "logging", "tqdm", "itertools", "_pytest")
# A parameter that came later leaves the text of `Parameters` as it was, while it has its default.
_LATER_DEFAULTS = "|".join(re.escape(f", {name}={DEFAULTS[name]!r}") for name in LATER_NAMES)


class Fingerprint(NamedTuple):
    """A function's digest. If anything is `incomparable`, no later digest will equal it."""

    digest: str
    incomparable: list[str]  # The types of the values whose contents could not be read.
    left_out: list[str]  # The variables that the code reads, and that the digest does not cover.
    former: str  # What triggersim 0.3 gave, which missed a dict's order and a method's owner.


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


def _uses_in(functions: list[types.FunctionType], former: bool) -> _Uses:
    stores = ("STORE_SUBSCR",) if former else ("STORE_SUBSCR", "STORE_SLICE")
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


def _contents_of(value: Any) -> Any:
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
        return value.shape, entries.row, entries.col, entries.data
    if type(value).__module__.startswith("scipy.stats") and hasattr(value, "random_state"):
        own = vars(value).items()
        return {name: each for name, each in own if not callable(each) or name == "dist"}
    if isinstance(value, range | PurePath):
        return str(value)
    return None


class _Describer:
    """Turns values into nested lists whose `repr` is the same in every process."""

    def __init__(self, module: str | None, former: bool) -> None:
        self._module = module
        self._former = former
        self._seen: set[int] = set()
        self.incomparable: list[str] = []
        self.left_out: list[str] = []

    def of(self, value: Any) -> Any:
        """Describe any value."""
        if isinstance(value, np.ndarray) and value.dtype == object:
            return self.of(value.tolist())
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if value is None or isinstance(value, numbers.Number | str | bytes | Parameters):
            return value
        if isinstance(value, tuple | list):
            return [self.of(item) for item in value]
        if isinstance(value, Mapping) and len(value) > 1 and not self._former:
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
        if _is_bound_to_data(value) and not self._former:
            return [_name_of(value), self.of(value.__self__)]
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            return self.of(value.__wrapped__)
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
            uses = _uses_in([value], self._former)
            variables, assigned = _outside_values(value)
            self.left_out += assigned
            outside = [self._of_variable(*each, uses) for each in variables.items()]
            return [defaults, [self.of(value.__code__), outside]]
        cls = value if isinstance(value, type) else type(value)
        methods = [each for each in vars(cls).values() if isinstance(each, types.FunctionType)]
        uses = _uses_in(methods, self._former)
        members = [
            [name, self._of_variable(name, each, uses)]
            for name, each in vars(value).items()
            if not name.startswith("__") or isinstance(each, types.FunctionType)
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
        contents = _contents_of(value)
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


def fingerprint_of(function: Any, module: str | None) -> Fingerprint:
    """Hash a function, following the code of `module`."""
    describer = _Describer(module, former=False)
    digest = _digest(describer.of(function))
    former = _digest(_Describer(module, former=True).of(function))
    return Fingerprint(digest, describer.incomparable, sorted(set(describer.left_out)), former)
