"""The exact fate of one mutant, for every pair of levels."""

import dataclasses
import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import provenance
from abm.exact.reach import Cost, pair_cost, size_in_reach
from abm.exact.two_strategies import invasions
from abm.parameters.parameters import Parameters, pools_of, rules_of
from abm.parameters.rules import REALISED, ModelRules
from abm.support.parallel import ProgressLike, reporting
from abm.support.report import Report


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FixationMatrix(Report):
    """The outcome of `fixation_matrix`. Each array is indexed [resident, mutant].

    On the diagonal the mutant is a marked individual of the residents' own level.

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
    def table(self) -> pd.DataFrame:
        """A row for each `resident` and each other `mutant`, with the arrays as columns."""
        pairs = np.nonzero(~np.eye(len(self.probability), dtype=bool))
        names = ("probability", "mean_time", "log_probability", "log_mean_time")
        table = pd.DataFrame(
            {"resident": pairs[0], "mutant": pairs[1]}
            | {name: getattr(self, name)[pairs] for name in names}
        )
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
        return matrix_as_text(self.log_probability)


def exp_text(log: float, digits: int = 4) -> str:
    """Write exp(log), even where no float can hold it."""
    if math.isnan(log):
        return "-"
    if abs(log) < 700 or math.isinf(log):
        return f"{math.exp(log):.{digits}g}"
    power, rest = divmod(log / math.log(10), 1)
    mantissa, carry = f"{10**rest:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(power) + int(carry):+}"


def matrix_as_text(logs: np.ndarray) -> pd.DataFrame:
    """Lay out the values whose logarithms are `logs[resident, mutant]`."""
    names = [f"s{level}" for level in range(len(logs))]
    table = pd.DataFrame([map(exp_text, row) for row in logs], columns=names)
    table.insert(0, "resident", names)
    return table


def _alike_pairs(rules: ModelRules) -> tuple[list[list[tuple[int, int]]], np.ndarray]:
    """Sort the pairs of levels into those that share a chain, and tell which are neutral.

    In a group of g, two levels below g cooperate throughout and two others never do. So a pair
    matters only through the sizes above each level, and through its lower level if those differ.
    """
    levels, alike = np.arange(rules.tables.shape[2]), defaultdict(list)
    defects_in = np.searchsorted(rules.sizes, levels, side="right")
    # All neutral pairs drift alike, unless they have realised scores that differ between pools.
    drift = defects_in % len(rules.sizes) * (rules.selection == REALISED)
    for low, high in itertools.combinations_with_replacement(levels.tolist(), 2):
        neutral = defects_in[low] == defects_in[high]
        alike[drift[low] if neutral else (low, defects_in[high])].append((low, high))
    chains = [sorted(pairs, key=lambda pair: pair[0] == pair[1]) for pairs in alike.values()]
    return chains, defects_in[:, None] == defects_in


def matrix_cost(rules: ModelRules, pools: np.ndarray) -> Cost:
    """Return the cost of the whole matrix."""
    one = pair_cost(rules, pools)
    return Cost(one.seconds * len(_alike_pairs(rules)[0]), one.bytes)


def checked_size(params: Parameters, population_size: Any) -> int:
    """Check that the matrix of this population is in reach, and return its size."""
    what, sampled = "the exact fixation matrix", "fixation(), which samples one pair"
    return size_in_reach(params, population_size, matrix_cost, what, sampled)


def fixation_matrix(
    params: Parameters, population_size: int = 100, *, progress: ProgressLike = None
) -> FixationMatrix:
    """Compute what `fixation` estimates, exactly and for every resident and mutant.

    There is no further mutation: `params.mutation_rate` and `params.initial` are not used. A
    population that is too large for the exact chains is refused at once, with a size that would do.
    """
    size, rules = checked_size(params, population_size), rules_of(params)
    pools, (chains, neutral) = pools_of(params, size), _alike_pairs(rules)
    logs = np.empty((3, *neutral.shape))
    with reporting(progress) as report:
        for done, pairs in enumerate(chains, 1):
            low, high = np.array(pairs).T
            found = np.array(invasions(rules, pools, *pairs[0]))
            logs[:, low, high], logs[:, high, low] = found[:, :1], found[:, 1:]
            report(done / len(chains))
    logs[0, neutral] = -math.log(size)
    with np.errstate(over="ignore"):
        probability, mean_time = np.exp(logs[:2])
    probability[neutral] = 1 / size
    attrs = provenance(params, population_size=size)
    return FixationMatrix(probability, mean_time, logs[0], logs[1], logs[2], attrs)
