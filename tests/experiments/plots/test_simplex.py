import matplotlib.pyplot as plt
import numpy as np
import pytest

from abm import Parameters, simulate
from experiments import plot_simplex
from experiments.plots.over_time.simplex import CORNERS

PARAMS = Parameters(group_size=3, continuation=0.9, mutation_rate=0.02)


def test_runs_are_drawn_by_their_relative_shares():
    runs = simulate(PARAMS, 300, 30, replicates=12, seed=1)
    figure = plot_simplex(PARAMS, ["s3", 0, 2], runs)
    drawn = {each.get_label(): each for each in figure.axes[0].collections}
    label = next(label for label in drawn if label.startswith("10 of 12 runs, N = 300"))
    shares = runs[runs["replicate"] == 4][["x3", "x0", "x2"]].to_numpy()
    expected = shares / shares.sum(axis=1, keepdims=True) @ CORNERS
    np.testing.assert_allclose(drawn[label].get_segments()[4], expected)
    assert "in other strategies" in label
    assert "projection" in figure.get_suptitle()
    assert "fixed point, stable" in drawn


def test_runs_of_other_parameters_get_a_warning_and_neutral_levels_no_flow():
    runs = simulate(PARAMS, 30, 3, seed=1)
    with pytest.warns(UserWarning, match="differ.* in mutation_rate$"):
        figure = plot_simplex(PARAMS.replace(mutation_rate=0, initial=1), (0, 1, 2), runs)
    assert "every point is at rest" in [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize("levels", [(0, 1), (0, 1, 1), (0, 1, 4), (0, 1, 2, 3), "012", 3])
def test_bad_levels(levels):
    with pytest.raises((TypeError, ValueError), match="levels"):
        plot_simplex(PARAMS, levels)
    assert not plt.get_fignums()


def test_bad_runs():
    only_s1 = simulate(PARAMS.replace(initial=1), 30, 0, seed=1)
    for runs in (only_s1, simulate(Parameters(), 30, 1, seed=1), [1, 2]):
        with pytest.raises((TypeError, ValueError), match="runs must"):
            plot_simplex(PARAMS, (0, 2, 3), runs)
