import math

import pytest
from scipy import stats

from abm import Parameters, fixation
from abm.engines.catalogue import ENGINES
from abm.parameters.descriptions import SELECTION_RULES
from tests import reference
from tests.laws import ACCEPT, REJECT, Z


@pytest.mark.parametrize("case", reference.cases("fixation"))
def test_exact_probabilities(case, engine):
    setting = (case["population_size"], case["resident"], case["mutant"])
    result = fixation(reference.parameters(case), *setting, 50_000, seed=1, engine=engine)
    assert result.unfinished == 0
    assert stats.binomtest(result.fixed, 50_000, case["probability"]).pvalue > ACCEPT
    assert stats.binomtest(result.fixed, 50_000, 1.15 * case["probability"]).pvalue < REJECT
    assert result.interval == pytest.approx(stats.binomtest(result.fixed, 50_000).proportion_ci())


def test_a_neutral_mutant_fixes_with_chance_one_in_n(engine):
    result = fixation(Parameters(replacement=0.5), 40, 0, 1, 20_000, seed=1, engine=engine)
    assert stats.binomtest(result.fixed, 20_000, 1 / 40).pvalue > ACCEPT


def test_the_mean_time_of_two_neutral_individuals_is_geometric():
    result = fixation(Parameters(group_size=2, replacement=1), 2, 0, 1, 20_000, seed=1)
    standard_error = math.sqrt(2 / result.fixed)
    assert abs(result.mean_time - 2) < Z * standard_error
    low, high = result.mean_time_interval
    assert high - low == pytest.approx(2 * 1.96 * standard_error, rel=0.1)


def test_coexistence_is_unfinished_and_not_lost():
    params = Parameters(group_size=4, temptation=1.2, punishment=0.1, replacement=1)
    with pytest.warns(UserWarning, match="probability and mean_time leave them out"):
        result = fixation(params, 400, 4, 1, replicates=400, seed=1, max_generations=500)
    assert result.fixed == 0
    assert result.lost + result.unfinished == 400
    assert result.interval[1] > result.unfinished / 400 > 0.02
    assert "raise max_generations" in repr(result)


def test_with_no_finished_run_there_is_no_estimate():
    with pytest.warns(UserWarning, match="20 runs were unfinished"):
        result = fixation(Parameters(replacement=1e-12), replicates=20, seed=1, max_generations=3)
    assert math.isnan(result.probability)
    assert result.interval == (0, 1)


@pytest.mark.parametrize(
    "settings", [dict(mutant=6), dict(mutant=7), dict(resident=-1), dict(max_generations=0)]
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        fixation(Parameters(), **settings)


@pytest.mark.parametrize(
    ("n", "resident", "mutant"), [(6, None, 2), (2, None, 1), (2, 0, 2), (6, "s2", 1)]
)
def test_the_default_mutant_exists(n, resident, mutant):
    result = fixation(Parameters(group_size=n), 12, resident, replicates=10, seed=1)
    assert result.attrs["mutant"] == mutant


@pytest.mark.parametrize("name", [name for name, each in ENGINES.items() if not each.exact])
def test_an_approximate_engine_is_refused(name):
    with pytest.raises(ValueError, match=r"approximation.*counts"):
        fixation(Parameters(), engine=name)


def test_the_default_cap_leaves_time_for_one_death_a_generation():
    params = Parameters(group_size=2, replacement=1e-3)
    results = (
        fixation(params.replace(selection=rule), 1000, 2, 0, 1, 1) for rule in SELECTION_RULES
    )
    assert [result.attrs["max_generations"] for result in results] == [1e6, 1e8, 1e8, 1e8]


def test_in_pairs_a_named_mutant_needs_no_s1():
    params = Parameters(group_size=2, strategies=[2, "WSLS"])
    named = fixation(params, 6, resident=2, mutant="WSLS", replicates=50, seed=1)
    assert fixation(params, 6, mutant="WSLS", replicates=50, seed=1).fixed == named.fixed
