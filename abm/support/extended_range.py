"""Numbers of at least 0 with the digits of a double, which neither underflow nor overflow.

Such a number is mantissa·2^(256·exponent), with a mantissa from 1 up to 2^256. The two parts are
stored as the real and the imaginary part of a complex number, which lets NumPy hold arrays of them
and kernels pass them as one value. Sums cost a tenth of what they would in logarithms.
"""

import math

import numpy as np

from abm.support.jit import inline, kernel

_BASE = 2.0**256
_LOG_BASE = math.log(_BASE)
ZERO, ONE = complex(0, -math.inf), complex(1, 0)


@inline
def _carried(mantissa: float, exponent: float) -> complex:
    large = mantissa >= _BASE
    return complex(mantissa * (1 / _BASE if large else 1.0), exponent + (1.0 if large else 0.0))


@inline
def extended(mantissa: float, exponent: float) -> complex:
    """Return the number with these parts. The mantissa is 0, or from 2^-256 up to 2^256."""
    if mantissa == 0:
        return ZERO
    return complex(mantissa * _BASE, exponent - 1) if mantissa < 1 else complex(mantissa, exponent)


@inline
def plus(x: complex, y: complex) -> complex:
    """Return x + y."""
    top = x.imag if x.imag > y.imag else y.imag
    of_x = 1.0 if x.imag == top else 1 / _BASE if x.imag == top - 1 else 0.0
    of_y = 1.0 if y.imag == top else 1 / _BASE if y.imag == top - 1 else 0.0
    return _carried(x.real * of_x + y.real * of_y, top)


@inline
def times(x: complex, y: complex) -> complex:
    """Return x·y."""
    return _carried(x.real * y.real, x.imag + y.imag)


@inline
def over(x: complex, y: complex) -> complex:
    """Return x / y, where y is above 0."""
    return extended(x.real / y.real, x.imag - y.imag)


@inline
def ratio(x: complex, y: complex) -> float:
    """Return x / y as a double, where y is above 0 and at least x."""
    return to_double(over(x, y))


@inline
def exceeds(x: complex, y: complex) -> bool:
    """Tell whether x > y."""
    return x.imag > y.imag or (x.imag == y.imag and x.real > y.real)


@inline
def from_double(x: float) -> complex:
    """Return x, which is above 0."""
    exponent = 0.0
    while x < 1:
        x, exponent = x * _BASE, exponent - 1
    while x >= _BASE:
        x, exponent = x / _BASE, exponent + 1
    return complex(x, exponent)


@inline
def to_double(x: complex) -> float:
    """Return x, or 0 if it is below about 1e-308."""
    return x.real * 2.0 ** (256 * x.imag)


@inline
def from_log(log: float) -> complex:
    """Return exp(log)."""
    if log == -math.inf:
        return ZERO
    exponent = np.rint(log / _LOG_BASE)
    rest = min(max(log - exponent * _LOG_BASE, -_LOG_BASE / 2), _LOG_BASE / 2)
    return extended(math.exp(rest), exponent)


@kernel
def add_multiple(target: np.ndarray, source: np.ndarray, factor: complex) -> None:
    """Add `factor` times `source` to the start of `target`."""
    if factor.real > 0:
        for i in range(len(source)):
            target[i] = plus(target[i], times(source[i], factor))


@kernel
def binomials(total: int, ways: np.ndarray) -> None:
    """Write the number of ways to choose k of `total` to each `ways[k]`."""
    ways[0] = ONE
    for k in range(1, len(ways)):
        ways[k] = times(ways[k - 1], extended(max(total + 1 - k, 0) / k, 0.0))


@kernel
def _from_logs(logs: np.ndarray, numbers: np.ndarray) -> None:
    for i in range(len(logs)):
        numbers[i] = from_log(logs[i])


def from_logs(logs: np.ndarray) -> np.ndarray:
    """Return exp(logs)."""
    numbers = np.empty(logs.shape, complex)
    _from_logs(logs.ravel(), numbers.reshape(-1))
    return numbers


def zeros(*shape: int) -> np.ndarray:
    """Return an array of zeros."""
    return np.full(shape, ZERO)


def log_ratios(numbers: np.ndarray, unit: np.ndarray | complex = ONE) -> np.ndarray:
    """Return log(numbers / unit), with all its digits however small the two are. 0 / 0 is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        fraction, power = np.frexp(numbers.real / unit.real)
        return np.log(fraction) + (power + 256 * (numbers.imag - unit.imag)) * math.log(2)


def largest(numbers: np.ndarray) -> int:
    """Return the position of the largest number."""
    return int(np.argmax(numbers.real * (numbers.imag == numbers.imag.max())))


def as_chances(numbers: np.ndarray) -> np.ndarray:
    """Return each number's share of their sum, as a double."""
    weights = np.exp(log_ratios(numbers, numbers[largest(numbers)]))
    return weights / weights.sum()
