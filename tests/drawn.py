"""Hypothesis strategies that draw from the whole accepted range."""

import numpy as np
from hypothesis import strategies as st

from abm import MemoryOne, Parameters
from abm.parameters.descriptions import SELECTION_RULES
from tests import twins

_FRACTIONS = st.sampled_from([0, 1]) | st.floats(0.01, 0.99)


def _strategies(n, of_one_size):
    """Draw a few strategies, of which no two behave alike."""
    chances = st.lists(st.sampled_from([0.2, 0.7, 1]), min_size=n, max_size=n)
    own = st.builds(MemoryOne, st.just("Own"), st.just(0.4), chances, chances)
    named = st.sampled_from([*range(1, n - 1), "AllC", "AllD", "TFT", "WSLS"])
    some = st.lists(named, min_size=2, max_size=3, unique=True)
    return st.builds(lambda a, b: a + b, some, st.lists(own, max_size=int(of_one_size)))


@st.composite
def _own_game(draw, n):
    """Draw a matrix or a function that follows no order, for one size of group or for a mix."""
    names = draw(st.permutations(["Rock", "AllD", "s1", "Defect", "Ω"]))[: draw(st.integers(2, 4))]
    seed, least = draw(st.integers(0, 10**6)), draw(st.sampled_from([0.01, -0.5, -4]))
    sizes = sorted({n, draw(st.sampled_from([n, n, 2]))})

    def any_payoffs(counts):
        return np.random.default_rng([seed, *counts]).uniform(least, 3, len(names))

    def any_rates(counts):
        return np.random.default_rng([*counts, seed]).random(len(names))

    matrix = np.random.default_rng(seed).uniform(least, 3, (len(names), len(names)))
    payoffs = draw(st.sampled_from([any_payoffs, matrix.tolist()]))
    rates = draw(st.sampled_from([None, any_rates, any_rates([0]).tolist()]))
    mix = dict.fromkeys(sizes, 1) if len(sizes) > 1 else None
    return dict(game=twins.game(names, payoffs, sizes, rates), group_mix=mix), min(least, 0)


def lopsided(kinds, seed):
    """Return a mutation matrix with many zeros, in which a ring still joins all strategies."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((kinds, kinds)) * (rng.random((kinds, kinds)) < 0.4)
    ring = rng.permutation(kinds)
    matrix[ring, np.roll(ring, 1)] += rng.uniform(0.1, 1, kinds)
    return matrix / matrix.sum(axis=1, keepdims=True)


def _mutation_matrices(kinds):
    own = st.builds(lopsided, st.just(kinds), st.integers(0, 10**6))
    return st.sampled_from([None, None, None, "others", "neighbours"]) | st.none() | own


@st.composite
def any_parameters(draw, largest_group=5, triggers_only=False):
    n = draw(st.integers(2, largest_group))
    game = dict(temptation=draw(st.floats(1, 2)), punishment=draw(st.floats(0.01, 1)))
    selection = draw(st.sampled_from(SELECTION_RULES))
    steep = selection in ("exponential", "fermi")
    kinds = ["plain", "mixed", "own payoffs"]
    if not triggers_only:
        kinds += ["own game", "own game", *["preferred sizes"] * (n <= 4)]
    kind, least = draw(st.sampled_from(kinds)), 0
    if kind == "mixed":
        weights = draw(st.dictionaries(st.integers(2, n), st.integers(0, 3), max_size=3))
        game["group_mix"] = {**weights, n: draw(st.integers(1, 3))}
    elif kind == "own payoffs":
        row = st.lists(st.floats(0.01, 9), min_size=n, max_size=n)
        least = draw(st.sampled_from([-5, 0]))
        game = dict(payoffs=np.array([sorted(draw(row)), draw(row)]) + least)
    elif kind == "preferred sizes":
        game["preferred_sizes"] = sorted({n, draw(st.integers(2, n))})
    if kind == "own game":
        game, least = draw(_own_game(n))
    else:
        game["continuation"] = draw(_FRACTIONS)
    if n <= 4 and not triggers_only and kind != "own game":
        game["error_rate"] = draw(st.sampled_from([0, 0, 0.02, 0.4, 1]))
        if kind != "preferred sizes":
            game["strategies"] = draw(st.none() | _strategies(n, kind != "mixed"))
    params = Parameters(
        group_size=n,
        replacement=draw(st.floats(0.01, 1)),
        mutation_rate=draw(_FRACTIONS),
        selection=selection,
        intensity=draw(_FRACTIONS) * (8 if steep else 1 / (1 - least)),
        **game,
    )
    count = len(params.labels)
    weights = st.lists(st.integers(0, 9), min_size=count, max_size=count).filter(any)
    return params.replace(initial=draw(weights), mutation_matrix=draw(_mutation_matrices(count)))


def inside(params):
    """Return shares near the initial ones, with every strategy present."""
    x = params.initial_shares + 0.02
    return x / np.sum(x)
