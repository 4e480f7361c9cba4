"""The exact fate of one mutant, for every pair of strategies."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import provenance
from abm.exact.reach import Cost, pair_cost, size_in_reach
from abm.exact.two_strategies import invasions
from abm.game.costs import costs_of
from abm.parameters.labels import result_name
from abm.parameters.parameters import (
    Parameters,
    among_only,
    game_of,
    preferences_of,
    without_warning,
)
from abm.support.parallel import ProgressLike, reporting
from abm.support.report import Report

_DRIFT = -1


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FixationMatrix(Report):
    """The outcome of `fixation_matrix`. Each array is indexed [resident, mutant].

    On the diagonal the mutant is a marked individual of the residents' own strategy.

    Attributes:
        probability: The chance that one mutant takes over from N - 1 residents.
        mean_time: The mean generation at which it does, given that it does; NaN if it never does.
        log_probability, log_mean_time: Their natural logarithms, which are finite even where
            a float is too small or too large for the values.
        log_duration: That of the mean generation at which the mutant is either fixed or lost.
        attrs: What is needed to make the result again.
    """

    probability: np.ndarray
    mean_time: np.ndarray
    log_probability: np.ndarray
    log_mean_time: np.ndarray
    log_duration: np.ndarray
    attrs: dict[str, Any]

    @property
    def labels(self) -> tuple[str, ...]:
        """The strategies, in the order of the rows and of the columns."""
        return without_warning(**self.attrs["parameters"]).labels

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `resident` and each other `mutant`, with the arrays as columns."""
        params = without_warning(**self.attrs["parameters"])
        names = np.array([result_name(params, k) for k in range(len(params.labels))])
        residents, mutants = np.nonzero(~np.eye(len(names), dtype=bool))
        table = pd.DataFrame({"resident": names[residents], "mutant": names[mutants]})
        for column in ("probability", "mean_time", "log_probability", "log_mean_time"):
            table[column] = getattr(self, column)[residents, mutants]
        table.attrs = self.attrs
        return table

    def _facts(self) -> dict[str, str]:
        size = self.attrs["population_size"]
        return {
            "population size": f"{size:,}",
            "neutral": f"{1 / size:.4g}",
            "table": "the chance that one mutant (column) takes over from the residents (row)",
        }

    def _shown_table(self) -> pd.DataFrame:
        return matrix_as_text(self.log_probability, self.labels)


def exp_text(log: float, digits: int = 4) -> str:
    """Write exp(log), even where no float can hold it."""
    if math.isnan(log):
        return "-"
    if abs(log) < 700 or math.isinf(log):
        return f"{math.exp(log):.{digits}g}"
    power, rest = divmod(log / math.log(10), 1)
    mantissa, carry = f"{10**rest:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(power) + int(carry):+}"


def matrix_as_text(logs: np.ndarray, labels: Sequence[str]) -> pd.DataFrame:
    """Lay out the values whose logarithms are `logs[resident, mutant]`."""
    table = pd.DataFrame([map(exp_text, row) for row in logs], columns=list(labels))
    table.insert(0, "resident", labels, allow_duplicates=True)
    return table


def _pairs_by_chain(params: Parameters) -> list[list[tuple[int, int]]]:
    """Sort the pairs of positions into those that share a chain."""
    classes = game_of(params).classes
    # All neutral pairs drift alike, unless they have realised scores that differ between pools.
    alike = not (params.group_mix and params.selection == "realised")
    chains = defaultdict(list)
    for low, high in itertools.combinations_with_replacement(range(len(classes)), 2):
        if classes[low] != classes[high]:
            chains[low, classes[high]].append((low, high))
        else:
            chains[_DRIFT, 0 if alike else classes[low]].append((low, high))
    return list(chains.values())


def _table_seconds(params: Parameters, pair: tuple[int, int]) -> float:
    """Return the time to make a pair's table, if it needs one of its own."""
    part, _ = among_only(params, pair)
    return 0 if part is params else costs_of(part).making


def matrix_cost(params: Parameters, size: int) -> Cost:
    """Return the cost of the whole matrix."""
    preferred = preferences_of(params)
    by_pools = defaultdict(list)  # A chain's cost depends only on the pools of its pair.
    for pairs in _pairs_by_chain(params):
        low, high = pairs[0]
        by_pools[preferred[low], preferred[high]].append((low, high))
    seconds = memory = 0.0
    for pairs in by_pools.values():
        one = pair_cost(params, size, np.array(pairs[0]))
        seconds += (one.seconds + _table_seconds(params, pairs[0])) * len(pairs)
        memory = max(memory, one.bytes)
    return Cost(seconds, memory)


def checked_size(params: Parameters, population_size: Any) -> int:
    """Check that the matrix of this population is in reach, and return its size."""
    sampled = "fixation(), which samples one pair"
    return size_in_reach(params, population_size, matrix_cost, "the exact fixation matrix", sampled)


def fixation_matrix(
    params: Parameters, population_size: int = 100, *, progress: ProgressLike = None
) -> FixationMatrix:
    """Compute what `fixation` estimates, exactly and for every resident and mutant.

    Args:
        params: The game and the process, with two strategies or more. There is no further mutation,
            so `mutation_rate`, `mutation_matrix` and `initial` are not used.
        population_size: N, at least one group.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The chances and mean times of fixation, as arrays [resident, mutant] and as a table.

    Raises:
        ValueError: If a value is out of range, or the chains would take over about two minutes or
            4 GB. That is found at once, and the message names what would do.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> matrix = fixation_matrix(Parameters(group_size=2), 20)
        >>> matrix.probability.shape, float(matrix.probability[0, 1])
        ((3, 3), 0.05)
    """
    size = checked_size(params, population_size)
    unmutated = params.replace(mutation_rate=0)
    chains = _pairs_by_chain(params)
    classes = np.array(game_of(params).classes)
    neutral = classes[:, None] == classes
    logs = np.empty((3, *neutral.shape))
    with reporting(progress) as report:
        for done, pairs in enumerate(chains, 1):
            low, high = np.array(pairs).T
            found = np.array(invasions(unmutated, size, pairs[0]))
            logs[:, low, high] = found[:, :1]
            logs[:, high, low] = found[:, 1:]
            report(done / len(chains))
    log_probability, log_time, log_duration = logs
    log_probability[neutral] = -math.log(size)
    with np.errstate(over="ignore"):
        probability, mean_time = np.exp(log_probability), np.exp(log_time)
    probability[neutral] = 1 / size
    attrs = provenance(params, population_size=size)
    return FixationMatrix(probability, mean_time, log_probability, log_time, log_duration, attrs)
