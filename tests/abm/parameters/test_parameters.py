import dataclasses
import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import Parameters


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("group_size", v) for v in (1, 201, 2.5, np.nan, True, "6", None, 10**400)],
        *[("temptation", v) for v in (-0.1, np.inf, np.nan, "1.6", True, 10**400)],
        ("punishment", -1),
        *[("replacement", v) for v in (0, 1.0001, -1)],
        *[("mutation_rate", v) for v in (-1e-9, 1.0001, np.nan)],
        *[("initial", v) for v in ("unifrom", 7, "s7", -1, 2.5, True, None, [1, 2], [0] * 7, {})],
        *[("initial", v) for v in ([-1] + [1] * 6, {9: 1}, {1: 1, "s1": 2}, {1: np.nan}, {1, 2})],
        *[("payoffs", v) for v in ([[1] * 6], [[1] * 6, [1] * 5], [[1] * 6, [-1] * 6], 3, "ab")],
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        Parameters(**{name: value})


def test_messages_quote_the_value_and_say_what_would_do():
    with pytest.raises(ValueError, match=r"whole number from 2 to 200, got 2\.5"):
        Parameters(group_size=2.5)
    with pytest.raises(ValueError, match="did you mean 'uniform'"):
        Parameters(initial="unifrom")


def test_whole_numbers_may_be_floats_or_numpy_scalars():
    assert Parameters(group_size=2e2) == Parameters(group_size=np.uint8(200))


def test_values_outside_the_dilemma_warn_once_at_the_caller():
    with pytest.warns(UserWarning, match="not the paper's dilemma") as caught:
        Parameters(temptation=3, punishment=2).replace(mutation_rate=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert (
        Parameters(temptation=2, punishment=0).replace(temptation=1, punishment=1).punishment == 1
    )


@pytest.mark.parametrize("initial", ["defect", 3, "s3", " S3 ", [0, 0, 0, 5], {"s3": 0.1}])
def test_ways_to_write_a_pure_population(initial):
    assert Parameters(group_size=3, initial=initial).initial_counts(10).tolist() == [0, 0, 0, 10]


def test_largest_remainder():
    assert Parameters(group_size=2, initial=[0.26, 0.17, 0.57]).initial_counts(10).tolist() == [
        2,
        2,
        6,
    ]
    assert Parameters(group_size=2).initial_counts(10).tolist() == [4, 3, 3]


@given(
    st.lists(st.floats(0, 1e300, allow_subnormal=False), min_size=4, max_size=4).filter(any),
    st.integers(3, 10**12),
)
@pytest.mark.filterwarnings("ignore:nobody starts")
def test_counts_are_within_one_of_the_shares(weights, size):
    params = Parameters(group_size=3, initial=weights)
    counts = params.initial_counts(size)
    assert counts.sum() == size
    assert np.abs(counts - size * params.initial_shares).max() < 1.001


def test_parameters_are_frozen_values():
    params = Parameters(group_size=2, initial={0: 1, 2: 3}, payoffs=np.array([[0, 1], [1, 2]]))
    assert Parameters(**json.loads(json.dumps(params.to_dict()))) == params
    assert hash(pickle.loads(pickle.dumps(params))) == hash(params)
    with pytest.raises(dataclasses.FrozenInstanceError):
        params.group_size = 3
