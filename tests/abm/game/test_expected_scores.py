"""Expected scores under every parameter, against enumerated groups."""

import itertools

import numpy as np
import pytest
from hypothesis import given

import mean_field
from abm import Parameters, play
from abm.game.expected_scores import finite_scores, new_scorer
from abm.game.interface import new_game, pair_moments
from abm.game.pools import spans_of
from abm.parameters.parameters import pools_of, rules_of, start_counts
from tests import reference, twins
from tests.drawn import any_parameters, inside


@pytest.mark.parametrize(
    "case",
    reference.cases("fitness_wider")
    + reference.cases("fitness_with_errors")
    + reference.cases("fitness_preferred_sizes"),
)
def test_reference_fitness(case):
    params = reference.parameters(case)
    found = mean_field.fitness(params, range(1, len(params.labels) + 1))
    assert found == pytest.approx(case["fitness"], rel=1e-10)


@given(any_parameters())
def test_an_infinite_population(params):
    x = params.initial_shares
    assert mean_field.fitness(params, x) == pytest.approx(twins.fitness(params, x), rel=1e-10)


@given(any_parameters())
def test_a_finite_population(params):
    size = params.group_size if params.group_mix is None else 53
    for counts in (start_counts(params, size), start_counts(params, size + 2)):
        rules, work = rules_of(params), new_scorer(params)
        finite_scores(counts, pools_of(params, int(counts.sum())), rules, work)
        expected = twins.finite_fitness(params, counts)
        assert work.fitness * rules.scale * (counts > 0) == pytest.approx(expected, rel=1e-10)


@given(any_parameters())
def test_pairs(params):
    rules = rules_of(params)
    size, x = int(rules.sizes[0]), inside(params)[spans_of(rules)[0]]
    x /= x.sum()
    means, products, squares = np.zeros((3, len(x), len(x)))
    for pair in itertools.product(range(len(x)), repeat=2):
        for rest, chance in twins.groups(size - 2, x):
            own, other = np.array(twins.scores(params, (*pair, *rest))[:2]) / rules.scale
            means[pair] += chance * own
            products[pair] += chance * own * other
            squares[pair] += chance * own * own
    found = pair_moments(new_game(params), 0, x[None])
    for ours, theirs in zip(found, (means, products, squares @ x), strict=True):
        assert ours[0] == pytest.approx(theirs, rel=1e-9, abs=1e-12)


@given(any_parameters(largest_group=9))
def test_one_group(params):
    rules = rules_of(params)
    size, strategies = int(rules.sizes[0]), spans_of(rules)[0].stop
    levels = np.resize(start_counts(params, 20), size) % strategies
    outcome = play(params, [params.labels[k] for k in levels])
    assert outcome.cooperation_rates == pytest.approx(twins.cooperation(params, levels.tolist()))
    assert outcome.scores == pytest.approx(twins.scores(params, levels.tolist()))
    assert outcome.cooperation == pytest.approx(np.mean(twins.cooperation(params, levels.tolist())))


def test_long_games_in_large_groups_approach_the_settled_state():
    params, x = Parameters(group_size=200), np.linspace(2, 0, 201) ** 3
    nearly = mean_field.fitness(params.replace(continuation=1 - 1e-12), x)
    assert nearly == pytest.approx(mean_field.fitness(params, x), rel=1e-8)
