"""The cheapest tree, against a list of all trees."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mean_field.finite_size.stability.trees import ranking_of


def table_of(rows):
    return pd.DataFrame(
        rows, columns=["source", "target", "action_low", "action_high", "converged"]
    )


def cost_by_listing(actions, root):
    count, costs = len(actions), []
    for targets in itertools.product(range(count), repeat=count):
        places = np.arange(count)
        for _ in range(count):
            places = np.where(places == root, root, np.take(targets, places))
        if (places == root).all():
            costs.append(sum(actions[k, targets[k]] for k in range(count) if k != root))
    return min(costs)


@given(st.integers(2, 4), st.integers(0, 10**6))
def test_the_winner_is_the_root_of_the_cheapest_tree(count, seed):
    actions = 10 ** np.random.default_rng(seed).uniform(-7, 0, (count, count))
    pairs = itertools.permutations(range(count), 2)
    table = table_of([[*pair, actions[pair], actions[pair], True] for pair in pairs])
    costs = np.array([cost_by_listing(actions, root) for root in range(count)])
    winner, lead = ranking_of(table, count)
    assert winner == costs.argmin()
    assert lead == pytest.approx(np.sort(costs)[1] - costs.min(), rel=1e-6)


def test_the_attractor_that_is_hardest_to_leave_need_not_win():
    actions = {(0, 1): 4, (1, 0): 9, (1, 2): 1, (2, 1): 3}
    assert ranking_of(table_of([[*pair, a, a, True] for pair, a in actions.items()]), 3) == (2, 2)


@pytest.mark.parametrize(
    ("rows", "winner"),
    [
        ([[0, 1, 9, 11, True], [1, 0, 0, 2, False]], 0),  # It cannot change the verdict.
        ([[0, 1, 0, 20, False], [1, 0, 1, 2, True]], None),
        ([[0, 1, 9, 11, True], [1, 0, 0, math.inf, False]], None),
        ([[0, 1, 9, 11, True], [1, 0, 7, 9.5, True]], None),
        ([[1, 0, 1, 2, True]], None),  # No way out of 0 was found, which proves nothing.
    ],
)
def test_no_winner_rests_on_an_action_that_could_change_it(rows, winner):
    assert ranking_of(table_of(rows), 2).winner == winner
