import math
import re

import numpy as np
import pytest

from abm import Parameters
from mean_field import attractors, fitness, long_run, rare_mutation_equilibrium, trajectory
from mean_field.limits import integrators
from tests import reference, twins
from tests.games import one_shot, steep


@pytest.mark.parametrize("case", reference.cases("rare_mutation_equilibrium"))
def test_reference_equilibria(case):
    result = rare_mutation_equilibrium(reference.parameters(case))
    assert (result.kind, result.level) == ("mixture", case["k"])
    assert result.shares[case["k"]] == pytest.approx(case["share_of_k"], abs=1e-8)
    assert result.mean_payoff == pytest.approx(case["mean_payoff"], abs=1e-8)


@pytest.mark.parametrize("intensity", [1, 0.3])
def test_eigenvalues_equal_those_of_finite_differences(intensity):
    params = Parameters(
        group_size=4, temptation=1.2, punishment=0.2, mutation_rate=0, intensity=intensity
    )
    result = rare_mutation_equilibrium(params)
    steps = 1e-6 * (np.eye(5)[:4] - np.eye(5)[4])
    x = result.shares
    jacobian = [
        (twins.next_shares(params, x + h) - twins.next_shares(params, x - h))[:4] / 2e-6
        for h in steps
    ]
    expected = np.sort(np.linalg.eigvals(jacobian).real - 1)[::-1]
    assert result.eigenvalues == pytest.approx(expected, abs=1e-8)
    assert result.relaxation_time == pytest.approx(-math.log(2) / expected[0], rel=1e-5)


@pytest.mark.parametrize(
    ("punishment", "kind", "payoff"),
    [(0.8, "cooperative", 1), (1 / 3, "border", 1 / 3), (2 / 3, "border", 2 / 3), (1, "border", 1)],
)
def test_borders_and_the_cooperative_range(punishment, kind, payoff):
    result = rare_mutation_equilibrium(Parameters(group_size=4, punishment=punishment))
    assert (result.kind, result.mean_payoff) == (kind, pytest.approx(payoff))
    assert result.relaxation_time == math.inf


@pytest.mark.parametrize("method", ["auto", "stiff solver"])
@pytest.mark.parametrize(
    "case", reference.cases("long_run") + reference.cases("long_run_rare_mutations")
)
def test_reference_long_runs(case, method):
    result = long_run(reference.parameters(case), method)
    assert result.kind == case["kind"]
    assert result.mean_payoff == pytest.approx(case["mean_payoff"], abs=1e-4)
    assert (result.period or 0) == pytest.approx(case.get("period", 0), rel=2e-3)
    if "std_payoff" in case:
        assert result.std_payoff == pytest.approx(case["std_payoff"], abs=2e-4)
    if "shares" in case:
        assert result.shares == pytest.approx(case["shares"], abs=1e-6)


@pytest.mark.parametrize(("n", "punishment"), [(4, 0.3), (5, 0.44), (6, 0.3), (6, 0.38), (8, 0.27)])
def test_the_solver_agrees_with_the_iterated_map(n, punishment):
    params = Parameters(group_size=n, punishment=punishment, initial="defect")
    iterated, solved = long_run(params, "map"), long_run(params, "stiff solver")
    assert (iterated.method, solved.method) == ("map", "stiff solver")
    assert solved.kind == iterated.kind != "undecided"
    assert solved.mean_payoff == pytest.approx(iterated.mean_payoff, abs=1e-4)
    assert (solved.period or 0) == pytest.approx(iterated.period or 0, rel=5e-4)


def test_the_spread_is_a_standard_deviation_and_not_a_variance():
    params = Parameters(initial="defect")
    cycle = long_run(params)
    payoffs = trajectory(params.replace(initial=cycle.state), round(cycle.period))["mean_payoff"]
    assert cycle.std_payoff == pytest.approx(payoffs.std(), rel=1e-3)


def test_a_slow_drift_is_no_fixed_point():
    params = Parameters(initial="s5", mutation_rate=1e-9)
    assert np.ptp(fitness(params, params.initial_shares)[:6]) == 0
    result = long_run(params, "map", budget=0.02)
    assert result.kind == "undecided"
    assert "raise budget" in repr(result)


@pytest.mark.parametrize("where", ["_widen", "_sum_weighted_rows", "log_shares"])
def test_the_solver_runs_again_while_the_traceback_of_a_ctrl_c_is_kept(where, monkeypatch):
    plain = getattr(integrators, where)

    def interrupt(*arguments):
        if where != "log_shares" or integrators._ONE_SOLVER_AT_A_TIME.locked():
            raise KeyboardInterrupt
        return plain(*arguments)

    params = Parameters(initial="defect")
    long_run(params, budget=1e-5)  # The map's kernels are compiled with the true `_widen`.
    monkeypatch.setattr(integrators, where, interrupt)
    with pytest.raises(KeyboardInterrupt) as kept:
        long_run(params, "stiff solver")
    monkeypatch.undo()
    assert kept.traceback
    assert not integrators._ONE_SOLVER_AT_A_TIME.locked()
    assert long_run(params.replace(mutation_rate=0.1), "stiff solver").kind == "fixed point"


def test_a_solver_in_doubt_says_so():
    params = Parameters(group_size=3, replacement=0.5, mutation_rate=0.01)
    assert 'method="map"' in long_run(params, "stiff solver").doubts[0]
    assert repr(long_run(params, "stiff solver")).count("continuous time") == 1
    assert not long_run(params).doubts


def test_pure_starts_do_not_narrow_a_basins_interval():
    stag_hunt = Parameters(group_size=2, payoffs=([0, 1.8], [1, 1]), mutation_rate=0.01)
    found = attractors(stag_hunt.replace(continuation=0), seed=1, starts=0)
    assert [(each.pure_starts, each.basin_interval) for each in found] == [
        ((0, 1), (0, 1)),
        ((2,), (0, 1)),
    ]


def test_without_mutation_a_pure_population_stays():
    result = long_run(Parameters(initial="defect", mutation_rate=0))
    assert (result.kind, result.mean_payoff) == ("fixed point", pytest.approx(0.33))
    assert "without mutation" in result.note


def test_the_defaults_have_two_attractors():
    cycle, fixed_point = attractors(Parameters(), seed=1, starts=30)
    assert (cycle.kind, round(cycle.mean_payoff, 3)) == ("cycle", 0.909)
    assert (fixed_point.kind, round(fixed_point.mean_payoff, 3)) == ("fixed point", 0.692)
    assert cycle.basin + fixed_point.basin == pytest.approx(1)
    assert 6 in cycle.pure_starts
    assert np.argsort(-fixed_point.shares)[:3].tolist() == [4, 6, 2]


def test_undecided_starts_are_one_entry_that_says_so():
    (entry,) = attractors(Parameters(), seed=1, starts=2, budget=1e-5)
    assert (entry.kind, entry.basin) == ("undecided", 1)
    assert "the first one's alone" in entry.note
    assert entry.doubts == (entry.note,)


@pytest.mark.parametrize("settings", [dict(method="euler"), dict(budget=0)])
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        long_run(Parameters(), **settings)


@pytest.mark.parametrize(
    "change",
    [
        dict(continuation=0.9),
        dict(group_mix={3: 1, 6: 1}),
        dict(selection="fermi"),
        dict(intensity=0),
    ],
)
def test_molanders_mixture_is_refused_outside_its_model(change):
    with pytest.raises(ValueError, match=f"does not take.*{next(iter(change))}.*because"):
        rare_mutation_equilibrium(Parameters(**change))


@pytest.mark.parametrize("selection", ["fermi", "exponential"])
def test_a_pure_state_that_a_few_others_invade_is_no_attractor(selection):
    game = dict(payoffs=([1, 2], [-1, 4]), strategies=["AllC", "AllD"], continuation=0)
    params = Parameters(group_size=2, selection=selection, mutation_rate=0, **game)
    mix, *pure = attractors(params, seed=1, starts=5)
    assert mix.attracts
    assert mix.shares == pytest.approx([0.5, 0.5])
    assert [end.attracts for end in pure] == [False, False]


def test_a_pure_state_in_which_all_score_0_can_be_invaded_too():
    mix, *pure = attractors(one_shot([1, 2, 2.5], [0, 3, 3], mutation_rate=0), seed=1, starts=5)
    assert (mix.kind, mix.shares[0]) == ("fixed point", pytest.approx(0.3101, abs=1e-4))
    assert [end.kind for end in pure] == ["unstable equilibrium"] * 2


def test_mutation_that_is_lost_in_rounding_confirms_no_mix_of_neutral_strategies():
    found = attractors(Parameters(group_size=3, mutation_rate=1e-17), 1, starts=6, budget=0.005)
    assert [end.shares.round(2).tolist() for end in found if end.attracts] == [[0, 0.36, 0, 0.64]]


@pytest.mark.parametrize("start", ["AllD", "uniform"])
@pytest.mark.parametrize(("intensity", "period"), [(3, 2), (3.7, 4), (3.8, 8), (3.825, 16)])
def test_the_period_doubles_as_selection_steepens(intensity, period, start):
    params = steep([1, 0], [0, 3], intensity, 0.001).replace(initial=start)
    shares = trajectory(params, 5000)["x_AllC"][-64:]
    assert shares.round(8).nunique() == period
    result = long_run(params)
    assert (result.kind, result.period, result.doubts) == ("cycle", period, ())
    assert result.cooperation == pytest.approx(shares.mean(), abs=1e-9)


def test_chaos_is_named_and_is_no_cycle():
    params = steep([1, 0], [0, 3], 4.1, 0.001)
    x = trajectory(params, 50_000)["x_AllC"].to_numpy()
    parents = x / (x + (1 - x) * np.exp(4.1 * (4 * x - 1)))
    slopes = 0.999 * parents * (1 - parents) * (1 / (x * (1 - x)) - 4 * 4.1)
    (result,) = attractors(params, seed=1, starts=2, budget=0.1)
    assert (result.kind, result.period) == ("undecided", None)
    assert "never repeats" in result.doubts[0]
    exponent = float(re.search(r"exponent is about ([\d.]+)", result.note)[1])
    assert exponent == pytest.approx(np.log(np.abs(slopes)).mean(), abs=0.02)


def test_an_alternation_that_slowly_dies_out_is_no_cycle():
    # The slope at the even mix is 0.9·(1 - s/2), which is -0.9998 here.
    params = steep([1, 0], [0, 1], 2 * (1 + 0.9998 / 0.9), 0.1).replace(initial="AllD")
    result = long_run(params)
    assert (result.kind, result.cooperation) == ("fixed point", pytest.approx(0.5))


def test_turns_that_fit_whole_generations_better_than_one_are_no_other_cycle():
    game = dict(temptation=1.858250411265, punishment=0.382880849066, error_rate=1.60890056814e-4)
    rule = dict(selection="fermi", intensity=3.85978445314, mutation_rate=0.0038258224047)
    params = Parameters(preferred_sizes=[2, 3], replacement=1, **game, **rule)
    (cycle,) = attractors(params, seed=25, starts=4)
    shares = trajectory(params.replace(initial=cycle.state), 99_999)["cooperation"]
    turns = np.abs(np.fft.rfft(shares - shares.mean())).argmax()
    assert cycle.period == pytest.approx(100_000 / turns, rel=1e-3)


@pytest.mark.slow
def test_nor_is_chaos_a_long_cycle_where_it_seldom_crosses_the_section():
    cooperator = [0.8995759805071186, 1.01405960250663, -0.7715636217088333, -0.3826345388022139]
    defector = [-1.1621090902636917, 4.39997499914478, 2.269084280684626, 3.146345045574976]
    rates = dict(replacement=0.6471942966669715, mutation_rate=0.042358214771689745)
    params = one_shot(cooperator, defector, selection="fermi", intensity=58.74922910067296, **rates)
    start = [0.5976426517055307, 0.40235734829446945]
    assert "this is chaos" in long_run(params.replace(initial=start)).note


def test_an_alternation_is_no_cycle_while_mutation_still_shifts_it():
    params = steep([1, 0], [0, 1], 6, 1e-11).replace(strategies=["AllC", "TFT", "AllD"])
    result = long_run(params.replace(initial=[9, 1, 5]), "map", budget=0.01)
    assert result.shares[0] > 5 * result.shares[1]  # In the end these two will be alike.
    assert result.kind == "undecided"
