"""What does a finite population do in the long run, at the default parameters?

Run `python examples/studies/population_size.py FOLDER`. With `--quick` it takes seconds and shows
nothing but that it works. docs/population-size.md discusses the results.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import triggersim as ts

PARAMS = ts.Parameters(initial="defect")
REPLICATES = 8
# For each N: the engine, the generations in a run, and how many of them are left out. A run must
# last many times as long as the population stays in any state that it later leaves.
LONG_RUNS = {
    100: ("individuals", 8e6, 2e5),
    1_000: ("leap", 2e7, 1e6),
    3_000: ("leap", 2e7, 1e6),
    10_000: ("leap", 2e7, 1e6),
    30_000: ("leap", 4e7, 2e6),
    100_000: ("leap", 1e7, 4e6),
    300_000: ("leap", 1e7, 4e6),
    1_000_000: ("leap", 2e7, 1e7),
}
CYCLING = [10**7, 10**8, 10**9, 10**10]
PICTURED = [10**3, 10**4, 10**5, 10**6, 10**7]


def long_run_payoffs(quick: bool) -> pd.DataFrame:
    """Average over runs that are long enough to forget their start."""
    rows = []
    for size, (engine, generations, burn_in) in LONG_RUNS.items():
        lengths = (2000, 200) if quick else (generations, burn_in)
        result = ts.time_averages(PARAMS, size, *lengths, REPLICATES, seed=size, engine=engine)
        payoff = result.table.loc["mean_payoff", ["mean", "low", "high", "too_short"]]
        row = {"population_size": size, "engine": engine, "generations": int(lengths[0])}
        row |= {"burn_in": int(lengths[1]), **payoff, "cooperation": result.cooperation}
        rows.append(row)
    return pd.DataFrame(rows)


def periods(quick: bool) -> pd.DataFrame:
    """Time the cycle in populations that keep it for the whole run."""
    rows = []
    for size in CYCLING[: 1 if quick else None]:
        generations = 3e5 if quick else 1e7
        result = ts.regimes(PARAMS, size, generations, 1e5, REPLICATES, seed=size, engine="leap")
        low, high = result.period_interval
        row = {"population_size": size, "period": result.period, "low": low, "high": high}
        row |= {"std": result.period_std, "cycles": result.cycles}
        rows.append(row | {"longest_spell": result.spells["duration"].max()})
    return pd.DataFrame(rows)


def draw_summary(payoffs: pd.DataFrame, lifetimes: ts.Lifetimes) -> plt.Figure:
    """Draw the long-run payoff beside the lifetimes that explain it."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.6), layout="constrained")
    bars = [payoffs["mean"] - payoffs["low"], payoffs["high"] - payoffs["mean"]]
    left.errorbar(payoffs["population_size"], payoffs["mean"], bars, fmt="ko", label="measured")
    for end, line in zip(lifetimes.attractors, ("--", ":"), strict=False):
        left.axhline(end.mean_payoff, color="grey", linestyle=line, label=f"infinite: {end.kind}")
    left.set(xscale="log", xlabel="Population size N", ylabel="Long-run mean payoff")
    left.spines[["top", "right"]].set_visible(False)
    right.spines[["top", "right"]].set_visible(False)
    left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    ts.plot_lifetimes(lifetimes, right)
    right.set_ylim(bottom=1e4)  # Room for any doubts.
    return figure


def draw_runs(quick: bool) -> plt.Figure:
    """Draw the payoff in one run for each of several sizes."""
    figure, axes = plt.subplots(
        len(PICTURED), figsize=(9, 6), sharex=True, sharey=True, layout="constrained"
    )
    for ax, size in zip(axes, PICTURED, strict=True):
        generations = 1e4 if quick else 2e6
        run = ts.simulate(PARAMS, size, generations, seed=size, record_every=500, engine="leap")
        ax.plot(run["generation"] / 1000, run["mean_payoff"], color="black", linewidth=0.5)
        ax.set_title(f"N = {size:,}", loc="left", fontsize="small")
        ax.margins(x=0)
    figure.supxlabel("Thousands of generations", fontsize="medium")
    figure.supylabel("Mean payoff, on the leap engine (approximate)", fontsize="medium")
    return figure


def main(folder: Path, quick: bool) -> None:
    """Write three tables and two pictures."""
    folder.mkdir(parents=True, exist_ok=True)
    hurry = {"population_sizes": [1e4], "escapes": 1, "starts": 3} if quick else {}
    lifetimes, payoffs = ts.lifetimes(PARAMS, seed=1, **hurry), long_run_payoffs(quick)
    print(lifetimes)
    for size in (1e5, 1e6, 3e6, 1e7, 3e7, 1e8):
        print(lifetimes.predict(size).to_string(index=False))
    for name, table in {
        "population-size": payoffs,
        "population-size-lifetimes": lifetimes.table,
        "population-size-periods": periods(quick),
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")
        print(table.to_string(index=False))
    draw_summary(payoffs, lifetimes).savefig(folder / "population-size.png", dpi=110)
    draw_runs(quick).savefig(folder / "population-size-runs.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    main(arguments.folder, arguments.quick)
