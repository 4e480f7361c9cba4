"""At what error rate does the paper's cooperation end, and does WSLS bring it back?

Run `python examples/studies/errors.py FOLDER`.
"""

import tempfile

import matplotlib.pyplot as plt
import pandas as pd
from command import main
from matplotlib.figure import Figure

import triggersim

ERROR_RATES = [0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
NO_ERRORS = 1e-7  # Where a rate of 0 stands on the axis.
LENGTHS = {0.999: "1,000 rounds", 0.9999: "10,000 rounds", 1: "Endless"}
SETS = {"triggers": "Triggers", "triggers,WSLS": "Triggers and WSLS"}
AVERAGES = {"measure": "time_averages", "generations": 400_000, "burn_in": 100_000}
POPULATIONS = {
    "N = 1,000": ({"N": 1000}, AVERAGES),
    "N = 1,000,000 (leap)": ({"N": 1e6, "engine": "leap"}, AVERAGES),
    "Infinite population": ({}, {"measure": "long_run"}),
}
COLUMNS = ["error_rate", "continuation", "mean_payoff", "mean_payoff_low", "mean_payoff_high"]


def measure(quick: bool) -> pd.DataFrame:
    """Return a row for each set of strategies, population, error rate and length of game."""
    sweep = {"error_rate": ERROR_RATES, "continuation": list(LENGTHS)}
    if quick:
        sweep = {"error_rate": [0.01], "continuation": [1]}
    tables = []
    for strategies, name in SETS.items():
        for population, (size, spec) in POPULATIONS.items():
            fixed = {"strategies": strategies, "initial": "defect", "replacement": 0.2, **size}
            if quick:
                fixed["group_size"] = 2
            with tempfile.TemporaryDirectory() as folder:
                whole = {**spec, "seed": 1, "parameters": fixed, "sweep": sweep}
                summary = triggersim.run_batch(whole, folder).summary
            table = summary.reindex(columns=[*COLUMNS, "cooperation", "x_WSLS"])
            table["in_doubt"] = summary["doubt"] != ""
            tables.append(table.assign(strategies=name, population=population))
    return pd.concat(tables, ignore_index=True)


def draw(table: pd.DataFrame) -> Figure:
    """Draw the payoff against the error rate. A cross marks a value that is in doubt."""
    figure, axes = plt.subplots(
        2, 3, figsize=(10, 6), sharex=True, sharey=True, layout="constrained"
    )
    panels = table.groupby(["strategies", "population"], sort=False)
    for ax, ((strategies, population), panel) in zip(axes.flat, panels, strict=True):
        for continuation, line in panel.groupby("continuation"):
            rates = line["error_rate"].clip(lower=NO_ERRORS)
            ax.plot(rates, line["mean_payoff"], marker=".", label=LENGTHS[continuation])
            ax.fill_between(rates, line["mean_payoff_low"], line["mean_payoff_high"], alpha=0.2)
            doubted = line["in_doubt"]
            ax.plot(rates[doubted], line["mean_payoff"][doubted], "kx", markersize=5)
        ax.axhline(0.33, color="grey", linestyle=":", label="All defect, without errors")
        ax.set(xscale="log", ylim=(0.28, 1.02))
        ax.set_title(f"{strategies}\n{population}", fontsize="medium")
        ax.set_xticks([NO_ERRORS, *ERROR_RATES[1:]], ["0", "1e-6", "1e-5", "1e-4", "1e-3", "0.01"])
        ax.minorticks_off()
    figure.supxlabel("Error rate ε. A cross marks a value that carries a doubt.", fontsize="medium")
    figure.supylabel("Mean payoff", fontsize="medium")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    return figure


if __name__ == "__main__":
    main("errors", measure, draw)
