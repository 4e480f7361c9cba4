"""Small operations on the arrays that kernels work in."""

import math

import numpy as np

from abm.support.jit import inline

_CACHE_LINE_BYTES = 128


def private_zeros(shape: int | tuple[int, ...], dtype: type) -> np.ndarray:
    """Allocate an array that shares no cache line with another thread's."""
    margin = _CACHE_LINE_BYTES // np.dtype(dtype).itemsize
    length = math.prod(shape) if isinstance(shape, tuple) else shape
    padded: np.ndarray = np.zeros(length + 2 * margin, dtype)
    return padded[margin:-margin].reshape(shape)


@inline
def clear(array: np.ndarray) -> None:
    """Set every element of a vector to 0. This compiles faster than slice assignment."""
    for i in range(len(array)):
        array[i] = 0


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy a vector. Slice assignment would allocate, in case the two overlap."""
    for i in range(len(source)):
        target[i] = source[i]


@inline
def total(array: np.ndarray) -> float:
    """Return the sum of a vector, as a float."""
    result = 0.0
    for i in range(len(array)):
        result += array[i]
    return result
