import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm import Parameters
from abm.parameters.parameters import without_warning
from mean_field import cooperator_distribution, fitness
from tests import reference, twins


def theorem(x, printed):
    """Theorem 1 in exact fractions, with the sum's limit as printed or as corrected."""
    n = len(x) - 1

    def d(level, i, m):
        if i == n - 1:
            return x[n] ** m
        top = m + i + 2 - (level < i if printed else level <= i + 1) - n
        return sum(
            math.comb(m, j) * x[i + 1] ** j * d(level, i + 1, m - j) for j in range(min(top, m) + 1)
        )

    def chance(level, i):
        if i == level:
            return 0
        if i == n:
            return sum(x[:n]) ** (n - 1)
        others = i - (level < i)
        return math.comb(n - 1, others) * sum(x[:i]) ** others * d(level, i, n - 1 - others)

    return [[chance(level, i) for i in range(n + 1)] for level in range(n + 1)]


@pytest.mark.parametrize("n", range(2, 7))
def test_the_corrected_theorem_equals_brute_force_and_the_printed_one_does_not(n):
    x = [Fraction(2 * (level + 1), (n + 1) * (n + 2)) for level in range(n + 1)]
    exact = twins.cooperator_distribution(x)
    assert theorem(x, printed=False) == exact
    assert theorem(x, printed=True) != exact
    assert cooperator_distribution(map(float, x)) == pytest.approx(np.array(exact, float))


def test_the_smallest_counterexample():
    printed = theorem([Fraction(1, 3)] * 3, printed=True)[1]
    assert (printed[0], sum(printed)) == (Fraction(2, 3), Fraction(4, 3))
    assert cooperator_distribution([1, 1, 1])[1, 0] == pytest.approx(1 / 3)


@pytest.mark.parametrize("case", reference.cases("cooperator_distribution"))
def test_reference_distributions(case):
    assert cooperator_distribution(case["shares"]) == pytest.approx(np.array(case["P"]))


@pytest.mark.parametrize("case", reference.cases("fitness"))
def test_reference_fitness(case):
    shares = np.arange(1, case["group_size"] + 2)
    assert fitness(reference.parameters(case), shares) == pytest.approx(case["fitness"], abs=1e-11)


@given(st.data(), st.integers(2, 6))
def test_fitness_equals_brute_force_with_absent_levels_and_any_payoffs(data, n):
    weights = data.draw(st.lists(st.integers(0, 3), min_size=n + 1, max_size=n + 1).filter(any))
    row = st.lists(st.floats(0, 10), min_size=n, max_size=n)
    params = without_warning(group_size=n, payoffs=(data.draw(row), data.draw(row)))
    expected = twins.fitness(params, np.divide(weights, sum(weights)))
    assert fitness(params, weights) == pytest.approx(expected)


@pytest.mark.parametrize(("n", "k", "x"), [(4, 1, 0.5), (6, 2, 0.12), (10, 7, 0.8), (200, 60, 0.3)])
def test_the_papers_formulas_for_two_strategies(n, k, x):
    params, i = Parameters(group_size=n, initial={k: x, n: 1 - x}), np.arange(n)
    chances, t, p = stats.binom.pmf(i, n - 1, x), params.temptation, params.punishment
    f_k = chances @ np.where(i < k, p, i / (n - 1))
    f_n = chances @ np.where(i <= k, p, p + (t - p) * i / (n - 1))
    assert fitness(params, params.initial_shares)[[k, n]] == pytest.approx([f_k, f_n], rel=1e-11)


@pytest.mark.parametrize("concentration", [0.02, 1, 100])
@pytest.mark.slow
def test_fitness_and_the_theorem_agree_at_the_largest_group(concentration):
    params = Parameters(group_size=200)
    shares = np.random.default_rng(1).dirichlet(np.full(201, concentration))
    chances, (cooperate, defect) = cooperator_distribution(shares), params.payoff_table
    assert chances.sum(axis=1) == pytest.approx(1, rel=1e-11)
    expected = np.tril(chances)[:, :-1] @ defect + np.triu(chances, 1)[:, 1:] @ cooperate
    assert fitness(params, shares) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("shares", [[1, 1], [0] * 7, [-1] + [1] * 6, "uniform", [np.nan] * 7])
def test_bad_shares(shares):
    for function in (cooperator_distribution, lambda x: fitness(Parameters(), x)):
        with pytest.raises((ValueError, TypeError), match="shares"):
            function(shares)
