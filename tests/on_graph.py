"""A class that earlier manuals gave users to paste. It must keep working as it stands."""

from typing import Any

import networkx as nx
import numpy as np

import triggersim


class OnGraph(triggersim.ExtensibleModel):
    def __init__(self, graph: nx.Graph, **kwargs: Any) -> None:
        links = nx.to_scipy_sparse_array(graph, weight=None, format="coo")
        self.links = np.unique(np.transpose([links.row, links.col])[links.row != links.col], axis=0)
        super().__init__(population_size=len(graph), **kwargs)

    def form_groups(self) -> np.ndarray:
        """Each node hosts a game with up to n - 1 of its neighbours, drawn at random."""
        hosts, neighbours = self.links.T
        shuffled = neighbours[np.argsort(hosts + self.rng.random(len(hosts)))]
        seats = 1 + np.arange(len(hosts)) - np.searchsorted(hosts, hosts)
        invited = seats < self.group_size
        self.circles = np.full((self.population_size, self.group_size), -1)
        self.circles[:, 0] = np.arange(self.population_size)
        self.circles[hosts[invited], seats[invited]] = shuffled[invited]
        return self.circles

    def score_groups(self, groups: np.ndarray) -> np.ndarray:
        return self.play(groups)[:, 0]  # The host's score counts,

    def rate_cooperation(self, groups: np.ndarray) -> np.ndarray:
        return self.cooperation_by_seat(groups)[:, 0]  # and so does its cooperation.

    def choose_parents(self, dead: np.ndarray) -> np.ndarray:
        return self.compete(dead, self.circles[dead, 1:])
