"""Read a user's graph and groups into sparse matrices, and refuse what cannot serve.

A node's *position* is its place in the graph's own order. Matrices are indexed by positions.
"""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from abm.support import checks

Nodes = Sequence[Hashable]

GROUPINGS = ("neighbourhoods", "edges")
_MOST_ENTRIES = 10**9  # With its diagonal, a matrix then fits indices of 32 bits.


def _of_lists(lengths: Any, items: Any, width: int) -> sparse.csr_array:
    """Return the matrix whose rows mark the next `lengths` of `items`."""
    starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
    marks = np.ones(len(items), bool)
    matrix = sparse.csr_array((marks, items, starts), shape=(len(lengths), width))
    matrix.sort_indices()
    return matrix


def _edge_text(nodes: Nodes, first: int, second: int) -> str:
    return f"from {checks.shown(nodes[first])} to {checks.shown(nodes[second])}"


def _require_plain_edges(graph: Any) -> None:
    for first, second, weight in graph.edges(data="weight", default=1):
        if graph.is_directed():
            problem = "is directed, and a Network takes no directions; use graph.to_undirected()"
        elif graph.is_multigraph() and graph.number_of_edges(first, second) > 1:
            problem = "is there more than once; use nx.Graph(graph)"
        elif not (isinstance(weight, numbers.Real) and weight == 1):
            problem = (
                f"has the weight {checks.shown(weight)}, and a Network takes no weights; to drop "
                'them, call nx.set_edge_attributes(graph, 1, "weight")'
            )
        else:
            continue
        raise ValueError(f"the edge {_edge_text((first, second), 0, 1)} {problem}")


def _of_networkx(graph: Any) -> tuple[Nodes, sparse.csr_array]:
    """networkx's own conversion lists every edge in Python, which takes five times the memory."""
    _require_plain_edges(graph)
    nodes = list(graph)
    position = {node: index for index, node in enumerate(nodes)}
    degrees = np.fromiter((len(graph[node]) for node in nodes), np.int64)
    neighbours = (position[other] for node in nodes for other in graph[node])
    return nodes, _of_lists(degrees, np.fromiter(neighbours, np.int32), len(nodes))


def _of_matrix(given: Any) -> tuple[Nodes, sparse.csr_array]:
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"graph must be a square matrix, got the shape {given.shape}")
    if max(given.nnz, given.shape[0]) > _MOST_ENTRIES:
        raise ValueError(f"graph has over {_MOST_ENTRIES:,} rows or entries, which is the limit")
    nodes, matrix = range(given.shape[0]), sparse.csr_array(given, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (weighted := matrix.data != 1).any():
        entry, entries = weighted.argmax(), matrix.tocoo()
        raise ValueError(
            f"the edge {_edge_text(nodes, entries.row[entry], entries.col[entry])} has the weight "
            f"{entries.data[entry]}, and a Network takes no weights; use graph != 0"
        )
    links = _of_lists(np.diff(matrix.indptr), matrix.indices.astype(np.int32), len(nodes))
    rows, columns = (links > links.T).nonzero()
    if len(rows):
        raise ValueError(
            f"the edge {_edge_text(nodes, rows[0], columns[0])} has no reverse, and a Network "
            "takes no directions; use graph + graph.T != 0"
        )
    return nodes, links


def checked_links(graph: Any) -> tuple[Nodes, sparse.csr_array]:
    """Return a graph's nodes, and the matrix [node, node] of who is whose neighbour."""
    if sparse.issparse(graph):
        nodes, links = _of_matrix(graph)
    elif checks.is_graph(graph):
        nodes, links = _of_networkx(graph)
    else:
        raise TypeError(
            f"graph must be a networkx graph or a sparse matrix, got {checks.shown(graph)}; "
            "nx.Graph(edges) takes a list of edges, and scipy.sparse.csr_array a dense matrix"
        )
    if len(nodes) == 0:
        raise ValueError("graph has no nodes")
    if (loops := links.diagonal()).any():
        raise ValueError(
            f"the node {checks.shown(nodes[loops.argmax()])} has a loop, and nobody is their own "
            "neighbour; remove the edges from a node to itself"
        )
    if (lone := np.diff(links.indptr) == 0).any():
        raise ValueError(
            f"the node {checks.shown(nodes[lone.argmax()])} has no neighbour, so nobody could "
            f"take its place; remove such lone nodes, of which there are {lone.sum():,}"
        )
    return nodes, links


def _positions_in(group: Any, name: str, position: Mapping[Hashable, int]) -> list[int]:
    if isinstance(group, str) or not isinstance(group, Iterable):
        raise TypeError(f"{name} must be a list of nodes, got {checks.shown(group)}")
    members: dict[int, None] = {}
    for node in group:
        if not (isinstance(node, Hashable) and node in position):
            raise ValueError(f"{name} has {checks.shown(node)}, which is not a node of the graph")
        if position[node] in members:
            raise ValueError(f"{name} has the node {checks.shown(node)} twice")
        members[position[node]] = None
    if len(members) < 2:
        raise ValueError(f"{name} needs at least two nodes for a game, got {checks.shown(group)}")
    return list(members)


def _listed_groups(groups: Iterable[Any], nodes: Nodes) -> sparse.csr_array:
    position = {node: index for index, node in enumerate(nodes)}
    lengths, items = [], []
    for number, group in enumerate(groups):
        members = _positions_in(group, f"groups[{number}]", position)
        lengths.append(len(members))
        items += members
    left_out = np.setdiff1d(np.arange(len(nodes)), items)
    if len(left_out):
        raise ValueError(
            f"the node {checks.shown(nodes[left_out[0]])} is in none of the groups, and so would "
            "have no score"
        )
    return _of_lists(lengths, np.array(items, np.int32), len(nodes))


def checked_groups(groups: Any, nodes: Nodes, links: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix [group, node] of who is a member of which group."""
    if not isinstance(groups, str):
        if isinstance(groups, Iterable):
            return _listed_groups(groups, nodes)
        expected = "'neighbourhoods', 'edges' or lists of nodes"
        raise TypeError(f"groups must be {expected}, got {checks.shown(groups)}")
    if checks.choice("groups", groups, GROUPINGS) == "neighbourhoods":
        return links + sparse.eye_array(len(nodes), dtype=bool, format="csr")
    edges = sparse.triu(links, format="coo")
    ends = np.column_stack([edges.row, edges.col]).ravel()
    return _of_lists(np.full(edges.nnz, 2), ends, len(nodes))
