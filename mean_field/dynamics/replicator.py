"""The paper's map: x'_l = (1 - δ)·x_l + δ·((1 - μ)·p_l + μ/K).

p_l is the selection rule's share of offspring for strategy l. In the paper it is f_l·x_l / f̄. With
a mutation matrix M, (pM)_l takes the place of 1/K.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.engines.tables import record_count, result_table
from abm.game.costs import costs_of
from abm.game.expected_scores import Scorer, expected_scores, new_scorer
from abm.game.mutation import mutant_weight
from abm.game.selection import relative_births
from abm.parameters.initial import checked_weights, normalised
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rows import COOPERATION, PAYOFF, row_length
from abm.parameters.rules import ModelRules
from abm.support import checks
from abm.support.jit import inline, kernel
from abm.support.parallel import Progress, ProgressLike, ignore, reporting, slices
from abm.support.resources import require_memory

# Without mutation a losing share shrinks for ever. It becomes 0 before it becomes subnormal.
EXTINCT = 1e-290


def fitness(params: Parameters, shares: Iterable[float]) -> np.ndarray:
    """Return the expected score of each strategy among others drawn from `shares`.

    An absent strategy gets the score that a lone mutant would.

    Args:
        params: The game.
        shares: A weight for each of `params.labels`. They are scaled to sum to 1.

    Returns:
        The scores, in the order of `params.labels`.

    Raises:
        ValueError: If there is not one weight for each strategy, or one is negative, or all are 0.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> scores = fitness(Parameters(group_size=2, temptation=1.6), [1, 0, 0])
        >>> [round(float(score), 3) for score in scores]
        [1.0, 1.0, 1.6]
    """
    rules = rules_of(params)
    x = normalised(checked_weights("shares", shares, params.labels))
    scorer = new_scorer(params)
    expected_scores(x, rules, scorer)
    return scorer.fitness * rules.scale


@inline
def observe(x: np.ndarray, rules: ModelRules, scorer: Scorer, row: np.ndarray) -> None:
    """Write the row for shares `x`, with the payoff in units of `rules.scale`."""
    row[COOPERATION] = min(expected_scores(x, rules, scorer), 1.0)
    payoff = 0.0
    for k in range(len(x)):
        row[k] = x[k]
        payoff += x[k] * scorer.fitness[k]
    row[PAYOFF] = payoff


@inline
def step(x: np.ndarray, rules: ModelRules, scorer: Scorer, row: np.ndarray) -> None:
    """Write the current row, then move `x` on by one generation."""
    observe(x, rules, scorer, row)
    relative_births(x, scorer.fitness, rules, scorer.births)
    delta, mu = rules.replacement, rules.mutation_rate
    for k in range(len(x)):
        relative = scorer.births[k]
        mutants = delta * mu * mutant_weight(rules, row, scorer.births, k) / len(x)
        share = x[k] * (1 - delta + delta * (1 - mu) * relative) + mutants
        x[k] = share if share > EXTINCT else 0.0


@kernel
def iterate_span(
    x: np.ndarray,
    rules: ModelRules,
    scorer: Scorer,
    span: tuple[int, int],
    record_every: int,
    burn_in: int,
    rows: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Visit the generations in `span`. Each is written to the first record at or after it."""
    record = (span[0] + record_every - 1) // record_every
    for t in range(span[0], span[1]):
        if t > record * record_every:
            record += 1
        row = rows[record]
        step(x, rules, scorer, row)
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
    rules = rules_of(params)
    columns = row_length(params)
    records = record_count(generations, record_every)
    needed = 8 * records * (columns + 3)
    require_memory(needed, f"{records:,} recorded generations", "raise record_every")
    rows = np.empty((records, columns))
    sums = np.zeros(columns)
    x = params.initial_shares if start is None else start.copy()
    scorer = new_scorer(params)
    for span in slices(generations + 1, first=int(0.005 / seconds_per_step(params))):
        iterate_span(x, rules, scorer, span, record_every, burn_in, rows, sums)
        progress(span[1] / (generations + 1))
    rows[:, PAYOFF] *= rules.scale
    return rows, sums


def seconds_per_step(params: Parameters) -> float:
    """Estimate the cost of one generation. A formula, so that budgets mean the same everywhere."""
    imitation = 5e-9 * len(params.labels) ** 2 if params.selection == "fermi" else 0
    mutation = 5e-10 * len(params.labels) ** 2 if params.mutation_matrix else 0
    return costs_of(params).scores + imitation + mutation


def trajectory(
    params: Parameters,
    generations: int = 500,
    record_every: int = 1,
    *,
    progress: ProgressLike = None,
) -> pd.DataFrame:
    """Iterate the map of the infinite population.

    Args:
        params: The game, the rates and the `initial` population.
        generations: How many to make, up to 1e15.
        record_every: Keep every so many generations. The first and the last are always kept.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A row for each recorded generation, with the columns of `simulate` but for `replicate`. Its
        `attrs` hold the settings.

    Raises:
        ValueError: If a value is out of range, or the table would not fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> trajectory(Parameters(), 25, record_every=10)["generation"].tolist()
        [0, 10, 20, 25]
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
