"""`steady_state` where the exact chain gives the truth, at the default budget.

Half of the settings are those of the other small populations. The rest have two or three strategies
in up to 400 individuals, and in half of those selection is strong. No answer is left out for being
marked. An answer holds the truth if its intervals for cooperation and for the payoff both do.
"""

from collections.abc import Iterator

import numpy as np

from abm import Parameters, stationary_distribution
from abm.exact.whole_chain.costs import whole_chain_cost
from benchmarks.calibration.draw import draw_parameters, log_uniform, one_of
from benchmarks.calibration.small_populations import draw_small
from benchmarks.calibration.trials import Trial
from mean_field import steady_state

SETTINGS = 150
HOLDS = "`steady_state`, sampled where there is an exact answer: holds the truth"
NARROW = "`steady_state`, sampled where there is an exact answer: is as narrow as asked"
_MOST_SECONDS = 2  # For the truth.


def _draw_few_strategies(rng: np.random.Generator) -> tuple[Parameters, int]:
    while True:
        params = draw_parameters(rng, largest_group=4).replace(initial="uniform")
        if params.preferred_sizes or params.group_mix:
            continue
        candidates = [*range(1, params.group_size - 1), "AllC", "AllD", "TFT", "WSLS"]
        chosen = rng.choice(len(candidates), one_of(rng, [2, 3]), replace=False)
        params = params.replace(strategies=[candidates[k] for k in chosen])
        if rng.random() < 0.5:
            rule = one_of(rng, ["exponential", "fermi"])
            params = params.replace(selection=rule, intensity=log_uniform(rng, 3, 30))
        size = round(log_uniform(rng, 20, 400))
        if whole_chain_cost(params, size).seconds <= _MOST_SECONDS:
            return params, size


def trials(seed: int, budget: float = 1) -> Iterator[Trial]:
    """Judge one answer."""
    rng = np.random.default_rng(seed)
    params, size = one_of(rng, [draw_small, _draw_few_strategies])(rng)
    exact = stationary_distribution(params, size)
    result = steady_state(params, size, budget=budget, seed=seed, method="sample", workers=1)
    table = result.table.loc[["cooperation", "mean_payoff"]]
    truth = np.array([exact.cooperation, exact.mean_payoff])
    holds = ((table["low"] - 1e-9 <= truth) & (truth <= table["high"] + 1e-9)).all()
    why = f"N = {size}, {result.kind}: {table.to_numpy().round(4).tolist()} for {truth.round(4)}"
    yield Trial(HOLDS, holds, False, why)
    yield Trial(NARROW, result.kind == "precise", False, result.advice)
