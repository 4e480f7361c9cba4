"""Plain Markov chains that judge the exact methods, and share no code with them."""

import itertools
from functools import cache

import mpmath as mp
import numpy as np

from abm import Parameters
from tests import twins

# Either side resists the other, and almost equally well.
STAG_HUNT = Parameters(
    group_size=2, payoffs=([0, 1], [1.001, 0]), continuation=0, selection="fermi", mutation_rate=0
)


def transitions(params, states, error=None):
    """Return the matrix among `states`, from the twin's law of one generation."""
    matrix = np.zeros((len(states), len(states)))
    for row, counts in enumerate(states):
        if params.selection == "realised":
            law = twins.one_generation(params, counts, error).items()
            law = [(after, chance) for (*_, after), chance in law]
        else:
            scores = twins.finite_fitness(params, counts)
            law = twins.next_counts(params, counts, scores, error).items()
        for after, chance in law:
            if chance:
                matrix[row, states.index(after)] += chance
    return matrix


def two_level_states(params, size, resident, mutant):
    levels = np.eye(len(params.labels), dtype=int)
    return [tuple((size - m) * levels[resident] + m * levels[mutant]) for m in range(size + 1)]


def invasion(params, size, resident, mutant):
    """Return the fixation probability, its mean time, and the mean time to either end."""
    states = two_level_states(params, size, resident, mutant)
    matrix = transitions(params.replace(mutation_rate=0), states)
    visits = np.linalg.inv(np.eye(size - 1) - matrix[1:-1, 1:-1])
    wins = visits @ matrix[1:-1, -1]
    return wins[0], (visits @ wins)[0] / wins[0], visits[0].sum()


def stationary(params, size, error=None):
    """Return {counts: long-run probability}."""
    kinds = len(params.labels)
    every = itertools.combinations_with_replacement(range(kinds), size)
    states = [tuple(np.bincount(each, minlength=kinds).tolist()) for each in every]
    balance = transitions(params, states, error).T - np.eye(len(states))
    balance[0] = 1
    return dict(zip(states, np.linalg.solve(balance, np.eye(len(states))[0]), strict=True))


def _precise_changes(params, size, m, scores, deaths):
    """Yield (change in the mutants, chance), where `scores` are a resident's and a mutant's."""
    s, (old, new) = mp.mpf(params.intensity), map(mp.mpf, scores)
    if params.selection == "fermi":
        gain = m / (1 + mp.exp(s * (old - new))) / (size - 1)
        loss = (size - m) / (1 + mp.exp(s * (new - old))) / (size - 1)
    else:
        linear = params.selection == "linear"
        old, new = (1 - s + s * score if linear else mp.exp(s * score) for score in (old, new))
        gain = m * new / (m * new + (size - m) * old)
        loss = 1 - gain

    def binomial(k, n, p):
        return mp.binomial(n, k) * p**k * (1 - p) ** (n - k)

    for dead in range(max(0, deaths - size + m), min(m, deaths) + 1):
        chance = mp.binomial(m, dead) * mp.binomial(size - m, deaths - dead)
        chance /= mp.binomial(size, deaths)
        for lost, won in itertools.product(range(dead + 1), range(deaths - dead + 1)):
            both = binomial(lost, dead, loss) * binomial(won, deaths - dead, gain)
            yield won - lost, chance * both


@cache
def precise_invasion(params, size, resident, mutant):
    """Return the fixation probability and its mean time, by subtraction at mpmath's precision."""
    states, matrix = two_level_states(params, size, resident, mutant), mp.zeros(size + 1)
    fewer, extra = divmod(round(params.replacement * size, 12), 1)
    for m in range(1, size):
        scores = twins.finite_fitness(params, states[m])[[resident, mutant]]
        for deaths, weight in ((int(fewer), 1 - mp.mpf(extra)), (int(fewer) + 1, extra)):
            for change, chance in _precise_changes(params, size, m, scores, deaths):
                matrix[m, m + change] += weight * chance
    leaving = mp.eye(size - 1) - matrix[1:size, 1:size]
    wins = mp.lu_solve(leaving, matrix[1:size, size])
    return wins[0], mp.lu_solve(leaving, wins)[0] / wins[0]
