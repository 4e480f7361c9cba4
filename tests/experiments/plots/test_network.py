import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_rgba

import triggersim as ts
from experiments.plots.shares import PALETTE

PAIRS = ts.Parameters(group_size=2)
COLOURS = np.array([to_rgba(colour) for colour in (*PALETTE[:2], "black")])


def model_on(graph):
    return ts.TriggerModel(PAIRS, ts.Network(graph, "edges"), rng=1)


def test_a_lattice_is_an_image_whatever_the_order_of_its_nodes():
    lattice = nx.grid_2d_graph(range(-2, 3), range(7), periodic=True)
    lattice.remove_node((0, 3))
    graph = nx.Graph(reversed(list(lattice.edges)))
    model = model_on(graph)
    ax = ts.plot_network(model).axes[0]
    image = ax.images[0].get_array()
    assert image.shape == (5, 7, 4)
    assert image[2, 3, 3] == 0
    for agent in model.agents:
        assert image[agent.node[0] + 2, agent.node[1]].tolist() == COLOURS[agent.trigger].tolist()
    assert len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.line_graph(nx.complete_graph(9))])
def test_any_other_graph_has_its_edges_and_nodes_where_they_are_put(graph):
    model, positions = model_on(graph), nx.circular_layout(graph)
    for given in (positions, list(positions.values())):
        edges, nodes = ts.plot_network(model, positions=given).axes[0].collections
        assert np.allclose(nodes.get_offsets(), list(positions.values()))
        assert np.array_equal(nodes.get_facecolors(), COLOURS[model.triggers])
        assert len(edges.get_segments()) == len(graph.edges)
    first, second = (ts.plot_network(model).axes[0].collections[1] for _ in range(2))
    assert np.array_equal(first.get_offsets(), second.get_offsets())


@pytest.mark.parametrize(
    ("size", "positions", "message"),
    [
        (3, {0: (0, 0), 2: (1, 1)}, "lacks the node 1"),
        (3, [(0, 0), (1, 1)], "each of 3 nodes"),
        (2, [(0, 0), (1, np.nan)], "finite"),
        (2, "spring", "finite"),
        (2001, None, "give positions="),
    ],
)
def test_positions_that_cannot_serve_are_refused(size, positions, message):
    with pytest.raises(ValueError, match=message):
        ts.plot_network(model_on(nx.path_graph(size)), positions=positions)


def test_a_well_mixed_model_is_refused():
    with pytest.raises(TypeError, match="must be on a network"):
        ts.plot_network(ts.TriggerModel(10))


def test_runs_on_a_network_get_no_well_mixed_theory(tmp_path):
    ring = ts.Network(nx.cycle_graph(50), "edges")
    runs = ts.simulate(PAIRS, ring, 20, 3, seed=1)
    runs.to_parquet(tmp_path / "runs.parquet")
    for table in (runs, tmp_path / "runs.parquet"):
        figure = ts.plot_run(table)
        assert [len(ax.lines) for ax in figure.axes] == [3, 1]
        assert "network of 50 nodes" in figure.get_suptitle().replace("\n", " ")
    for layer in ("band", "mean_field"):
        with pytest.raises(ValueError, match=f"{layer}=True is only for a well-mixed"):
            ts.plot_shares(runs, **{layer: True})
    with pytest.raises(ValueError, match="well-mixed"):
        ts.plot_simplex(PAIRS, [0, 1, 2], runs)
    figure = ts.plot_steady_state(ts.steady_state(PAIRS, ring, 0.1, seed=1))
    assert "network of 50 nodes" in figure.get_suptitle().replace("\n", " ")
