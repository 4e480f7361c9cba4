"""The linear-noise approximation: how far N individuals stray from the map, for large N."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import linalg, stats

from abm.engines.catalogue import ENGINES
from abm.engines.tables import record_count
from abm.game.costs import costs_of
from abm.parameters.labels import require_several_strategies
from abm.parameters.parameters import Parameters, mutation_of, pools_of, require_parameters
from abm.parameters.rows import SHARES
from abm.support import checks
from abm.support.jit import kernel
from abm.support.parallel import ProgressLike, reporting, slices
from abm.support.resources import require_memory
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from mean_field.dynamics.replicator import iterate
from mean_field.finite_size.noise.validity import LARGE_SPREAD, Validity
from mean_field.finite_size.population_sizes import smallest_size
from mean_field.limits.long_run import long_run

_GAUSSIAN_PATHS = 4000


@kernel
def _propagate(
    jacobian: np.ndarray, noise: np.ndarray, covariance: np.ndarray, half: np.ndarray
) -> None:
    """Apply Σ' = J Σ Jᵀ + B for each generation, writing each Σ' over its B."""
    kinds = len(half)
    for t in range(len(noise)):
        for i in range(kinds):
            for j in range(kinds):
                total = 0.0
                for k in range(kinds):
                    total += jacobian[t, i, k] * covariance[j, k]
                half[i, j] = total
        for i in range(kinds):
            for j in range(i + 1):
                total = noise[t, i, j]
                for k in range(kinds):
                    total += half[i, k] * jacobian[t, j, k]
                noise[t, i, j] = noise[t, j, i] = covariance[i, j] = covariance[j, i] = total


class NoisePath:
    """The map and N times the covariance around it, moved forward together from generation 0.

    Attributes:
        shares, covariance: Their values now.
        states: The shares through the latest stretch, both ends included.
    """

    def __init__(self, params: Parameters) -> None:
        require_parameters(params)
        self.params = params
        self.shares = params.initial_shares
        self.states = self.shares[None]
        self.covariance = np.zeros((len(self.shares),) * 2)
        self.validity = Validity(params)

    def stretches(self, generations: int) -> Iterator[tuple[Linearisation, np.ndarray]]:
        """Advance in short stretches. Yield each one's linearisation and the covariances after."""
        longest = max(1, 200_000 // self.covariance.size)
        for start, stop in slices(generations, longest=longest):
            rows, _ = iterate(self.params, stop - start, 1, stop - start, start=self.shares)
            self.states = states = rows[:, SHARES]
            linear = Linearisation(self.params, states[:-1])
            covariances = linear.noise
            _propagate(linear.jacobian, covariances, self.covariance, self.covariance.copy())
            self.shares = states[-1].copy()
            self.validity.see(states[1:], covariances)
            yield linear, covariances

    def record(
        self, generations: int, record_every: int, progress: ProgressLike = None
    ) -> np.ndarray:
        """Advance, and return the covariance now and at each recorded generation."""
        later = (covariances for _, covariances in self.stretches(generations))
        return keep_records(self.covariance, later, generations, record_every, progress)


def keep_records(
    first: np.ndarray,
    later: Iterable[np.ndarray],
    generations: int,
    record_every: int,
    progress: ProgressLike,
) -> np.ndarray:
    """Pick the recorded generations from generation 0's value and stretches of the `later` ones."""
    records = record_count(generations, record_every)
    require_memory(8 * records * first.size, f"{records:,} records", "raise record_every")
    result = np.empty((records, *first.shape))
    done = 0
    result[0] = first
    with reporting(progress) as report:
        for values in later:
            start = done // record_every + 1
            kept = values[start * record_every - done - 1 :: record_every]
            result[start : start + len(kept)] = kept
            result[-1] = values[-1]
            done += len(values)
            report(done / generations)
    return result


def seconds_per_covariance(params: Parameters) -> float:
    """Estimate the cost of moving the covariance on by one generation."""
    others = len(params.labels) - 1
    return 3e-6 + 2e-8 * others**2 + 5e-9 * others**3 + costs_of(params).pair_moments


def band_half_widths(covariances: np.ndarray, size: int) -> np.ndarray:
    """Return half of each share's predicted 95% band, or NaN where the spread is not small."""
    variances = np.einsum("tll->tl", covariances).clip(0) / size
    small = variances.sum(axis=1, keepdims=True) <= LARGE_SPREAD**2
    return np.where(small, stats.norm.isf(0.025) * np.sqrt(variances), np.nan)


def optional_size(params: Parameters, population_size: int | None) -> int | None:
    """Check the N that a user gave only to be warned about."""
    require_parameters(params)
    if population_size is None:
        return None
    limit = ENGINES["counts"].max_population
    size = checks.whole("population_size", population_size, params.group_size, limit)
    pools_of(params, size)
    return size


def warn_of_doubt(validity: Validity, size: int | None) -> None:
    """Warn if the approximation is in doubt at this N, or has overflowed."""
    if size is not None and (doubt := validity.doubt(size)):
        checks.warn(doubt)
    elif math.isinf(validity.largest_variance):
        checks.warn(
            "the map amplifies noise until the prediction overflows, so its later values are not "
            "finite; lower generations"
        )


def fluctuations(
    params: Parameters,
    generations: int = 200,
    record_every: int = 1,
    *,
    population_size: int | None = None,
    progress: ProgressLike = None,
) -> np.ndarray:
    """Predict how runs spread around the map, by the linear-noise approximation.

    It is exact as N grows without bound, and has the noise of deaths, births, dealing into pools
    and grouping.

    Args:
        params: The game, the rates and the initial population.
        generations: How far to follow the map.
        record_every: Keep every so many generations. The first and the last are always kept.
        population_size: Give it to be warned if that N is too small for the theory. The result does
            not depend on it.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        N times the covariance of the shares, as [generation, l, m]. The first axis matches the rows
        of `trajectory`.

    Raises:
        ValueError: If a value is out of range, or the records would not fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> fluctuations(Parameters(group_size=2), 20, record_every=10).shape
        (3, 3, 3)
    """
    size = optional_size(params, population_size)
    generations = checks.generation_count(generations)
    record_every = checks.generation_count(record_every, "record_every", 1)
    path = NoisePath(params)
    result = path.record(generations, record_every, progress)
    warn_of_doubt(path.validity, size)
    return result


def stationary_fluctuations(
    params: Parameters, *, population_size: int | None = None
) -> np.ndarray:
    """Predict the long-run spread around a stable fixed point, by the linear-noise approximation.

    Args:
        params: The game and the rates, with a `mutation_rate` above 0. The fixed point is the one
            that `initial` leads to.
        population_size: Give it to be warned if that N is too small for the theory. The result does
            not depend on it.

    Returns:
        N times the covariance of the shares, as [l, m].

    Raises:
        ValueError: If there is no mutation, only one strategy, or the long run is no fixed point.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> stationary_fluctuations(Parameters(group_size=2, mutation_rate=0.05)).shape
        (3, 3)
    """
    size = optional_size(params, population_size)
    require_several_strategies(params, "a stationary covariance")
    mutation_of(params).require("a stationary covariance", ", got 0")
    end = long_run(params)
    if end.kind != "fixed point":
        raise ValueError(
            f"a stationary covariance needs a stable fixed point, but the long run from "
            f"initial={checks.shown(params.initial)} is {end.kind!r}; set initial to the shares "
            "of a fixed point from attractors(params)"
        )
    root = end.shares
    linear = Linearisation(params, root[None])
    basis = simplex_basis(len(root))
    # Σ = JΣJᵀ + B, with J = 1 + A, as the equivalent continuous Lyapunov equation. Forming J
    # would round away A's smallest eigenvalues, which are of the order of δμ.
    change = params.replacement * basis.T @ linear.rates[0] @ basis
    inverse = np.linalg.inv(2 * np.eye(len(change)) + change)
    noise = inverse @ basis.T @ linear.noise[0] @ basis @ inverse.T
    covariance = basis @ linalg.solve_continuous_lyapunov(inverse @ change, -2 * noise) @ basis.T
    validity = Validity(params)
    validity.see(root[None], covariance[None])
    warn_of_doubt(validity, size)
    return covariance


def required_population(
    params: Parameters,
    distance: float = 0.01,
    generations: int = 200,
    confidence: float | None = None,
) -> int:
    """Return the N needed to stay within `distance` of the map, by the linear-noise approximation.

    There is a warning if the approximation is in doubt at the N returned.

    Args:
        params: The game, the rates and the initial population.
        distance: The Euclidean distance between vectors of shares, above 0 and at most 1.
        generations: For how long.
        confidence: By default the root mean square over runs stays within `distance` at every
            generation. With a value such as 0.95, at most 0.999, that share of runs stays within it
            throughout; that N is an upper 95% bound from 4,000 Gaussian paths.

    Returns:
        The population size.

    Raises:
        ValueError: If a value is out of range, or no population stays so near for so long.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> params = Parameters(group_size=2)
        >>> required_population(params, 0.001, 50) > 90 * required_population(params, 0.01, 50)
        True
    """
    distance = checks.real("distance", distance, 1, positive=True)
    generations = checks.generation_count(generations)
    path = NoisePath(params)
    worst = 0.0
    if confidence is None:
        for _ in path.stretches(generations):
            worst = path.validity.largest_variance
    else:
        confidence = checks.real("confidence", confidence, 0.999, positive=True)
        rank = int(stats.binom.ppf(0.95, _GAUSSIAN_PATHS, confidence))
        worst = np.sort(_largest_squared_distances(path, generations))[rank]
    needed = float(worst) / distance / distance
    if not math.isfinite(needed):
        raise ValueError(
            f"no population stays within distance={distance:g} for {generations:,} generations; "
            "raise distance or lower generations"
        )
    size = math.ceil(max(needed, smallest_size(params)))
    warn_of_doubt(path.validity, size)
    return size


@np.errstate(over="ignore", invalid="ignore")
def _largest_squared_distances(path: NoisePath, generations: int) -> np.ndarray:
    rng = np.random.default_rng(0)  # A quadrature rule: the same question gets the same answer.
    offsets = np.zeros((len(path.shares), _GAUSSIAN_PATHS))
    largest = np.zeros(_GAUSSIAN_PATHS)
    for linear, _ in path.stretches(generations):
        variances, axes = np.linalg.eigh(linear.noise)
        kicks = axes * np.sqrt(variances.clip(0))[:, None, :]
        for jacobian, kick in zip(linear.jacobian, kicks, strict=True):
            offsets = jacobian @ offsets + kick @ rng.standard_normal(offsets.shape)
            largest = np.maximum(largest, (offsets**2).sum(axis=0))
    return largest
