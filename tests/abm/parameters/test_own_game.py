"""Making a `Game`, and giving it to `Parameters`."""

import copy
import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given

from abm import Game, Parameters, play
from abm.parameters.parameters import among_only
from tests import twins
from tests.drawn import any_parameters
from tests.games import CYCLIC, optional_good

NAMES = ["A", "B"]
MATRIX = [[1, 2], [3, 4]]


def scores(game, *members, **more):
    return play(Parameters(game=game, selection="fermi", **more), members).scores.tolist()


@given(any_parameters(4))
def test_every_group_gets_what_the_function_gave(params):
    assume(params.game)
    everyone = range(len(params.labels))
    for group in itertools.combinations_with_replacement(everyone, params.group_size):
        labels = [params.labels[k] for k in group]
        outcome = play(params, labels)
        assert outcome.scores == pytest.approx(twins.scores(params, group))
        assert outcome.cooperation_rates == pytest.approx(twins.cooperation(params, group))
        part, _ = among_only(params, group)
        assert play(part, labels).scores.tolist() == outcome.scores.tolist()


@given(any_parameters(4))
def test_it_is_a_value_that_can_be_stored(params):
    assume(params.game)
    read_back = Parameters(**json.loads(json.dumps(params.to_dict())))
    for other in (read_back, pickle.loads(pickle.dumps(params)), copy.deepcopy(params)):
        assert other == params
        assert hash(other.game) == hash(params.game)


def test_equal_tables_are_one_game_however_they_were_given():
    game = Game(NAMES, MATRIX)
    shuffled = pd.DataFrame([[4, 3], [2, 1]], ["B", "A"], ["B", "A"])
    alike = [shuffled, pd.DataFrame(MATRIX), np.array(MATRIX), lambda c: [1 + c[1], 4 - c[0]]]
    assert all(Game(NAMES, each, cooperation=[1, 0]) == game for each in alike)
    others = [Game(["A", "C"], MATRIX), Game(NAMES, MATRIX, 3)]
    others += [Game(NAMES, MATRIX, 2, [1, 1]), Game(NAMES, [[1, 2], [3, 4 + 1e-15]])]
    assert len({game, *others}) == 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        game.group_size = 3


def test_the_stored_text_never_changes():
    assert str(CYCLIC) == "Rock,Paper,Scissors: 0,-2,1; 1,0,-2; -2,1,0"
    assert str(Game(NAMES, MATRIX, [3, 2], [0.5, 0])) == (
        "A,B: 1,2; 3,4; groups of 2,3; cooperation 0.5,0"
    )
    digits = Game(["A", "B", "C"], lambda counts: [counts**2 @ [100, 10, 1]] * 3, 3)
    assert str(digits).startswith("A,B,C: table 900,410,401,140,111,104; 410,")


def test_a_function_is_called_once_for_each_group_and_absent_strategies_are_not_read():
    calls = []

    def payoffs(counts):
        calls.append(tuple(counts))
        result = [1 / counts[0], None if counts[1] == 0 else sum(counts)]
        counts[:] = 9
        return result

    game = Game(NAMES, payoffs, [2, 3])
    assert calls == [(2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)]
    assert scores(game, "A", "B", "A") == [0.5, 3, 0.5]
    assert scores(game, "A", "B", group_size=2) == [1, 2]


def never(_counts):
    pytest.fail("the function was called")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((NAMES, lambda c: [1 / int(c[1]), 0]), "raised ZeroDivisionError.* in a group of 2 A"),
        ((NAMES, lambda c: [0, 1 / c[0]], 3), "payoffs of B in a group of 3 B must be a finite"),
        ((NAMES, lambda c: [0] * (2 + c.min())), "group of 1 A, 1 B must be 2 numbers.*got 3"),
        ((NAMES, lambda c: 1.0), "group of 2 A must be 2 numbers"),
        ((NAMES, lambda c: ["1", "2"]), "of A in a group of 2 A must be a finite number, got '1'"),
        ((NAMES, MATRIX, 2, lambda c: c), "cooperation of A in a group of 2 A .* at most 1"),
        ((NAMES, MATRIX, 2, [1]), "cooperation must be 2 numbers"),
        ((NAMES, [[1, 2], [3]]), r"payoffs\[B\] must be 2 numbers"),
        ((NAMES, [[1, 2], [3, math.nan]]), r"payoffs\[B\]\[B\] must be a finite number"),
        ((NAMES, [[1, 2]]), "a matrix of 2 rows"),
        (("AB", MATRIX), "strategies must be names"),
        ((["A"], [[1]]), "2 to 255 strategies"),
        ((["A", "a"], MATRIX), "A is repeated"),
        ((["A", "=1+1"], MATRIX), "must be an identifier"),
        ((["A", "None"], MATRIX), "already has a meaning"),
        ((NAMES, MATRIX, 1), "group_size must be a whole number from 2"),
        ((NAMES, MATRIX, [2, 2]), "2 is repeated"),
        (([f"a{k}" for k in range(30)], never, 30), "30 strategies in groups of 30 have 5.9"),
        (([f"a{k}" for k in range(255)], never, 200, never), "past the limit"),
    ],
)
def test_a_bad_game_is_refused_when_it_is_made(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Game(*arguments)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (dict(temptation=1.5), "does not go with temptation, since"),
        (dict(punishment=0.5), "does not go with punishment, since"),
        (dict(payoffs=np.array(MATRIX)), "does not go with payoffs, since"),
        (dict(strategies=["AllC"]), "does not go with strategies, since"),
        (dict(error_rate=0.1), "does not go with error_rate, since"),
        (dict(continuation=0), "does not go with continuation, since"),
        (dict(preferred_sizes=[2]), "does not go with preferred_sizes, whose"),
        (dict(group_size=3), "groups of 3, but the game is for groups of 2"),
        (dict(game=optional_good(), group_mix={2: 1, 5: 1}), "group_mix asks for groups of 2"),
        (dict(initial="defect"), "name another start"),
        (dict(initial=1), "one of the strategies Rock, Paper, Scissors"),
        (dict(selection="linear", intensity=0.34), "score of -2.*at most 0.3333,"),
        (dict(game=MATRIX), "game must be a Game"),
        (dict(game="1,2;3,4"), "names, a colon"),
        (dict(game="A,B: table 1,2,3; 4,5; groups of 3"), "2 rows of 3 numbers"),
        (dict(game="A,B: 1,2; 3,4; groups of 3; 4"), "one list after 'groups of'"),
        (dict(game="A,B: 1,2; 3,4; table 1,2; 3,4"), "names, a colon"),
    ],
)
def test_what_does_not_go_with_it_is_refused(values, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Parameters(**{"game": CYCLIC, "selection": "fermi", **values})


def test_the_group_size_comes_from_the_game_unless_its_text_names_none():
    assert Parameters(intensity=0).replace(game=optional_good()).group_size == 5
    assert Parameters(game="A,B: 1,2; 3,4").game == Game(NAMES, MATRIX)
    assert scores("A,B: 1,2; 3,4", "A", "A", "B", group_size=3) == [1.5, 1.5, 3]
    mixed = Parameters(game="A,B: 1,2; 3,4", group_size=4, group_mix={2: 1, 4: 1})
    assert mixed.game.group_size == (2, 4)
    smaller = Parameters(game=mixed.game, group_size=2)
    assert smaller.replace(game=Game(NAMES, np.eye(2), [2, 3])).group_size == 2


def test_names_that_mean_something_else_in_the_papers_game():
    game = Game(["S1", "defect", "TFT"], np.diag([1, 2, 3]))
    for start, shares in [("defect", [0, 1, 0]), ("s1", [1, 0, 0]), ({"tft": 1}, [0, 0, 1])]:
        assert Parameters(game=game, initial=start).initial_shares.tolist() == shares
    assert scores(game, "TFT", "TFT") == [3, 3]
