"""What does a finite population do in the long run, at the default parameters?

Run `python examples/studies/population_size.py FOLDER`.
"""

import matplotlib.pyplot as plt
import pandas as pd
from command import arguments
from places import COLOURS, add_legend, draw_places, places

import triggersim as ts

PARAMS = ts.Parameters(initial="defect")
BUDGETS = {100: 1, 1000: 1, 10**4: 1, 10**5: 1, 10**6: 0.3, 10**7: 0.2, 10**9: 0.1}  # By N.
CYCLING = [10**7, 10**8, 10**9, 10**10]
PICTURED = [10**3, 10**4, 10**5, 10**6, 10**7]


def long_run_payoffs(quick: bool) -> pd.DataFrame:
    """Find the steady state at each size."""
    rows = []
    for size, budget in BUDGETS.items():
        result = ts.steady_state(PARAMS, size, budget=0.002 if quick else budget, seed=1)
        rows += places(result, {}, "mean_payoff", "cooperation")
    return pd.DataFrame(rows)


def periods(quick: bool) -> pd.DataFrame:
    """Time the cycle in populations that keep it for the whole run."""
    rows = []
    for size in CYCLING[: 1 if quick else None]:
        generations = 3e5 if quick else 1e7
        result = ts.regimes(PARAMS, size, generations, 1e5, replicates=8, seed=size, engine="leap")
        low, high = result.period_interval
        row = {"population_size": size, "period": result.period, "low": low, "high": high}
        row |= {"std": result.period_std, "cycles": result.cycles}
        rows.append(row | {"longest_spell": result.spells["duration"].max()})
    return pd.DataFrame(rows)


def draw_summary(payoffs: pd.DataFrame, lifetimes: ts.Lifetimes) -> plt.Figure:
    """Draw the long-run payoff beside the lifetimes that explain it."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
    draw_places(left, payoffs, payoffs["population_size"], "mean_payoff", "black")
    # A lifetime in doubt gets the cross of a rough value.
    times = lifetimes.table.assign(kind="precise")
    times.loc[times["doubt"] != "", "kind"] = "rough"
    for number, end in enumerate(lifetimes.attractors):
        left.axhline(end.mean_payoff, color=COLOURS[number], linewidth=1, zorder=0)
        rows = times[times["attractor"] == number]
        draw_places(right, rows, rows["population_size"], "lifetime", COLOURS[number])
    size_axis = {"xscale": "log", "xlabel": "Population size N"}
    left.set(**size_axis, ylabel="Long-run mean payoff")
    right.set(**size_axis, yscale="log", ylabel="Mean lifetime, in generations")
    add_legend(figure, payoffs, [f"infinite: {end.kind}" for end in lifetimes.attractors])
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


def main() -> None:
    """Write three tables and two pictures."""
    folder, quick = arguments("population size")
    hurry = {"population_sizes": [1e4], "escapes": 1, "starts": 3} if quick else {}
    lifetimes, payoffs = ts.lifetimes(PARAMS, seed=1, **hurry), long_run_payoffs(quick)
    print(lifetimes)
    print(ts.stochastic_stability(PARAMS, seed=1, budget=0.01 if quick else 1))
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
    main()
