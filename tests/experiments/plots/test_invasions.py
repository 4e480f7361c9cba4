import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.patches import Circle, FancyArrowPatch

from abm import Parameters, fixation_matrix, small_mutation_limit
from experiments import plot_invasions


def parts(figure, kind):
    return [patch for patch in figure.axes[0].patches if isinstance(patch, kind)]


@pytest.mark.parametrize(
    "values", [{}, dict(group_mix={3: 1, 6: 2}, continuation=0.9), dict(group_size=15)]
)
def test_nodes_have_their_shares_and_arrows_beat_drift(values):
    limit = small_mutation_limit(Parameters(selection="linear", mutation_rate=0, **values), 40)
    figure = plot_invasions(limit)
    figure.canvas.draw()
    nodes = parts(figure, Circle)
    areas, large = np.array([node.radius**2 for node in nodes]), limit.shares > 0.02
    np.testing.assert_allclose(
        (areas / areas.max() * limit.shares.max())[large], limit.shares[large]
    )
    arrows = [
        [nodes.index(arrow.patchA), nodes.index(arrow.patchB)]
        for arrow in parts(figure, FancyArrowPatch)
    ]
    assert arrows == np.argwhere(limit.fixation.probability > 1 / 40).tolist() != []
    assert "μ → 0" in figure.get_suptitle()


def test_drift_alone_has_no_arrows():
    matrix = fixation_matrix(Parameters(group_size=3, intensity=0), 12)
    figure, ax = plt.subplots()
    assert plot_invasions(matrix, ax) is figure
    assert not parts(figure, FancyArrowPatch)
    assert len(ax.collections[0].get_segments()) == 6


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match="small_mutation_limit"):
        plot_invasions(Parameters())
