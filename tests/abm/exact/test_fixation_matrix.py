import itertools
import math
import re

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from abm import Parameters, fixation, fixation_matrix
from abm.exact.fixation_matrix import checked_size, exp_text
from abm.exact.grouping_integral import floats_suffice, integrated_births
from abm.exact.groupings import splits
from abm.exact.offspring import birth_laws, death_law, scored
from abm.game.pools import spans_of
from abm.parameters.descriptions import SELECTION_RULES
from abm.parameters.parameters import game_of, pools_of, rules_of
from abm.support.compositions import compositions
from abm.support.extended_range import log_ratios
from tests import reference
from tests.abm.exact import chains
from tests.drawn import any_parameters
from tests.laws import ACCEPT, REJECT, Z

WIDE = dict(group_size=3, group_mix={2: 1, 3: 2}, continuation=0.6, intensity=0.9)


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("case", reference.cases("fixation"))
def test_reference_pairs(case):
    matrix = fixation_matrix(reference.parameters(case), case["population_size"])
    assert matrix.probability[case["resident"], case["mutant"]] == close(case["probability"], 1e-8)


@pytest.mark.parametrize("case", reference.cases("fixation_matrix"))
def test_reference_matrices(case):
    matrix = fixation_matrix(reference.parameters(case), case["population_size"])
    assert matrix.probability[-1, :-1] == close(case["into_defectors"], 1e-10)
    assert matrix.probability[:-1, -1] == close(case["defector_into"], 1e-10)
    assert (matrix.probability[:-1, :-1] == 1 / case["population_size"]).all()
    assert (np.isnan(matrix.mean_time) == (matrix.probability == 0)).all()


@pytest.mark.parametrize("selection", SELECTION_RULES)
@pytest.mark.parametrize(("size", "replacement"), [(7, 0.35), (6, 0.1), (5, 1)])
def test_every_pair_against_the_twin(selection, size, replacement):
    params = Parameters(**WIDE, selection=selection, replacement=replacement)
    matrix = fixation_matrix(params, size)
    found = np.array([matrix.probability, matrix.mean_time, np.exp(matrix.log_duration)])
    pairs = list(itertools.permutations(range(4), 2))
    for pair in pairs[:: 5 if (selection, size) == ("realised", 7) else 1]:
        assert found[:, *pair] == close(chains.invasion(params, size, *pair), 1e-7)


@pytest.mark.parametrize(
    ("values", "least", "most"),
    [
        (dict(selection="fermi", intensity=80, replacement=1 / 16), -700, -400),
        (dict(selection="fermi", intensity=150, replacement=0.22), -1700, -800),
        (
            dict(selection="exponential", intensity=150, replacement=0.3, continuation=0.8),
            -1700,
            -800,
        ),
        (dict(selection="linear", replacement=0.25, payoffs=([1e-40] * 3, [1, 2, 3])), -1700, -800),
    ],
)
def test_tiny_probabilities_keep_their_digits(values, least, most):
    params = Parameters(group_size=3, **values)
    matrix = fixation_matrix(params, 16)
    assert least < matrix.log_probability.min() < most
    with mp.workdps(800):
        for pair in [(3, 0), (2, 3)]:
            chance, time = chains.precise_invasion(params, 16, *pair)
            assert abs(matrix.log_probability[pair] - mp.log(chance)) < 1e-10
            assert matrix.mean_time[pair] == close(float(time), 1e-10)


def test_a_long_chain_keeps_its_digits():
    """With a constant advantage the Moran process has a closed form."""
    size, intensity = 100_000, 0.006
    params = Parameters(
        group_size=2,
        payoffs=([1, 1], [2, 2]),
        selection="exponential",
        intensity=intensity,
        replacement=1 / size,
    )
    matrix = fixation_matrix(params, size)
    expected = math.expm1(intensity) / math.expm1(intensity * size)
    assert 1e-300 < expected < 1e-250
    assert matrix.probability[2, 0] == close(expected, 1e-10)
    assert matrix.mean_time[0, 1] == close(size * (size - 1), 1e-10)
    assert matrix.mean_time[2, 0] == close(matrix.mean_time[0, 2], 1e-10)


@settings(max_examples=25)
@given(any_parameters(), st.integers(0, 6), st.booleans(), st.data())
def test_the_integral_equals_the_sum_over_groupings(params, more, scoreless, data):
    most = 1 / (1 - min(game_of(params).least, 0))
    params = params.replace(selection="realised", intensity=min(params.intensity, most))
    if scoreless and not (params.payoffs or params.game):
        params = params.replace(punishment=0)
    sizes = rules_of(params).sizes.tolist()
    size = params.group_size + more
    if params.group_mix:
        pools = {g: g + (more, 1)[i % 2] for i, g in enumerate(sizes)}
        params, size = params.replace(group_mix=pools), sum(pools.values())
    params = params.replace(mutation_rate=0)
    last = spans_of(rules_of(params))[-1]
    pair = np.array([data.draw(st.integers(last.start, last.stop - 1)), last.stop - 1])
    deaths = list(death_law(params, size))
    assert floats_suffice(params, size, deaths[-1])
    listed = birth_laws(scored(params, pair, compositions(size, 2)), deaths)
    (pools,) = splits(params, size, pair)
    for one, other in zip(listed, integrated_births(params, pools, pair, deaths), strict=True):
        np.testing.assert_allclose(other, np.exp(log_ratios(one)), rtol=1e-11)
        np.testing.assert_allclose(other.sum(axis=1), 1, rtol=1e-12)


def test_the_integral_gives_way_where_floats_would_underflow():
    params = Parameters(group_size=3, payoffs=([1e-90] * 3, [1, 2, 3]), replacement=0.25)
    assert not floats_suffice(params, 24, 6)
    assert -math.inf < fixation_matrix(params, 24).log_probability[3, 0] < -2000


@pytest.mark.parametrize("n", [2, 3, 5])
def test_weak_selection_has_the_published_slope(n):
    """Kurokawa and Ihara (2009); Gokhale and Traulsen (2010)."""
    size, s, k = 30, 1e-8, np.arange(n)
    a, defect = np.sort(np.random.default_rng(n).uniform(0, 3, (2, n)))
    params = Parameters(
        group_size=n, payoffs=(a, defect), selection="linear", intensity=s, replacement=1 / size
    )
    slope = (size * (n - k) - k - 1) @ a - (size + 1) * (n - k) @ defect + n * (n + 1) * defect[0]
    found = (size * fixation_matrix(params, size).probability[n, 0] - 1) / s
    assert found == close(slope / (n * (n + 1)), 1e-4)


@pytest.mark.parametrize(("threshold", "favoured"), [(0.32, True), (0.345, False)])
def test_the_one_third_law(threshold, favoured):
    payoffs = ([0, 2 - threshold], [threshold, 1])
    params = Parameters(
        group_size=2, payoffs=payoffs, selection="linear", intensity=1e-6, replacement=1e-3
    )
    assert (fixation_matrix(params, 1000).probability[2, 0] > 1e-3) == favoured


@pytest.mark.slow
@pytest.mark.parametrize("selection", SELECTION_RULES)
def test_sampled_fixation_agrees(selection, engine):
    params, runs = Parameters(**WIDE, selection=selection, replacement=0.15), 30_000
    matrix = fixation_matrix(params, 11)
    sample = fixation(params, 11, 1, 2, runs, seed=1, engine=engine, workers=1)
    exact = matrix.probability[1, 2]
    assert stats.binomtest(sample.fixed, runs, exact).pvalue > ACCEPT
    assert stats.binomtest(sample.fixed, runs, 1.2 * exact).pvalue < REJECT
    error = np.ptp(sample.mean_time_interval) / (2 * 1.96)
    assert abs(sample.mean_time - matrix.mean_time[1, 2]) < Z * error


@pytest.mark.parametrize("selection", ["exponential", "fermi"])
@pytest.mark.parametrize("replacement", [0.05, 0.3, 1])
def test_a_huge_intensity_gives_the_limit_of_strong_selection(selection, replacement):
    params = Parameters(group_size=3, selection=selection, replacement=replacement)
    huge, large = (fixation_matrix(params.replace(intensity=s), 20) for s in (1e300, 1e6))
    np.testing.assert_allclose(huge.probability, large.probability, rtol=1e-9)
    assert not np.isnan(huge.mean_time).any()


@given(any_parameters(largest_group=3))
def test_without_selection_every_mutant_is_neutral(params):
    matrix = fixation_matrix(params.replace(intensity=0), 15)
    np.testing.assert_allclose(matrix.probability, 1 / 15, rtol=1e-11)
    np.testing.assert_allclose(matrix.mean_time, matrix.mean_time[0, 0], rtol=1e-11)


@pytest.mark.parametrize(
    ("values", "size"),
    [
        *((dict(replacement=delta), size) for delta in (0.001, 0.5, 1) for size in (117, 120)),
        (dict(group_mix={3: 1, 6: 2}, continuation=0.9), 120),
        *((dict(selection=rule), 2000) for rule in SELECTION_RULES[1:]),
        *((dict(selection=rule, replacement=1e-5), 100_000) for rule in SELECTION_RULES[1:]),
    ],
)
def test_the_stated_reach(values, size):
    assert checked_size(Parameters(**values), size) == size


@pytest.mark.parametrize("values", [{}, dict(group_mix={2: 1, 6: 30}), dict(selection="fermi")])
@pytest.mark.parametrize("size", [20_000, 10**12])
def test_a_refusal_names_a_size_that_would_do(values, size):
    params = Parameters(**values)
    with pytest.raises(ValueError, match=r"out of reach.*fixation\(\)") as refusal:
        fixation_matrix(params, size)
    smaller = re.search(r"Use population_size=([\d,]+)", str(refusal.value))[1]
    assert pools_of(params, checked_size(params, int(smaller.replace(",", "")))).sum() > 100


@pytest.mark.parametrize(
    ("values", "size", "cause"),
    [
        ({}, 5, "at least one group"),
        ({}, 10.5, "whole number"),
        ({}, 1000, 'selection="linear"'),
        (dict(selection="fermi"), 50_000, "replacement=1/50000"),
        (dict(group_mix={3: 1, 6: 9}), 12, "would do"),
    ],
)
def test_bad_sizes(values, size, cause):
    with pytest.raises(ValueError, match=cause):
        fixation_matrix(Parameters(**values), size)


def test_the_result_shows_what_floats_cannot_hold():
    done = []
    params = Parameters(group_size=2, selection="fermi", intensity=500, replacement=0.05)
    matrix = fixation_matrix(params, 20, progress=done.append)
    assert matrix.probability[2, 0] == 0
    assert exp_text(matrix.log_probability[2, 0]) in repr(matrix)
    assert exp_text(math.log(9.99999) - 1000 * math.log(10)) == "1.000e-999"
    row = matrix.table.set_index(["resident", "mutant"]).loc[2, 1]
    assert row["probability"] == matrix.probability[2, 1]
    assert Parameters(**matrix.attrs["parameters"]) == params
    assert done[-1] == 1
