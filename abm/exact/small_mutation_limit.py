"""The long run of a finite population in which mutants are rare."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import game_note
from abm.exact.elimination import stationary
from abm.exact.fixation_matrix import FixationMatrix, exp_text, fixation_matrix
from abm.exact.offspring import scored
from abm.exact.small_mutation_rates import eliminated, log_arising, log_valid_below
from abm.parameters.labels import sizes_text
from abm.parameters.parameters import Parameters, among_only, without_warning
from abm.support import checks
from abm.support.parallel import ProgressLike
from abm.support.report import Report

_WAYS_OUT = "lower the intensity, or use stationary_distribution(), which needs no such limit"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SmallMutationLimit(Report):
    """The outcome of `small_mutation_limit`.

    Attributes:
        shares: The share of time for which each strategy holds the whole population, as μ → 0.
        mean_payoff, cooperation: The time averages that follow.
        valid_below: The μ at which one further mutant in ten invasions of the slowest kind is
            expected. With a `mutation_matrix` it is lower if mutants of mutants could move 5% of
            the time. It is a guide to where the limit describes a real μ, and not an error bound.
        fixation: The `FixationMatrix` on which the limit rests.
        attrs: What is needed to make the result again.
    """

    shares: np.ndarray
    mean_payoff: float
    cooperation: float
    valid_below: float
    fixation: FixationMatrix
    attrs: dict[str, Any]

    @property
    def labels(self) -> tuple[str, ...]:
        """The strategies, in the order of `shares`."""
        return self.fixation.labels

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the limit may not describe the mutation rate of its own parameters."""
        mu = self.attrs["parameters"]["mutation_rate"]
        if mu <= self.valid_below:
            return ()
        return (
            "the small-mutation limit is for a mutation_rate below about "
            f"{exp_text(log_valid_below(self.fixation), 2)} here. At {mu:g}, new mutants come "
            "before earlier ones are fixed or lost; stationary_distribution() and time_averages() "
            "allow for that. For the limit alone, set mutation_rate to 0",
        )

    def _facts(self) -> dict[str, str]:
        return {
            "population size": f"{self.attrs['population_size']:,}",
            "mean payoff": f"{self.mean_payoff:.4g}",
            "cooperation": f"{self.cooperation:.4g}",
            "game": game_note(self.attrs),
            "group sizes": sizes_text(without_warning(**self.attrs["parameters"]), self.shares),
            "valid below": f"μ = {exp_text(log_valid_below(self.fixation), 2)}",
        }

    def _shown_table(self) -> pd.DataFrame:
        return pd.DataFrame({"strategy": self.labels, "share of time": self.shares})


def limit_of(matrix: FixationMatrix) -> SmallMutationLimit:
    """Solve the chain among the pure populations, at the rates at which mutants arise and fix."""
    params = without_warning(**matrix.attrs["parameters"])
    size = matrix.attrs["population_size"]
    labels = params.labels
    arising = log_arising(matrix)
    endless = np.argwhere((matrix.log_duration == np.inf) & (arising > -np.inf))
    if len(endless):
        one, other = endless[0]
        raise ValueError(
            "there is no small-mutation limit among pure populations: weights of 0 let "
            f"{labels[one]} and {labels[other]} coexist for ever; {_WAYS_OUT}"
        )
    _, ends = eliminated(arising)
    if len(ends) > 1:
        raise ValueError(
            "the small-mutation limit depends on the start: under this mutation_matrix no series "
            f"of mutations leads from {labels[ends[0]]} to {labels[ends[1]]} or back"
        )
    chain, ends = eliminated(arising + matrix.log_probability)
    if len(ends) > 1:
        raise ValueError(
            "single mutants do not decide the small-mutation limit: as some weights are 0, no "
            f"series of them leads from {labels[ends[0]]} to {labels[ends[1]]} or back; {_WAYS_OUT}"
        )
    shares = stationary(chain, ends[0])
    pure = [scored(*among_only(params, [k]), np.array([[size]])) for k in range(len(labels))]
    return SmallMutationLimit(
        shares,
        float(shares @ [each.mean_payoffs[0] for each in pure]),
        min(float(shares @ [each.cooperation[0] for each in pure]), 1.0),
        math.exp(log_valid_below(matrix)),
        matrix,
        matrix.attrs,
    )


def small_mutation_limit(
    params: Parameters, population_size: int = 100, *, progress: ProgressLike = None
) -> SmallMutationLimit:
    """Compute the long-run shares in the limit where each mutant is fixed or lost before the next.

    Args:
        params: The game and the process, with two strategies or more. The limit depends neither on
            `initial` nor on `mutation_rate`, but there is a warning if that is above the result's
            `valid_below`. It does depend on `mutation_matrix`.
        population_size: N, within the reach of `fixation_matrix`.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The share of time for which each strategy holds everyone, and the averages that follow.

    Raises:
        ValueError: If a value is out of range or out of reach, or if weights of 0 or the
            `mutation_matrix` leave no single limit among the pure populations.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> limit = small_mutation_limit(Parameters(group_size=2, mutation_rate=1e-6), 20)
        >>> limit.labels[limit.shares.argmax()]
        's1'
    """
    limit = limit_of(fixation_matrix(params, population_size, progress=progress))
    for doubt in limit.doubts:
        checks.warn(doubt)
    return limit
