"""The paper's map: x'_l = (1 - δ)·x_l + δ·((1 - μ)·p_l + μ/(n + 1)).

p_l is the selection rule's share of offspring for level l. In the paper it is f_l·x_l / f̄.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.engines.tables import record_count, result_table
from abm.game.cascade.settled_scores import ScoreBuffers, new_score_buffers
from abm.game.expected_scores import expected_scores
from abm.game.selection import relative_births
from abm.parameters.initial import normalised, weights
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import FERMI, ModelRules
from abm.support import checks
from abm.support.jit import inline, kernel
from abm.support.parallel import Progress, ProgressLike, ignore, reporting, slices
from abm.support.resources import require_memory

# Without mutation a losing share shrinks for ever. It becomes 0 before it becomes subnormal.
EXTINCT = 1e-290


def fitness(params: Parameters, shares: Iterable[float]) -> np.ndarray:
    """Return f_0..f_n, the expected score of each level among others drawn from `shares`.

    `shares` is scaled to sum to 1. A level that is absent gets the score that a lone mutant would.
    """
    rules, n = rules_of(params), params.group_size
    work = new_score_buffers(n)
    expected_scores(normalised(weights("shares", shares, n)), rules, work)
    return work.fitness * rules.scale


@inline
def observe(x: np.ndarray, rules: ModelRules, work: ScoreBuffers, row: np.ndarray) -> None:
    """Write the row for shares `x`, with the payoff in units of `rules.scale`."""
    row[-1] = expected_scores(x, rules, work)
    payoff = 0.0
    for level in range(len(x)):
        row[level] = x[level]
        payoff += x[level] * work.fitness[level]
    row[-2] = payoff


@inline
def step(x: np.ndarray, rules: ModelRules, work: ScoreBuffers, row: np.ndarray) -> None:
    """Write the current row, then move `x` on by one generation."""
    observe(x, rules, work, row)
    relative_births(x, work.fitness, rules, work.births)
    delta, mu = rules.replacement, rules.mutation_rate
    for level in range(len(x)):
        relative = work.births[level]
        share = x[level] * (1 - delta + delta * (1 - mu) * relative) + delta * mu / len(x)
        x[level] = share if share > EXTINCT else 0.0


@kernel
def iterate_span(
    x: np.ndarray,
    rules: ModelRules,
    work: ScoreBuffers,
    span: tuple[int, int],
    record_every: int,
    burn_in: int,
    rows: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Visit the generations in `span`. Each is written to the first record at or after it."""
    record = -(-span[0] // record_every)
    for t in range(span[0], span[1]):
        record += t > record * record_every
        row = rows[record]
        step(x, rules, work, row)
        if t > burn_in:
            for column in range(len(row)):
                sums[column] += row[column]


def iterate(
    params: Parameters,
    generations: int,
    record_every: int,
    burn_in: int,
    progress: Progress = ignore,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the recorded rows, and their sum after `burn_in` in units of `ModelRules.scale`."""
    rules, n = rules_of(params), params.group_size
    records = record_count(generations, record_every)
    require_memory(8 * records * (n + 6), f"{records:,} recorded generations", "raise record_every")
    rows, sums = np.empty((records, n + 3)), np.zeros(n + 3)
    x, work = params.initial_shares if start is None else start.copy(), new_score_buffers(n)
    for span in slices(generations + 1, first=int(0.005 / seconds_per_step(rules))):
        iterate_span(x, rules, work, span, record_every, burn_in, rows, sums)
        progress(span[1] / (generations + 1))
    rows[:, -2] *= rules.scale
    return rows, sums


def seconds_per_step(params: Parameters | ModelRules) -> float:
    """Estimate the cost of one generation. A formula, so that budgets mean the same everywhere."""
    rules = rules_of(params) if isinstance(params, Parameters) else params
    cubic = 6e-11 if rules.continuation == 1 else 3e-9
    imitation = 5e-9 * rules.tables.shape[2] ** 2 * (rules.selection == FERMI)
    return 4e-8 + sum(7.5e-9 * g**2 + cubic * g**3 for g in rules.sizes.tolist()) + imitation


def trajectory(
    params: Parameters,
    generations: int = 500,
    record_every: int = 1,
    *,
    progress: ProgressLike = None,
) -> pd.DataFrame:
    """Iterate the map from `params.initial`.

    Returns:
        A row for each recorded generation, with the columns `generation`, `x0`..`xn`,
        `mean_payoff` and `cooperation`. The first and last generations are always recorded.
    """
    generations = checks.generation_count(generations)
    record_every = checks.generation_count(record_every, "record_every", 1)
    with reporting(progress) as report:
        rows, _ = iterate(params, generations, record_every, generations, report)
    return result_table(
        rows,
        params,
        generations=generations,
        record_every=record_every,
        seed=None,
        engine="mean_field",
    )
