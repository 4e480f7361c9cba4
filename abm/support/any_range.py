"""Arithmetic for kernels that are compiled both for doubles and for `extended_range`.

Each function is chosen by the type of its first argument.
"""

import numpy as np

from abm.support import extended_range
from abm.support.jit import inline, real_or_complex


@inline
def _plus(x: float, y: float) -> float:
    return x + y


@inline
def _times(x: float, y: float) -> float:
    return x * y


@inline
def _over(x: float, y: float) -> float:
    return x / y


@inline
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for i in range(len(source)):
        target[i] += source[i] * factor


@inline
def _extended_product(x: float, y: complex) -> complex:
    return extended_range.times(extended_range.from_double(x), y)


@inline
def _scaled(x: float, y: complex) -> float:
    return extended_range.to_double(_extended_product(x, y))


plus = real_or_complex(_plus, extended_range.plus)
times = real_or_complex(_times, extended_range.times)
over = real_or_complex(_over, extended_range.over)
ratio = real_or_complex(_over, extended_range.ratio)  # As `over`, but the result is a double.
add_multiple = real_or_complex(_add_multiple, extended_range.add_multiple)
# These two multiply by an extended number. The result is of the first kind, or is extended.
scaled = real_or_complex(_scaled, extended_range.times)
extended_product = real_or_complex(_extended_product, extended_range.times)
