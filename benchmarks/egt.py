"""The same game in EGTtools, which sums over every composition of a group."""

from collections.abc import Callable

import numpy as np

import mean_field
from abm import Parameters


def replicator_equation(params: Parameters) -> Callable[[], None] | None:
    """Return a call of EGTtools' `replicator_equation_n_player`, or None if it is missing.

    Each call checks that its x·(f - f̄) equals ours.
    """
    try:
        import egttools
    except ImportError:
        return None
    n, x = params.group_size, params.initial_shares
    count = egttools.calculate_nb_states(n, n + 1)
    groups = np.array([egttools.sample_simplex(index, n, n + 1) for index in range(count)])
    ranks = np.arange(1, n + 1)
    settled = ((groups.cumsum(axis=1)[:, :-1] >= ranks) * ranks).max(axis=1)
    cooperate, defect = params.payoff_table
    stays = np.arange(n + 1)[:, None] < settled
    payoffs = np.where(stays, cooperate[settled - 1], defect[settled.clip(max=n - 1)])
    fitness = mean_field.fitness(params, x)

    equation = egttools.analytical.replicator_equation_n_player
    expected = x * (fitness - x @ fitness)
    return lambda: np.testing.assert_allclose(equation(x, payoffs, n), expected, atol=1e-12)
