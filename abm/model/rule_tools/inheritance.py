"""The arrays that offspring inherit: one value for each individual, along the first axis."""

from collections.abc import Mapping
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
        return np.repeat(array, size)
    if len(array) != size:
        raise ValueError(f"{name} must be one value or {size:,} values, got {len(array):,}")
    return array


def widened(array: np.ndarray, values: Any) -> np.ndarray:
    """Return `array`, or a copy of a wider type if `values` would be rounded or refused in it."""
    new = np.asarray(values)
    if array.dtype == object or array.dtype == new.dtype:
        return array
    if not {array.dtype.kind, new.dtype.kind} <= set("biufc"):
        return array.astype(object)
    if (
        array.dtype.kind in "iu"
        and new.dtype.kind in "iu"
        and (new.astype(array.dtype) == new).all()
    ):
        return array
    return array.astype(np.result_type(array, new), copy=False)


def replaced(array: np.ndarray, places: np.ndarray, values: Any) -> np.ndarray:
    """Return a copy of `array` with new values in some places."""
    result = widened(array, values).copy()
    result[places] = values
    return result
