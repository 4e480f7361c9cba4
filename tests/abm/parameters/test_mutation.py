"""What `mutation_matrix` takes, and what is derived from it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from abm import Parameters
from abm.parameters.parameters import mutation_of
from tests import twins
from tests.drawn import any_parameters

LOPSIDED = [[0, 0.9, 0.1], [0, 0.6, 0.4], [0.2, 0, 0.8]]


def pairs(matrix, **more):
    return Parameters(group_size=2, mutation_matrix=matrix, **more)


def test_ways_to_give_it():
    labelled = pd.DataFrame(LOPSIDED, ["s0", "s1", "s2"], ["s0", "s1", "s2"]).iloc[::-1, [1, 2, 0]]
    params = pairs(LOPSIDED)
    assert params == pairs(np.array(LOPSIDED)) == pairs(labelled)
    assert params == pairs(sparse.csr_array(LOPSIDED)) == pairs(sparse.coo_matrix(LOPSIDED))
    assert params == Parameters(**json.loads(json.dumps(params.to_dict())))
    assert hash(params) == hash(pickle.loads(pickle.dumps(params)))
    single = mutation_of(pairs(np.array(LOPSIDED, np.float32)))
    assert single.chances == pytest.approx(mutation_of(params).chances, abs=1e-6)
    assert pairs(" Neighbors ") == pairs("neighbours")
    assert pairs("uniform") == pairs(None)
    assert len(mutation_of(pairs("neighbours").replace(group_size=9)).chances) == 10


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(4), "3 rows, one for each strategy, got 4"),
        ([[1, 0, 0], [0, 1], [0, 0, 1]], r"mutation_matrix\[s1\] must be 3 numbers"),
        ([[1, 0, 0], [0, 1, 0], [0.6, -0.1, 0.5]], r"\[s2\]\[s1\] must be .*at least 0"),
        ([[1, 0, 0], [0, 1, 0], [np.nan, 0, 1]], r"\[s2\]\[s0\] must be a finite"),
        ([[1, 0, 0], [0.333, 0.333, 0.333], [0, 0, 1]], r"\[s1\] must sum to 1.* 0.999$"),
        (np.transpose(LOPSIDED), r"\[s0\] must sum to 1.* 0.2; .*may be transposed"),
        ([[0, 2, 0], [0, 1, 0], [0, 0, 1]], r"\[s0\]\[s1\] must be .*at most 1"),
        ("neighbour", "did you mean 'neighbours'"),
        ([1, 0, 0], r"\[s0\] must be 3 numbers"),
        (0.1, "must be a matrix of 3 rows"),
        ({"s0": "s1"}, "must be a matrix of 3 rows"),
    ],
)
def test_refusals(matrix, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        pairs(matrix)


def test_a_lone_strategy_has_no_others():
    with pytest.raises(ValueError, match="only TFT"):
        pairs("others", strategies=["TFT"])
    assert mutation_of(pairs("neighbours", strategies=["TFT"])).rate == 0


@given(any_parameters())
def test_the_kernels_form_has_the_same_law(params):
    mutation, kinds = mutation_of(params), len(params.labels)
    chances = mutation.chances if params.mutation_matrix else 1 / kinds
    ours = (1 - mutation.rate) * np.eye(kinds) + mutation.rate * chances
    mu = params.mutation_rate
    assert ours == pytest.approx((1 - mu) * np.eye(kinds) + mu * twins.mutation_matrix(params))


@given(st.integers(2, 60))
def test_the_time_scale_of_a_walk_along_the_levels(n):
    params = Parameters(group_size=n, mutation_matrix="neighbours")
    expected = 1 / (0.1 * 0.001 * (1 - np.cos(np.pi / (n + 1))))
    assert mutation_of(params).time_scale == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("matrix", "unreachable", "gap"),
    [
        (np.full((3, 3), 1 / 3), "", 1),
        ([[0.5, 0.5, 0], [0, 0.8, 0.2], [0, 0, 1]], "from s1 to s0", 0.2),
        ([[0.9, 0.1, 0], [0.2, 0.8, 0], [0, 0, 1]], "from s0 to s2", 0.3),
        ([[1, 1e-300, 0], [0, 1, 1e-300], [1e-300, 0, 1]], "", 1.5e-300),
        (np.eye(3), "from s0 to s1", 0),
    ],
)
def test_what_is_out_of_reach_and_how_fast_the_rest_mixes(matrix, unreachable, gap):
    mutation = mutation_of(pairs(matrix, mutation_rate=1))
    assert (mutation.unreachable, mutation.connects) == (unreachable, not unreachable)
    assert mutation.mixing == pytest.approx(gap, rel=0.005, abs=0)
