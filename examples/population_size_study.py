"""How large must a population be to show the mutation-driven cycle?

Run `python examples/population_size_study.py FOLDER`. It takes about an hour of processor time.
With `--quick` it takes seconds and shows nothing but that it works.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import abm
import experiments
import mean_field

PARAMS = abm.Parameters(initial="defect")
SIZES = [1e2, 1e3, 1e4, 1e5, 3e5, 6e5, 1e6, 3e6, 1e7, 1e8, 1e9, 1e10]
NEAR = 0.2  # The distance between shares within which a run counts as near the fixed point.


def measure(quick: bool) -> tuple[mean_field.Deviations, pd.DataFrame, dict[int, pd.DataFrame]]:
    """Return the deviations, a table of the stalls at each N, and each N's first run."""
    sizes, generations, replicates = ([1e2, 1e6], 20_000, 2) if quick else (SIZES, 1_200_000, 16)
    result = mean_field.deviations(PARAMS, sizes, generations, replicates=replicates, seed=1)
    cycle, fixed_point = (
        next(end for end in result.attractors if end.kind == kind)
        for kind in ("cycle", "fixed point")
    )
    rows, first_runs = [], {}
    for size, engine, seed in result.table[["population_size", "engine", "seed"]].to_numpy():
        # A stall is a collapse that outlasts a whole period of the mean field's cycle.
        spells = result.regimes[size].spells
        stalls = spells[~spells["cooperating"] & (spells["duration"] > cycle.period)]
        stalled = stalls["replicate"].nunique()
        interval = stats.binomtest(stalled, replicates).proportion_ci()
        row = {"population_size": size, "stalled_runs": stalled}
        row |= {"stall_chance_low": interval.low, "stall_chance_high": interval.high}

        # The same seed gives the same runs, so we can go back and see where they stalled.
        again = replicates if stalled else 1
        runs = abm.simulate(PARAMS, size, generations, again, seed, 100, engine)
        first_runs[size] = runs[runs["replicate"] == 0]
        if stalled:
            late = runs[runs["generation"] > result.table.attrs["burn_in"]]
            distance = np.linalg.norm(late.filter(regex=r"^x\d") - fixed_point.shares, axis=1)
            near = pd.Series(distance < NEAR).groupby(late["replicate"].to_numpy()).mean()
            half = stats.t.ppf(0.975, replicates - 1) * near.sem()
            row |= {"near_fixed_point": near.mean(), "near_fixed_point_half_width": half}
        rows.append(row)
    return result, pd.DataFrame(rows), first_runs


def report(
    result: mean_field.Deviations,
    stalls: pd.DataFrame,
    first_runs: dict[int, pd.DataFrame],
    folder: Path,
) -> None:
    """Write the table and two pictures."""
    folder.mkdir(parents=True, exist_ok=True)
    table = result.table.merge(stalls)
    table.to_csv(folder / "population-size.csv", index=False, float_format="%.6g")
    print(table.T.to_string(header=False))
    experiments.plot_deviations(result).savefig(folder / "population-size.png", dpi=130)

    figure, axes = plt.subplots(
        len(first_runs), figsize=(9, 9), sharex=True, sharey=True, layout="constrained"
    )
    for ax, (size, run) in zip(axes, first_runs.items(), strict=True):
        ax.plot(run["generation"] / 1000, run["mean_payoff"], color="black", linewidth=0.5)
        ax.set_ylabel(f"N = {size:.0e}".replace("e+0", "e").replace("e+", "e"), fontsize=8)
        ax.margins(x=0)
    figure.supxlabel("Thousands of generations")
    figure.supylabel("Mean payoff of the first replicate")
    figure.savefig(folder / "population-size-runs.png", dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    report(*measure(arguments.quick), arguments.folder)
