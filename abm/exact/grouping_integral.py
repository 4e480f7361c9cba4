"""The births of two levels under realised scores, without listing the groupings.

Give each individual a Poisson number of offspring, with mean t times its weight. Given that there
are D in all, they are D draws of a parent, whatever t. And for any total weight above 0, the chance
of D in all has the integral 1/D over log t. So the law of the births is an integral over log t of
the Poisson offspring's law, in which groups are independent and can be added one by one.

A table `[m, i, j, node]` belongs to a set of seats, m of which hold the second level. It has the
chance of i offspring of the second level and j of the first, at each node t of the trapezoid rule.
The rule's error falls exponentially with its step, and is kept below that of rounding.
"""

import functools
import math

import numpy as np
from scipy import special, stats

from abm.exact.compositions import compositions
from abm.exact.elimination import in_slices
from abm.exact.groupings import group_scores
from abm.game.cascade.round_scores import next_count
from abm.parameters.rules import ModelRules
from abm.support.jit import kernel

_ERROR = 1e-16
_SMALLEST_CHANCE = 1e-200  # The tables hold plain floats.


def log_nodes(deaths: list[int], spread: float) -> np.ndarray:
    """Return log t, in equal steps, for total weights from 1 to `spread`."""
    steps = 0.3 * 0.95 ** np.arange(100)
    errors = special.loggamma(max(deaths) + 2j * np.pi / steps).real - math.lgamma(max(deaths))
    step = steps[np.argmax(errors < math.log(_ERROR))]
    low, high = special.gammaincinv(min(deaths), _ERROR), special.gammainccinv(max(deaths), _ERROR)
    return np.arange(math.log(low / spread), math.log(high) + step, step)


def floats_suffice(rules: ModelRules, size: int, deaths: int) -> bool:
    """Tell whether no possible outcome of the births can be too unlikely for the tables."""
    w, payoffs = rules.continuation, rules.tables[rules.tables > 0]
    log_least = math.log(payoffs.min(initial=1)) + 2 * math.log(min(w, 1 - w) or 1)
    log_parent = (math.log(rules.floor) if rules.floor else log_least) - math.log(3 * size)
    log_group = -math.log(math.comb(size, min(rules.sizes[-1], size // 2)))
    return deaths * log_parent + log_group > math.log(_SMALLEST_CHANCE)


@kernel
def _join(
    start: int, stop: int, one: np.ndarray, other: np.ndarray, both: np.ndarray, split: np.ndarray
) -> None:
    seats, side = len(both) - 1, both.shape[1]
    for m in range(start, stop):
        next_count(len(other) - 1, float(m), float(seats - m), 1.0, split)
        for k in range(max(0, m + 1 - len(one)), min(len(other), m + 1)):
            for i in range(side):
                for j in range(side - i):
                    for more_i in range(side - i - j):
                        for more_j in range(side - i - j - more_i):
                            first, second = one[m - k, i, j], other[k, more_i, more_j]
                            target, chance = both[m, i + more_i, j + more_j], split[k]
                            for node in range(len(target)):
                                target[node] += chance * first[node] * second[node]


def _joined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the table of two sets of seats together."""
    both = np.zeros((len(one) + len(other) - 1, *one.shape[1:]))
    steps = other.size * one.shape[1] ** 2 / 24
    in_slices(_join, len(both), steps, one, other, both, np.empty(len(other)))
    return both


def _of_group(weights: np.ndarray, nodes: np.ndarray, most: int) -> np.ndarray:
    """Return the table of seats whose individuals have these `weights[m, level]`."""
    totals = weights * compositions(len(weights) - 1, 2)
    means, born = totals.T[:, :, None, None] * nodes, np.arange(most + 1)[:, None]
    first, second = np.exp(special.xlogy(born, means) - means - special.gammaln(born + 1))
    return second[:, :, None] * first[:, None]


def _of_pool(weights: np.ndarray, members: int, nodes: np.ndarray, most: int) -> np.ndarray:
    groups, hosts = divmod(members, len(weights) - 1)
    full = functools.reduce(_joined, [_of_group(weights, nodes, most)] * groups)
    if not hosts:
        return full
    seats, guests = len(full) - 1, len(weights) - 1 - hosts
    whole = np.zeros((members + 1, *full.shape[1:]))
    for k in range(guests + 1):  # This many of the guests have the second level.
        chance = stats.hypergeom.pmf(k, seats, np.arange(seats + 1), guests)
        left_over = _of_group(weights[k : k + hosts + 1], nodes, most)
        whole += _joined(full * chance[:, None, None, None], left_over)
    return whole


def integrated_births(
    rules: ModelRules, pools: np.ndarray, levels: np.ndarray, deaths: list[int]
) -> list[np.ndarray]:
    """Return, for each number of deaths, the chance [m, i] of i births of the second level."""
    size, weights, least, most = pools.sum(), [], 0.0, 0.0
    for group_size, table, members in zip(rules.sizes, rules.tables, pools, strict=True):
        kinds = compositions(group_size, 2)
        scores = group_scores(kinds, levels, table, rules.continuation)
        weights.append(rules.floor + rules.slope * scores)
        least += members // group_size * (kinds * weights[-1]).sum(axis=1).min()
        most += members * weights[-1].max()
    least = least or min(each[each > 0].min(initial=1) for each in weights)
    logs = log_nodes(deaths, max(most / least, 1))
    # The last node is so large that only a population with no weight at all has no offspring.
    nodes = np.append(np.exp(logs), 1e3) / least
    tables = (_of_pool(*pool, nodes, max(deaths)) for pool in zip(weights, pools, strict=True))
    table, laws = functools.reduce(_joined, tables), []
    for number in deaths:
        born, share = np.arange(number + 1), np.arange(size + 1)[:, None] / size
        integral = table[:, born, number - born, :-1].sum(axis=2) * (logs[-1] - logs[0])
        uniform = table[:, :1, 0, -1] * stats.binom.pmf(born, number, share)
        laws.append(number * integral / (len(logs) - 1) + uniform)
    return laws
