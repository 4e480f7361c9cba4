"""The law of one generation's deaths and births, in many populations at once.

`counts[population, k]` is the number with the level `levels[k]`. The engines and the map round a
chance below 1e-308 to 0, but a chain's answer can rest on one. So here the selection rules take
the form of logarithms.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.exact.compositions import compositions, log_arrangements, place_table, places, tails
from abm.exact.elimination import in_slices
from abm.exact.extended_range import ONE, from_log, from_logs, plus, times, zeros
from abm.exact.groupings import groupings
from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.game.expected_scores import finite_scores
from abm.parameters.rules import EXPONENTIAL, REALISED, ModelRules
from abm.support.jit import kernel

# Up to this slope the exponents of `extended_range` stay whole numbers that a double holds. A
# steeper one changes only chances below 1e-308, unless two scores agree to nine digits.
_STEEPEST = 1e12


class Populations(NamedTuple):
    """Populations of one size, with their expected scores."""

    rules: ModelRules
    pools: np.ndarray
    levels: np.ndarray
    counts: np.ndarray
    scores: np.ndarray  # π, shaped like `counts`, in units of the scale; 0 for an absent level.
    cooperation: np.ndarray  # The expected share that cooperates in each population.

    @property
    def mean_payoffs(self) -> np.ndarray:
        """The expected mean score in each population."""
        return (self.counts * self.scores).sum(axis=1) / self.pools.sum() * self.rules.scale


@kernel
def _score(start: int, stop: int, each: Populations, work: ScoreBuffers, one: np.ndarray) -> None:
    for row in range(start, stop):
        for k, level in enumerate(each.levels):
            one[level] = each.counts[row, k]
        each.cooperation[row] = finite_scores(one, each.pools, each.rules, work)
        for k, level in enumerate(each.levels):
            each.scores[row, k] = work.fitness[level] if one[level] else 0.0


def scored(
    rules: ModelRules, pools: np.ndarray, levels: np.ndarray, counts: np.ndarray
) -> Populations:
    """Find the expected scores in these populations."""
    side = rules.tables.shape[2]
    each = Populations(rules, pools, levels, counts, np.empty(counts.shape), np.empty(len(counts)))
    scratch = (new_score_buffers(side - 1), np.zeros(side, np.int64))
    in_slices(_score, len(counts), side**3, each, *scratch)
    return each


def death_law(rules: ModelRules, size: int) -> list[tuple[int, float]]:
    """Return each number of deaths above 0 that a generation can have, rising, with its chance."""
    mean = rules.replacement * size
    if math.isclose(mean, round(mean), rel_tol=1e-14):  # As for δ = 1/N, which a double rounds.
        return [(round(mean), 1.0)]
    fewer, extra = divmod(mean, 1)
    return [(int(fewer), 1 - extra)] * (fewer > 0) + [(int(fewer) + 1, extra)]


def _log(values: np.ndarray | float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _mutated(logs: np.ndarray, mu: float) -> np.ndarray:
    return np.logaddexp(_log(1 - mu) + logs, _log(mu) - math.log(logs.shape[-1])) if mu else logs


def imitation_chances(each: Populations) -> np.ndarray:
    """Return [population, own, new]: the extended chance of a place's new level under "fermi"."""
    counts, own = each.counts, np.arange(len(each.levels))
    others = (counts[:, None, :] - (own[:, None] == own)).clip(0)
    met = _log(others / (each.pools.sum() - 1))
    lead = min(each.rules.slope, _STEEPEST) * (each.scores[:, None, :] - each.scores[:, :, None])
    logs = met + special.log_expit(lead)
    stays = np.logaddexp.reduce(met + special.log_expit(-lead), axis=2)
    logs[:, own, own] = np.logaddexp(logs[:, own, own], stays)
    return from_logs(_mutated(logs, each.rules.mutation_rate))


def _by_total_scores(rules: ModelRules, counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    weights = rules.floor * counts + rules.slope * totals
    ones = np.ones((counts.shape[1], 1))  # A product sums short rows much faster than `sum`.
    weights = np.where(weights @ ones > 0, weights, counts)
    return _log(weights / (weights @ ones))


def _log_parents(each: Populations) -> np.ndarray:
    rules, counts, scores = each.rules, each.counts, each.scores
    if rules.selection != EXPONENTIAL:
        return _by_total_scores(rules, counts, counts * scores)
    behind = scores - scores.max(axis=1, keepdims=True)
    shares = counts / each.pools.sum()  # Their small logarithms round less than those of counts.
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
        for level in range(len(powers)):
            parent = from_log(log_parents[case, level])
            powers[level, 0] = power = ONE if level else from_log(log_chances[case])
            for k in range(1, powers.shape[1]):
                powers[level, k] = power = times(power, parent)
        row = law[rows[case]]
        for place in range(len(births)):
            chance = orders[place]
            for level in range(len(powers)):
                chance = times(chance, powers[level, np.uint64(births[place, level])])
            row[place] = plus(row[place], chance)


def birth_laws(each: Populations, deaths: list[int]) -> list[np.ndarray]:
    """Return, for each number of deaths, the extended chances [population, births' composition].

    This is for the rules that draw parents. `each` holds all compositions of its size.
    """
    rules, levels, count = each.rules, len(each.levels), len(each.counts)
    births = [compositions(number, levels) for number in deaths]
    laws = [zeros(count, len(born)) for born in births]

    def add(rows: np.ndarray, log_chances: np.ndarray, log_parents: np.ndarray) -> None:
        cases = (rows, log_chances, _mutated(log_parents, rules.mutation_rate))
        for number, born, law in zip(deaths, births, laws, strict=True):
            orders, powers = from_logs(log_arrangements(born)), zeros(levels, number + 1)
            in_slices(_add_births, len(rows), born.size + 20, *cases, born, orders, powers, law)

    if rules.selection == REALISED:
        table, log_all = place_table(each.pools.sum(), levels), log_arrangements(each.counts)
        for counts, totals, log_ways in groupings(rules, each.pools, each.levels):
            rows = places(tails(counts), table)
            add(rows, log_ways - log_all[rows], _by_total_scores(rules, counts, totals))
    else:
        add(np.arange(count), np.zeros(count), _log_parents(each))
    return laws
