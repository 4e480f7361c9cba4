"""What errors, preferred sizes, own games and a mutation matrix add to the cost."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, count, product

import numpy as np

from abm import ExtensibleModel, Game, MemoryOne, Parameters, fixation_matrix, play, simulate
from abm.game.interface import new_game
from benchmarks.timing import Comparison, Timer, ours, seconds
from mean_field import trajectory

SIZE, NODES, LONG = 120_000, 10_000, 3_000_000
GAMES = {
    "errors": Parameters(error_rate=0.01),
    "preferred sizes 2 to 6": Parameters(preferred_sizes=[2, 3, 4, 5, 6]),
}
_calls = count(1)


def table(n: int) -> Timer:
    """Time the making of a table. Each has a new error rate, since tables are kept."""
    return lambda: seconds(
        lambda: new_game(Parameters(group_size=n, error_rate=0.01 + 1e-6 * next(_calls)))
    )


def _as_own_game(params: Parameters) -> Parameters:
    """Return the same process with a `Game` that has the same scores."""

    def payoffs(counts: np.ndarray) -> np.ndarray:
        members = np.repeat(np.arange(len(counts)), counts)
        scores = np.zeros(len(counts))
        scores[members] = play(params, members).scores
        return scores

    return Parameters(game=Game(params.labels, payoffs, params.group_size))


def _memory_one(n: int) -> Parameters:
    """Return all pure strategies that answer to the last round's number of cooperators."""
    strategies = []
    for number, (first, *after) in enumerate(product([0, 1], repeat=n + 2)):
        strategies.append(MemoryOne(f"m{number}", first, after[1:], after[:-1]))
    others = np.arange(n)
    return Parameters(
        group_size=n,
        strategies=strategies,
        payoffs=[0.85 * (others + 1) - 1, 0.85 * others],
        error_rate=0.05 + 1e-9 * next(_calls),
        continuation=0.96,
        selection="fermi",
        replacement=0.01,
    )


def _pair_by_pair() -> None:
    params = _memory_one(5)
    for pair in combinations(params.strategies, 2):
        fixation_matrix(params.replace(strategies=pair), 100)


def _unrecorded(params: Parameters, size: int, engine: str) -> Timer:
    return lambda: seconds(partial(simulate, params, size, LONG, 1, 1, LONG, engine)) / LONG


def _generation_of(params: Parameters) -> dict[str, Timer]:
    """Return the timers of one generation, for each way to make it."""
    # With rarer mutants, a few long invasions would decide the time.
    imitating = params.replace(selection="fermi", replacement=0.01, mutation_rate=0.01)
    return {
        "individuals, N = 12": ours(12, 300_000, params=params),
        f"individuals, N = {SIZE:,}": ours(SIZE, 1000, params=params),
        "counts, N = 1e9": ours(10**9, 10_000, engine="counts", params=params),
        "Fermi updates, N = 100": _unrecorded(imitating, 100, "individuals"),
        "leap, N = 1e9": _unrecorded(params, 10**9, "leap"),
        "the map": lambda: seconds(partial(trajectory, params, LONG, LONG)) / LONG,
        f"`ExtensibleModel`, N = {NODES:,}": lambda: seconds(
            ExtensibleModel(params, NODES, rng=1).step, 100
        ),
    }


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for name, params in GAMES.items():
        explicit = ours(SIZE, 500, params=params)
        yield f"individuals with {name} / without, N = {SIZE:,}", explicit, ours(SIZE, 500)
        counts = partial(ours, generations=1000, engine="counts", params=params)
        yield f"counts with {name}, N = 1e12 / 1,200,000", counts(10**12), counts(1_200_000)
    own = _as_own_game(GAMES["errors"])
    for engine, size in (("individuals", SIZE), ("counts", 10**9)):
        timers = (ours(size, 1000, engine=engine, params=each) for each in (own, GAMES["errors"]))
        yield f"{engine} with a `Game` / with errors and the same scores", *timers
    yield (
        "a loop over pairs / `fixation_matrix`, 128 memory-one strategies, n = 5, N = 100",
        partial(seconds, _pair_by_pair),
        lambda: seconds(lambda: fixation_matrix(_memory_one(5), 100)),
    )
    # The same law as without a matrix, so that both sides have the same populations to work on.
    uniform = _generation_of(Parameters(initial="defect"))
    by_matrix = _generation_of(Parameters(initial="defect", mutation_matrix=np.full((7, 7), 1 / 7)))
    for name, timer in by_matrix.items():
        yield f"with a mutation matrix / without: {name}", timer, uniform[name]
    yield "the table with errors, n = 10 / n = 6", table(10), table(6)
