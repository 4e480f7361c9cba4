"""Arithmetic on chances that are doubles, or else numbers of `extended_range`.

A kernel that uses these functions is compiled for the kind of number that it is given.
"""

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


plus = real_or_complex(_plus, extended_range.plus)
times = real_or_complex(_times, extended_range.times)
over = real_or_complex(_over, extended_range.over)
ratio = real_or_complex(_over, extended_range.ratio)  # As `over`, but the result is a double.
