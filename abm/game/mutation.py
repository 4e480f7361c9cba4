"""Where mutants go, for the kernels and for arrays.

Parents with the shares p have offspring with the shares (1 - μ)·p + μ·pM. Without a matrix M,
every entry of pM is 1/K.
"""

import math

import numpy as np

from abm.parameters.rules import ModelRules
from abm.sampling.generator import below, uniform
from abm.support.jit import inline, kernel

_NONE = -1  # As a strategy.


@inline
def is_uniform(rules: ModelRules) -> bool:
    """Tell whether a mutant takes any strategy alike, whatever its parent's."""
    return len(rules.mutants) == 0


@kernel
def _draw_from(rng: np.ndarray, chances: np.ndarray, barred: int) -> int:
    """Draw a position other than `barred`, in proportion to `chances`."""
    total = 0.0
    for k in range(len(chances)):
        total += 0.0 if k == barred else chances[k]
    left = uniform(rng) * total
    drawn = barred
    for k in range(len(chances)):
        if left >= 0 and chances[k] > 0 and k != barred:
            left -= chances[k]
            drawn = k
    return drawn


@inline
def draw_mutant(rng: np.ndarray, rules: ModelRules, parent: int) -> int:
    """Draw a mutant's strategy."""
    if is_uniform(rules):
        return below(rng, rules.strategies)
    return _draw_from(rng, rules.mutants[parent], _NONE)


@inline
def draw_other(rng: np.ndarray, rules: ModelRules, parent: int) -> int:
    """Draw a mutant's strategy, given that it is not its parent's."""
    if is_uniform(rules):
        mutant = below(rng, rules.strategies - 1)
        return mutant + (mutant >= parent)
    return _draw_from(rng, rules.mutants[parent], parent)


def leaving(rules: ModelRules, mutants: float) -> np.ndarray:
    """Return, by their parents' strategy, the part of `mutants` that gets another one."""
    kinds = rules.strategies
    if not rules.mutants.size:
        return np.full(kinds, mutants * (kinds - 1) / kinds)
    return mutants * rules.mutants.sum(axis=1, where=~np.eye(kinds, dtype=bool)).clip(max=1)


@inline
def mutate_chances(rules: ModelRules, parents: np.ndarray, offspring: np.ndarray) -> None:
    """Write the chances of an offspring's strategy, given those of its parent's."""
    mu = rules.mutation_rate
    alike = mu / len(parents) if is_uniform(rules) else 0.0
    for k in range(len(parents)):
        offspring[k] = (1 - mu) * parents[k] + alike
    for parent in range(len(rules.mutants)):
        for k in range(len(parents)):
            offspring[k] += mu * parents[parent] * rules.mutants[parent, k]


@inline
def mutant_weight(rules: ModelRules, x: np.ndarray, births: np.ndarray, strategy: int) -> float:
    """Return K times the share of mutants that get `strategy`. Their parents' are `x·births`."""
    if is_uniform(rules):
        return 1.0
    share = rules.least_mutant_share
    for parent in range(len(births)):
        share += x[parent] * births[parent] * rules.mutants[parent, strategy]
    return share * len(births)


def with_mutants(rules: ModelRules, parents: np.ndarray) -> np.ndarray:
    """Return the offspring's shares, given their parents' along the last axis."""
    alike = 0 if rules.mutants.size else rules.mutation_rate / rules.strategies
    return passed_on(rules, parents) + alike


def passed_on(rules: ModelRules, change: np.ndarray, factor: float = 1) -> np.ndarray:
    """Return `factor` times what a `change` in the parents' shares does to the offspring's."""
    result = factor * (1 - rules.mutation_rate) * change
    if rules.mutants.size:
        result += factor * rules.mutation_rate * change @ rules.mutants
    return result


def log_with_mutants(rules: ModelRules, log_parents: np.ndarray) -> np.ndarray:
    """Do as `with_mutants` does, in logarithms, which keep chances below 1e-308."""
    mu = rules.mutation_rate
    if mu == 0:
        return log_parents
    with np.errstate(divide="ignore"):
        logs = np.log(1 - mu) + log_parents
        log_mutants = np.log(mu) + np.log(rules.mutants)
    if not rules.mutants.size:
        return np.logaddexp(logs, np.log(mu) - math.log(rules.strategies))
    for parent, row in enumerate(log_mutants):
        logs = np.logaddexp(logs, log_parents[..., parent, None] + row)
    return logs
