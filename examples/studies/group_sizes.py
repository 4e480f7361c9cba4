"""Which group sizes evolve, and when does history decide?

Run `python examples/studies/group_sizes.py FOLDER`.
"""

import math
from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
from command import main
from matplotlib.figure import Figure
from places import COLOURS, add_legend, draw_places, places

import triggersim

PARAMS = triggersim.Parameters(preferred_sizes=range(2, 7), replacement=0.5)
# For each mutation rate, the budget at each N.
BUDGETS = {0.01: {100: 0.3, 1000: 0.3, 10**4: 0.5, 10**6: 2}, 0.001: {100: 1, 1000: 0.3}}
CASES = [(2, "uniform"), (2, "s5of6"), (3, "uniform")]  # The smallest size, and the start.
GAMES = list(product([1.2, 1.6, 1.9], [0.1, 0.33, 0.7]))


def measure(quick: bool) -> pd.DataFrame:
    """Vary N in one game, and the game and the start in the infinite population."""
    rows = []
    for rate, budgets in BUDGETS.items():
        params = PARAMS.replace(mutation_rate=rate)
        case = {"mutation_rate": rate, "temptation": 1.6, "punishment": 0.33, "smallest": 2}
        for size, budget in {100: 0.01}.items() if quick else budgets.items():
            result = triggersim.steady_state(params, size, budget=budget, seed=1)
            rows += places(result, case, "mean_size", "size2", "mean_payoff")
    for (smallest, start), (temptation, punishment) in product(CASES, GAMES[: 1 if quick else 9]):
        game = {"mutation_rate": 0.001, "temptation": temptation, "punishment": punishment}
        params = PARAMS.replace(preferred_sizes=range(smallest, 7), initial=start, **game)
        end = triggersim.long_run(params)
        sizes = [int(label.split("of")[1]) for label in params.labels]
        row = game | {"smallest": smallest, "population_size": math.inf, "starts": start}
        row |= {"mean_size": end.shares @ sizes, "mean_payoff": end.mean_payoff}
        rows.append(row | {"doubt": "; ".join(end.doubts)})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    """Draw the mean size against N, with the two mutation rates side by side."""
    figure, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    for rate, colour, shift in zip(BUDGETS, COLOURS[:2], (0.93, 1.07), strict=True):
        rows = table[table["mutation_rate"] == rate]
        draw_places(ax, rows, rows["population_size"] * shift, "mean_size", colour)
    ax.set(xscale="log", xlabel="Population size N", ylabel="Long-run mean group size")
    add_legend(figure, table, [f"μ = {rate}" for rate in BUDGETS])
    return figure


if __name__ == "__main__":
    main("group-sizes", measure, draw)
