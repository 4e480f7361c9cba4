"""Which group sizes evolve, and when does history decide?

Run `python examples/studies/group_sizes.py FOLDER`.
"""

import tempfile

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from command import main
from matplotlib.figure import Figure

import triggersim

GAMES = {"temptation": [1.2, 1.6, 1.9], "punishment": [0.1, 0.33, 0.7]}
CASES = {
    "Sizes 2 to 6, uniform start": {"preferred_sizes": "2,3,4,5,6", "initial": "uniform"},
    "Sizes 2 to 6, all start as s5of6": {"preferred_sizes": "2,3,4,5,6", "initial": "s5of6"},
    "Sizes 3 to 6, uniform start": {"preferred_sizes": "3,4,5,6", "initial": "uniform"},
}
AVERAGES = {"measure": "time_averages", "generations": 100_000, "burn_in": 20_000}
POPULATIONS = {
    "N = 100": ({"N": 100}, AVERAGES),
    "N = 1,000": ({"N": 1000}, AVERAGES),
    "N = 100,000": ({"N": 1e5, "engine": "counts"}, AVERAGES),
    "Infinite": ({}, {"measure": "long_run"}),
}
COLUMNS = [*GAMES, "mean_size", "mean_size_low", "mean_size_high", "mean_payoff"]


def measure(quick: bool) -> pd.DataFrame:
    """Return a row for each case, population and game."""
    games = {"temptation": [1.6], "punishment": [0.33]} if quick else GAMES
    tables = []
    for case, strategies in CASES.items():
        for population, (size, spec) in POPULATIONS.items():
            if quick and size:
                spec = {**spec, "generations": 1000, "burn_in": 200}
            fixed = {"replacement": 0.5, **strategies, **size}
            with tempfile.TemporaryDirectory() as folder:
                whole = {**spec, "seed": 1, "parameters": fixed, "sweep": games}
                summary = triggersim.run_batch(whole, folder).summary
            table = summary.reindex(columns=COLUMNS)
            table["in_doubt"] = summary["doubt"] != ""
            tables.append(table.assign(case=case, population=population))
    return pd.concat(tables, ignore_index=True)


def draw(table: pd.DataFrame) -> Figure:
    """Draw the mean size over T and P. A star marks a value that is in doubt."""
    figure, axes = plt.subplots(
        3, 4, figsize=(10, 6.8), sharex=True, sharey=True, layout="constrained"
    )
    table = table.assign(text=table["mean_size"].map("{:.1f}".format))
    table.loc[table["in_doubt"], "text"] += "*"
    panels = table.groupby(["case", "population"], sort=False)
    for ax, ((case, population), panel) in zip(axes.flat, panels, strict=True):
        grid = panel.pivot(index="temptation", columns="punishment").iloc[::-1]
        colours = {"cmap": "viridis", "vmin": 2, "vmax": 6, "cbar": False}
        sns.heatmap(grid["mean_size"], annot=grid["text"], fmt="", ax=ax, **colours)
        ax.set(xlabel="P", ylabel=case.replace(", ", ",\n") + "\n\nT")
        if ax in axes[0]:
            ax.set_title(population)
        ax.label_outer()
    figure.colorbar(ax.collections[0], ax=axes, label="Mean group size (* carries a doubt)")
    return figure


if __name__ == "__main__":
    main("group-sizes", measure, draw)
