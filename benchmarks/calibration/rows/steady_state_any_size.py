"""`steady_state` with all triggers and N from 50 to 1e9, against a budget 20 times as large.

So that this can be afforded, the judged answer has a twentieth of the default budget. The truth has
another seed, and an exact engine where its budget allows one. The intervals for cooperation and for
the payoff must come within 0.005 of the truth's mean, or of each of its places if its runs did not
meet. No answer is left out for being marked.
"""

from collections.abc import Iterator

import numpy as np

from abm import Parameters
from benchmarks.calibration.draw import draw_parameters, log_uniform
from benchmarks.calibration.trials import Trial
from mean_field import steady_state

SETTINGS = 60
HOLDS = "`steady_state`, N from 50 to 1e9, budget 0.05: holds the truth"
ANSWERED = "`steady_state`, N from 50 to 1e9, budget {:g}: is solved, precise or several"
_BUDGET = 0.05
_MAIN = ["cooperation", "mean_payoff"]
_SLACK = 0.005


def _draw(rng: np.random.Generator) -> tuple[Parameters, int]:
    while True:
        params = draw_parameters(rng)
        if not (params.strategies or params.preferred_sizes):
            return params, round(log_uniform(rng, 50, 1e9))


def trials(seed: int, budget: float = _BUDGET) -> Iterator[Trial]:
    """Judge one answer, and count whether it and the truth are answers."""
    params, size = _draw(np.random.default_rng(seed))
    result = steady_state(params, size, budget=budget, seed=seed, workers=1)
    longer = steady_state(params, size, budget=20 * budget, seed=seed + 10**6, workers=1)
    table, truth = result.table.loc[_MAIN], longer.states[_MAIN]
    holds = ((table["low"] - _SLACK <= truth) & (truth <= table["high"] + _SLACK)).all(axis=None)
    why = (
        f"N = {size}, {result.kind} on {result.table.attrs['engine']}: "
        f"{table.to_numpy().round(3).tolist()} for {truth.to_numpy().round(3).tolist()}, "
        f"{longer.kind} on {longer.table.attrs['engine']}"
    )
    yield Trial(HOLDS, holds, False, why)
    for each in (result, longer):
        answered = each.kind in ("solved", "precise", "several")
        yield Trial(ANSWERED.format(each.table.attrs["budget"]), answered, False, each.advice)
