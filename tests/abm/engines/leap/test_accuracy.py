"""The accuracy that docs/leap.md states. `pytest -s` prints the distances that are found."""

import numpy as np
import pytest
from scipy import linalg, stats

from abm import Parameters, regimes, simulate, time_averages
from abm.engines.leap import population
from abm.game.expected_scores import new_scorer
from abm.game.interface import with_scores_changed
from mean_field import trajectory
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from tests import reference

slow = pytest.mark.slow
CYCLE = Parameters(initial="defect")
FERMI_MIX = Parameters(
    group_size=4,
    group_mix={2: 1, 4: 2},
    selection="fermi",
    intensity=5,
    replacement=0.2,
    mutation_rate=0.01,
)
NOISY_GROUPS = Parameters(group_size=3, punishment=0.05, replacement=0.2, mutation_rate=0.02)


def cycle_errors(params, period, payoff, tolerance=None):
    """Return the relative error of the period, and the error of the payoff over whole cycles."""
    settings = dict(seed=1, engine="leap", tolerance=tolerance)
    found = regimes(params, 1e12, round(60 * period), **settings)
    first, *_, last = found.spells.query("cooperating and start_seen")["start"]
    errors = (
        found.period / period - 1,
        time_averages(params, 1e12, last, first, **settings).mean_payoff - payoff,
    )
    print(f"period {errors[0]:+.3%}, payoff {errors[1]:+.5f}")
    return np.abs(errors)


@pytest.mark.parametrize("case", [c for c in reference.cases("long_run") if c["kind"] == "cycle"])
def test_a_cycle_has_the_period_and_payoff_of_the_map(case):
    errors = cycle_errors(reference.parameters(case), case["period"], case["mean_payoff"])
    assert (errors < [0.003, 0.001]).all()


@pytest.mark.parametrize(("n", "mu"), [(6, 0.003), pytest.param(8, 0.001, marks=slow)])
def test_a_cycle_under_imitation_has_the_period_and_payoff_of_the_map(n, mu):
    changes = dict(temptation=1.3, replacement=0.2, mutation_rate=mu, intensity=4)
    params = CYCLE.replace(group_size=n, selection="fermi", **changes)
    the_map = trajectory(params, 150_000)
    falls = np.flatnonzero(np.diff((the_map["cooperation"] > 0.9).astype(int)) < 0)
    payoff = the_map["mean_payoff"][falls[-2] : falls[-1]].mean()
    assert (cycle_errors(params, falls[-1] - falls[-2], payoff) < [0.003, 0.001]).all()


def test_the_tolerance_governs_the_error():
    coarse, fine = (cycle_errors(CYCLE, 65_642, 0.90934, each) for each in (0.2, 0.0125))
    assert (coarse > [0.003, 0.001]).any()
    assert (fine < [0.0003, 0.0001]).all()


# The standard deviations are those of 250 cycles each with the counts engine, and so good to 4.5%.
@pytest.mark.parametrize(
    ("size", "spread"),
    [pytest.param(1e7, 7441, marks=slow), (1e8, 2303), pytest.param(1e10, 216, marks=slow)],
)
def test_the_period_varies_as_with_counts(size, spread):
    found = regimes(CYCLE, size, 4e6, 2e5, replicates=25, seed=1, engine="leap")
    print(f"{found.period_std:.0f} over {found.cycles} cycles, against {spread}")
    assert found.period_std == pytest.approx(spread, rel=0.1)


def variance_error(params, generations):
    """Return the largest relative distance of a level's variance from the linear-noise value."""
    x = trajectory(params, 200_000, 200_000).iloc[-1, 1:-2].to_numpy(float)
    linear, basis = Linearisation(params, x[None]), simplex_basis(len(x))
    jacobian, noise = (basis.T @ each[0] @ basis for each in (linear.jacobian, linear.noise))
    theory = np.diag(basis @ linalg.solve_discrete_lyapunov(jacobian, noise) @ basis.T)
    found = time_averages(params.replace(initial=x), 1e9, generations, seed=1, engine="leap")
    errors = found.table["std"].to_numpy()[:-2] ** 2 * 1e9 / theory - 1
    print(errors.round(3))
    return np.abs(errors).max()


STIFF = Parameters(initial=[11, 312, 2237, 228, 4779, 7, 2426])
RARE = Parameters(group_size=4, punishment=0.5, mutation_rate=1e-4, initial="defect")


@pytest.mark.parametrize(
    ("params", "generations"),
    [
        (STIFF, 5e7),
        (NOISY_GROUPS, 5e6),
        pytest.param(STIFF.replace(replacement=0.2), 5e7, marks=slow),
        pytest.param(RARE, 3e8, marks=slow),
        pytest.param(FERMI_MIX, 1e7, marks=slow),
        pytest.param(Parameters(replacement=0.2, mutation_rate=0.05), 8e6, marks=slow),
        pytest.param(Parameters(replacement=0.2, continuation=0.8), 2e7, marks=slow),
        pytest.param(
            NOISY_GROUPS.replace(selection="exponential", intensity=3, continuation=0.9),
            5e6,
            marks=slow,
        ),
    ],
)
def test_stationary_variances_are_those_of_the_linear_noise_approximation(params, generations):
    assert variance_error(params, generations) < 0.05


def test_leaving_out_the_noise_of_grouping_is_noticed(monkeypatch):
    def without_luck(params, squared_weights=False):
        scorer = new_scorer(params)
        if squared_weights:
            return scorer._replace(game=with_scores_changed(scorer.game, np.zeros_like))
        return scorer

    monkeypatch.setattr(population, "new_scorer", without_luck)
    assert variance_error(NOISY_GROUPS, 5e6) > 0.05


def last_shares(params, size, generations, engine, tolerance=None):
    table = simulate(params, size, generations, 4000, 1, generations, engine, tolerance=tolerance)
    return table.iloc[1::2, 2:-2].to_numpy()


def distance(first, second):
    """Return the largest gap between the distribution functions of any level's share."""
    return stats.ks_2samp(first, second, method="asymp").statistic.max()


# Sampling alone gives a level a distance above 0.05 once in 10,000 times.
@pytest.mark.parametrize(
    ("params", "size", "generations"),
    [
        (Parameters(group_size=2, replacement=0.2, mutation_rate=1e-4, initial=2), 1e4, 300),
        pytest.param(NOISY_GROUPS, 1e3, 300, marks=slow),
        pytest.param(
            NOISY_GROUPS.replace(mutation_rate=0, initial={1: 3, 3: 97}), 1e4, 300, marks=slow
        ),
    ],
)
def test_the_law_after_many_leaps_is_near_that_of_counts(params, size, generations):
    exact = last_shares(params, size, generations, "counts")
    found = distance(exact, last_shares(params, size, generations, "leap"))
    print(f"distance {found:.3f}")
    assert found < 0.05
    assert distance(exact, last_shares(params, 2 * size, generations, "leap")) > 0.05


@slow
def test_a_fast_change_in_a_large_population_is_not_leapt_over():
    """The noise shrinks as N grows, but a leap's error in the mean path would not."""
    run = (FERMI_MIX.replace(continuation=0.9, group_size=3, group_mix={2: 1, 3: 2}), 1e5, 150)
    exact, usual = last_shares(*run, "counts"), last_shares(*run, "leap")
    assert np.abs(usual.mean(axis=0) - exact.mean(axis=0)).max() < 0.001
    assert distance(exact, usual) < 0.05


@pytest.mark.parametrize(
    ("params", "size"),
    [
        (NOISY_GROUPS, 1e3),
        pytest.param(NOISY_GROUPS, 1e4, marks=slow),
        pytest.param(
            Parameters(group_size=3, replacement=0.2, mutation_rate=3e-4, initial={1: 1, 3: 2}),
            1e3,
            marks=slow,
        ),
        pytest.param(FERMI_MIX, 1e3, marks=slow),
    ],
)
def test_time_averaged_payoffs_are_near_those_of_counts(params, size):
    exact = time_averages(params, size, 4e5, seed=1, engine="counts")
    error = time_averages(params, size, 4e6, seed=1, engine="leap").mean_payoff - exact.mean_payoff
    print(f"{error:+.4f} ± {exact.table.loc['mean_payoff', 'standard_error']:.4f}")
    assert abs(error) < 0.005


def test_mutants_that_come_one_at_a_time_are_as_common_as_in_the_map():
    params = Parameters(group_size=2, continuation=0, mutation_rate=1e-6, initial="defect")
    balance = trajectory(params, 2000, 2000).iloc[-1, 1:3].to_numpy(float)
    shares = time_averages(params, 1000, 5e8, seed=1, engine="leap").shares
    print(shares[:2] / balance)
    assert shares[:2] == pytest.approx(balance, rel=0.1)
