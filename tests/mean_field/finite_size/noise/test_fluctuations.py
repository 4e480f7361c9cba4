import numpy as np
import pytest
from scipy import stats

from abm import Parameters, simulate, time_averages
from mean_field import (
    fluctuations,
    long_run,
    required_population,
    stationary_fluctuations,
    trajectory,
)
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from tests import reference, twins
from tests.laws import ACCEPT, REJECT, Z

CASES = reference.cases("fluctuations")


@pytest.mark.parametrize("case", CASES)
def test_reference_variances(case):
    covariances = fluctuations(reference.parameters(case), case["generation"])
    assert len(covariances) == case["generation"] + 1
    assert not covariances[0].any()
    assert np.diag(covariances[-1]) == pytest.approx(case["N_times_variance"], abs=1e-6)


def test_the_jacobian_equals_finite_differences():
    params, x = Parameters(group_size=4, mutation_rate=0.1), np.arange(1, 6) / 15
    jacobian = Linearisation(params, x[None]).jacobian[0]
    for step in 1e-6 * simplex_basis(5).T:
        change = twins.next_shares(params, x + step) - twins.next_shares(params, x - step)
        assert jacobian @ step == pytest.approx(change / 2, abs=1e-13)


def scaled_offsets(params, size, generations, replicates, engine):
    runs = simulate(params, size, generations, replicates, 1, generations, engine).iloc[1::2]
    centre = trajectory(params, generations).filter(like="x").iloc[-1].to_numpy()
    return (runs.filter(like="x").to_numpy() - centre) * size**0.5


def variance_p_value(offsets, variances):
    """Test each level's mean square, with Bonferroni's correction."""
    law, squares = stats.chi2(len(offsets)), (offsets**2).sum(axis=0) / variances
    return 2 * len(squares) * np.minimum(law.cdf(squares), law.sf(squares)).min()


# The last case's bias, of order 1/N, needs millions of individuals to fall below the sampling
# error. There the individuals are compared with the counts engine instead, in test_exact_law.py.
@pytest.mark.parametrize(
    ("case", "engine", "size"),
    [(case, "counts", 10**12) for case in CASES]
    + [(case, "individuals", 20_000) for case in CASES[:2]],
)
@pytest.mark.slow
def test_runs_have_the_reference_mean_and_variance(case, engine, size):
    replicates = 20_000 if case["generation"] == 1 else 1000
    offsets = scaled_offsets(
        reference.parameters(case), size, case["generation"], replicates, engine
    )
    variances = np.array(case["N_times_variance"])
    assert (np.abs(offsets.mean(axis=0)) < Z * np.sqrt(variances / replicates)).all()
    assert variance_p_value(offsets, variances) > ACCEPT


def test_leaving_out_the_noise_of_grouping_is_seen(engine):
    shares = np.array(CASES[0]["shares"])
    offsets = scaled_offsets(reference.parameters(CASES[0]), 20_000, 1, 5000, engine)
    assert variance_p_value(offsets, shares * (1 - shares)) < REJECT


def test_groups_of_twenty(engine):
    params = Parameters(group_size=20, replacement=1, temptation=1.9, punishment=0.1)
    offsets = scaled_offsets(params, 21_000, 2, 2000, engine)
    assert variance_p_value(offsets, np.diag(fluctuations(params, 2)[-1])) > ACCEPT


def test_recording_only_selects_generations():
    assert (
        fluctuations(Parameters(), 250, 60)
        == fluctuations(Parameters(), 250)[[0, 60, 120, 180, 240, 250]]
    ).all()


@pytest.mark.parametrize("delta", [0.1, 1])
def test_the_stationary_covariance_is_the_limit_and_matches_long_runs(delta):
    params = Parameters(group_size=3, punishment=0.2, replacement=delta, mutation_rate=0.05)
    stationary = stationary_fluctuations(params, population_size=10**8)
    assert stationary == pytest.approx(fluctuations(params, 10_000, 10_000)[-1], rel=1e-6)
    start = params.replace(initial=long_run(params).shares)
    measured = time_averages(start, 10**8, 400_000, replicates=2, seed=1, engine="counts").table
    assert (measured["std"].iloc[:4] ** 2 * 10**8).tolist() == pytest.approx(
        np.diag(stationary), rel=0.1
    )


def test_there_is_no_stationary_covariance_on_a_cycle():
    with pytest.raises(ValueError, match="needs a stable fixed point"):
        stationary_fluctuations(Parameters(initial="defect"))


def distances(size, replicates):
    runs = simulate(Parameters(), size, 50, replicates, 1, engine="counts").filter(like="x")
    centre = trajectory(Parameters(), 50).filter(like="x").to_numpy()
    return np.linalg.norm(runs.to_numpy().reshape(replicates, 51, 7) - centre, axis=2)


def test_the_required_population_is_just_enough():
    size = required_population(Parameters(), 0.005, 50)
    assert np.sqrt((distances(size, 2000) ** 2).mean(axis=0)).max() == pytest.approx(
        0.005, rel=0.04
    )
    size = required_population(Parameters(), 0.005, 50, confidence=0.9)
    within = (distances(size, 2000).max(axis=1) < 0.005).sum()
    assert stats.binomtest(within, 2000, 0.9, alternative="less").pvalue > ACCEPT
    assert stats.binomtest(within, 2000, 0.93, alternative="greater").pvalue > ACCEPT


def test_a_warning_where_the_theory_does_not_apply():
    defect = Parameters(initial="defect")
    with pytest.warns(UserWarning, match="matters, yet its expected count"):
        fluctuations(defect, 3000, population_size=10_000)
    with pytest.warns(UserWarning, match="is not small"):
        fluctuations(Parameters(), 200, population_size=1000)
    assert fluctuations(defect, 3000, population_size=10**9).shape == (3001, 7, 7)


def test_dealing_into_pools_adds_noise_of_its_own(engine):
    params = Parameters(
        group_size=6,
        group_mix={2: 1, 6: 1},
        temptation=2,
        punishment=0.02,
        replacement=1,
        initial=[0, 1, 0, 0, 0, 2, 3],
        mutation_rate=0.1,
    )
    offsets = scaled_offsets(params, 2400, 1, 20_000, engine)
    variances = np.diag(fluctuations(params, 1)[1])
    assert variance_p_value(offsets, variances) > ACCEPT
    # Were each pool given its exact part of every level, only grouping would add noise.
    x, pools = params.initial_shares[None], ({2: 1, 6: 0}, {6: 1})
    each = [Linearisation(params.replace(group_mix=mix), x) for mix in pools]
    undealt = Linearisation(params, x)
    undealt.score_noise = (each[0].score_noise + each[1].score_noise) / 2
    assert variance_p_value(offsets, np.diag(undealt.noise[0])) < REJECT


WIDER = [
    dict(selection="realised", intensity=0.9),
    dict(selection="linear", intensity=0.9),
    dict(selection="exponential", intensity=2),
    dict(selection="fermi", intensity=4),
]


@pytest.mark.parametrize("rule", WIDER, ids=lambda rule: rule["selection"])
def test_all_three_predictions_under_each_rule_with_pools_and_short_games(rule):
    game = dict(group_size=3, group_mix={2: 1, 3: 2}, continuation=0.8, mutation_rate=0.1)
    params, generations = Parameters(replacement=1, **game, **rule), 8
    size = required_population(params, 1e-4, generations)
    runs = simulate(params, size, generations, 3000, 1, engine="counts").filter(like="x")
    centre = trajectory(params, generations).filter(like="x").to_numpy()
    offsets = runs.to_numpy().reshape(-1, *centre.shape) - centre
    variances = np.diag(fluctuations(params, generations)[-1]) / size
    assert variance_p_value(offsets[:, -1], variances) > ACCEPT
    assert variance_p_value(offsets[:, -1], 1.25 * variances) < REJECT
    worst = (offsets**2).sum(axis=2).mean(axis=0).max()
    assert worst == pytest.approx(1e-8, rel=Z * np.sqrt(2 / len(offsets)))
    settled = fluctuations(params, 1000, 1000)[-1]
    assert stationary_fluctuations(params) == pytest.approx(settled, rel=1e-6)


def test_the_required_population_fills_every_pool():
    params = Parameters(group_mix={2: 99, 6: 1})
    with pytest.warns(UserWarning, match="may not apply") as caught:
        size = required_population(params, 0.9)
    assert caught[0].filename == __file__
    assert size >= 600
    assert required_population(params.replace(initial=0, mutation_rate=0)) == 600


@pytest.mark.parametrize("confidence", [None, 0.9])
def test_no_population_stays_at_an_unstable_equilibrium(confidence):
    game = dict(group_size=2, payoffs=([0, 2], [1, 1]), mutation_rate=0, initial=[1, 0, 1])
    with pytest.raises(ValueError, match="no population stays"):
        required_population(Parameters(replacement=1, **game), 0.01, 2000, confidence)
