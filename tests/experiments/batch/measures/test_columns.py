"""A column means what its measure declares, whatever it is called."""

import dataclasses
import json
import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import triggersim
from abm import Parameters
from experiments import load_runs, plot_batch, run_batch
from experiments.batch.measures import steady
from experiments.batch.running.writer import Writer

NEGATIVE = {"n": 2, "N": 50, "P": -1, "selection": "fermi", "initial": "defect"}
OWN_GAME = Parameters(
    group_size=2, payoffs=[[2, 7], [6, 3]], strategies=["AllC", "AllD"], mutation_rate=0.05
)


def students(values):
    return stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))


def ends(summary, name):
    return summary.loc[0, [f"{name}_low", f"{name}_high"]].tolist()


def averages(params, population_size, seed):
    return triggersim.time_averages(params, population_size, 500, seed=seed)


@pytest.mark.filterwarnings("ignore:.*not the paper's dilemma")
@pytest.mark.parametrize("measure", ["trajectory", averages])
def test_a_negative_payoff_has_an_interval_round_its_mean(tmp_path, measure):
    spec = {"seed": 1, "replicates": 6, "measure": measure, "parameters": NEGATIVE}
    summary = run_batch(spec, tmp_path).summary
    low, high = students(load_runs(tmp_path)["mean_payoff"])
    assert high < 0
    assert ends(summary, "mean_payoff") == pytest.approx([max(low, -1), high])


def test_a_payoff_has_the_range_of_the_game_that_was_played(tmp_path):
    def equal_runs(params, population_size, seed):
        return triggersim.stationary_distribution(OWN_GAME, 6)

    summary = run_batch({"replicates": 4, "measure": equal_runs}, tmp_path).summary
    unseen = 1 - 0.025 ** (1 / 4)
    for name, least, most in [("mean_payoff", 2, 7), ("x_AllC", 0, 1)]:
        mean = summary[name][0]
        expected = [mean - unseen * (mean - least), mean + unseen * (most - mean)]
        assert ends(summary, name) == pytest.approx(expected)


def test_a_result_for_other_parameters_carries_them(tmp_path):
    def limit(params, population_size, seed):
        if params.group_size == 3:
            return triggersim.small_mutation_limit(params, population_size)
        return triggersim.small_mutation_limit(params.replace(group_size=2, selection="fermi"), 8)

    spec = {"measure": limit, "parameters": {"N": 12, "mu": 0}, "sweep": {"n": [3, 6]}}
    result = run_batch(spec, tmp_path)
    used = {"group_size": 2, "selection": "fermi", "population_size": 8}
    assert json.loads(load_runs(tmp_path, n=6)["parameters_used"][0]) == used
    assert result.summary["parameters_used"].tolist() == ["", json.dumps(used)]
    assert "at 1 of 2 points the function did not use" in repr(result)


def test_a_fixation_is_for_its_point_although_it_makes_its_own_start(tmp_path):
    def invasion(params, population_size, seed):
        params = params.replace(temptation=1.5)
        return triggersim.fixation(params, population_size, mutant=1, replicates=5, seed=seed)

    run_batch({"seed": 1, "measure": invasion, "parameters": {"N": 12, "n": 2}}, tmp_path)
    assert json.loads(load_runs(tmp_path)["parameters_used"][0]) == {"temptation": 1.5}


def test_convergence_checks_are_not_taken_for_steady_states(tmp_path):
    measure = {"name": "convergence", "population_sizes": [1e4, 1e5, 1e6], "replicates": 12}
    spec = {"seed": 3, "replicates": 3, "measure": measure, "generations": 5, "engine": "counts"}
    result = run_batch(spec | {"parameters": {"n": 3}}, tmp_path)
    assert ends(result.summary, "slope") == pytest.approx(students(load_runs(tmp_path)["slope"]))


def test_a_column_can_name_strategies_by_level_and_by_label(tmp_path, monkeypatch):
    monkeypatch.setattr(Writer, "flush_if_due", lambda _: None)  # Both rows go into one file.
    measure = {"name": "convergence", "population_sizes": [1e4, 1e5], "replicates": 4}
    spec = {"seed": 1, "measure": measure, "generations": 2, "engine": "counts"}
    run_batch(spec | {"sweep": {"strategies": [None, "AllC,AllD"]}}, tmp_path)
    label, level = load_runs(tmp_path)["step_level"]
    assert label in ("AllC", "AllD")
    assert int(level) in range(7)


@pytest.mark.parametrize("title", ["kind", "verdict", "engine_used"])
def test_a_label_is_not_taken_for_a_measured_column(tmp_path, title):
    design = [{"N": 20, "T": 1.2, title: "mild"}, {"N": 30, "T": 1.8, title: "harsh"}]
    measure = {"name": "fixation", "mutant": 1, "replicates": 5}
    result = run_batch(
        {"seed": 1, "measure": measure, "design": design, "labels": [title]}, tmp_path
    )
    ax = plot_batch(result, hue="N").axes[0]
    assert "x" not in [line.get_marker() for line in ax.lines]
    ax = plot_batch(result).axes[0]
    assert ax.get_ylabel() == "Temptation T", "two swept parameters give a heat map"
    plt.close("all")


def test_a_steady_state_has_the_doubts_about_the_infinite_population(tmp_path, monkeypatch):
    def undecided(*args, **options):
        found = triggersim.steady_state_by_size(*args, **options)
        end = dataclasses.replace(found.attractors[0], kind="undecided")
        here = dataclasses.replace(found.results[0], doubts=("a doubt at this N",))
        return dataclasses.replace(found, results=[here], attractors=[end])

    monkeypatch.setattr(steady, "steady_state_by_size", undecided)
    spec = {"seed": 1, "measure": "steady_state", "parameters": {"n": 2, "N": 10, "mu": 0.1}}
    row = run_batch(spec, tmp_path).summary.iloc[0]
    assert math.isnan(row["infinite_cooperation_most"])
    assert row["doubt"].startswith("a doubt at this N. Also, in the infinite population, ")


def test_a_solved_steady_state_is_printed_without_an_interval(tmp_path):
    spec = {"seed": 1, "measure": "steady_state", "parameters": {"n": 2, "N": 10, "mu": 0.1}}
    result = run_batch(spec, tmp_path)
    _, cooperation, payoff, kind = repr(result).splitlines()[-1].split()
    exact = result.summary.loc[0, ["cooperation", "mean_payoff"]].to_numpy(float)
    np.testing.assert_allclose([float(cooperation), float(payoff)], exact, rtol=1e-3)
    assert kind == "solved"


def test_a_strategy_named_like_the_end_of_an_interval_draws_a_warning(tmp_path):
    parameters = {"n": 2, "N": 10, "strategies": "A(1;0 1;0 1),A_low(0;0 1;0 1)"}
    with pytest.warns(UserWarning, match="the share of A_low has the same column"):
        run_batch({"seed": 1, "generations": 2, "parameters": parameters}, tmp_path)
    assert load_runs(tmp_path)[["x_A", "x_A_low"]].to_numpy().sum() == pytest.approx(1)
