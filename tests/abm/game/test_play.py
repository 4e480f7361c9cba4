import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import MemoryOne, Parameters, play
from abm.engines import individuals
from abm.engines.state import new_state
from abm.game.cascade.group import settle
from abm.parameters.parameters import rules_of
from tests import twins


@pytest.mark.parametrize("n", range(2, 7))
def test_every_group_matches_round_by_round_play(n):
    params = Parameters(group_size=n)
    room, state = individuals.allocate(params, n), new_state(n + 1, np.array([n]))
    for levels in itertools.combinations_with_replacement(range(n + 1), n):
        outcome, scores = play(params, levels), twins.scores(params, levels)
        assert outcome.cooperates.tolist() == twins.stayers(levels)
        assert outcome.scores == pytest.approx(scores)
        assert settle(np.bincount(levels, minlength=n + 1), n) == outcome.cooperators

        room.strategies[:], state.totals[:], state.cooperators[:] = levels, 0, 0
        individuals.play(room, state, rules_of(params))
        assert state.cooperators[0] == outcome.cooperators
        totals = np.bincount(levels, scores, n + 1)
        assert state.totals * rules_of(params).scale == pytest.approx(totals)


@given(st.integers(2, 30).flatmap(lambda n: st.lists(st.integers(0, n), min_size=n, max_size=n)))
def test_groups_in_any_order_and_of_any_size(levels):
    params = Parameters(group_size=len(levels))
    assert play(params, levels).scores == pytest.approx(twins.scores(params, levels))


def test_a_cascade_takes_one_member_in_each_round():
    outcome = play(Parameters(), [0, 2, 3, 6, 4, 5])
    assert outcome.left_in_round.tolist() == [-1, 4, 3, 0, 2, 1]
    assert outcome.cooperators == 1


def test_own_payoffs_are_indexed_by_the_other_cooperators():
    params = Parameters(group_size=3, payoffs=([1, 2, 3], [10, 20, 30]))
    assert play(params, [1, 3, 0]).scores.tolist() == [2, 30, 2]


@pytest.mark.parametrize("triggers", [[0] * 5, [0] * 5 + [7], [0] * 5 + [1.5], "012345", 3])
def test_bad_triggers(triggers):
    with pytest.raises((ValueError, TypeError), match="triggers"):
        play(Parameters(), triggers)


def test_a_strategy_of_ones_own_can_stand_for_its_label():
    coin = MemoryOne("Coin", 0.5, [0.5, 0.5], [0.5, 0.5])
    params = Parameters(group_size=2, strategies=["AllD", coin])
    assert play(params, [coin, "AllD"]).cooperation_rates.tolist() == pytest.approx([0.5, 0])
    with pytest.raises(ValueError, match="not among strategies"):
        play(params, [MemoryOne("Coin", 1, [1, 1], [1, 1]), "AllD"])
