"""A graph on which neighbours play, and compete for the places of the dead.

Run `python examples/lattice.py FIGURE.png`. It takes a few seconds.
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from matplotlib.colors import ListedColormap

import triggersim

SIDE = 80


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


def draw(path: str, steps: int = 200) -> None:
    """Plot the lattice at the end, and its payoff beside a well-mixed population's."""
    settings = {"initial": "defect", "replacement": 0.2, "mutation_rate": 0.01, "rng": 1}
    lattice = OnGraph(nx.grid_2d_graph(SIDE, SIDE, periodic=True), group_size=5, **settings)
    mixed = triggersim.TriggerModel(SIDE**2, lattice.group_size, **settings)
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2), layout="constrained")
    for model, label, colour in ((lattice, "Lattice", "#332288"), (mixed, "Well mixed", "grey")):
        for _ in range(steps):
            model.advance(10)
        table = model.datacollector.get_model_vars_dataframe()
        right.plot(table["generation"], table["mean_payoff"], label=label, color=colour)
    right.set(xlabel="Generation", ylabel="Mean payoff", ylim=(0, 1))
    right.spines[["top", "right"]].set_visible(False)
    right.legend(frameon=False, loc="lower right")
    colours = ListedColormap(["#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "black"])
    image = left.imshow(lattice.triggers.reshape(SIDE, SIDE), colours, vmin=-0.5, vmax=5.5)
    left.set(xticks=[], yticks=[], title=f"Generation {lattice.generation:,}")
    figure.colorbar(image, ticks=range(6), label="Trigger level")
    figure.savefig(path, dpi=110)
    plt.close(figure)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "lattice.png")
