import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters
from benchmarks.calibration.rows.convergence import (
    RIGHT,
    across_settings,
    against_a_small_error,
    following_advice,
)
from benchmarks.calibration.rows.convergence import WRONG as WRONG_MAP
from mean_field import check_convergence, fluctuations, trajectory
from mean_field.finite_size.convergence import prediction
from mean_field.finite_size.convergence.prediction import distance
from tests.drawn import any_parameters
from tests.laws import Z

PARAMS, WRONG = Parameters(), Parameters(temptation=1.7)


@pytest.mark.slow
def test_runs_converge_to_their_own_map(engine):
    result = check_convergence(PARAMS, seed=1, engine=engine)
    assert result.converged
    assert result.slope_interval[0] < -0.5 < result.slope_interval[1]
    table = result.table
    assert (table["error_low"] < table["error"]).all()
    assert (table["error"] < table["error_high"]).all()
    assert (table["error"] / table["predicted_error"]).tolist() == pytest.approx([1] * 5, rel=0.2)
    scaled = table["predicted_error"] * table["population_size"] ** 0.5
    assert scaled.tolist() == pytest.approx([5.26] * 5, rel=0.005)


def test_they_do_not_converge_to_another():
    result = check_convergence(PARAMS, [25_600, 256_000], seed=1, engine="auto", reference=WRONG)
    assert (result.converged, result.verdict) == (False, "does not converge")
    assert result.bias == pytest.approx(0.022, rel=0.15)
    assert f"generations 1 to 50 each step leaves s{result.step_level}" in result.explanation
    assert result.advice is None


def quick(params, sizes=(1e6, 1e8), generations=50, replicates=24, **more):
    return check_convergence(params, sizes, generations, replicates, 1, "auto", **more)


@pytest.mark.parametrize("selection", ["realised", "linear", "exponential", "fermi"])
@pytest.mark.parametrize("game", [{}, dict(continuation=0.8, group_mix={2: 1, 4: 2})], ids=str)
def test_each_rule_passes_against_its_own_map_only(selection, game):
    params = Parameters(group_size=4, selection=selection, intensity=0.9, **game)
    assert quick(params).converged
    assert quick(params, reference=params.replace(intensity=0.89)).verdict == "does not converge"


def test_two_rules_with_one_map_agree():
    params = Parameters(group_size=3, replacement=1, mutation_rate=0.1)
    assert quick(params, (500, 5000), 2000, reference=params.replace(selection="linear")).converged


def test_only_the_path_shows_a_wrong_start():
    params = Parameters(group_size=3)
    right, wrong = (
        quick(params, reference=params.replace(initial=[x, 1, 1, 1])) for x in (1, 1.01)
    )
    assert (right.verdict, wrong.verdict) == ("converges", "does not converge")
    assert wrong.step_p_value == right.step_p_value
    assert wrong.resolution == right.resolution < wrong.bias
    assert f"below {right.resolution:.2g}" in right.explanation


def test_a_map_too_close_to_tell_passes_with_a_resolution_above_its_distance():
    params = Parameters(initial="defect")
    wrong = params.replace(temptation=2)
    result = check_convergence(params, seed=1, engine="auto", reference=wrong)
    apart = (trajectory(params, 200) - trajectory(wrong, 200)).filter(regex=r"x\d").iloc[1:]
    assert result.converged
    assert 0 < distance(apart.to_numpy()) < result.resolution < 0.001


def test_runs_that_contradict_the_prediction_mark_it():
    result = check_convergence(Parameters(replacement=1), [64e3, 1e9], seed=1, engine="auto")
    table = result.table
    assert table["error"].iloc[0] > 2 * table["predicted_error"].iloc[0]
    assert table["theory_applies"].tolist() == [False, True]
    fluctuations(Parameters(replacement=1), population_size=64_000)  # Theory alone has no warning.


@pytest.mark.slow
def test_the_predicted_offset_is_the_measured_one():
    params = Parameters(group_size=2, replacement=1, mutation_rate=0.1, initial=[1, 2, 4])
    table = quick(params, (101, 1001), 5, 8000).table
    assert table["predicted_offset"].iloc[0] > 5 * table["offset_noise"].iloc[0]
    assert ((table["offset"] - table["predicted_offset"]).abs() < Z * table["offset_noise"]).all()


def test_an_offset_too_costly_to_predict_is_left_out_and_coarsens_the_resolution(monkeypatch):
    with_it = quick(PARAMS)
    monkeypatch.setattr(prediction, "_MOST_OFFSET_SECONDS", 0)
    without = quick(PARAMS)
    assert without.table["predicted_offset"].isna().all()
    assert without.converged
    assert without.resolution > with_it.resolution


def test_auto_takes_the_cheaper_engine_for_each_size():
    result = quick(PARAMS, (1000, 1e7, 1e12))
    assert result.converged
    assert result.table["engine"].tolist() == ["individuals", "counts", "counts"]
    assert result.table.attrs["engine"] == "auto"


def test_an_approximate_engine_is_refused():
    with pytest.raises(ValueError, match="cannot test the map"):
        check_convergence(PARAMS, engine="leap")


SMALL = Parameters(group_size=3)
UNSTABLE = Parameters(group_size=2, payoffs=([0, 2], [1, 1]), mutation_rate=0, initial=[1, 0, 1])
HUGE = dict(population_sizes=[1e10, 1e11, 1e12])


@pytest.mark.parametrize(
    ("params", "settings", "reason"),
    [
        (SMALL, dict(population_sizes=[1e4, 1e6], replicates=3), "at least 10 replicates"),
        (SMALL, dict(population_sizes=[1000, 2000], engine="individuals"), "span a factor"),
        (SMALL, dict(population_sizes=[6, 12, 60], engine="individuals"), "need not follow"),
        (SMALL, dict(population_sizes=[3, 10, 1e4]), "not yet seen to fall"),
        (SMALL.replace(initial=1, mutation_rate=0), {}, "equal the map"),
        (Parameters(initial={5: 1e-6, 6: 1}, mutation_rate=0), {}, "0.26, rounded to 0"),
        (Parameters(initial="defect", mutation_rate=1e-8), dict(seed=2), "0.051 mutants"),
        (SMALL.replace(initial="defect", mutation_rate=1e-20), HUGE, "under one individual"),
        (SMALL.replace(initial=[0, 0, 1e-15, 1], mutation_rate=0), HUGE, "under one individual"),
        (UNSTABLE, dict(generations=2000, **HUGE), "start is an unstable equilibrium"),
        (UNSTABLE.replace(replacement=1), dict(generations=2000, **HUGE), "unstable equilibrium"),
    ],
)
def test_an_inconclusive_check_gives_advice_that_leads_to_a_pass(params, settings, reason):
    settings = {"params": params, "seed": 1, "engine": "auto", "replicates": 24, **settings}
    result = check_convergence(**settings)
    assert result.verdict == "inconclusive"
    assert reason in result.explanation
    assert result.unstable_start == (params.payoffs is not None)
    asked = {**result.table.attrs, **params.to_dict()}
    asked["population_sizes"] = result.table["population_size"].tolist()
    for name, value in result.advice.items():
        assert f"{name}=" in result.explanation
        assert value != asked[name]
    assert check_convergence(**following_advice(settings, result)).converged


def test_a_pass_from_an_unstable_start_says_so():
    result = quick(UNSTABLE)
    assert result.converged
    assert "unstable equilibrium" in result.explanation


@settings(max_examples=15)
@given(any_parameters(largest_group=4), st.integers(100, 10**5), st.integers(1, 60))
def test_a_right_map_is_not_blamed(params, size, generations):
    result = quick(params, (size, 31 * size), generations, 10)
    assert result.verdict != "does not converge"
    assert bool(result.advice) == (result.verdict == "inconclusive")
    assert 0 < result.resolution <= 2**0.5


@pytest.mark.slow
def test_error_rates_on_the_first_settings_of_the_calibration():
    tally = across_settings(range(20))
    assert tally[RIGHT]["does not converge"] == tally[WRONG_MAP]["converges"] == 0
    assert tally[RIGHT]["converges"] >= 10
    assert tally[WRONG_MAP].total() >= 18


@pytest.mark.slow
def test_a_small_error_in_the_temptation_is_seen():
    for counts in against_a_small_error(range(3)).values():
        assert counts == {"does not converge": 3}


def test_the_result_does_not_depend_on_the_workers():
    a, b = (check_convergence(PARAMS, [100, 1000], seed=1, workers=workers) for workers in (1, 2))
    assert repr(a) == repr(b)


@pytest.mark.parametrize(
    "settings",
    [
        dict(population_sizes=[1000]),
        dict(population_sizes=[100, 100, 1000]),
        dict(population_sizes=1000),
        dict(reference=Parameters(group_size=4)),
        dict(reference={"temptation": 1.7}),
        dict(engine="automatic"),
        dict(replicates=1),
        dict(generations=0),
    ],
)
def test_bad_settings(settings):
    with pytest.raises((ValueError, TypeError), match=next(iter(settings))):
        check_convergence(PARAMS, **settings)
