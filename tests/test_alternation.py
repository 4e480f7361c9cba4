"""Whatever takes only some generations sees both phases of a population that alternates."""

import numpy as np
import pytest

from abm import simulate
from experiments import plot_payoff
from mean_field import deviations, fluctuations, trajectory
from tests.games import steep

ALTERNATING = steep([4, 0, 4], [2, 4, 5], 3, 0.05).replace(initial="AllD")


def test_a_thinned_plot_has_both():
    run = simulate(ALTERNATING, 1e5, 7999, seed=1, engine="counts")
    swing = np.ptp(trajectory(ALTERNATING, 100)["mean_payoff"][-2:])
    curves = [line.get_ydata() for line in plot_payoff(run).axes[0].lines]
    assert [np.ptp(curve[-100:-1]) for curve in curves] == pytest.approx([swing] * 2, rel=0.1)


def test_the_distance_to_the_map_is_over_both():
    table = deviations(ALTERNATING, [1e6], 100, seed=1, horizon=400).table
    variances = np.einsum("tkk->t", fluctuations(ALTERNATING, 400)[1:]) / 1e6
    assert max(variances[-2:]) > 3 * min(variances[-2:])
    assert table["predicted_error"][0] == pytest.approx(variances.mean() ** 0.5, rel=0.02)
