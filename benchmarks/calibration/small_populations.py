"""Drawn populations that are small enough to solve exactly."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import eigs

from abm import Parameters, StationaryDistribution, stationary_distribution
from abm.exact.offspring import scored
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.exact.whole_chain.transitions import transitions
from abm.support.compositions import compositions
from abm.support.extended_range import log_ratios
from abm.support.parallel import ignore
from benchmarks.calibration.draw import Draw, draw_parameters

_MOST_STATES = 1000


class Solved(NamedTuple):
    """A population, its exact long run, and the generations in which it forgets its start."""

    params: Parameters
    size: int
    truth: StationaryDistribution
    relaxation_time: float


def draw_small(rng: np.random.Generator, draw: Draw = draw_parameters) -> tuple[Parameters, int]:
    """Draw parameters, and an N from the upper half of those with few enough states."""
    while True:
        params = draw(rng)
        others = len(params.initial_shares) - 1
        sizes = range(params.group_size, 51)
        fitting = [size for size in sizes if math.comb(size + others, others) <= _MOST_STATES]
        size = int(rng.choice(fitting[len(fitting) // 2 :])) if fitting else None
        if size and whole_chain_cost(params, size).in_reach:
            return params, size


def relaxation_time(params: Parameters, size: int) -> float:
    """Return 1/|1 - λ| for the eigenvalue λ of the exact chain that is next to 1."""
    strategies = np.arange(len(params.initial_shares))
    states = compositions(size, len(strategies))
    chain = transitions(scored(params, strategies, states), ignore, ignore)
    rates = np.zeros((len(states), len(states)))
    for state, (targets, chances, filled) in enumerate(zip(*chain, strict=True)):
        rates[state, targets[:filled]] = np.exp(log_ratios(chances[:filled]))
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, -rates.sum(axis=1))
    start = np.arange(len(states), dtype=float)
    nearest_zero = eigs(rates, k=2, sigma=1e-9, v0=start, tol=1e-4, return_eigenvectors=False)
    return float(1 / np.abs(nearest_zero).max())


def draw_solved(rng: np.random.Generator, slowest: float = math.inf) -> Solved:
    """Draw a small population whose relaxation time is at most `slowest`, and solve it."""
    while True:
        params, size = draw_small(rng)
        wait_for_a_mutant = 1 / (params.replacement * params.mutation_rate * size)
        if wait_for_a_mutant > slowest:  # No need to build the chain.
            continue
        time = relaxation_time(params, size)
        if time <= slowest:
            return Solved(params, size, stationary_distribution(params, size), time)
