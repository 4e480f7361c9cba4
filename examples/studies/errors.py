"""Does cooperation survive mistakes, and does WSLS bring it back?

Run `python examples/studies/errors.py FOLDER`.
"""

import math
from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
from command import main
from matplotlib.figure import Figure
from places import COLOURS, add_legend, draw_places, places

import triggersim

PARAMS = triggersim.Parameters(replacement=0.2, initial="defect")
SETS = {"Triggers": ["triggers"], "Triggers and WSLS": ["triggers", "WSLS"]}
BUDGETS = {100: 0.3, 1000: 0.3, 1_000_000: 0.1}  # For each N.
ERROR_RATES, CONTINUATIONS = [0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2], [0.999, 0.9999, 1]


def measure(quick: bool) -> pd.DataFrame:
    """Vary the group size in finite populations, and the errors in the infinite one."""
    rows = []
    for size, n, name in product(BUDGETS, [2] if quick else range(2, 7), SETS):
        game = {"group_size": n, "error_rate": 1e-3, "continuation": 0.999}
        params = PARAMS.replace(strategies=SETS[name], **game)
        budget = 0.01 if quick else BUDGETS[size]
        result = triggersim.steady_state(params, size, precision=0.03, budget=budget, seed=1)
        rows += places(result, {"strategies": name, **game}, "cooperation", "mean_payoff")
    for name, continuation, rate in product(SETS, CONTINUATIONS, [0.01] if quick else ERROR_RATES):
        game = {"group_size": 2 if quick else 6, "error_rate": rate, "continuation": continuation}
        end = triggersim.long_run(PARAMS.replace(strategies=SETS[name], **game))
        row = {"strategies": name, **game, "population_size": math.inf, "starts": "defect"}
        rows.append(row | {"cooperation": end.cooperation, "mean_payoff": end.mean_payoff})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    """Draw cooperation against the group size, with the two sets side by side."""
    figure, axes = plt.subplots(1, 3, figsize=(10, 4), sharey=True, layout="constrained")
    for ax, size in zip(axes, BUDGETS, strict=True):
        for name, colour, shift in zip(SETS, COLOURS[:2], (-0.1, 0.1), strict=True):
            rows = table[(table["population_size"] == size) & (table["strategies"] == name)]
            draw_places(ax, rows, rows["group_size"] + shift, "cooperation", colour)
        ax.set(title=f"N = {size:,}", xlabel="Group size n", xticks=range(2, 7), ylim=(0, 1.02))
    axes[0].set_ylabel("Cooperation in the long run")
    add_legend(figure, table, SETS)
    return figure


if __name__ == "__main__":
    main("errors", measure, draw)
