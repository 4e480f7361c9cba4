import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import MemoryOne, Parameters, fixation, play
from abm.parameters import labels
from experiments.notation import value_from_text

GENEROUS = MemoryOne("GTFT", first=1, after_cooperating=[0.3, 1], after_defecting=[0.3, 1])


@pytest.mark.parametrize(
    ("values", "expected", "columns"),
    [
        (dict(group_size=2), "s0 s1 s2", "x0 x1 x2"),
        (dict(strategies=[6, "S0"]), "s6 s0", "x6 x0"),
        (dict(group_size=2, strategies=["wsls", "triggers"]), "WSLS s0 s1 s2", "x_WSLS x0 x1 x2"),
        (dict(group_size=2, strategies=["AllD", GENEROUS]), "AllD GTFT", "x_AllD x_GTFT"),
        (dict(preferred_sizes=[2]), "s0of2 s1of2 s2of2", "x_s0of2 x_s1of2 x_s2of2"),
    ],
)
def test_labels_and_columns(values, expected, columns):
    params = Parameters(**values)
    assert params.labels == tuple(expected.split())
    assert labels.share_columns(params) == columns.split()
    assert Parameters(**json.loads(json.dumps(params.to_dict()))) == params
    assert pickle.loads(pickle.dumps(params)) == params


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (dict(error_rate=1.5), "error_rate must be"),
        (dict(strategies=["TfTT"]), "did you mean 'TFT'"),
        (dict(strategies=["triggers", 3]), "s3 is repeated"),
        (dict(strategies=[]), "1 to 255 strategies"),
        (dict(strategies=[7]), "levels in groups of 6"),
        (dict(strategies=[GENEROUS]), "lists of 6 chances"),
        (dict(strategies=[0, 6], initial=1), "never a position"),
        (dict(strategies=[0, 6], initial={"WSLS": 1}), "add it to strategies"),
        (dict(strategies=[0, 6], initial=[1, 2, 3]), "2 weights, one for each of s0, s6"),
        (dict(strategies=["AllC", "TFT"], initial="defect"), "needs s6 or AllD"),
        (dict(strategies=[{"name": "own"}]), "needs just name, first"),
        (dict(group_mix={}), "weights by group size"),
        (dict(group_mix=[(6, 1), (6, 2)]), "each size once"),
        (dict(group_mix={6: 0}), "one weight above 0"),
        (dict(group_mix={2: 1, 4: 1}), "set group_size=4"),
        (dict(group_size=2, group_mix={2: 1}, payoffs=([0, 1], [1, 2])), "drop group_mix or"),
        (dict(preferred_sizes=[1, 4]), "a size in preferred_sizes"),
        (dict(preferred_sizes=[201]), "a size in preferred_sizes"),
        (dict(preferred_sizes=[]), "at least one size"),
        (dict(preferred_sizes=[4, 4]), "4 is repeated"),
        (dict(preferred_sizes=[100, 200]), "302 strategies"),
        (dict(preferred_sizes=[2, 4], group_size=6), "set group_size=4, or leave it out"),
        (dict(preferred_sizes=[2, 4], initial=2), "does not say the size"),
        (dict(preferred_sizes=[2, 4], strategies=[0, 1]), "does not go with strategies"),
        (dict(preferred_sizes=[2, 4], group_mix={4: 1}), "does not go with group_mix"),
        (dict(preferred_sizes=[2], payoffs=([0, 1], [1, 2])), "does not go with payoffs"),
        (dict(group_size=2, payoffs=([-1, 2], [0, 3])), "intensity to at most 0.5, or select by"),
        (
            dict(
                group_size=3,
                group_mix={2: 1, 3: 1},
                strategies=[MemoryOne("own", 1, [0, 0, 1], [0, 1, 1])],
            ),
            "written for groups of 3",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, message):
    with pytest.raises(ValueError, match=message):
        Parameters(**values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *[((name, 1, [0, 1], [0, 1]), "identifier") for name in ("a b", "", "=1+1", 3, "a" * 41)],
        *[((name, 1, [0, 1], [0, 1]), "meaning") for name in ("tft", "s3", "s3of4", "Uniform")],
        (("own", 2, [0, 1], [0, 1]), "own's first"),
        (("own", 1, [0, -0.1], [0, 1]), r"own's after_cooperating\[1\]"),
        (("own", 1, [0, 1], [0, 1, 1]), "equally long"),
    ],
)
def test_a_bad_strategy_of_ones_own_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        MemoryOne(*arguments)


def test_the_text_that_names_stored_points():
    assert str(GENEROUS) == "GTFT(1;0.3 1;0.3 1)"


@pytest.mark.parametrize("pair", [["AllD", 6], ["AllC", 0], ["TFT", 5]])
def test_two_labels_for_one_behaviour_warn(pair):
    with pytest.warns(UserWarning, match="two labels for one behaviour"):
        Parameters(strategies=pair)


def test_tit_for_tat_is_no_twin_of_a_trigger_in_groups_of_mixed_size():
    assert Parameters(strategies=["TFT", 5], group_mix={3: 1, 6: 1}).labels == ("TFT", "s5")


@given(st.permutations(["WSLS", 2, 6, "Grim"]))
def test_a_start_by_label_stays_with_its_labels(order):
    moved = Parameters(initial={6: 9, "s2": 1}).replace(strategies=order).replace(group_size=7)
    counts = dict(zip(moved.labels, moved.initial_counts(10), strict=True))
    assert counts == {"s6": 9, "s2": 1, "WSLS": 0, "Grim": 0}


def test_preferred_sizes_set_the_group_size_and_share_the_defectors():
    params = Parameters(preferred_sizes=[4, 2], initial="defect")
    assert params.group_size == 4
    assert params.initial_counts(11).tolist() == [0, 0, 6, 0, 0, 0, 0, 5]
    assert params.replace(preferred_sizes=[3, 8]).group_size == 8
    shares = labels.size_shares(params, np.array([0.25, 0, 0, 0.5, 0, 0, 0, 0.25]))
    assert shares == {"size2": 0.25, "size4": 0.75, "mean_size": 3.5}


def test_a_weight_that_rounds_to_nobody_warns():
    params = Parameters(initial={6: 0.999, 2: 0.001})
    with pytest.warns(UserWarning, match="nobody starts with s2.*to about 1e.03"):
        params.initial_counts(120)
    assert params.initial_counts(1000)[2] == 1


def test_a_pairs_strategy_takes_its_four_chances_by_name():
    extort = MemoryOne.for_pairs("Extort", cc=8 / 9, cd=1 / 2, dc=1 / 3, dd=0)
    game = dict(group_size=2, payoffs=[[0, 3], [1, 5]], strategies=[extort, "AllC"])
    own, other = play(Parameters(**game), ["Extort", "AllC"]).scores
    assert (own, other) == pytest.approx((3.5, 2.25))  # It takes twice the other's surplus over 1.
    assert value_from_text("strategies", "Extort(1;1/2 8/9;0 1/3)") == [extort]


def test_messages_have_the_digits_that_matter():
    with pytest.raises(ValueError, match=r"got 1\.0000001"):
        Parameters(intensity=1.0000001)
    with pytest.raises(ValueError, match="unless s1 and s2 are among"):
        fixation(Parameters(group_size=2, strategies=["AllC", "AllD"]))
