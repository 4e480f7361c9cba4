"""What errors, preferred sizes and a graph cost, against the paper's game."""

from collections.abc import Iterator
from functools import partial
from itertools import count

import networkx as nx

from abm import ExtensibleModel, Parameters
from abm.game.interface import new_game
from benchmarks.timing import Comparison, Timer, ours, seconds
from examples.lattice import OnGraph

SIZE, NODES = 120_000, 10_000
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


def _graph_generation() -> float:
    model = OnGraph(nx.barabasi_albert_graph(NODES, 3, seed=1), rng=1)
    model.step()
    return seconds(model.step, 30)


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for name, params in GAMES.items():
        explicit = ours(SIZE, 500, params=params)
        yield f"individuals with {name} / without, N = {SIZE:,}", explicit, ours(SIZE, 500)
        counts = partial(ours, generations=1000, engine="counts", params=params)
        yield f"counts with {name}, N = 1e12 / 1,200,000", counts(10**12), counts(1_200_000)
    yield "the table with errors, n = 10 / n = 6", table(10), table(6)
    yield (
        f"a scale-free graph / a well-mixed `ExtensibleModel`, N = {NODES:,}",
        _graph_generation,
        lambda: seconds(ExtensibleModel(NODES, rng=1).step, 30),
    )
