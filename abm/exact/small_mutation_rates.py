"""How a population with rare mutants moves among the pure states, and how rare they must be."""

import functools
import math

import numpy as np
from scipy import optimize
from scipy.sparse import csgraph

from abm.exact.elimination import Chain, eliminate, new_chain, stationary
from abm.exact.fixation_matrix import FixationMatrix
from abm.parameters.mutation import changing_chances
from abm.parameters.parameters import without_warning
from abm.support.extended_range import from_logs

# At `valid_below`, this many further mutants are expected during the slowest kind of invasion,
_OVERLAP = 0.1
_MOST_SHIFT = 0.05  # and the mutants of mutants may move this share of the time.
_SHORTEST = 1e-6  # To SciPy, a step of length 0 is no step.
_LONGEST = 1e12  # It stands for the logarithm of an endless invasion.


def log_arising(matrix: FixationMatrix) -> np.ndarray:
    """Return the log chance [resident, mutant] that a mutation leads from one to the other.

    Without a mutation matrix it is given as 0, since a common factor changes no limit.
    """
    params = without_warning(**matrix.attrs["parameters"])
    if params.mutation_matrix is None:
        return np.zeros_like(matrix.log_probability)
    with np.errstate(divide="ignore"):
        return np.log(changing_chances(params.mutation_matrix, len(params.labels)))


def eliminated(log_rates: np.ndarray) -> tuple[Chain, np.ndarray]:
    """Return the solved chain with these rates, and a state of each set that it cannot leave."""
    everyone = np.arange(len(log_rates))
    chain = new_chain(np.zeros_like(everyone), np.full_like(everyone, everyone[-1]))
    chain.chances[:] = from_logs(log_rates).ravel()
    return chain, eliminate(chain)


def _shares(log_rates: np.ndarray) -> np.ndarray:
    chain, ends = eliminated(log_rates)
    return stationary(chain, ends[0])


def _arising_in_lines(arising: np.ndarray, log_further: np.ndarray) -> np.ndarray:
    """Allow for mutants of mutants, by the likeliest series of them that leads to each strategy.

    `log_further[resident, mutant]` is for the mutations within that mutant's line.
    """
    result = np.empty_like(arising)
    for resident, further in enumerate(log_further):
        steps = arising + further[:, None]
        steps[resident] = arising[resident]
        result[resident] = -csgraph.dijkstra(np.maximum(-steps, _SHORTEST), indices=resident)
    return result


def _below_tunnelling(matrix: FixationMatrix, log_births: np.ndarray, log_mu: float) -> float:
    """Lower `log_mu` until it matters little that a doomed line can bring forth a better mutant.

    That passes by a strategy that hardly ever fixes, if the matrix has no direct step.
    `log_births[resident, mutant]` is for all births while one mutant's line lasts.
    """
    arising = log_arising(matrix)
    limit = _shares(arising + matrix.log_probability)

    def excess(log_mu: float) -> float:
        rates = _arising_in_lines(arising, log_mu + log_births) + matrix.log_probability
        return np.abs(_shares(rates) - limit).sum() / 2 - _MOST_SHIFT

    drop = 1.0
    if excess(log_mu) <= 0:
        return log_mu
    while excess(log_mu - drop) > 0:
        drop *= 2
    return optimize.brentq(excess, log_mu - drop, log_mu, xtol=0.01)


@functools.lru_cache(maxsize=1)  # A limit asks again for its doubts and whenever it is printed.
def log_valid_below(matrix: FixationMatrix) -> float:
    """Return the logarithm of `valid_below`, which may be too small for a float."""
    parameters = matrix.attrs["parameters"]
    births = parameters["replacement"] * matrix.attrs["population_size"]
    log_times = np.fmax(matrix.log_mean_time, matrix.log_duration)
    if parameters.get("mutation_matrix") is None:
        return math.log(_OVERLAP) - math.log(births) - float(np.nanmax(log_times))
    arising = log_arising(matrix)
    log_leaving = np.logaddexp.reduce(arising, axis=1)
    log_further = log_times + np.maximum(log_leaving, log_leaving[:, None])
    slowest = float(log_further[arising > -math.inf].max(initial=-math.inf))
    log_mu = min(math.log(_OVERLAP) - math.log(births) - slowest, 0)
    log_births = math.log(births) + matrix.log_duration.clip(max=_LONGEST)
    return _below_tunnelling(matrix, log_births, log_mu)
