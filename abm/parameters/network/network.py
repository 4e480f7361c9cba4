"""`Network`, which holds a graph and its groups as flat arrays."""

import dataclasses
import hashlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from abm.parameters.network.graphs import GROUPINGS, Nodes, checked_groups, checked_links
from abm.parameters.strategies import MAX_GROUP_SIZE
from abm.support import checks


class Lists(NamedTuple):
    """Lists of positions, one after another. List i is `items[starts[i] : starts[i + 1]]`."""

    starts: np.ndarray  # Both are unsigned, which spares kernels the test for a negative index.
    items: np.ndarray


def _rows_of(matrix: sparse.csr_array) -> Lists:
    return Lists(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


def list_at(lists: Lists, index: int) -> np.ndarray:
    """Return one of the lists."""
    return lists.items[lists.starts[index] : lists.starts[index + 1]]


def as_matrix(lists: Lists) -> sparse.csr_array:
    """Return the matrix whose rows mark the items of the lists."""
    marks = np.ones(len(lists.items), bool)
    return sparse.csr_array((marks, lists.items.astype(np.int32), lists.starts.astype(np.int32)))


class Layout(NamedTuple):
    """All that a `Network` holds. Nobody may change the arrays."""

    nodes: Nodes  # The user's labels, by position.
    neighbours: Lists  # Of each node.
    members: Lists  # Of each group.
    groups: Lists  # Of each node.
    grouping: str  # One of `GROUPINGS`, or "listed".
    sums: bool  # Whether a score is the sum over a node's groups, and not the mean.


class Network:
    """A population with one individual on each node of a graph, who play in fixed groups.

    Give it in place of `population_size` to `simulate`, `time_averages`, `regimes`, `fixation`,
    `steady_state` or `TriggerModel`. The `group_size` of their `Parameters` must be the largest of
    `group_sizes`. `len(network)` is N, and individuals are in the order of the graph's nodes.

    The start is placed at random. A dead node's neighbours compete for its place, with the weights
    of the selection rule. Under "fermi" the node compares itself with one of them. A `Network`
    keeps its own copy of the graph, and cannot be changed.

    Args:
        graph: An undirected networkx graph with any labels, or a symmetric sparse matrix.
        groups: Who plays together: "neighbourhoods" for each node with all its neighbours, "edges"
            for each pair of neighbours, or lists of nodes. Each plays the game of its own size.
        scores: Whether an individual's score is the "mean" or the "sum" over all its groups.

    Attributes:
        group_sizes: The sizes of the groups that occur, in rising order.

    Raises:
        ValueError: If the graph has a loop, a weight, a direction or a lone node, if a node is in
            no group, or if a group has over 200 members. The message names the node or the edge.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> import networkx as nx
        >>> star = Network(nx.star_graph(4))
        >>> len(star), star.group_sizes
        (5, (2, 5))
        >>> simulate(Parameters(group_size=5), star, generations=20, seed=1).shape
        (21, 10)
    """

    # `checks` adds this where a number was expected.
    _where_it_serves = (
        "this is only for a well-mixed population; a Network goes to simulate, time_averages, "
        "regimes, fixation, steady_state or TriggerModel, and to a batch through a function of "
        "your own"
    )
    group_sizes: tuple[int, ...]
    _layout: Layout
    _digest: str

    def __init__(
        self,
        graph: Any,
        groups: str | Iterable[Iterable[Hashable]] = "neighbourhoods",
        scores: str = "mean",
    ) -> None:
        sums = checks.choice("scores", scores, ("mean", "sum")) == "sum"
        nodes, links = checked_links(graph)
        seats = checked_groups(groups, nodes, links)
        grouping = groups if isinstance(groups, str) else "listed"
        lists = [_rows_of(matrix) for matrix in (links, seats, seats.T.tocsr())]
        layout = Layout(nodes, lists[0], lists[1], lists[2], grouping, sums)
        sizes = tuple(np.unique(np.diff(seats.indptr)).tolist())
        if sizes[-1] > MAX_GROUP_SIZE:
            raise ValueError(
                f"{group_of_size(layout, sizes[-1])}, and no game takes more than "
                f'{MAX_GROUP_SIZE}; use groups="edges", or list smaller groups'
            )
        digest = hashlib.sha256(bytes([sums]))
        for array in (*layout.neighbours, *layout.members):
            digest.update(array.data)
        vars(self).update(group_sizes=sizes, _layout=layout, _digest=digest.hexdigest()[:16])

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(
            f"a Network's {name} cannot be assigned; make another"
        )

    def __len__(self) -> int:
        return len(self._layout.nodes)

    def __repr__(self) -> str:
        return f"<Network of {network_note({'network': record_of(self)})}>"


def network_in(population_size: Any) -> Network | None:
    """Return what was given as `population_size`, if it is a network."""
    return population_size if isinstance(population_size, Network) else None


def layout_of(network: Network) -> Layout:
    """Return a network's nodes and arrays."""
    return network._layout


def group_of_size(layout: Layout, size: int) -> str:
    """Name a group of this size, for a message."""
    group = int((np.diff(layout.members.starts) == size).argmax())
    if layout.grouping not in GROUPINGS:
        return f"groups[{group}] has {size} members"
    if layout.grouping == "edges":
        return "each edge is a group of 2"
    return f"the node {checks.shown(layout.nodes[group])} and its neighbours are a group of {size}"


def record_of(network: Network) -> dict[str, Any]:
    """Return what a result records of its network. The digest tells graphs of one size apart."""
    layout = network._layout
    return {
        "nodes": len(network),
        "edges": len(layout.neighbours.items) // 2,
        "groups": layout.grouping,
        "scores": "sum" if layout.sums else "mean",
        "digest": network._digest,
    }


def network_note(attrs: Mapping[str, Any]) -> str:
    """Describe the network of a result, given its settings, or return nothing."""
    record = attrs.get("network")
    if not (isinstance(record, Mapping) and "digest" in record):  # It may be a user's own entry.
        return ""
    scores = "summed" if record["scores"] == "sum" else "averaged"
    groups = record["groups"] if record["groups"] in GROUPINGS else "listed groups"
    return f"{record['nodes']:,} nodes and {record['edges']:,} edges, scores {scores} over {groups}"
