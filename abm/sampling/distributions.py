"""Exact binomial and hypergeometric draws at constant expected cost, for arguments up to 1e12.

Both laws are those of the corner cell a of a 2 x 2 table [[a, b], [c, e]], with
P(a + 1) / P(a) = b·c / ((a + 1)·e'). In the hypergeometric (`urn` is True) all four cells move
with a, and e' = e + 1. In the binomial, c and e' = e stand still at p and 1 - p.

Two samplers serve both: inversion from 0 when the mean is small, and otherwise Stadlober's ratio
of uniforms, which NumPy also uses for its hypergeometric. Only ratios of probabilities are formed,
in floating point, so no product of counts overflows and no large log-gamma values cancel.
"""

import math
from typing import Any

import numpy as np

from abm.sampling.generator import uniform
from abm.support.jit import inline, kernel

_HAT_SLOPE = 2 * math.sqrt(2 / math.e)
_HAT_OFFSET = 3 - 2 * math.sqrt(3 / math.e)
# A trial succeeds with probability above 0.2, so only invalid arguments exhaust these.
_MAX_TRIALS = 10_000
INVERT_BELOW = 5.0
_MULTIPLY_UP_TO = 12
# numba would compile each helper anew for a plain True and a plain False.
_URN: Any = np.bool_(True)
_NO_URN: Any = np.bool_(False)
_INVALID = "a sampler was given invalid arguments"


@inline
def _stirling_remainder(z: float) -> float:
    """Return log Γ(z) less Stirling's approximation."""
    if z < 30:
        return math.lgamma(z) - (z - 0.5) * math.log(z) + z - 0.5 * math.log(2 * math.pi)
    w = 1 / (z * z)
    return (1 / 12 - (1 / 360 - (1 / 1260 - w / 1680) * w) * w) / z


@kernel
def _log_factorial_excess(cell: float, step: float) -> float:
    """Return log((cell + step)! / cell!) - step·log(cell + 1), without forming either term."""
    z = cell + 1
    remainder = _stirling_remainder(z + step) - _stirling_remainder(z)
    return (z + step - 0.5) * math.log1p(step / z) - step + remainder


@kernel
def log_ratio(a: float, b: float, c: float, e: float, urn: bool, step: float) -> float:
    """Return log(P(a + step) / P(a)), with an error of about 1e-16·|step|."""
    if abs(step) <= _MULTIPLY_UP_TO:
        if step < 0:
            a, b, c, e = b, a, e, c
        above = under = 1.0
        for t in range(int(abs(step))):
            above *= (b - t) * (c - urn * t)
            under *= (a + t + 1) * (e + urn * (t + 1))
        return math.log(above / under)
    excess = _log_factorial_excess(a, step) + _log_factorial_excess(b, -step)
    if urn:
        excess += _log_factorial_excess(c, -step) + _log_factorial_excess(e, step)
    return step * math.log((b + 1) * (c + urn) / ((a + 1) * (e + urn))) - excess


@inline
def rough_log_ratio(
    a: float, b: float, c: float, e: float, urn: bool, step: float
) -> tuple[float, float]:
    """Return an estimate of `log_ratio` and a bound on its error, using no logarithm.

    The log ratio is a sum of |step| terms. The midpoint rule errs by at most |step|³/24 times
    their second derivative, itself at most 4 / (smallest cell + 1)². The middle term is
    2·atanh(z), which differs from 2z by less than |z|³ when |z| < 1/2.
    """
    half = step / 2
    above = (b + 0.5 - half) * (c + 0.5 - half if urn else c)
    under = (a + 0.5 + half) * (e + 0.5 + half if urn else e)
    z = (above - under) / (above + under)
    rising, falling = (min(a, e), min(b, c)) if urn else (a, b)
    least = min(rising + min(step, 0.0), falling - max(step, 0.0)) + 1
    series = abs(z) * z * z if abs(z) < 0.5 else 1e300
    return 2 * step * z, abs(step) * (step * step / (6 * least * least) + series + 1e-14)


@inline
def hat_width(variance: float) -> float:
    """Return Stadlober's width of the rectangle that encloses the acceptance region."""
    return _HAT_SLOPE * math.sqrt(variance + 0.5) + _HAT_OFFSET


@inline
def _ratio_of_uniforms(
    rng: np.ndarray, a: float, b: float, c: float, e: float, urn: bool, mean: float, variance: float
) -> int:
    """Draw the corner cell, given the table at its mode. The support is 0..a + b."""
    width, centre = hat_width(variance), mean - a + 0.5
    for _ in range(_MAX_TRIALS):
        u = 1 - uniform(rng)
        step = np.floor(centre + width * ((uniform(rng) - 0.5) / u))
        if not -a <= step <= b:
            continue
        height = 2 * math.log(u)
        estimate, error = rough_log_ratio(a, b, c, e, urn, step)
        if height > estimate + error:
            continue
        if height <= estimate - error:
            return int(a + step)
        # From the proposal back to the mode: the other way round, the compiler would move this
        # rare path's logarithms ahead of the loop, and every draw would pay for them.
        if height <= -log_ratio(a + step, b - step, c - urn * step, e + urn * step, urn, -step):
            return int(a + step)
    raise ValueError(_INVALID)


@kernel
def chance_of_zero(b: float, c: float, e: float, urn: bool) -> float:
    """Return P(0), given the table at a = 0."""
    if not urn:
        return math.exp(b * math.log1p(-c))
    total = b + c + e
    if b <= _MULTIPLY_UP_TO:
        above = under = 1.0
        for t in range(int(b)):
            above *= b + e - t
            under *= total - t
        return above / under
    excess = _log_factorial_excess(total, -b) - _log_factorial_excess(b + e, -b)
    return math.exp(b * math.log1p(-c / (total + 1)) + excess)


@inline
def _inversion(rng: np.ndarray, b: float, c: float, e: float, urn: bool, mean: float) -> int:
    """Draw the corner cell, given the table at a = 0."""
    for _ in range(_MAX_TRIALS):
        u = uniform(rng)
        if u < 1 - mean:  # P(0) is at least this.
            return 0
        mass, a = chance_of_zero(b, c, e, urn), 0
        while u >= mass > 0:
            u -= mass
            mass *= (b - a) * (c - urn * a) / ((a + 1) * (e + urn * (a + 1)))
            a += 1
        if mass > 0:  # Otherwise rounding left u beyond the last term.
            return a
    raise ValueError(_INVALID)


@kernel
def hypergeometric(rng: np.ndarray, good: int, total: int, sample: int) -> int:
    """Return how many of `good` items among `total` fall in a uniform subset of size `sample`."""
    # By symmetry, draw the cell in the smaller row and the smaller column.
    row, column = min(good, total - good), min(sample, total - sample)
    few, many, size = float(min(row, column)), float(max(row, column)), float(total)
    rest, product = size - few - many, few * many
    if few < 0:
        raise ValueError(_INVALID)
    if few == 0:
        cell = 0
    elif product < INVERT_BELOW * size:
        cell = _inversion(rng, few, many, rest, _URN, product / size)
    else:
        variance = product * ((size - few) * (size - many)) / (size * size * (size - 1))
        mode = np.floor((few + 1) * (many + 1) / (size + 2))
        cell = _ratio_of_uniforms(
            rng, mode, few - mode, many - mode, rest + mode, _URN, product / size, variance
        )
    if row != good:
        cell = column - cell
    return cell if column == sample else good - cell


@inline
def binomial(rng: np.ndarray, trials: int, success: float, failure: float) -> int:
    """Return the successes in `trials`, at odds of `success` to `failure`.

    Taking both weights keeps a probability near 1 as accurate as one near 0.
    """
    p = min(success, failure) / (success + failure)
    if not (trials >= 0 and p >= 0):
        raise ValueError(_INVALID)
    mean = trials * p
    if mean < INVERT_BELOW:
        rarer = _inversion(rng, float(trials), p, 1 - p, _NO_URN, mean)
    else:
        mode = np.floor((trials + 1) * p)
        rarer = _ratio_of_uniforms(
            rng, mode, trials - mode, p, 1 - p, _NO_URN, mean, mean * (1 - p)
        )
    return rarer if success <= failure else trials - rarer


@kernel
def take(rng: np.ndarray, pool: np.ndarray, sample: int, taken: np.ndarray) -> None:
    """Remove a uniform subset of size `sample` from the counts `pool`, and write it to `taken`."""
    total = 0
    for count in pool:
        total += count
    for kind in range(len(pool)):
        count = pool[kind]
        if count == 0 or sample == 0:
            drawn = 0
        elif count == total or sample == total:
            drawn = min(count, sample)
        else:
            drawn = hypergeometric(rng, count, total, sample)
        taken[kind] = drawn
        pool[kind] -= drawn
        sample -= drawn
        total -= count
