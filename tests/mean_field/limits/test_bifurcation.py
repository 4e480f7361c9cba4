"""Bifurcation diagrams, against plain iteration and an equation with one unknown."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters
from abm.game.costs import costs_of
from abm.game.table import build
from experiments import plot_bifurcation
from experiments.cli.app import main
from mean_field import bifurcation, trajectory
from mean_field.limits.branches import continuation, line
from tests.games import one_shot, steep

BISTABLE = Parameters(group_size=3, temptation=1.45, mutation_rate=2e-3)
PAIRS = dict(group_size=2, strategies=["AllC", "AllD"], continuation=0)


@pytest.fixture(scope="module")
def folds():
    return bifurcation(BISTABLE, "P", [0.05, 0.3, 0.4, 0.95], seed=1, budget=0.1)


def test_one_branch_goes_round_both_folds(folds):
    assert folds.events["kind"].tolist() == ["fold", "fold"]
    assert folds.events["punishment"].tolist() == pytest.approx([0.1814, 0.4939], abs=1e-4)
    assert folds.events["mean_payoff"].tolist() == pytest.approx([0.994, 0.638], abs=1e-3)
    assert folds.table.groupby("punishment")["stable"].agg(list).tolist()[1].count(True) == 2
    assert (len(folds.table), folds.table["branch"].nunique(), folds.doubts) == (8, 1, ())


def test_rows_are_at_rest_and_only_the_stable_ones_attract(folds):
    for row in folds.table.itertuples():
        shares = np.array([row.x0, row.x1, row.x2, row.x3])
        params = BISTABLE.replace(punishment=row.punishment, initial=shares)
        assert trajectory(params, 1).iloc[1, 1:5].tolist() == pytest.approx(shares, abs=1e-11)
        end = trajectory(params.replace(initial=shares * [1.01, 1, 0.99, 1]), 300_000, 300_000)
        assert (np.abs(end.iloc[-1, 1:5] - shares).max() < 1e-4) == row.stable


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.1, 3), min_size=4, max_size=4), st.floats(0.05, 1))
@pytest.mark.slow
def test_two_strategies_have_the_roots_of_a_cubic(payoffs, delta):
    (a, b), (c, d) = table = np.sort(np.reshape(payoffs, (2, 2)))
    params = Parameters(payoffs=table, replacement=delta, **PAIRS)
    result = bifurcation(params, "mu", np.geomspace(1e-6, 0.5, 4), seed=1, budget=0.05)
    x = np.polynomial.Polynomial([0, 1])
    own, other = x * (a + (b - a) * x), (1 - x) * (c + (d - c) * x)
    for mu in np.geomspace(1e-6, 0.5, 4):
        rows = result.table[result.table["mutation_rate"] == mu]
        roots = ((1 - mu) * own + (mu / 2 - x) * (own + other)).trim(1e-12).roots()
        inside = sorted(root.real for root in roots if not root.imag and 0 < root.real < 1)
        assert inside
        assert sorted(rows["x_AllC"]) == pytest.approx(inside, abs=1e-6)


def test_an_overshoot_is_a_flip():
    game = dict(payoffs=[[1, 0], [0, 1]], selection="exponential", intensity=8, **PAIRS)
    params = Parameters(mutation_rate=0.01, **game)
    result = bifurcation(params, "delta", [0.2, 0.4, 0.6], seed=1, budget=0.05)
    (flip,) = result.events.query("kind == 'flip'")["replacement"]
    assert flip == pytest.approx(2 / (1 + 0.99 * 3), rel=1e-5)  # The slope of p at 1/2 is -3.


def test_a_cycle_has_its_range_and_shrinks_to_a_hopf_point():
    result = bifurcation(Parameters(), "mu", [0.02, 0.03, 0.05], seed=1, budget=0.1)
    (event,) = result.events.itertuples()
    assert (event.kind, event.mutation_rate) == ("hopf", pytest.approx(0.03889, abs=1e-5))
    cycles = result.table.query("kind == 'cycle'")
    assert (cycles["mutation_rate"].tolist(), cycles["branch"].nunique()) == ([0.02, 0.03], 1)
    payoff = trajectory(Parameters(mutation_rate=0.02), 200_000)["mean_payoff"][100_000:]
    found = cycles.iloc[0][["mean_payoff_least", "mean_payoff", "mean_payoff_most"]]
    assert found.tolist() == pytest.approx(payoff.agg(["min", "mean", "max"]).tolist(), abs=3e-3)


def test_a_symmetric_game_splits_at_a_branch_point():
    params = one_shot([0, 1], [1, 0], selection="exponential", mutation_rate=0.2)
    result = bifurcation(params, "intensity", [0.2, 1], seed=1, budget=0.05)
    found = result.events.query("kind == 'branch point'")["intensity"].tolist()
    assert found == pytest.approx([0.5], rel=1e-4)  # The slope at 1/2 is 0.8·(1 + s/2).
    assert result.table.query("intensity == 1")["stable"].sum() == 2


def test_a_cycle_ends_where_plain_iteration_loses_it():
    params = Parameters(group_size=4, temptation=1.5, mutation_rate=0.003)
    result = bifurcation(params, "P", [0.15, 0.25], seed=1, budget=0.1)
    (event,) = result.events.query("kind == 'end of cycle'").itertuples()
    assert event.punishment == 0.25
    for value, swings in ((0.25, True), (0.15, False)):
        run = trajectory(params.replace(punishment=value, initial="defect"), 200_000, 101)
        assert (np.ptp(run["cooperation"][-500:]) > 0.1) == swings


def test_chaos_is_a_doubt_and_no_branch():
    result = bifurcation(steep([1, 0], [0, 3], 1, 0.001), "s", [3.7, 4.1], seed=1, budget=0.05)
    stable = result.table[result.table["stable"]]
    assert stable[["intensity", "period"]].to_numpy().tolist() == [[3.7, 4]]
    assert stable.iloc[0][["cooperation_least", "cooperation_most"]].tolist() == pytest.approx(
        [0.020342, 0.518420], abs=1e-6
    )
    (doubt,) = result.doubts
    assert "4.1" in doubt
    assert "never repeats" in doubt


def test_the_tables_between_the_values_count_against_the_budget(monkeypatch):
    made, solve = [], build.solve_groups
    monkeypatch.setattr(build, "solve_groups", lambda *given: made.append(1) or solve(*given))
    monkeypatch.setattr(line, "costs_of", lambda params: costs_of(params)._replace(making=1))
    params = Parameters(group_size=3, error_rate=0.0123, mutation_rate=0.02)
    result = bifurcation(params, "P", [0.2, 0.4], seed=1, budget=0.02)
    assert 2 < len(made) <= 2 + 0.02 * 240
    assert "so it may go on; raise budget" in result.doubts[0]
    assert result.table.query("stable")["punishment"].tolist() == [0.2, 0.4]


def test_the_least_values_that_are_accepted_give_a_diagram():
    result = bifurcation(Parameters(group_size=2), "s", [1e-310, 0.1], seed=1, budget=0.005)
    assert result.table.iloc[0][["x0", "x1", "x2"]].tolist() == pytest.approx([1 / 3] * 3)
    neutral = Parameters(group_size=2, mutation_rate=1e-250, strategies=["TFT", "Grim"])
    result = bifurcation(neutral, "error_rate", [0, 0.5], seed=1, budget=0.002)
    assert result.unsure[0] == 0
    assert not result.table["stable"].any()


def test_a_lost_branch_is_said_and_shown(monkeypatch):
    monkeypatch.setattr(continuation, "_MOST_STEPS", 5)
    result = bifurcation(BISTABLE, "P", [0.05, 0.95], seed=1, budget=0.05)
    assert "was lost" in repr(result)
    figure = plot_bifurcation(result)
    marks = [each for each in figure.axes[0].lines if each.get_label() == "in doubt"]
    assert tuple(each.get_xdata()[0] for each in marks) == result.unsure != ()
    plt.close(figure)


def test_the_plot_is_dashed_between_the_folds(folds):
    figure = plot_bifurcation(folds, quantity="cooperation")
    (dashed,) = [each for each in figure.axes[0].lines if each.get_linestyle() == "--"]
    ends = sorted(dashed.get_xdata()[[0, -1]])
    assert ends == pytest.approx(folds.events["punishment"].tolist(), abs=2e-3)
    plt.close(figure)


def test_the_command(tmp_path, capsys):
    command = "bifurcation P --from 0.05 --to 0.95 --points 3 -n 3 -T 1.45 --mu 2e-3 --budget 0.1"
    assert main([*command.split(), "--json", "--plot", str(tmp_path / "b.png")]) == 0
    assert [event["kind"] for event in json.loads(capsys.readouterr().out)["events"]] == [
        "fold"
    ] * 2
    assert (tmp_path / "b.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("changes", "name", "values", "message"),
    [
        ({}, "n", [2, 3], "parameter must be one of"),
        ({}, "mu", [0, 0.1], "mutation_rate above 0"),
        ({}, "mu", [1e-310, 0.1], "at least 1e-250, got 1e-310"),
        ({}, "w", [0.5, 1.5], "continuation must be"),
        ({}, "P", [0.5, 0.5], "all different"),
        (dict(group_size=2, payoffs=[[0, 3], [1, 4]]), "T", [1, 2], "has no effect"),
    ],
)
def test_bad_input(changes, name, values, message):
    with pytest.raises(ValueError, match=message):
        bifurcation(Parameters(**changes), name, values)
