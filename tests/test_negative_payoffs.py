"""Under "fermi" and "exponential", lowering every payoff alike lowers the mean payoff only."""

import numpy as np
import pytest

import triggersim as ts

PAYOFFS = np.array([[0.0, 1.0, 2.0], [0.7, 1.9, 3.1]])
LOWER_BY = 2.5  # Some payoffs change their sign, and some do not.
SHARES = ["x0", "x1", "x2", "x3"]


@pytest.fixture(
    params=[
        dict(selection="fermi"),
        dict(selection="exponential"),
        dict(selection="fermi", continuation=0.8),
        dict(selection="exponential", error_rate=0.05),
    ],
    ids=str,
)
def games(request):
    shared = dict(group_size=3, mutation_rate=0.02, initial=[1, 2, 3, 4], **request.param)
    return [ts.Parameters(payoffs=table, **shared) for table in (PAYOFFS, PAYOFFS - LOWER_BY)]


def test_the_map(games):
    high, low = (ts.trajectory(params, 50) for params in games)
    np.testing.assert_allclose(low[SHARES], high[SHARES], rtol=1e-9)
    np.testing.assert_allclose(low["mean_payoff"] + LOWER_BY, high["mean_payoff"], rtol=1e-9)


@pytest.mark.parametrize("theory", [ts.fluctuations, ts.mean_offset])
def test_the_theory_of_finite_populations(games, theory):
    high, low = (theory(params, 20) for params in games)
    np.testing.assert_allclose(low, high, rtol=1e-4, atol=1e-6)


def test_the_exact_chain(games):
    high, low = (ts.stationary_distribution(params, 6) for params in games)
    np.testing.assert_allclose(low.shares, high.shares, rtol=1e-9)
    assert low.mean_payoff + LOWER_BY == pytest.approx(high.mean_payoff)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "size"), [("individuals", 500), ("counts", 1e6), ("leap", 1e6)])
def test_runs(games, engine, size):
    high, low = (ts.simulate(params, size, 3000, 1, 1, 1000, engine) for params in games)
    np.testing.assert_allclose(low[SHARES], high[SHARES], atol=1e-4)
    np.testing.assert_allclose(low["mean_payoff"] + LOWER_BY, high["mean_payoff"], atol=1e-3)


@pytest.mark.slow
def test_the_long_run_and_a_time_average(games):
    high, low = (ts.long_run(params) for params in games)
    assert low.mean_payoff + LOWER_BY == pytest.approx(high.mean_payoff, abs=1e-6)
    high, low = (ts.time_averages(params, 200, 20_000, seed=1) for params in games)
    interval = ("mean_payoff", ["low", "high"])
    expected = high.table.loc[interval].to_numpy(float) - LOWER_BY
    np.testing.assert_allclose(low.table.loc[interval].to_numpy(float), expected, atol=1e-6)
