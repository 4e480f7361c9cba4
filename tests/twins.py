"""Slow, plain versions of the model, which share no code with it and judge its kernels."""

import itertools
import math
import re
from collections import Counter, defaultdict
from functools import cache

import numpy as np
from scipy import stats

from abm import Game

_FUNCTIONS = {}


def game(names, payoffs, sizes=2, cooperation=None):
    """Make a `Game`, and keep what it was made from. The twin calls that, and reads no table."""
    made = Game(names, payoffs, sizes, cooperation)

    def against_the_others(counts):
        return [(np.dot(row, counts) - row[k]) / (sum(counts) - 1) for k, row in enumerate(payoffs)]

    def fixed_rates(_counts):
        return [1] + [0] * (len(names) - 1) if cooperation is None else cooperation

    _FUNCTIONS[made] = (
        payoffs if callable(payoffs) else against_the_others,
        cooperation if callable(cooperation) else fixed_rates,
    )
    return made


@cache
def rounds(levels):
    """Play round by round, and return who cooperates in each, until nothing changes."""
    history = [[level < len(levels) for level in levels]]
    while True:
        now = history[-1]
        after = [on and sum(now) - 1 >= level for on, level in zip(now, levels, strict=True)]
        if after == now:
            return history
        history.append(after)


def stayers(levels):
    """Return whether each member cooperates in the end."""
    return rounds(levels)[-1]


def _payoff(params, cooperates, member):
    on, others = cooperates[member], len(cooperates) - 1
    k = sum(cooperates) - on
    if params.payoffs:
        return params.payoffs[0 if on else 1][k]
    return (k if on else params.temptation * k + params.punishment * (others - k)) / others


def _discounted(params, by_round):
    w, last = params.continuation, len(by_round) - 1
    return sum(w**t * (1 if t == last else 1 - w) * value for t, value in enumerate(by_round))


def _level(label):
    """Return the trigger level that a label such as s3 or s3of4 names, or None."""
    match = re.fullmatch(r"s(\d+)(of\d+)?", label)
    return match and int(match[1])


def intention(params, label, size, last=None, others=None):
    """Return the chance to intend cooperation: at first, or after one's `last` move."""
    for own in params.strategies or ():
        if getattr(own, "name", None) == label:
            later = own.after_cooperating if last else own.after_defecting
            return own.first if last is None else later[others]
    if label in ("Grim", "WSLS"):
        nobody = label == "WSLS" and not last and others == 0
        return last is None or (last and others == size - 1) or nobody
    level = {"AllC": 0, "TFT": size - 1, "AllD": size}.get(label, _level(label))
    return level < size if last is None else others >= level


def round_weights(params, labels, error=None):
    """Return the weight of each of the 2^g outcomes of a round, from the chain on all of them."""
    size, slip = len(labels), params.error_rate
    outcomes = list(itertools.product((0, 1), repeat=size))

    def law(before, slip):
        wishes = [
            intention(
                params, label, size, *([before[i], sum(before) - before[i]] if before else [])
            )
            for i, label in enumerate(labels)
        ]
        moves = np.array([wish * (1 - slip) + (1 - wish) * slip for wish in wishes])
        return np.where(outcomes, moves, 1 - moves).prod(axis=1)

    first = law(None, 0 if error == "no error in the first round" else slip)
    chain, same = np.array([law(before, slip) for before in outcomes]), np.eye(len(outcomes))
    if params.continuation < 1:
        w = params.continuation
        return dict(zip(outcomes, (1 - w) * first @ np.linalg.inv(same - w * chain), strict=True))
    limit = (same + chain) / 2  # Pausing at random removes any period, and keeps the averages.
    for _ in range(80):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    return dict(zip(outcomes, first @ limit, strict=True))


@cache
def _results(params, members, error=None):
    """Return the scores and the shares of rounds cooperating, given positions in the labels."""
    if params.game:
        counts = np.bincount(members, minlength=len(params.labels))
        return [[function(counts)[k] for k in members] for function in _FUNCTIONS[params.game]]
    labels = [params.labels[k] for k in members]
    levels, seats = tuple(map(_level, labels)), range(len(members))
    if params.error_rate or None in levels:
        weights = round_weights(params, labels, error).items()
        earned = [sum(w * _payoff(params, now, i) for now, w in weights) for i in seats]
        return earned, [sum(w * now[i] for now, w in weights) for i in seats]
    history = rounds(levels)
    earned = [_discounted(params, [_payoff(params, now, i) for now in history]) for i in seats]
    return earned, [_discounted(params, member) for member in zip(*history, strict=True)]


def scores(params, members):
    return _results(params, tuple(members))[0]


def cooperation(params, members):
    """Return each member's share of rounds cooperating."""
    return _results(params, tuple(members))[1]


def preferred(params):
    """Return each strategy's preferred size."""
    return np.array([int(label.partition("of")[2]) for label in params.labels])


def mix(params):
    """Return {group size: share of individuals}."""
    weights = dict(params.group_mix or [(params.group_size, 1)])
    return {size: weight / sum(weights.values()) for size, weight in weights.items() if weight}


def pools(params, size):
    """Return {group size: individuals}, by largest remainder."""
    exact = {g: share * size for g, share in mix(params).items()}
    whole = {g: int(value + 1e-9) for g, value in exact.items()}
    for g in sorted(exact, key=lambda g: round(whole[g] - exact[g], 9))[
        : size - sum(whole.values())
    ]:
        whole[g] += 1
    return whole


def _by_pool(params, population, scores_in):
    """Score each preferred size's pool as a population by itself, or with P if it cannot play."""
    population = np.asarray(population)
    result = np.zeros(len(population), np.result_type(population, float))
    for size in params.preferred_sizes:
        pool = preferred(params) == size
        alone = params.replace(
            preferred_sizes=None, group_size=size, initial="uniform", mutation_matrix=None
        )
        found = scores_in(alone, population[pool])
        result[pool] = params.punishment if found is None else found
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
    if params.preferred_sizes:
        return _by_pool(params, shares, lambda p, x: fitness(p, x / x.sum()) if x.any() else None)
    result = np.zeros(len(shares), np.asarray(shares).dtype)
    for size, share in mix(params).items():
        for rest, chance in groups(size - 1, shares):
            result += [
                share * chance * scores(params, (own, *rest))[0] for own in range(len(shares))
            ]
    return result


def finite_fitness(params, counts):
    """Return π for the strategies that are present, and 0 for the others."""
    if params.preferred_sizes:

        def in_pool(alone, pool):
            return finite_fitness(alone, pool) if pool.sum() >= alone.group_size else None

        return _by_pool(params, counts, in_pool) * (np.array(counts) > 0)
    size, result = sum(counts), np.zeros(len(counts))
    for own, (g, pool) in itertools.product(np.flatnonzero(counts), pools(params, size).items()):
        for rest in itertools.combinations_with_replacement(range(len(counts)), g - 1):
            ways = math.prod(math.comb(counts[k] - (k == own), m) for k, m in Counter(rest).items())
            chance = pool / size * ways / math.comb(size - 1, g - 1)
            result[own] += chance * scores(params, (int(own), *rest))[0]
    return result


def _weights(params, score):
    s = params.intensity
    if params.selection == "exponential":
        return np.exp(s * score)
    weights = 1 - s + s * score
    return weights * (abs(weights) > 1e-9 * (1 - s))  # What cancels but for rounding is 0.


def mutation_matrix(params):
    """Return [parent, mutant], written out entry by entry."""
    given, kinds = params.mutation_matrix, len(params.labels)
    if isinstance(given, tuple):
        return np.array(given)
    matrix = np.zeros((kinds, kinds))
    for parent in range(kinds):
        targets = {
            None: range(kinds),
            "others": [k for k in range(kinds) if k != parent],
            "neighbours": [max(parent - 1, 0), min(parent + 1, kinds - 1)],
        }[given]
        for mutant in targets:
            matrix[parent, mutant] += 1 / len(targets)
    return matrix


def next_shares(params, x):
    f, mu = fitness(params, x), params.mutation_rate
    if params.selection == "fermi":
        parents = x * (1 + np.tanh(params.intensity * (f[:, None] - f) / 2) @ x)
    else:
        parents = x * _weights(params, f) / (x @ _weights(params, f))
    offspring = (1 - mu) * parents + mu * parents @ mutation_matrix(params)
    return (1 - params.replacement) * x + params.replacement * offspring


def _pool_games(params, seats, g, error):
    """Yield (cooperation, each level's total score) of a seated pool, for each choice of guests."""
    if len(seats) < g:
        lone = 0 if error == "the lone score nothing" else params.punishment
        yield np.append(0, lone * np.bincount(np.array(seats, int), minlength=len(params.labels)))
        return
    for guests in itertools.combinations(seats[: len(seats) - len(seats) % g], -len(seats) % g):
        if error == "guests defect":
            guests = (params.group_size,) * len(guests)
        result, everyone = np.zeros(len(params.labels) + 1), seats + guests
        for seat, level in enumerate(seats):
            group = everyone[seat - seat % g :][:g]
            earned, rates = _results(params, group, error)
            result[0] += rates[seat % g]
            result[1 + level] += earned[seat % g]
        yield result


def _games(params, counts, error):
    """Return the law of (the number who cooperate, the total score of each level)."""
    law, sizes = Counter(), pools(params, sum(counts))
    if params.preferred_sizes:
        sizes = {g: np.sum(counts, where=preferred(params) == g) for g in params.preferred_sizes}
    edges = np.cumsum([0, *sizes.values()])
    games_of = cache(lambda seats, g: list(_pool_games(params, seats, g, error)))
    for seats in set(itertools.permutations(np.repeat(range(len(counts)), counts).tolist())):
        if params.preferred_sizes:
            seats = tuple(sorted(seats, key=preferred(params).__getitem__))
        each = [games_of(seats[a:b], g) for a, b, g in zip(edges, edges[1:], sizes, strict=False)]
        for parts in itertools.product(*each):
            cooperators, *totals = sum(parts).round(9).tolist()
            law[cooperators, tuple(totals)] += 1
    return {game: ways / law.total() for game, ways in law.items()}


def _offspring(params, parents, error):
    """Return an offspring's chance of each level, after a Poisson number of mutation events."""
    mu, levels = params.mutation_rate, len(parents)
    unchanged = stats.poisson.pmf(0, -math.log1p(-mu)) if mu < 1 else 0
    if error == "mean of mu events":
        unchanged = stats.poisson.pmf(0, mu)
    matrix = mutation_matrix(params)
    mutant = parents @ (matrix.T if error == "transposed" else matrix)
    if error == "mutants differ":
        mutant = (1 - parents) / (levels - 1)
    if error == "transposed":
        mutant = (mutant + 1e-9) / (mutant + 1e-9).sum()
    return unchanged * parents + (1 - unchanged) * mutant


def _parents(params, counts, scored, own, error):
    """Return the chances of a place's new level before mutation, given each level's mean score."""
    if params.selection != "fermi":
        weights = counts * _weights(params, scored)
        return weights / weights.sum() if weights.any() else counts / counts.sum()
    others = counts - (np.arange(len(counts)) == own) * (error != "meets itself")
    chances = others / others.sum() / (1 + np.exp(-params.intensity * (scored - scored[own])))
    chances[own] += 1 - chances.sum()
    return chances


def next_counts(params, counts, scored, error=None):
    """Return the law of the next counts, given each level's mean score."""
    counts, law = np.array(counts), defaultdict(float)
    fewer, extra = divmod(round(params.replacement * counts.sum(), 12), 1)
    if error == "deaths rounded down":
        extra = 0
    new = {
        own: _offspring(params, _parents(params, counts, scored, own, error), error)
        for own in np.flatnonzero(counts)
    }
    for deaths, weight in ((int(fewer), 1 - extra), (int(fewer) + 1, extra)):
        dying = Counter(itertools.combinations(np.repeat(range(len(counts)), counts), deaths))
        for dead, ways in dying.items() if weight else ():
            survivors = counts - np.bincount(np.array(dead, int), minlength=len(counts))
            states = {tuple(survivors.tolist()): weight * ways / dying.total()}
            for own in dead:
                before, states = states, defaultdict(float)
                for (state, chance), k in itertools.product(before.items(), range(len(counts))):
                    states[*state[:k], state[k] + 1, *state[k + 1 :]] += chance * new[own][k]
            for state, chance in states.items():
                law[state] += chance
    return law


def one_generation(params, counts, error=None):
    """Return the exact law of (cooperators now, total score now, the next counts).

    `error` plants a mistake, to show that the tests would see it.
    """
    expected, law = finite_fitness(params, counts), defaultdict(float)
    if error == "infinite scores":
        expected = fitness(params, np.array(counts) / sum(counts))
    realised = params.selection == "realised" and error != "expected payoffs"
    following = cache(lambda scored: next_counts(params, counts, np.array(scored), error))
    for (cooperators, totals), chance in _games(params, counts, error).items():
        scored = np.array(totals) / np.maximum(counts, 1) if realised else expected
        for after, weight in following(tuple(scored)).items():
            law[round(cooperators, 5), round(sum(totals), 5), after] += chance * weight
    return law
