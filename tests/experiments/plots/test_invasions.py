import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.patches import Circle, FancyArrowPatch

from abm import MemoryOne, Parameters, fixation_matrix, small_mutation_limit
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


def all_of_memory_one():
    moves = itertools.product((0, 1), repeat=5)
    strategies = [MemoryOne(f"M{k}", m[0], m[1:3], m[3:]) for k, m in enumerate(moves)]
    return dict(group_size=2, strategies=strategies, error_rate=0.01, continuation=0.99)


@pytest.mark.parametrize(("values", "count"), [(all_of_memory_one(), 32), ({"group_size": 19}, 20)])
def test_of_many_strategies_the_leading_ones_are_drawn_and_the_rest_counted(values, count):
    params = Parameters(selection="fermi", mutation_rate=0, **values)
    limit = small_mutation_limit(params, 20)
    figure = plot_invasions(limit)
    figure.canvas.draw()
    ax, nodes = figure.axes[0], parts(figure, Circle)
    names = [re.sub("[$_{}]", "", text.get_text()).split()[0] for text in ax.texts]
    shown = [params.labels.index(name) for name in names]
    assert 9 <= len(nodes) == len(shown) <= 16
    rest = np.delete(limit.shares, shown)
    assert rest.max() <= limit.shares[shown].min()
    arrows = [
        [nodes.index(arrow.patchA), nodes.index(arrow.patchB)]
        for arrow in parts(figure, FancyArrowPatch)
    ]
    beats_drift = limit.fixation.probability[np.ix_(shown, shown)] > 1 / 20 + 1e-10
    assert arrows == np.argwhere(beats_drift).tolist()
    assert 0 < len(arrows) <= 36
    note = f"left out: {len(rest)} of {count} strategies, with {rest.sum():.1%} of the time"
    assert ax.get_legend().get_texts()[-1].get_text() == note
    title = figure.texts[0].get_window_extent()
    assert 0 <= title.x0 < title.x1 <= figure.bbox.x1


def test_drift_alone_has_no_arrows():
    matrix = fixation_matrix(Parameters(group_size=3, intensity=0), 12)
    figure, ax = plt.subplots()
    assert plot_invasions(matrix, ax) is figure
    assert not parts(figure, FancyArrowPatch)
    assert len(ax.collections[0].get_segments()) == 6


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match="small_mutation_limit"):
        plot_invasions(Parameters())
