"""The exact long run of a finite population, with mutation."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import game_note, provenance
from abm.exact.offspring import scored
from abm.exact.reach import size_in_reach
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.exact.whole_chain.solving import SAMPLED, probabilities
from abm.parameters.labels import shares_text, size_shares, sizes_text
from abm.parameters.parameters import Parameters, mutation_of, without_warning
from abm.parameters.rows import COOPERATION, PAYOFF, SHARES, row_columns
from abm.support.blas import one_blas_thread
from abm.support.compositions import compositions
from abm.support.parallel import Progress, ProgressLike, reporting
from abm.support.report import Report

_SHOWN_STATES = 5
PURE_FOR_EVER = (
    ", since without mutation every pure population lasts for ever; small_mutation_limit() gives "
    "the limit as it goes to 0"
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StationaryDistribution(Report):
    """The outcome of `stationary_distribution`.

    Attributes:
        shares: The long-run mean of each strategy's share.
        mean_payoff, cooperation: The long-run means of the score and of the share that cooperates.
        table: A row for each state of the population: its shares, its expected
            `mean_payoff` and `cooperation`, and its long-run `probability`.
        attrs: What is needed to make the result again.
    """

    shares: np.ndarray
    mean_payoff: float
    cooperation: float
    table: pd.DataFrame
    attrs: dict[str, Any]

    def _facts(self) -> dict[str, str]:
        params = without_warning(**self.attrs["parameters"])
        return {
            "population size": f"{self.attrs['population_size']:,}",
            "mean payoff": f"{self.mean_payoff:.4g}",
            "cooperation": f"{self.cooperation:.4g}",
            "game": game_note(self.attrs),
            "shares": shares_text(params, self.shares),
            "group sizes": sizes_text(params, self.shares),
            "states": f"{len(self.table):,}, of which the likeliest follow",
        }

    def _shown_table(self) -> pd.DataFrame:
        return self.table.nlargest(_SHOWN_STATES, "probability")


def checked_size(params: Parameters, population_size: Any) -> int:
    """Check that this population has a stationary distribution in reach, and return its size."""
    mutation_of(params).require("a stationary distribution", PURE_FOR_EVER)
    what = "the exact stationary distribution"
    return size_in_reach(params, population_size, whole_chain_cost, what, SAMPLED)


def stationary_distribution(
    params: Parameters, population_size: int, *, progress: ProgressLike = None
) -> StationaryDistribution:
    """Compute what `time_averages` estimates, exactly, from the chain of all populations.

    Args:
        params: The game and the process, with two strategies or more and a `mutation_rate` above 0.
            `initial` has no effect.
        population_size: N, which must be small, since K strategies make binom(N + K - 1, N) states.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The long-run means, and a table with the probability of each state.

    Raises:
        ValueError: If a value is out of range, or the chain has over a million states or would take
            over about two minutes or 4 GB. The message names what would do. That is found at once,
            except where a first try shows that the chain needs the slower solver for deep wells.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> table = stationary_distribution(Parameters(group_size=2), 10).table
        >>> len(table), round(float(table["probability"].sum()), 3)
        (66, 1.0)
    """
    size = checked_size(params, population_size)
    with reporting(progress) as report:
        return solved(params, size, report)


@one_blas_thread()
def solved(
    params: Parameters, size: int, progress: Progress, most_seconds: float = math.inf
) -> StationaryDistribution:
    """Solve a chain of a checked size. If doubles fail, a slower solver may have `most_seconds`."""
    kinds = len(params.labels)
    each = scored(params, np.arange(kinds), compositions(size, kinds))
    probability = probabilities(each, progress, most_seconds)
    progress(1)
    rows = np.column_stack([each.counts / size, each.mean_payoffs, each.cooperation, probability])
    table = pd.DataFrame(rows, columns=[*row_columns(params), "probability"])
    table = table.assign(**size_shares(params, rows[:, :kinds]))
    table.attrs = provenance(params, population_size=size)
    means = probability @ rows[:, :-1]
    shares, cooperation = means[SHARES].clip(max=1), min(float(means[COOPERATION]), 1.0)
    return StationaryDistribution(shares, float(means[PAYOFF]), cooperation, table, table.attrs)
