"""What the studies of game length and of mixed sizes share: payoffs averaged over a range of P.

The long run changes abruptly with P, so one value of it would say little.
"""

import numpy as np
from scipy import stats

import triggersim

PUNISHMENTS = np.linspace(0.04, 0.70, 12).round(2)
SIZE, REPLICATES, GENERATIONS = 1000, 4, 40_000


def infinite(params: triggersim.Parameters, punishments: np.ndarray) -> dict[str, float]:
    """Follow the map to its end at each P. Cooperation is `stable` at a fixed point above 0.9."""
    ends = [triggersim.long_run(params.replace(punishment=p)) for p in punishments]
    return {
        "payoff": np.mean([end.mean_payoff for end in ends]),
        "high": sum(end.mean_payoff > 0.9 for end in ends),
        "stable": sum(end.mean_payoff > 0.9 and end.kind == "fixed point" for end in ends),
        "undecided": sum(end.kind not in ("fixed point", "cycle") for end in ends),
    }


def finite(params: triggersim.Parameters, punishments: np.ndarray) -> dict[str, float]:
    """Average exact runs over time and P. Each replicate gives one independent estimate."""
    means = []
    for seed, p in enumerate(punishments):
        game = params.replace(punishment=p)
        runs = triggersim.simulate(game, SIZE, GENERATIONS, REPLICATES, seed, record_every=20)
        late = runs[runs["generation"] > GENERATIONS / 5]
        means.append(late.groupby("replicate")["mean_payoff"].mean())
    estimates = np.mean(means, axis=0)
    half_width = stats.t.ppf(0.975, REPLICATES - 1) * stats.sem(estimates)
    return {"finite_payoff": estimates.mean(), "finite_half_width": half_width}
