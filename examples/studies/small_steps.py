"""Does cooperation survive if a mutant only moves to a neighbouring trigger level?

Run `python examples/studies/small_steps.py FOLDER`.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from command import arguments
from places import COLOURS, add_legend, draw_places, places

import triggersim as ts

MUTATIONS = ("uniform", "neighbours")
BUDGETS = {30: 1, 100: 1, 1000: 1, 10**4: 1, 10**5: 1, 10**6: 1, 10**7: 0.2, 10**9: 0.2}  # By N.
PUNISHMENTS = np.linspace(0.02, 0.98, 49)


def by_size(quick: bool) -> pd.DataFrame:
    """Find the steady state at the defaults, for each kind of mutation and each N."""
    rows = []
    for mutation in MUTATIONS:
        params = ts.Parameters(mutation_matrix=mutation)
        for size, budget in ({30: 1} if quick else BUDGETS).items():
            result = ts.steady_state(params, size, budget=budget, seed=1)
            rows += places(result, {"mutation": mutation}, "cooperation", "mean_payoff")
    return pd.DataFrame(rows)


def draw_branches(axes: list[plt.Axes], quick: bool) -> None:
    """Draw the infinite population's branches over P, in groups of 4."""
    values = PUNISHMENTS[::24] if quick else PUNISHMENTS
    for ax, mutation in zip(axes, MUTATIONS, strict=True):
        params = ts.Parameters(group_size=4, mutation_matrix=mutation)
        result = ts.bifurcation(params, "P", values, seed=1, budget=0.05 if quick else 1)
        print(result, result.events.round(3).to_string(index=False), sep="\n")
        ts.plot_bifurcation(result, ax, quantity="cooperation")
        ax.set_title(f"Infinite population, n = 4: {mutation}")


def draw_sizes(ax: plt.Axes, table: pd.DataFrame) -> None:
    """Draw cooperation against N, with a level line for each attractor of the map."""
    for mutation, colour, shift in zip(MUTATIONS, COLOURS[:2], (0.88, 1.14), strict=True):
        rows = table[table["mutation"] == mutation]
        draw_places(ax, rows, rows["population_size"] * shift, "cooperation", colour)
        params = ts.Parameters(mutation_matrix=mutation)
        for end in ts.steady_state_by_size(params, [math.inf], seed=1).attractors:
            print(mutation, end.kind, end.period, end.cooperation, end.mean_payoff, end.basin)
            ax.axhline(end.cooperation, color=colour, linewidth=0.7, zorder=0)
    ax.set(xscale="log", xlabel="Population size N", ylabel="Long-run cooperation", ylim=(0, 1.03))
    ax.set_title("The defaults; lines mark the infinite population's attractors")


def main() -> None:
    """Write a table and a picture."""
    folder, quick = arguments("small steps")
    table = by_size(quick)
    table.to_csv(folder / "small-steps.csv", index=False, float_format="%.5g")
    print(table.round(3).to_string(index=False))
    figure = plt.figure(figsize=(10, 8.5), layout="constrained")
    top, bottom = figure.subfigures(2)
    draw_branches(list(top.subplots(1, 2, sharey=True)), quick)
    draw_sizes(bottom.subplots(), table)
    add_legend(figure, table, MUTATIONS)
    figure.savefig(folder / "small-steps.png", dpi=110)


if __name__ == "__main__":
    main()
