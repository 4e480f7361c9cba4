"""The size of a branching process with immigration, and the distributions that it is made of."""

import math

import numpy as np

from abm.sampling.distributions import binomial
from abm.sampling.generator import uniform
from abm.support.jit import inline, kernel

_TRIALS = 10**12  # A binomial with so many trials is within mean/1e12 of Poisson's law.
_LARGEST_EXACT_POISSON = 1e6
_NO_SCALE = 1e-9  # A gamma variate with a smaller scale is taken to be its mean.
# A size is drawn as a continuous number if its standard deviation is at least this many
# individuals, and its mean that many standard deviations.
_LEAST_SPREAD = 5.0
_FAR_FROM_ZERO = 6.0


@kernel
def normal(rng: np.ndarray) -> float:
    """Return a standard Gaussian, by Marsaglia's polar method."""
    while True:
        u, v = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        radius = u * u + v * v
        if 0 < radius < 1:
            return u * math.sqrt(-2 * math.log(radius) / radius)


@kernel
def gamma(rng: np.ndarray, shape: float) -> float:
    """Return a gamma variate of scale 1, by Marsaglia and Tsang's method."""
    if not 0 < shape < math.inf:
        raise ValueError("a gamma variate needs a positive, finite shape")
    shrink = 1.0
    if shape < 1:
        shrink = math.exp(math.log(1 - uniform(rng)) / shape)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z = normal(rng)
        u = 1 - uniform(rng)
        root = 1 + c * z
        v = root * root * root
        if v > 0 and (
            u < 1 - 0.0331 * (z * z) ** 2 or math.log(u) < z * z / 2 + d * (1 - v + math.log(v))
        ):
            return d * v * shrink


@kernel
def poisson(rng: np.ndarray, mean: float) -> float:
    """Return a Poisson count. Above a mean of a million it is a rounded Gaussian."""
    if mean > _LARGEST_EXACT_POISSON:
        return np.rint(mean + math.sqrt(mean) * normal(rng))
    return float(binomial(rng, np.int64(_TRIALS), mean, _TRIALS - mean))


@kernel
def gamma_about(rng: np.ndarray, mean: float, scale: float) -> float:
    """Return a gamma variate with this mean, and the variance mean·scale."""
    if not (mean > 0 and scale > _NO_SCALE):
        return mean
    shape = mean / scale
    return scale * gamma(rng, shape) if shape > 0 else 0.0  # The shape can underflow.


@inline
def size_variance(
    founders: float, growth: float, scale: float, arrivals: float, arrival_scale: float
) -> float:
    """Return the variance of `branching_size`."""
    return founders * growth * max(1 + 2 * scale - growth, 0.0) + arrivals * (1 + arrival_scale)


@kernel
def branching_size(
    rng: np.ndarray,
    founders: int,
    growth: float,
    scale: float,
    arrivals: float,
    arrival_scale: float,
) -> float:
    """Draw the descendants of some founders and of immigrants, as in a birth-death process.

    A founder has M = `growth` descendants on average. With θ = `scale`, its line survives with
    probability M/(1 + θ), and then has a geometric size with mean 1 + θ. The immigrants' lines
    add a negative binomial number with mean `arrivals`. A size that is far from 0 is drawn as a
    continuous number with the same mean and variance, and the skew of Feller's diffusion.
    """
    mean = founders * growth + arrivals
    variance = size_variance(float(founders), growth, scale, arrivals, arrival_scale)
    if variance > _LEAST_SPREAD**2 and mean * mean > _FAR_FROM_ZERO**2 * variance:
        z = normal(rng)
        return max(mean + math.sqrt(variance) * z + variance / (4 * mean) * (z * z - 1), 0.0)

    if growth > 1 + scale:  # Too little variance for geometric sizes: no line dies out.
        lines = founders
        further = growth - 1  # A line's mean size, less 1.
        scale = growth * (1 + 2 * scale - growth) / further - 1
    else:
        lines = binomial(rng, founders, growth, 1 + scale - growth) if founders else 0
        further = scale
    # A negative binomial count is a Poisson count whose mean is a gamma variate.
    expected = gamma_about(rng, lines * further, scale) + gamma_about(rng, arrivals, arrival_scale)
    return lines + poisson(rng, expected)
