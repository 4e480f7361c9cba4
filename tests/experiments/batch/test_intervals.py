"""The intervals of a summary, where Student's would mislead."""

import itertools
import math

import matplotlib.pyplot as plt
import pytest
from scipy import stats

from experiments import plot_batch, run_batch


def batch_of(folder, name, values_by_size):
    """Run a measure that returns the given values in turn."""
    turns = {size: itertools.cycle(values) for size, values in values_by_size.items()}
    measure = {"function": lambda _, size, seed: {name: next(turns[size])}, "fingerprint": "turns"}
    runs = max(map(len, values_by_size.values()))
    spec = {"measure": measure, "replicates": runs, "sweep": {"N": [*values_by_size]}}
    return run_batch(spec, folder)


@pytest.mark.parametrize("reached", [0, 2, 10])
def test_yes_or_no_has_a_binomial_interval(tmp_path, reached):
    row = batch_of(tmp_path, "hit", {12: [k < reached for k in range(10)]}).summary.iloc[0]
    exact = stats.binomtest(reached, 10).proportion_ci()
    assert (row["hit_low"], row["hit_high"]) == pytest.approx(exact)


def test_cooperation_stays_in_its_range_unless_it_is_on_another_scale(tmp_path):
    summary = batch_of(tmp_path, "cooperation", {12: [0.99, 0.6, 1], 24: [99, 60, 100]}).summary
    assert summary["cooperation_high"][0] == 1
    assert summary["cooperation_high"][1] > 100


def test_equal_values_of_unknown_range_have_no_interval(tmp_path):
    row = batch_of(tmp_path, "wait", {12: [7.0] * 4}).summary.iloc[0]
    assert row["wait"] == 7
    assert math.isnan(row["wait_low"])


def test_equal_runs_have_an_interval_without_width_only_if_nothing_is_random(tmp_path):
    fixed = {"n": 2, "N": 10, "initial": "defect"}
    spec = {"seed": 1, "replicates": 10, "generations": 5, "parameters": fixed}
    still, waiting = run_batch(spec | {"sweep": {"mu": [0, 1e-9]}}, tmp_path).summary.itertuples()
    assert still.cooperation == still.cooperation_high == waiting.cooperation == 0
    assert waiting.cooperation_high == pytest.approx(0.3085, abs=1e-4)
    assert still.mean_payoff_high == still.mean_payoff < waiting.mean_payoff_high


def test_a_point_that_lacks_values_counts_them_and_is_marked(tmp_path):
    result = batch_of(tmp_path, "wait", {12: [3, 4, 5, 6], 24: [2, 3, math.nan, math.nan]})
    assert result.summary["wait_runs"].tolist() == [4, 2]
    assert "wait_runs" in repr(result)
    figure = plot_batch(result)
    (marks,) = [line for line in figure.axes[0].lines if line.get_marker() == "x"]
    assert (marks.get_xdata().tolist(), marks.get_label()) == ([24], "some runs have no value")
    plt.close(figure)
