import numpy as np
import pytest
from hypothesis import given, settings

from abm import Parameters, small_mutation_limit, stationary_distribution, time_averages
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.parameters.descriptions import SELECTION_RULES
from tests import reference, twins
from tests.abm.exact import chains
from tests.drawn import any_parameters
from tests.laws import Z

WIDE = dict(group_size=3, group_mix={2: 1, 3: 2}, continuation=0.6, intensity=0.9)


def distance(result, law):
    size = result.attrs["population_size"]
    counts = (result.table.filter(regex="^x") * size).round().astype(int)
    expected = [law[state] for state in counts.itertuples(index=False)]
    assert len(expected) == len(law)
    return np.abs(result.table["probability"] / expected - 1).max()


@pytest.mark.parametrize("case", reference.cases("stationary_distribution"))
def test_reference_shares(case):
    result = stationary_distribution(reference.parameters(case), case["population_size"])
    np.testing.assert_allclose(result.shares, case["shares"], rtol=1e-10)


@pytest.mark.parametrize("selection", SELECTION_RULES)
@pytest.mark.parametrize(
    "values",
    [
        dict(WIDE, replacement=0.3),
        dict(group_size=2, replacement=1, punishment=0),
        dict(group_size=2, replacement=0.1, payoffs=([1, 5], [0, 9]), continuation=0.5),
        dict(group_size=2, replacement=0.3, strategies=["AllD", "TFT", "WSLS"], error_rate=0.1),
    ],
)
def test_every_state_against_the_twin(selection, values):
    params = Parameters(**values, selection=selection, mutation_rate=0.07)
    assert distance(stationary_distribution(params, 5), chains.stationary(params, 5)) < 1e-7


@pytest.mark.parametrize("selection", ["realised", "fermi"])
def test_pools_that_empty_and_refill(selection):
    params = Parameters(
        preferred_sizes=[2, 3], replacement=0.2, mutation_rate=0.1, selection=selection
    )
    result = stationary_distribution(params, 3)
    assert distance(result, chains.stationary(params, 3)) < 1e-7
    assert (result.table["size2"] + result.table["size3"]).to_numpy() == pytest.approx(1)
    if selection == "realised":
        assert distance(result, chains.stationary(params, 3, "the lone score nothing")) > 0.01


@pytest.mark.parametrize("error", ["mutants differ", "meets itself", "deaths rounded down"])
def test_planted_errors_show(error):
    params = Parameters(group_size=2, selection="fermi", mutation_rate=0.07, replacement=0.3)
    assert distance(stationary_distribution(params, 5), chains.stationary(params, 5, error)) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("selection", SELECTION_RULES)
def test_time_averages_agree(selection, engine):
    params = Parameters(**WIDE, selection=selection, mutation_rate=0.05, replacement=0.25)
    sampled = time_averages(params, 11, 60_000, seed=1, engine=engine, workers=1).table

    def worst(params):
        exact = stationary_distribution(params, 11)
        means = [*exact.shares, exact.mean_payoff, exact.cooperation]
        return ((sampled["mean"] - means).abs() / sampled["standard_error"]).max()

    assert worst(params) < Z
    assert worst(params.replace(continuation=0, intensity=1)) > 6


@settings(max_examples=15)
@given(any_parameters(largest_group=3))
def test_without_selection_mutation_alone_sets_the_shares(params):
    params = params.replace(intensity=0, mutation_rate=params.mutation_rate or 1e-200)
    result = stationary_distribution(params, 10 if params.group_mix else 4)
    after = result.shares @ twins.mutation_matrix(params)
    np.testing.assert_allclose(result.shares, after, rtol=1e-10)


def test_barriers_beyond_the_range_of_floats_are_weighed():
    """Mutants are so rare that only single ones count, and either way they fix below 1e-308."""
    params = chains.STAG_HUNT.replace(replacement=1 / 12, intensity=300, mutation_rate=1e-300)
    limit = small_mutation_limit(params.replace(mutation_rate=0), 12)
    assert limit.fixation.probability[2, 0] == limit.fixation.probability[0, 2] == 0
    assert limit.shares.min() > 1e-3
    np.testing.assert_allclose(stationary_distribution(params, 12).shares, limit.shares, 1e-9)


@pytest.mark.parametrize(("n", "size"), [(2, 1400), (3, 120), (6, 12)])
@pytest.mark.parametrize("selection", SELECTION_RULES[1:])
def test_the_stated_reach(n, size, selection):
    params = Parameters(group_size=n, selection=selection, replacement=1 / size)
    assert whole_chain_cost(params, size).in_reach


@pytest.mark.parametrize(
    ("values", "size", "cause"),
    [
        (dict(mutation_rate=0), 8, "small_mutation_limit"),
        ({}, 100, r"Use population_size=\d+; or steady_state"),
        (dict(group_size=200), 1e12, r"Use steady_state"),
        ({}, 5, "at least one group"),
    ],
)
def test_refusals(values, size, cause):
    with pytest.raises(ValueError, match=cause):
        stationary_distribution(Parameters(**values), size)


def test_the_result_prints_and_carries_its_parameters():
    params, done = Parameters(group_size=2), []
    result = stationary_distribution(params, 6, progress=done.append)
    assert "28, of which" in repr(result)
    assert Parameters(**result.table.attrs["parameters"]) == params
    assert done == sorted(done)
    assert done[-1] == 1
