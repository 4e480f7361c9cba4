"""Which attractor wins: the root of the cheapest tree of escapes that leads to it from all."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from abm.parameters.parameters import Parameters, mutation_of

_MARGIN = 1.5  # By which N times the lead must exceed the logarithms that the actions leave out.


class Ranking(NamedTuple):
    """The attractor that wins, if that is sure, and the least by which its tree is the cheapest."""

    winner: int | None
    lead: float


def _cheapest_tree(actions: np.ndarray, root: int) -> tuple[float, list[tuple[int, int]]]:
    """Return its cost and its (source, target) pairs, given `actions[source, target]`."""
    finite = np.isfinite(actions)
    unit = actions[finite].max(initial=0) or 1.0
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(actions)))
    for source, target in np.argwhere(finite).tolist():
        if source not in (root, target):  # networkx's trees lead away from their roots.
            graph.add_edge(target, source, weight=actions[source, target] / unit)
    if len(nx.descendants(graph, root)) < len(actions) - 1:
        return math.inf, []
    pairs = [(source, target) for target, source in nx.minimum_spanning_arborescence(graph).edges]
    return sum(actions[pair] for pair in pairs), pairs


def ranking_of(table: pd.DataFrame, count: int) -> Ranking:
    """Name the one of `count` attractors that wins wherever the actions lie in their ranges."""
    low, high = np.full((2, count, count), math.inf)
    pairs = table["source"].to_numpy(int), table["target"].to_numpy(int)
    low[pairs], high[pairs] = table["action_low"], table["action_high"]
    for source in range(count):
        # An escape that was not found may be cheap, unless the search from its source converged.
        if not table.loc[table["source"] == source, "converged"].any():
            low[source] = 0
    for root in range(count):
        cost, tree = _cheapest_tree(high, root)
        if math.isinf(cost):
            continue
        worst = low.copy()  # For this root: its own tree is dear, and all else is cheap.
        for pair in tree:
            worst[pair] = high[pair]
        rivals = [_cheapest_tree(worst, other)[0] for other in range(count) if other != root]
        lead = min(rivals, default=math.inf) - cost
        if lead > 0:
            return Ranking(root, lead)
    return Ranking(None, 0.0)


def least_size(params: Parameters, lead: float) -> float:
    """Return the N from which a lead outweighs the powers of N and 1/μ that the actions omit."""
    rarity = math.log(mutation_of(params).time_scale * params.replacement)

    def excess(log_size: float) -> float:
        return log_size + math.log(lead) - math.log(_MARGIN * (log_size + max(rarity, 0)))

    return math.e if excess(1) >= 0 else math.exp(brentq(excess, 1, 700))
