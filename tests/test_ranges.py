"""Rounding never takes a share above 1."""

import pytest

from abm import Parameters, simulate, small_mutation_limit, stationary_distribution
from mean_field import long_run, trajectory


@pytest.mark.filterwarnings("ignore:the small-mutation limit")
@pytest.mark.parametrize("n", range(2, 8))
def test_where_all_cooperate_cooperation_is_at_most_1(n):
    params = Parameters(group_size=n, strategies=["AllC", "TFT"], initial=[1, 2], continuation=0.9)
    found = [
        long_run(params).cooperation,
        *trajectory(params, 200)["cooperation"],
        *simulate(params, 1e4, 200, seed=1, engine="leap")["cooperation"],
    ]
    for size in range(10, 16):
        exact = stationary_distribution(params, size)
        found += [exact.cooperation, *exact.table["cooperation"]]
        found.append(small_mutation_limit(params, size).cooperation)
    assert 1 - 1e-12 < min(found) <= max(found) <= 1
