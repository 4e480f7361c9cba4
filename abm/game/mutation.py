"""Where mutants go, for the kernels and for arrays."""

import math

import numpy as np

from abm.parameters.rules import ModelRules
from abm.sampling.generator import below
from abm.support.jit import inline


@inline
def draw_other(rng: np.ndarray, rules: ModelRules, parent: int) -> int:
    """Draw a mutant's strategy, given that it is not its parent's."""
    mutant = below(rng, rules.strategies - 1)
    return mutant + (mutant >= parent)


@inline
def mutant_weight(rules: ModelRules, x: np.ndarray, births: np.ndarray, strategy: int) -> float:
    """Return K times the share of mutants that get `strategy`. Their parents' are `x·births`."""
    return 1.0


def with_mutants(rules: ModelRules, parents: np.ndarray) -> np.ndarray:
    """Return the offspring's shares, given their parents' along the last axis."""
    return passed_on(rules, parents) + rules.mutation_rate / parents.shape[-1]


def passed_on(rules: ModelRules, change: np.ndarray, factor: float = 1) -> np.ndarray:
    """Return `factor` times what a `change` in the parents' shares does to the offspring's."""
    return factor * (1 - rules.mutation_rate) * change


def log_with_mutants(rules: ModelRules, log_parents: np.ndarray) -> np.ndarray:
    """Do as `with_mutants` does, in logarithms, which keep chances below 1e-308."""
    mu = rules.mutation_rate
    if mu == 0:
        return log_parents
    with np.errstate(divide="ignore"):
        faithful = np.log(1 - mu) + log_parents
    return np.logaddexp(faithful, np.log(mu) - math.log(log_parents.shape[-1]))
