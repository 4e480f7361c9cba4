"""The plots of a gradient and of a stationary distribution, and the latter in a batch."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from abm import Parameters, stationary_distribution
from experiments import plot_gradient, plot_stationary, run_batch
from mean_field import gradient_of_selection
from tests.mean_field.finite_size.test_gradient import HUNT


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_gradients_share_axes_and_mark_their_roots():
    results = [gradient_of_selection(HUNT, size) for size in (20, np.inf)]
    (ax,) = plot_gradient(results[0]).axes
    plot_gradient(results[1], ax)
    assert ax.get_legend_handles_labels()[1] == ["N = 20", "infinite population"]
    hollow, filled = [line for line in ax.lines if line.get_marker() == "o"]
    assert [hollow.get_xdata()[0], filled.get_xdata()[0]] == results[1].roots["share"].tolist()
    assert (hollow.get_mfc(), filled.get_mfc()) == ("white", "black")


def test_two_infinite_populations_differ_in_colour():
    (ax,) = plot_gradient(gradient_of_selection(HUNT, np.inf), label="a").axes
    plot_gradient(gradient_of_selection(HUNT.replace(intensity=0.5), np.inf), ax, label="b")
    first, second = ax.get_legend_handles_labels()[0]
    assert first.get_color() == "black" != second.get_color()


@pytest.mark.parametrize(("strategies", "lines"), [([1, 3], 1), (None, 4)])
def test_each_line_is_a_shares_law(strategies, lines):
    result = stationary_distribution(Parameters(group_size=3, strategies=strategies), 6)
    (ax,) = plot_stationary(result).axes
    means = [line.get_xdata() @ line.get_ydata() for line in ax.lines]
    assert means == pytest.approx(result.shares[:lines])


def test_three_strategies_fill_a_triangle():
    result = stationary_distribution(Parameters(group_size=2, mutation_rate=0.1), 8)
    mesh = plot_stationary(result).axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), result.table["probability"])


def test_a_batch_solves_each_point_once(tmp_path):
    spec = {"measure": "stationary_distribution", "replicates": 3, "parameters": {"n": 2}}
    result = run_batch(spec | {"sweep": {"N": [4, 8]}}, tmp_path / "out")
    exact = [stationary_distribution(Parameters(group_size=2), size) for size in (4, 8)]
    assert result.runs == 2
    assert result.summary["cooperation"].tolist() == [each.cooperation for each in exact]
    with pytest.raises(ValueError, match="out of reach"):
        run_batch(spec | {"sweep": {"N": [4, 1e6]}}, tmp_path / "large")
