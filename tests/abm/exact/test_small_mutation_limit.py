from functools import cache

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given, settings

from abm import Parameters, small_mutation_limit, stationary_distribution
from tests import reference
from tests.abm.exact import chains
from tests.drawn import any_parameters

CASES = reference.cases("fixation_matrix") + reference.cases("repeated_public_goods")
_limit = cache(small_mutation_limit)


def limit_at(case):
    return _limit(reference.parameters(case).replace(mutation_rate=0), case["population_size"])


@pytest.mark.parametrize("case", CASES)
def test_reference_shares(case):
    np.testing.assert_allclose(limit_at(case).shares, case["limit_shares"], rtol=1e-10)


def test_the_payoff_at_the_defaults():
    realised, linear = limit_at(CASES[1]), limit_at(CASES[2])
    assert (round(realised.mean_payoff, 4), round(linear.mean_payoff, 4)) == (0.6617, 0.6651)
    assert realised.cooperation == pytest.approx(1 - realised.shares[-1])


def test_the_order_of_strategies_of_van_segbroeck_et_al():
    """As the multiplication factor rises, defectors lead, then M = 3 (s2), then M = 2 (s1)."""
    leaders = [limit_at(case).shares.argmax() for case in reference.cases("repeated_public_goods")]
    assert leaders == [5, 2, 1]


def test_the_limit_is_right_where_all_its_probabilities_underflow():
    params = chains.STAG_HUNT.replace(replacement=0.2, intensity=400)
    limit = small_mutation_limit(params, 12)
    assert limit.fixation.probability[2, 0] == limit.fixation.probability[0, 2] == 0
    with mp.workdps(800):
        rates = mp.ones(3) / 12
        for pair in [(0, 2), (1, 2), (2, 0), (2, 1)]:
            rates[pair] = chains.precise_invasion(params, 12, *pair)[0]
        balance = rates.T - mp.diag(rates * mp.ones(3, 1))
        balance[0, :] = mp.ones(1, 3)
        expected = [float(share) for share in mp.lu_solve(balance, [1, 0, 0])]
    assert min(expected) > 1e-3
    np.testing.assert_allclose(limit.shares, expected, rtol=1e-9)


@settings(max_examples=15)
@given(any_parameters(largest_group=3))
@pytest.mark.slow
def test_the_whole_chain_approaches_the_limit_below_valid_below(params):
    assume(params.group_mix != ((2, 3), (3, 1)))  # Ten are too few for that mix.
    params = params.replace(mutation_rate=0, intensity=0.9 * params.intensity)
    size = 6 if params.preferred_sizes else 10  # Seven strategies make many more states.
    limit = small_mutation_limit(params, size)
    for factor, error in [(1, 0.05), (1e-6, 1e-6)]:
        whole = stationary_distribution(
            params.replace(mutation_rate=factor * limit.valid_below), size
        )
        assert whole.shares == pytest.approx(limit.shares, abs=error)
    assert whole.mean_payoff == pytest.approx(limit.mean_payoff, rel=1e-5)
    assert whole.cooperation == pytest.approx(limit.cooperation, abs=1e-5)


def test_it_warns_above_valid_below_only():
    params = Parameters(group_size=3, mutation_rate=0)
    bound = small_mutation_limit(params, 20).valid_below
    assert "in doubt" not in repr(small_mutation_limit(params.replace(mutation_rate=bound), 20))
    with pytest.warns(UserWarning, match="below about") as caught:
        limit = small_mutation_limit(params.replace(mutation_rate=1.01 * bound), 20)
    assert caught[0].filename == __file__
    assert "in doubt" in repr(limit)


def test_coexistence_makes_valid_below_fall_exponentially():
    snowdrift = Parameters(
        group_size=2, payoffs=([1, 2], [0, 3]), continuation=0, selection="fermi", mutation_rate=0
    )
    logs = np.log([small_mutation_limit(snowdrift, size).valid_below for size in (100, 200, 300)])
    assert logs[1] - logs[0] < -20
    assert logs[2] - logs[1] == pytest.approx(logs[1] - logs[0], rel=0.05)


def test_a_level_that_nothing_invades_takes_all_the_time():
    limit = small_mutation_limit(Parameters(group_size=3, continuation=0, mutation_rate=0), 12)
    assert limit.shares.tolist() == [0, 0, 0, 1]
    assert limit.mean_payoff == pytest.approx(0.33)


@pytest.mark.parametrize(
    ("payoffs", "cause"),
    [(([0, 1, 2], [1, 1, 0]), "do not decide"), (([1, 0, 1], [0, 0, 1]), "coexist for ever")],
)
def test_games_without_such_a_limit_are_refused(payoffs, cause):
    params = Parameters(
        group_size=3, payoffs=payoffs, continuation=0, replacement=1 / 3, mutation_rate=0
    )
    with pytest.raises(ValueError, match=f"{cause}.*lower the intensity"):
        small_mutation_limit(params, 3)
    assert small_mutation_limit(params.replace(intensity=0.99), 3).shares.min() > 0
