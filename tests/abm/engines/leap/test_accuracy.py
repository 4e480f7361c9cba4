"""The accuracy that docs/leap.md states. `pytest -s` prints the distances that are found."""

import re
import warnings

import numpy as np
import pytest
from scipy import linalg, stats

from abm import MemoryOne, Parameters, regimes, simulate, time_averages
from abm.engines.leap import population
from abm.engines.leap.arrivals import find_arrivals
from abm.engines.leap.state import ARRIVALS, BIRTHS, RATE
from abm.engines.population import new_population
from abm.engines.strain import doubts_of
from abm.game.expected_scores import new_scorer
from abm.game.interface import with_scores_changed
from mean_field import long_run, trajectory
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from tests import reference
from tests.drawn import lopsided
from tests.games import constant_scores
from tests.laws import ACCEPT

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
# Only a mutant of a mutant of a harmful mutant spreads.
VALLEY = Parameters(
    game=constant_scores([1, 0.5, 0.5, 1.2]),
    selection="linear",
    replacement=0.2,
    initial="A",
    mutation_matrix=[[0, 1, 0, 0], [0.2, 0, 0.8, 0], [0, 0, 0.1, 0.9], [1, 0, 0, 0]],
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


@pytest.mark.parametrize("mu", [0.01, pytest.param(0.001, marks=slow)])
def test_a_cycle_with_mutation_to_neighbours_has_the_period_and_payoff_of_the_map(mu):
    params = CYCLE.replace(mutation_matrix="neighbours", mutation_rate=mu)
    end = long_run(params, "map", budget=3)
    assert (cycle_errors(params, end.period, end.mean_payoff) < [0.003, 0.001]).all()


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
        (NOISY_GROUPS.replace(mutation_matrix=lopsided(4, 1)), 5e6),
        pytest.param(CYCLE.replace(mutation_matrix=lopsided(7, 1)), 6e8, marks=slow),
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


def last_shares(params, size, generations):
    table = simulate(params, size, generations, 4000, 1, generations, "counts")
    return table.iloc[1::2, 2:-2].to_numpy()


def after_leaps(params, size, generations, tolerance=0.05):
    """Return the last shares and the doubts of runs that are old enough to leap at once."""
    run = new_population(params, int(size), "leap", tolerance)
    shares, strains = [], []
    for replicate in range(4000):
        run.begin(1, replicate)
        run.generation = 10**6
        run.advance(generations)
        shares.append(run.row[:-2].copy())
        strains.append(run.strain.copy())
    assert run.work < 0.6 * 4000 * generations  # It did leap.
    return np.array(shares), doubts_of(strains, tolerance)


def distance(first, second):
    """Return the largest gap between the distribution functions of any level's share."""
    return stats.ks_2samp(first, second, method="asymp").statistic.max()


# Sampling alone gives a level a distance above 0.05 once in 10,000 times.
@pytest.mark.parametrize(
    ("params", "size", "generations"),
    [
        (Parameters(group_size=2, replacement=0.2, mutation_rate=1e-4, initial=2), 1e4, 300),
        pytest.param(NOISY_GROUPS, 1e3, 300, marks=slow),
        (VALLEY, 3e7, 400),
        (VALLEY.replace(mutation_rate=1e-6, initial="B"), 1e4, 300),
        pytest.param(
            NOISY_GROUPS.replace(mutation_rate=0, initial={1: 3, 3: 97}), 1e4, 300, marks=slow
        ),
    ],
)
def test_the_law_after_many_leaps_is_near_that_of_counts(params, size, generations):
    exact = last_shares(params, size, generations)
    leapt, doubts = after_leaps(params, size, generations)
    print(f"distance {distance(exact, leapt):.3f}")
    assert distance(exact, leapt) < 0.05
    assert not doubts
    assert distance(exact, after_leaps(params, 2 * size, generations)[0]) > 0.05


def test_the_mean_arrivals_of_a_leap_are_those_of_its_generations():
    run = new_population(VALLEY.replace(initial=[9, 1, 0, 0]), 10**4, "leap")
    run.begin(1)
    vectors, rules = run.state.vectors, run.rules
    growth = np.diag(1 + vectors[RATE])
    step = growth + 0.2 * 0.001 * vectors[BIRTHS, :, None] * VALLEY.mutation_matrix
    for length in (1, 2, 8, 9, 77, 500):
        find_arrivals(run.state, rules, length)
        expected = run.counts @ (np.linalg.matrix_power(step, length) - growth**length)
        assert vectors[ARRIVALS] == pytest.approx(expected, rel=1e-9)


def test_a_fast_change_in_a_large_population_is_in_doubt_until_the_advice_is_taken():
    """The noise shrinks as N grows, but a leap's error in the mean path does not."""
    run = (FERMI_MIX.replace(continuation=0.9, group_size=3, group_mix={2: 1, 3: 2}), 1e5, 150)
    exact, (usual, (doubt,)) = last_shares(*run), after_leaps(*run)
    assert np.abs(usual.mean(axis=0) - exact.mean(axis=0)).max() < 0.001
    advised, doubts = after_leaps(*run, float(re.search(r"tolerance=(\S+)", doubt)[1]))
    print(f"distance {distance(exact, usual):.3f}, and as advised {distance(exact, advised):.3f}")
    assert distance(exact, advised) < 0.05
    assert not doubts


def test_a_strong_mutant_is_lost_as_often_as_with_counts():
    rule = dict(selection="exponential", intensity=3, mutation_rate=0)
    run = (Parameters(initial={0: 999, 6: 1}, **rule), 1000, 300)
    lost = [(shares[:, 6] == 0).sum() for shares in (last_shares(*run), after_leaps(*run)[0])]
    assert lost[0] / 4000 == pytest.approx(0.12, abs=0.03)
    assert stats.fisher_exact([[each, 4000 - each] for each in lost]).pvalue > ACCEPT


def test_a_score_that_all_but_underflows_is_no_error():
    payoffs = [[0] * 99 + [3], [1] * 100]
    with warnings.catch_warnings(action="ignore"):
        game = Parameters(
            group_size=100, strategies=["AllC", "AllD"], payoffs=payoffs, intensity=0.5
        )
    run = simulate(game, 10_000, 500, seed=1, engine="leap")
    assert run["x_AllD"].iloc[-1] > 0.99


def test_many_strategies_take_no_leap_that_costs_more_than_its_generations():
    rng = np.random.default_rng(0)
    many = [MemoryOne(f"m{k}", 1, rng.random(2), rng.random(2)) for k in range(80)]
    run = new_population(Parameters(group_size=2, strategies=many), 10**8, "leap", 0.05)
    run.begin(1)
    run.advance(20_000)
    lengths = np.diff(run.path(10**6).ends)
    assert lengths.max() >= 10
    assert not ((lengths > 1) & (lengths < 10)).any()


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
