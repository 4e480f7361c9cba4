"""`stochastic_stability`: its winner against exact chains, and how often its actions converge."""

from collections.abc import Iterator

import numpy as np

from abm import Parameters
from benchmarks.calibration.contests import draw_contest, exact_winner, log_chances
from benchmarks.calibration.draw import SELECTION_RULES, log_uniform, one_of
from benchmarks.calibration.trials import Trial
from mean_field import StochasticStability, attractors, stochastic_stability
from mean_field.finite_size.stability.result import holds_from

SETTINGS = 100
_NEARLY_ALL = 0.95


def _draw_triggers(rng: np.random.Generator) -> Parameters:
    """Draw the paper's game until it has several attractors, as about one in four does."""
    while True:
        selection = one_of(rng, SELECTION_RULES)
        params = Parameters(
            group_size=int(rng.integers(3, 7)),
            temptation=rng.uniform(1, 2),
            punishment=rng.uniform(0, 1),
            replacement=log_uniform(rng, 0.02, 0.2),
            mutation_rate=log_uniform(rng, 1e-4, 0.01),
            selection=selection,
            intensity=log_uniform(rng, 0.3, 10) if selection in ("exponential", "fermi") else 1,
        )
        if sum(end.attracts for end in attractors(params, 0, 2, 0.3, 1)) > 1:
            return params


def _against_chains(params: Parameters, result: StochasticStability) -> Iterator[Trial]:
    ends = [end for end in result.attractors if end.attracts]
    truth, chances, largest = exact_winner(params, ends)
    why = f"{result.winner} for {truth}, with the chances {chances.round(3)} at N = {largest}"
    why += f"; {result.table['action'].tolist()}; {result.verdict}"
    row = f"`stochastic_stability`, winner, {len(params.labels)} strategies"
    yield Trial(row, result.winner == truth, result.winner is None, why)
    if result.winner is None:
        return
    size = max(np.ceil(holds_from(result, params)), 2 * params.group_size)
    if size <= largest:
        logs = log_chances(params, int(size), ends)
        share = np.exp(logs[result.winner]) / np.exp(logs).sum()
        row = "`stochastic_stability`, the N from which it holds"
        yield Trial(row, share > _NEARLY_ALL, False, f"{share:.4f} at N = {size}")


def trials(seed: int) -> Iterator[Trial]:
    """Judge one game of two strategies, one of three, and one with all triggers."""
    rng = np.random.default_rng(seed)
    for kinds in (2, 3):
        params = draw_contest(rng, kinds)
        yield from _against_chains(params, stochastic_stability(params, seed, workers=1))
    result = stochastic_stability(_draw_triggers(rng), seed, workers=1)
    count = sum(end.attracts for end in result.attractors)
    for source in range(count):
        converged = result.table.loc[result.table["source"] == source, "converged"].tolist()
        for each in converged or [False]:
            yield Trial("`stochastic_stability`, converged", each, False, result.verdict)
