"""The births of two strategies under realised scores, without listing the groupings.

Give each individual a Poisson number of offspring, with mean t times its weight. Given that there
are D in all, they are D draws of a parent, whatever t. And for any total weight above 0, the chance
of D in all has the integral 1/D over log t. So the law of the births is an integral over log t of
the Poisson offspring's law, in which groups are independent and can be added one by one.

A table `[m, i, j, node]` belongs to a set of seats, m of which have the second strategy. It has the
chance of i offspring of the second and j of the first, at each node t of the trapezoid rule.
The rule's error falls exponentially with its step, and is kept below that of rounding.
"""

import functools
import math

import numpy as np
from scipy import special, stats

from abm.exact.elimination import in_slices
from abm.exact.groupings import Pool, group_scores
from abm.game.cascade.round_scores import next_count
from abm.game.interface import log_least_score, new_game, with_scores_changed
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import summed_weight
from abm.support.compositions import compositions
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


def floats_suffice(params: Parameters, size: int, deaths: int) -> bool:
    """Tell whether no possible outcome of the births can be too unlikely for the tables."""
    rules = rules_of(params)
    weight = functools.partial(summed_weight, rules, 1)
    if least := weight(min(rules.lowest, 0)):
        log_weight = math.log(least)
    else:
        log_weight = log_least_score(with_scores_changed(new_game(params), weight))
    log_parent = log_weight - math.log(3 * size)
    log_group = -math.log(math.comb(size, min(params.group_size, size // 2)))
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
    """Return the table of seats whose individuals have these `weights[m, strategy]`."""
    totals = weights * compositions(len(weights) - 1, 2)
    means = totals.T[:, :, None, None] * nodes
    born = np.arange(most + 1)[:, None]
    first, second = np.exp(special.xlogy(born, means) - means - special.gammaln(born + 1))
    return second[:, :, None] * first[:, None]


def _of_pool(weights: np.ndarray, members: int, nodes: np.ndarray, most: int) -> np.ndarray:
    groups, hosts = divmod(members, len(weights) - 1)
    full = functools.reduce(_joined, [_of_group(weights, nodes, most)] * groups)
    if not hosts:
        return full
    seats, guests = len(full) - 1, len(weights) - 1 - hosts
    whole = np.zeros((members + 1, *full.shape[1:]))
    for k in range(guests + 1):  # This many of the guests have the second strategy.
        chance = stats.hypergeom.pmf(k, seats, np.arange(seats + 1), guests)
        left_over = _of_group(weights[k : k + hosts + 1], nodes, most)
        whole += _joined(full * chance[:, None, None, None], left_over)
    return whole


def _weight_range(weights: list[np.ndarray], pools: tuple[Pool, ...]) -> tuple[float, float]:
    """Return bounds on a population's total weight, if that is above 0."""
    least = most = 0.0
    for pool, by_kind in zip(pools, weights, strict=True):
        of_groups = (compositions(pool.size, 2) * by_kind).sum(axis=1)
        least += pool.members // pool.size * of_groups.min()
        most += pool.members * by_kind.max()
    if least == 0:
        least = min(each[each > 0].min(initial=1) for each in weights)
    return least, most


def integrated_births(
    params: Parameters, pools: tuple[Pool, ...], pair: np.ndarray, deaths: list[int]
) -> list[np.ndarray]:
    """Return, for each number of deaths, the chance [m, i] of i births of the second strategy."""
    rules = rules_of(params)
    scores = [group_scores(params, compositions(pool.size, 2), pair) for pool in pools]
    weights = [summed_weight(rules, 1, each) for each in scores]
    least, most = _weight_range(weights, pools)
    logs = log_nodes(deaths, max(most / least, 1))
    # The last node is so large that only a population with no weight at all has no offspring.
    nodes = np.append(np.exp(logs), 1e3) / least
    by_pool = zip(weights, pools, strict=True)
    tables = (_of_pool(each, pool.members, nodes, max(deaths)) for each, pool in by_pool)
    table = functools.reduce(_joined, tables)
    shares = np.arange(len(table))[:, None] / (len(table) - 1)
    laws = []
    for number in deaths:
        born = np.arange(number + 1)
        integral = table[:, born, number - born, :-1].sum(axis=2) * (logs[-1] - logs[0])
        uniform = table[:, :1, 0, -1] * stats.binom.pmf(born, number, shares)
        laws.append(number * integral / (len(logs) - 1) + uniform)
    return laws
