"""Slow, plain versions of the model, which share no code with it and judge its kernels."""

import itertools
import math
from collections import Counter, defaultdict
from functools import cache

import numpy as np
from scipy import stats


@cache
def stayers(levels):
    """Play round by round, and return whether each member cooperates in the end."""
    now = [level < len(levels) for level in levels]
    while True:
        after = [on and sum(now) - 1 >= level for on, level in zip(now, levels, strict=True)]
        if after == now:
            return now
        now = after


def scores(params, levels):
    n, cooperates = params.group_size, stayers(tuple(levels))
    result = []
    for on in cooperates:
        k = sum(cooperates) - on
        if params.payoffs:
            result.append(params.payoffs[0 if on else 1][k])
        else:
            result.append(
                (k if on else params.temptation * k + params.punishment * (n - 1 - k)) / (n - 1)
            )
    return result


def groups(size, shares):
    """Yield every unordered group of independent draws, with its probability."""
    for levels in itertools.combinations_with_replacement(range(len(shares)), size):
        ways = math.factorial(size) // math.prod(map(math.factorial, Counter(levels).values()))
        yield levels, ways * math.prod(shares[level] for level in levels)


def cooperator_distribution(shares):
    n = len(shares) - 1
    result = [[0] * (n + 1) for _ in shares]
    for others, chance in groups(n - 1, shares):
        for level in range(n + 1):
            result[level][sum(stayers((level, *others)))] += chance
    return result


def fitness(params, shares):
    others = list(groups(params.group_size - 1, shares))
    return np.array(
        [
            sum(chance * scores(params, (level, *rest))[0] for rest, chance in others)
            for level in range(len(shares))
        ]
    )


def next_shares(params, x):
    earned, mu = fitness(params, x) * x, params.mutation_rate
    offspring = (1 - mu) * earned / earned.sum() + mu / len(x)
    return (1 - params.replacement) * x + params.replacement * offspring


def _splits(total, parts):
    return [c for c in itertools.product(range(total + 1), repeat=parts) if sum(c) == total]


def _games(params, counts, error):
    """Return the law of (the number who cooperate, the total score of each level)."""
    n, size = params.group_size, sum(counts)
    full, law = size - size % n, Counter()
    for seats in set(itertools.permutations(np.repeat(range(n + 1), counts).tolist())):
        for guests in itertools.combinations(seats[:full], -size % n):
            if error == "guests defect":
                guests = (n,) * len(guests)
            cooperators, totals, everyone = 0, [0.0] * (n + 1), seats + guests
            for seat, level in enumerate(seats):
                group = everyone[seat - seat % n :][:n]
                cooperators += stayers(group)[seat % n]
                totals[level] += scores(params, group)[seat % n]
            law[cooperators, tuple(round(total, 9) for total in totals)] += 1
    return {game: ways / law.total() for game, ways in law.items()}


def _offspring(params, parents, error):
    """Return an offspring's chance of each level, after a Poisson number of mutation events."""
    mu, levels = params.mutation_rate, len(parents)
    unchanged = stats.poisson.pmf(0, -math.log1p(-mu)) if mu < 1 else 0
    if error == "mean of mu events":
        unchanged = stats.poisson.pmf(0, mu)
    mutant = (1 - parents) / (levels - 1) if error == "mutants differ" else 1 / levels
    return unchanged * parents + (1 - unchanged) * mutant


def one_generation(params, counts, error=None):
    """Return the exact law of (cooperators now, total score now, the next counts).

    `error` plants a mistake, to show that the tests would see it.
    """
    counts, games = np.array(counts), _games(params, counts, error)
    fewer, extra = divmod(params.replacement * counts.sum(), 1)
    if error == "deaths rounded down":
        extra = 0
    mean_totals = sum(chance * np.array(totals) for (_, totals), chance in games.items())
    law = defaultdict(float)
    for deaths, weight in ((int(fewer), 1 - extra), (int(fewer) + 1, extra)):
        if not weight:
            continue
        splits = _splits(deaths, len(counts))
        dying = [
            math.prod(map(math.comb, counts, dead)) / math.comb(counts.sum(), deaths)
            for dead in splits
        ]
        for (cooperators, totals), chance in games.items():
            fit = mean_totals if error == "expected payoffs" else np.array(totals)
            q = _offspring(params, fit / fit.sum() if fit.any() else counts / counts.sum(), error)
            born = [
                math.factorial(deaths)
                * math.prod(p**k / math.factorial(k) for p, k in zip(q, b, strict=True))
                for b in splits
            ]
            for dead, p_dead in zip(splits, dying, strict=True):
                for new, p_new in zip(splits, born, strict=True) if p_dead else ():
                    after = tuple((counts - dead + new).tolist())
                    law[cooperators, round(sum(totals), 6), after] += (
                        weight * chance * p_dead * p_new
                    )
    return law
