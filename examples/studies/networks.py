"""Do fixed neighbours help the paper's triggers?

Run `python examples/studies/networks.py FOLDER`.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from command import main
from matplotlib.figure import Figure
from places import COLOURS, add_legend, draw_places, places

import triggersim as ts

PUNISHMENTS = np.linspace(0.05, 0.95, 10).round(2)
NAMES = ("torus", "random regular graph", "well mixed")


def populations(side: int) -> dict[str, ts.Network | int]:
    """Return three populations of one size, in which all groups have five members."""
    torus = nx.grid_2d_graph(side, side, periodic=True)
    random = nx.random_regular_graph(4, side**2, seed=1)
    return dict(zip(NAMES, (ts.Network(torus), ts.Network(random), side**2), strict=True))


def measure(quick: bool) -> pd.DataFrame:
    """Find the steady state of each population at each P."""
    rows = []
    for name, population in populations(4 if quick else 20).items():
        for punishment in PUNISHMENTS[::9] if quick else PUNISHMENTS:
            params = ts.Parameters(group_size=5, punishment=punishment, mutation_rate=0.01)
            result = ts.steady_state(params, population, seed=1, engine="individuals")
            case = {"population": name, "punishment": punishment}
            rows += places(result, case, "cooperation", "mean_payoff", "x4")
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    """Draw cooperation, and the share of the strictest trigger, against P."""
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
    labels = {"cooperation": "Long-run cooperation", "x4": "Share of the strictest trigger, $s_4$"}
    for ax, (quantity, label) in zip(axes, labels.items(), strict=True):
        for name, colour, shift in zip(NAMES, COLOURS, (-0.008, 0, 0.008), strict=True):
            rows = table[table["population"] == name]
            draw_places(ax, rows, rows["punishment"] + shift, quantity, colour)
            ax.plot(rows["punishment"] + shift, rows[quantity], color=colour, linewidth=0.7)
        ax.set(xlabel="Punishment P", ylabel=label, ylim=(0, 1.03))
    add_legend(figure, table, NAMES)
    return figure


if __name__ == "__main__":
    main("networks", measure, draw)
