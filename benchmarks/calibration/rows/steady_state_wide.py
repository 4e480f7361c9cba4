"""`steady_state` on the wide draw, at a tenth of the default budget. No answer is left out.

Where a chain can be solved in two seconds, N is 20 to 400 and the chain is the truth. At N from 1e3
to 1e9 the truth is a plain run of `counts` from the first pure population and from the last, with
every generation summed, for 100/(δμ) generations and at least 100,000. There the intervals must
come within 0.005 of each run's own interval.
"""

from collections.abc import Iterator

import numpy as np

from abm import Parameters, stationary_distribution, time_averages
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.parameters.parameters import mutation_of
from benchmarks.calibration.draw import Draw, draw_swinging, draw_widely, log_uniform
from benchmarks.calibration.trials import Trial
from mean_field import SteadyState, steady_state

SETTINGS = 100
SMALL = "`steady_state`, wide draw, N from 20 to 400"
LARGE = "`steady_state`, wide draw, N from 1e3 to 1e9"
SWINGING = "`steady_state`, where the map swings, N from 1e3 to 1e9"
HOLDS, ANSWERED = "{}: holds the truth", "{}: is precise or several"
_MAIN = ["cooperation", "mean_payoff"]
_MOST_SECONDS = 2  # For a chain.
_SLACK = 0.005


def _judged(row: str, result: SteadyState, low: np.ndarray, high: np.ndarray) -> Iterator[Trial]:
    """Judge an answer, given the ends of the truth as [run, quantity]."""
    table = result.table.loc[_MAIN]
    holds = (table["low"].to_numpy() <= high).all() and (low <= table["high"].to_numpy()).all()
    why = (
        f"N = {table.attrs['population_size']}, {result.kind} on {table.attrs['engine']}: "
        f"{table.to_numpy().round(4).tolist()} for {((low + high) / 2).round(4).tolist()}"
    )
    yield Trial(HOLDS.format(row), holds, False, why)
    yield Trial(ANSWERED.format(row), result.kind in ("precise", "several"), False, result.advice)


def draw_solvable(rng: np.random.Generator, draw: Draw) -> tuple[Parameters, int]:
    """Draw a population whose chain is quick to solve."""
    while True:
        params, size = draw(rng), round(log_uniform(rng, 20, 400))
        if whole_chain_cost(params, size).seconds <= _MOST_SECONDS:
            return params, size


def small(seed: int, budget: float = 0.1) -> Iterator[Trial]:
    """Judge one answer against the exact chain."""
    params, size = draw_solvable(np.random.default_rng(seed), draw_widely)
    exact = stationary_distribution(params, size)
    truth = np.array([exact.cooperation, exact.mean_payoff])
    result = steady_state(params, size, budget=budget, seed=seed, method="sample", workers=1)
    yield from _judged(SMALL, result, truth - 1e-9, truth + 1e-9)


def large(seed: int, row: str, budget: float = 0.1, draw: Draw = draw_widely) -> Iterator[Trial]:
    """Judge one answer against plain runs. The `row` is `LARGE` or `SWINGING`."""
    rng = np.random.default_rng([seed, 1])
    draw = draw_swinging if row == SWINGING else draw
    params, size = draw(rng, least_inflow=3e-4), round(log_uniform(rng, 1e3, 1e9))
    generations = round(max(100 / mutation_of(params).pace, 100_000))
    lows, highs = [], []
    for label in (params.labels[0], params.labels[-1]):
        start = params.replace(initial=label)
        run = time_averages(start, size, generations, generations // 2, 1, seed, "counts")
        lows.append(run.table.loc[_MAIN, "low"] - _SLACK)
        highs.append(run.table.loc[_MAIN, "high"] + _SLACK)
    result = steady_state(params, size, budget=budget, seed=seed, workers=1)
    yield from _judged(row, result, np.array(lows), np.array(highs))


def trials(seed: int) -> Iterator[Trial]:
    """Judge a small population and two large ones."""
    yield from small(seed)
    yield from large(seed, LARGE)
    yield from large(seed, SWINGING)
