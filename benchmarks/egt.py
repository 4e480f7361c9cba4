"""The same game and the same Fermi process in EGTtools. Every comparison checks equal values."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import mean_field
from abm import Parameters, fixation_matrix, simulate, time_averages
from benchmarks.timing import Comparison, Timer, seconds

try:
    import egttools
except ImportError:
    egttools = None

_CACHED_STATES = 10**6
_MUTANTS = 3000
RATE = 0.01  # EGTtools' chance of a mutation, which always changes the level.


def their_states(total: int, n: int) -> np.ndarray:
    """Return the compositions of `total` among n + 1 levels, in EGTtools' order."""
    count = egttools.calculate_nb_states(total, n + 1)
    return np.array([egttools.sample_simplex(index, total, n + 1) for index in range(count)], int)


def _payoffs(params: Parameters) -> np.ndarray:
    """Return EGTtools' table, [level, composition of the group], for games that last for ever."""
    n = params.group_size
    groups, ranks = their_states(n, n), np.arange(1, n + 1)
    settled = ((groups.cumsum(axis=1)[:, :-1] >= ranks) * ranks).max(axis=1)
    cooperate, defect = params.payoff_table
    stays = np.arange(n + 1)[:, None] < settled
    return np.where(stays, cooperate[settled - 1], defect[settled.clip(max=n - 1)])


def replicator_equation(params: Parameters) -> Callable[[], None] | None:
    """Return a call of EGTtools' `replicator_equation_n_player`, or None if it is missing.

    Each call checks that its x·(f - f̄) equals ours.
    """
    if egttools is None:
        return None
    n, x, payoffs = params.group_size, params.initial_shares, _payoffs(params)
    fitness = mean_field.fitness(params, x)
    equation = egttools.analytical.replicator_equation_n_player
    expected = x * (fitness - x @ fitness)
    return lambda: np.testing.assert_allclose(equation(x, payoffs, n), expected, atol=1e-12)


def _in_pairs(params: Parameters) -> Any:
    kinds = len(params.labels)
    payoffs = np.transpose([mean_field.fitness(params, pure) for pure in np.eye(kinds)])
    return egttools.games.Matrix2PlayerGameHolder(kinds, payoffs)


@functools.cache
def fermi_process(n: int, size: int, rate: float = RATE) -> tuple[Parameters, Any]:
    """Return the process in our terms, and its game in EGTtools', which must be kept alive."""
    odds = (n + 1) / n * rate / (1 - rate)
    params = Parameters(
        group_size=n, selection="fermi", replacement=1 / size, mutation_rate=odds / (1 + odds)
    )
    if n == 2:  # EGTtools has a class of its own for pairs.
        return params, _in_pairs(params)
    return params, egttools.games.MatrixNPlayerGameHolder(n + 1, n, _payoffs(params))


def _checked(
    theirs: Callable[[], Any], ours: Callable[[], Any], calls: int, **limits: float
) -> tuple[Timer, Timer]:
    """Return timers of the two, of which the first also checks its result against ours."""

    def their_timer() -> float:
        results = []
        taken = seconds(lambda: results.append(theirs()), calls)
        np.testing.assert_allclose(results[-1], ours(), **limits)
        return taken

    return their_timer, lambda: seconds(ours, calls)


def _matrices(params: Parameters, game: Any, size: int, calls: int) -> tuple[Timer, Timer]:
    """Time all fixation probabilities. EGTtools gives 0 for the smallest, and on the diagonal."""
    neutral = np.eye(len(params.labels)) / size

    def theirs() -> np.ndarray:
        model = egttools.analytical.PairwiseComparison(size, game)
        return model.calculate_transition_and_fixation_matrix_sml(1)[1] + neutral

    return _checked(
        theirs, lambda: fixation_matrix(params, size).probability, calls, rtol=1e-9, atol=1e-7
    )


def matrices(n: int, size: int, calls: int) -> tuple[Timer, Timer]:
    """Time the fixation matrix of the paper's game."""
    return _matrices(*fermi_process(n, size), size, calls)


def with_errors(size: int, calls: int) -> tuple[Timer, Timer]:
    """Time the matrix of four strategies in pairs. EGTtools is given the pairs' payoffs."""
    params = Parameters(
        group_size=2,
        strategies=["AllC", "AllD", "TFT", "WSLS"],
        error_rate=0.01,
        payoffs=([-1, 2], [0, 3]),
        selection="fermi",
        replacement=1 / size,
    )
    return _matrices(params, _in_pairs(params), size, calls)


def updates(n: int, size: int, generations: int, runs: int = 20) -> tuple[Timer, Timer]:
    """Time a simulated update, in runs from the uniform mix. EGTtools keeps its cache between them.

    The check is Welch's test on each level's final count, against 25 times as many of our runs.
    """
    params, game = fermi_process(n, size)
    start, many = params.initial_counts(size), 25 * runs

    def ends() -> np.ndarray:
        table = simulate(params, size, generations, many, 1, generations, workers=1)
        return table[table["generation"] == generations].filter(regex=r"^x\d").to_numpy() * size

    def their_timer() -> float:
        model, found = (
            egttools.numerical.PairwiseComparisonNumerical(size, game, _CACHED_STATES),
            [],
        )
        taken = seconds(lambda: found.append(model.evolve(generations, 1, RATE, start)), runs)
        assert stats.ttest_ind(found, ends(), equal_var=False).pvalue.min() > 1e-6
        return taken / generations

    return their_timer, lambda: seconds(ends) / (many * generations)


def long_runs(n: int, size: int, rate: float) -> tuple[Timer, Timer]:
    """Time the mean shares of one run with 3,000 mutants, on one core. Both skip the waits.

    The check is that their run lies within the scatter of ours. One run cannot show that scatter,
    as it may never visit a rare strategy.
    """
    params, game = fermi_process(n, size, rate)
    generations = round(_MUTANTS / rate)

    def ours() -> Any:
        return time_averages(params, size, generations, seed=1, workers=1)

    def their_timer() -> float:
        model = egttools.numerical.PairwiseComparisonNumerical(size, game, _CACHED_STATES)
        estimate, found = model.estimate_strategy_distribution, []
        taken = seconds(lambda: found.append(estimate(1, generations, generations // 10, 1, rate)))
        table = time_averages(params, size, generations, replicates=25, seed=2).table.iloc[: n + 1]
        scatter = table["standard_error"] * 25**0.5
        assert (abs(found[0] - table["mean"]) < 8 * scatter).all()
        return taken

    return their_timer, lambda: seconds(ours)


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time, if EGTtools is there."""
    if egttools is None:
        return
    for n, size in [(6, 100), (3, 100)]:
        name = f"EGTtools / simulated Fermi updates, n = {n}, N = {size:,}"
        yield name, *updates(n, size, 1500)
    for n, size in [(3, 50), (6, 100)]:
        for power in (2, 4, 6, 8):
            name = f"EGTtools / `time_averages`, n = {n}, N = {size}, u = 1e-{power}"
            yield name, *long_runs(n, size, 10.0**-power)
    for n, size, calls in [(3, 6, 50), (3, 100, 20), (6, 100, 2)]:
        yield (
            f"EGTtools / `fixation_matrix`, n = {n}, N = {size:,}",
            *matrices(n, size, calls),
        )
    yield (
        "EGTtools / `fixation_matrix`, four strategies with errors, N = 100",
        *with_errors(100, 10),
    )
