"""The arrays that offspring inherit: one value for each individual, along the first axis."""

import copy
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from abm.support import checks


def inherited_names(inherited: Any) -> tuple[str, ...]:
    """Read one name, several, or a mapping from names to their first values."""
    if isinstance(inherited, str):
        inherited = [inherited]
    elif not isinstance(inherited, Mapping):
        inherited = checks.sequence("inherited", inherited, 'names, such as ("tag",)')
    for name in inherited:
        if not (isinstance(name, str) and name.isidentifier() and not name.startswith("_")):
            raise ValueError(
                "inherited must hold names of attributes that begin with a letter, "
                f"got {checks.shown(name)}"
            )
    return tuple(dict.fromkeys(inherited))


def one_each(name: str, values: Any, size: int) -> np.ndarray:
    """Return a new array of `size` values, from as many or from a single one."""
    array = np.array(values)
    if array.dtype.kind in "SU":  # NumPy's own strings would cut longer ones short.
        array = array.astype(object)
    if array.ndim == 0:
        return unshared(np.repeat(array, size))
    if len(array) != size:
        raise ValueError(f"{name} must be one value or {size:,} values, got {len(array):,}")
    return unshared(array)


def unshared(array: np.ndarray) -> np.ndarray:
    """Replace each object that an array holds more than once by a copy, and return the array."""
    if array.dtype == object:
        seen = set()
        for place, value in np.ndenumerate(array):
            if id(value) in seen:
                array[place] = copy.deepcopy(value)
            seen.add(id(value))
    return array


def of_offspring(array: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Return the parents' values. Objects are copied, so that each offspring has its own."""
    values = np.asarray(array)[parents]
    if values.dtype == object:
        for place, value in np.ndenumerate(values):
            values[place] = copy.deepcopy(value)
    return values


def _fit(values: np.ndarray, dtype: np.dtype) -> bool:
    with np.errstate(invalid="ignore"):
        return values.dtype.kind in "biuf" and bool((values.astype(dtype) == values).all())


def widened(array: np.ndarray, values: Any) -> np.ndarray:
    """Return `array`, or a copy of a wider type if `values` would be rounded or refused in it."""
    array, new = np.asarray(array), np.asarray(values)
    if array.dtype == object or array.dtype == new.dtype:
        return array
    if not {array.dtype.kind, new.dtype.kind} <= set("biufc"):
        return array.astype(object)
    both_whole = array.dtype.kind in "iu" and new.dtype.kind in "iu"
    if both_whole and _fit(new, array.dtype):
        return array
    return array.astype(np.result_type(array, new), copy=False)


def replaced(array: np.ndarray, places: np.ndarray, values: Any) -> np.ndarray:
    """Return a copy of `array` with new values in some places."""
    result = widened(array, values).copy()
    result[places] = values
    return result


class _WholeNumbers(np.ndarray):
    """Inherited whole numbers, which a wider array replaces when a fraction is written to them.

    NumPy would turn `model.rate[:] = 0.25` into 0. Starting with floats would avoid that, but then
    inherited tags could not serve as indices.
    """

    home: tuple[dict[str, Any], str] | None = None  # Arrays that are made from this one have none.
    wider: np.ndarray | None = None

    def __setitem__(self, key: Any, values: Any) -> None:
        if self.wider is None and self.home and not _fit(np.asarray(values), self.dtype):
            holder, name = self.home
            if holder.get(name) is self:
                self.wider = holder[name] = widened(self, values)
        target = np.asarray(self) if self.wider is None else self.wider
        target[key] = values

    def fill(self, value: Any) -> None:
        self[...] = value

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return np.asarray(array)[()]  # What is computed from it is plain.

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def store(holder: dict[str, Any], name: str, array: np.ndarray) -> None:
    """Put an inherited array into a model's attributes or its `offspring`."""
    if array.dtype.kind in "biu":
        watched: Any = array.view(_WholeNumbers)
        watched.home = (holder, name)
        holder[name] = watched
    else:
        holder[name] = array


def first_arrays(model: Any, inherited: Any, taken: Container[str]) -> dict[str, np.ndarray]:
    """Check the `inherited` of a model, and return each name's values in generation 0."""
    arrays = {}
    for name in inherited_names(inherited):
        is_code = hasattr(getattr(type(model), name, None), "__get__")  # A method or a property.
        if is_code or name in taken:
            raise ValueError(f"{name!r} cannot be inherited, as the model or its agents use it")
        first = inherited[name] if isinstance(inherited, Mapping) else getattr(model, name, 0)
        arrays[name] = one_each(name, first, model.population_size)
    return arrays
