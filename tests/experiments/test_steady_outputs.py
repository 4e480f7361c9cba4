"""The steady state's plot, its command and its batch measure."""

import json

import numpy as np
import pandas as pd
import pytest

from abm import Parameters, regimes, time_averages
from experiments import load_runs, parameters_of, plot_batch, plot_steady_state, run_batch
from experiments.cli.app import main
from mean_field import steady_state, steady_state_by_size

STAG_HUNT = dict(
    group_size=2,
    strategies=["AllC", "AllD"],
    payoffs=[[0, 1], [0.6, 0.6]],
    selection="fermi",
    intensity=10,
    mutation_rate=0.01,
)
SPEC = {
    "seed": 1,
    "measure": {"name": "steady_state", "budget": 0.003},
    "parameters": {"n": 2, "mu": 0.05},
    "sweep": {"N": [6, 200, 1e7], "P": [0.2, 0.5]},
}


def drawn(figure, label):
    return [line for line in figure.axes[0].lines if line.get_label().startswith(label)]


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_the_plot_shows_means_places_and_attractors():
    found = steady_state_by_size(Parameters(**STAG_HUNT), [6, 1e6], budget=0.003, seed=1)
    figure = plot_steady_state(found, quantity="mean_payoff")
    assert figure.axes[0].lines[0].get_ydata()[0] == found.results[0].mean_payoff
    (places,) = drawn(figure, "separate places")
    assert places.get_ydata().tolist() == found.results[1].states["mean_payoff"].tolist()
    levels = [line.get_ydata()[0] for line in drawn(figure, "infinite population")]
    assert sorted(levels) == pytest.approx(sorted(places.get_ydata()), abs=0.001)
    assert "solved exactly" in legend_of(figure)
    assert "AllC" in plot_steady_state(found.results[1], quantity="x_AllC").axes[0].get_ylabel()
    with pytest.raises(ValueError, match="quantity"):
        plot_steady_state(found, quantity="payoff")
    with pytest.raises(TypeError, match="steady_state_by_size"):
        plot_steady_state(found.table)


@pytest.mark.slow
def test_the_command_gives_the_functions_table(tmp_path, capsys):
    arguments = [
        "steady",
        "-n",
        "2",
        "--mu",
        "0.05",
        "-N",
        "6,200,1e7",
        "--budget",
        "0.003",
        "--seed",
        "1",
    ]
    files = ["--out", str(tmp_path / "a.parquet"), "--plot", str(tmp_path / "a.png")]
    assert main([*arguments, *files]) == 0
    assert "The leap engine is an approximation" in capsys.readouterr().out
    params = Parameters(group_size=2, mutation_rate=0.05)
    table = steady_state_by_size(params, [6, 200, 1e7], budget=0.003, seed=1).table
    assert pd.read_parquet(tmp_path / "a.parquet")["cooperation"].equals(table["cooperation"])
    assert (tmp_path / "a.png").stat().st_size
    assert main([*arguments, "--json"]) == 0
    assert [row["kind"] for row in json.loads(capsys.readouterr().out)["table"]] == [*table["kind"]]
    assert main(["steady", "--mu", "0"]) == 2


@pytest.mark.slow
def test_a_batch_repeats_the_function_and_draws_one_curve_through_all_sizes(tmp_path):
    assert run_batch(SPEC, tmp_path, dry_run=True).to_run == 6
    result = run_batch(SPEC, tmp_path)
    runs = load_runs(tmp_path, P=0.2).sort_values("population_size")
    assert runs["engine_used"].nunique() == 3
    assert runs["approximate"].tolist() == [False, False, True]
    row = runs.iloc[1]
    again = steady_state(parameters_of(row), 200, budget=0.003, seed=row["seed"])
    assert again.table.loc["cooperation", "low"] == row["cooperation_low"]
    assert runs["infinite_cooperation_most"].iloc[2] == pytest.approx(
        runs["cooperation"].iloc[2], abs=0.005
    )
    assert "approximation" in repr(result)

    figure = plot_batch(result)
    curves = [container.lines[0] for container in figure.axes[0].containers]
    assert [curve.get_xdata().tolist() for curve in curves] == [[6, 200, 1e7]] * 2
    assert {"infinite population", "leap engine (approximate)"} <= set(legend_of(figure))


@pytest.mark.slow
def test_a_batch_keeps_the_intervals_of_runs_that_did_not_meet(tmp_path):
    spec = SPEC | {"replicates": 2, "parameters": STAG_HUNT, "sweep": {"N": [1e5, 1e6]}}
    result = run_batch(spec, tmp_path)
    summary = result.summary
    assert summary["kind"].tolist() == ["several"] * 2
    assert summary["cooperation"].isna().all()
    assert np.allclose(summary[["cooperation_low", "cooperation_high"]], [0, 1], atol=0.006)
    assert "lifetimes(params)" in repr(result)
    assert "range, where the runs did not meet" in legend_of(plot_batch(result))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sweep": {"mu": [0.1, 0]}, "parameters": {}}, "mutation_rate above 0"),
        ({"measure": {"name": "steady_state", "method": "exact"}}, "out of reach"),
        ({"measure": {"name": "steady_state", "precision": 2}}, "precision"),
        ({"generations": 100}, "generations"),
        ({"sweep": {"initial": ["s0", "s1"]}}, "does not use it"),
    ],
)
def test_a_batch_refuses_bad_input_before_it_writes(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        run_batch(SPEC | changes, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_other_measures_doubts_point_to_it(tmp_path):
    params = Parameters(group_size=2)
    for measure in (time_averages, regimes):
        assert "steady_state" in measure(params, 10, 300, seed=1).doubts[0]
    spec = {"seed": 1, "generations": 50, "parameters": {"n": 2, "N": 10}}
    assert "steady_state" in repr(run_batch(spec, tmp_path))
