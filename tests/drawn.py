"""Hypothesis strategies that draw from the whole accepted range."""

import numpy as np
from hypothesis import strategies as st

from abm import MemoryOne, Parameters
from abm.parameters.descriptions import SELECTION_RULES

_FRACTIONS = st.sampled_from([0, 1]) | st.floats(0.01, 0.99)


def _strategies(n, of_one_size):
    """Draw a few strategies, of which no two behave alike."""
    chances = st.lists(st.sampled_from([0.2, 0.7, 1]), min_size=n, max_size=n)
    own = st.builds(MemoryOne, st.just("Own"), st.just(0.4), chances, chances)
    named = st.sampled_from([*range(1, n - 1), "AllC", "AllD", "TFT", "WSLS"])
    some = st.lists(named, min_size=2, max_size=3, unique=True)
    return st.builds(lambda a, b: a + b, some, st.lists(own, max_size=int(of_one_size)))


@st.composite
def any_parameters(draw, largest_group=5, triggers_only=False):
    n = draw(st.integers(2, largest_group))
    game = dict(temptation=draw(st.floats(1, 2)), punishment=draw(st.floats(0.01, 1)))
    selection = draw(st.sampled_from(SELECTION_RULES))
    steep = selection in ("exponential", "fermi")
    kinds = ["plain", "mixed", "own payoffs"]
    kind = draw(st.sampled_from(kinds if triggers_only or n > 4 else [*kinds, "preferred sizes"]))
    if kind == "mixed":
        weights = draw(st.dictionaries(st.integers(2, n), st.integers(0, 3), max_size=3))
        game["group_mix"] = {**weights, n: draw(st.integers(1, 3))}
    elif kind == "own payoffs":
        row = st.lists(st.floats(0.01, 9), min_size=n, max_size=n)
        lower = draw(st.sampled_from([5, 0])) if steep else 0
        game = dict(payoffs=np.array([sorted(draw(row)), draw(row)]) - lower)
    elif kind == "preferred sizes":
        game["preferred_sizes"] = sorted({n, draw(st.integers(2, n))})
    if n <= 4 and not triggers_only:
        game["error_rate"] = draw(st.sampled_from([0, 0, 0.02, 0.4, 1]))
        if kind != "preferred sizes":
            game["strategies"] = draw(st.none() | _strategies(n, kind != "mixed"))
    params = Parameters(
        group_size=n,
        replacement=draw(st.floats(0.01, 1)),
        mutation_rate=draw(_FRACTIONS),
        continuation=draw(_FRACTIONS),
        selection=selection,
        intensity=draw(_FRACTIONS) * (8 if steep else 1),
        **game,
    )
    count = len(params.labels)
    weights = st.lists(st.integers(0, 9), min_size=count, max_size=count).filter(any)
    return params.replace(initial=draw(weights))


def inside(params):
    """Return shares near the initial ones, with every strategy present."""
    x = params.initial_shares + 0.02
    return x / np.sum(x)
