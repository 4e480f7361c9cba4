"""The description of a game, against the games that the slow twin plays."""

import itertools

import numpy as np
from hypothesis import given

from abm.parameters.parameters import game_of
from tests import twins
from tests.drawn import any_parameters


def groups_of(params):
    preferred = twins.preferred(params) if params.preferred_sizes else None
    for size, *_ in game_of(params).pools:
        admitted = [
            k for k in range(len(params.labels)) if preferred is None or preferred[k] == size
        ]
        yield from itertools.combinations_with_replacement(admitted, size)


@given(any_parameters(largest_group=3))
def test_scores_lie_in_its_range_and_members_of_a_class_score_alike(params):
    game = game_of(params)
    for group in groups_of(params):
        scores = np.array(twins.scores(params, group), float)
        assert game.least - 1e-9 <= scores.min() <= scores.max() <= game.greatest + 1e-9
        if len({game.classes[member] for member in group}) == 1:
            assert np.ptp(scores) < 1e-9
