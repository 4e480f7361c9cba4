"""Who has which strategy on a network."""

import numbers
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import sparse

from abm.parameters.network.graphs import Nodes
from abm.parameters.network.network import as_matrix, layout_of, record_of
from abm.support import checks
from experiments.notation import caption
from experiments.plots import style, words
from experiments.plots.shares import columns_of, in_the_key

_MOST_TO_LAY_OUT = 2000  # Nodes. Springs take a time that grows as N².
_MOST_CELLS = 4  # For each node of a lattice with holes.


def plot_network(model: Any, ax: Axes | None = None, *, positions: Any = None) -> Figure:
    """Plot each node of a model's network in the colour of its present strategy.

    A graph whose nodes are (row, column) pairs, as those of `nx.grid_2d_graph` are, is drawn as a
    lattice. Any other of up to 2,000 nodes is laid out by springs, the same way in each call.

    Args:
        model: A `TriggerModel` on a `Network`.
        ax: Axes to draw on. By default, those of a new figure.
        positions: {node: (x, y)}, as networkx's layouts give, or a row for each node in order.

    Returns:
        The figure.

    Raises:
        ValueError: If a node has no position, or a large graph that is no lattice has none at all.
        TypeError: If `model` is not on a network.

    Example:
        >>> import networkx as nx
        >>> torus = Network(nx.grid_2d_graph(20, 20, periodic=True))
        >>> model = TriggerModel(Parameters(group_size=5), torus, rng=1)
        >>> plot_network(model).axes[0].get_title()
        'Generation 0'
    """
    network = getattr(model, "_given_network", None)
    if network is None:
        raise TypeError(
            "model must be on a network, as TriggerModel(params, Network(graph)) is, "
            f"got {checks.shown(model)}"
        )
    nodes, links = layout_of(network).nodes, as_matrix(layout_of(network).neighbours)
    edges = np.transpose(sparse.triu(links).nonzero())
    cells = _lattice_cells(nodes, edges) if positions is None else None
    points = cells if cells is not None else _points(nodes, links, positions)

    shares, indices = columns_of(model.params).by_strategy(), model.strategy_indices
    colours = to_rgba_array([share.colour for share in shares])[indices]
    present = in_the_key([shares[index] for index in np.unique(indices)])
    key = [Patch(color=share.colour, label=words.typeset(share.label)) for share in present]
    title = words.joined(
        caption(model.params), words.network_label({"network": record_of(network)})
    )
    with style.canvas(ax, size=(6.4, 5.4), title=title) as (figure, (ax,)):
        if cells is not None:
            _draw_lattice(ax, cells, colours)
        else:
            _draw_graph(ax, points, edges, colours)
        ax.set(title=f"Generation {model.generation:,}", aspect="equal")
        ax.set_axis_off()
        style.legend(ax, key)
    return figure


def _is_cell(node: Any) -> bool:
    is_pair = isinstance(node, tuple) and len(node) == 2
    return is_pair and all(isinstance(each, numbers.Integral) for each in node)


def _lattice_cells(nodes: Nodes, edges: np.ndarray) -> np.ndarray | None:
    """Return each node's row and column, if they lie close and most edges join adjacent cells."""
    if not all(map(_is_cell, nodes)):
        return None
    cells = np.array(nodes, float)
    cells -= cells.min(axis=0)
    lengths = np.abs(cells[edges[:, 0]] - cells[edges[:, 1]]).max(axis=1)
    is_compact = (cells.max(axis=0) + 1).prod() <= _MOST_CELLS * len(nodes)
    return cells.astype(int) if is_compact and (lengths == 1).mean() >= 0.5 else None


def _points(nodes: Nodes, links: sparse.csr_array, positions: Any) -> np.ndarray:
    """Return where to draw each node."""
    if positions is None:
        if len(nodes) > _MOST_TO_LAY_OUT:
            raise ValueError(
                f"a graph of over {_MOST_TO_LAY_OUT:,} nodes that is no lattice takes long to lay "
                "out; do that once, and give positions=nx.spring_layout(graph) or your own"
            )
        found = nx.spring_layout(nx.from_scipy_sparse_array(links.astype(float)), seed=1)
        return np.array([found[position] for position in range(len(nodes))])
    if isinstance(positions, Mapping):
        if missing := [node for node in nodes if node not in positions]:
            raise ValueError(f"positions lacks the node {checks.shown(missing[0])}")
        positions = [positions[node] for node in nodes]
    problem = f"positions must be a finite x and y for each of {len(nodes):,} nodes"
    try:
        points = np.array(positions, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(f"{problem}, got {checks.shown(positions)}")
    return points


def _draw_lattice(ax: Axes, cells: np.ndarray, colours: np.ndarray) -> None:
    image = np.zeros((*cells.max(axis=0) + 1, 4))  # Holes are transparent.
    image[cells[:, 0], cells[:, 1]] = colours
    ax.imshow(image, interpolation="nearest")


def _draw_graph(ax: Axes, points: np.ndarray, edges: np.ndarray, colours: np.ndarray) -> None:
    """Draw the edges, and over them each node with an area that grows with its degree."""
    degrees = np.bincount(edges.ravel())
    areas = min(120, 8000 / len(points)) * degrees / degrees.mean()
    width = min(0.8, 10 / len(edges) ** 0.5)
    ax.add_collection(LineCollection(list(points[edges]), color="0.7", linewidth=width, zorder=1))
    ax.scatter(points[:, 0], points[:, 1], areas, colours, linewidth=0, zorder=2)
