"""The law of one generation's deaths and births, in many populations at once.

`counts[population, k]` is the number who have the strategy at position `strategies[k]`. The engines
and the map round a chance below 1e-308 to 0, but a chain's answer can rest on one. So here the
selection rules take the form of logarithms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.exact.elimination import in_slices
from abm.exact.groupings import groupings, listing_counts, log_arrangements, luck_matters
from abm.game.costs import costs_of
from abm.game.expected_scores import Scorer, finite_scores, new_scorer
from abm.game.mutation import log_with_mutants
from abm.parameters.parameters import Parameters, pools_of, rules_of
from abm.parameters.rules import EXPONENTIAL, ModelRules, summed_weight
from abm.support.arrays import clear
from abm.support.compositions import compositions, place_table, places, tails
from abm.support.extended_range import ONE, from_log, from_logs, plus, times, zeros
from abm.support.jit import kernel
from abm.support.parallel import Progress, ignore

# Up to this slope the exponents of `extended_range` stay whole numbers that a double holds. A
# steeper one changes only chances below 1e-308, unless two scores agree to nine digits.
_STEEPEST = 1e12


class Populations(NamedTuple):
    """Populations of one size, with their expected scores."""

    params: Parameters
    size: int
    strategies: np.ndarray
    counts: np.ndarray
    scores: np.ndarray  # π, shaped like `counts`, in units of the scale; 0 for an absent strategy.
    cooperation: np.ndarray  # The expected share that cooperates in each population.

    @property
    def rules(self) -> ModelRules:
        """The kernels' view of the parameters."""
        return rules_of(self.params)

    @property
    def mean_payoffs(self) -> np.ndarray:
        """The expected mean score in each population."""
        return (self.counts * self.scores).sum(axis=1) / self.size * self.rules.scale


@kernel
def _score(
    start: int,
    stop: int,
    strategies: np.ndarray,
    counts: np.ndarray,
    pools: np.ndarray,
    rules: ModelRules,
    scorer: Scorer,
    everyone: np.ndarray,
    results: np.ndarray,
) -> None:
    """Write each population's scores and then its cooperation. `everyone` is scratch."""
    for row in range(start, stop):
        clear(everyone)
        for k in range(len(strategies)):
            everyone[strategies[k]] += counts[row, k]
        results[row, -1] = min(finite_scores(everyone, pools, rules, scorer), 1.0)
        for k in range(len(strategies)):
            results[row, k] = scorer.fitness[strategies[k]] if counts[row, k] else 0.0


def scored(params: Parameters, strategies: np.ndarray, counts: np.ndarray) -> Populations:
    """Find the expected scores in these populations."""
    size = int(counts[0].sum())
    results = np.empty((len(counts), len(strategies) + 1))
    game = (pools_of(params, size), rules_of(params), new_scorer(params))
    everyone = np.zeros(len(params.labels), np.int64)
    steps = 1e9 * costs_of(params).finite_scores
    in_slices(_score, len(counts), steps, strategies, counts, *game, everyone, results)
    return Populations(params, size, strategies, counts, results[:, :-1], results[:, -1])


def death_law(params: Parameters, size: int) -> dict[int, float]:
    """Return the chance of each number of deaths above 0 that a generation can have, rising."""
    mean = params.replacement * size
    if math.isclose(mean, round(mean), rel_tol=1e-14):  # As for δ = 1/N, which a double rounds.
        return {round(mean): 1.0}
    fewer, extra = divmod(mean, 1)
    if fewer == 0:
        return {1: extra}
    return {int(fewer): 1 - extra, int(fewer) + 1: extra}


def _log(values: np.ndarray | float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values)


def imitation_chances(each: Populations) -> np.ndarray:
    """Return [population, own, new]: the extended chance of a place's strategy under "fermi"."""
    own = np.arange(len(each.strategies))
    others = (each.counts[:, None, :] - np.eye(len(own), dtype=int)).clip(0)
    met = _log(others / (each.size - 1))
    lead = min(each.rules.slope, _STEEPEST) * (each.scores[:, None, :] - each.scores[:, :, None])
    logs = met + special.log_expit(lead)
    stays = np.logaddexp.reduce(met + special.log_expit(-lead), axis=2)
    logs[:, own, own] = np.logaddexp(logs[:, own, own], stays)
    return from_logs(log_with_mutants(each.rules, logs))


def _by_total_scores(rules: ModelRules, counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    weights = summed_weight(rules, counts, totals)
    ones = np.ones((counts.shape[1], 1))  # A product sums short rows much faster than `sum`.
    weights = np.where(weights @ ones > 0, weights, counts)
    return _log(weights / (weights @ ones))


def _log_parents(each: Populations) -> np.ndarray:
    rules, counts, scores = each.rules, each.counts, each.scores
    if rules.selection != EXPONENTIAL:
        return _by_total_scores(rules, counts, counts * scores)
    best = scores.max(axis=1, keepdims=True, where=counts > 0, initial=-math.inf)
    behind = np.minimum(scores - best, 0)
    shares = counts / each.size  # Their small logarithms round less than those of counts.
    return special.log_softmax(_log(shares) + min(rules.slope, _STEEPEST) * behind, axis=1)


@kernel
def _add_births(
    start: int,
    stop: int,
    rows: np.ndarray,
    log_chances: np.ndarray,
    log_parents: np.ndarray,
    births: np.ndarray,
    orders: np.ndarray,
    powers: np.ndarray,
    law: np.ndarray,
) -> None:
    for case in range(start, stop):
        for kind in range(len(powers)):
            parent = from_log(log_parents[case, kind])
            powers[kind, 0] = power = ONE if kind else from_log(log_chances[case])
            for k in range(1, powers.shape[1]):
                powers[kind, k] = power = times(power, parent)
        row = law[rows[case]]
        for place in range(len(births)):
            chance = orders[place]
            for kind in range(len(powers)):
                chance = times(chance, powers[kind, np.uint64(births[place, kind])])
            row[place] = plus(row[place], chance)


def _parents_by_case(each: Populations) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield, in pieces, each case's population, its log chance there, and its log parents."""
    if not luck_matters(each.params, each.strategies):
        yield np.arange(len(each.counts)), np.zeros(len(each.counts)), _log_parents(each)
        return
    table = place_table(each.size, len(each.strategies))
    log_all = log_arrangements(each.counts)
    for counts, totals, log_ways in groupings(each.params, each.size, each.strategies):
        rows = places(tails(counts), table)
        yield rows, log_ways - log_all[rows], _by_total_scores(each.rules, counts, totals)


def birth_laws(
    each: Populations, deaths: list[int], progress: Progress = ignore
) -> list[np.ndarray]:
    """Return, for each number of deaths, the extended chances [population, births' composition].

    This is for the rules that draw parents. `each` holds all compositions of its size.
    """
    kinds = len(each.strategies)
    births = [compositions(number, kinds) for number in deaths]
    laws = [zeros(len(each.counts), len(born)) for born in births]
    done, total = 0, listing_counts(each.params, each.size, each.strategies).cases
    for rows, log_chances, log_parents in _parents_by_case(each):
        cases = (rows, log_chances, log_with_mutants(each.rules, log_parents))
        for number, born, law in zip(deaths, births, laws, strict=True):
            orders = from_logs(log_arrangements(born))
            powers = zeros(kinds, number + 1)
            in_slices(_add_births, len(rows), born.size + 20, *cases, born, orders, powers, law)
        done += len(rows)
        progress(min(done / total, 1))
    return laws
