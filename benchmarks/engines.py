"""The cost of a generation of `counts`, in explicit individuals, by group size.

Each ratio is the population size at which the two engines are equally fast.
"""

from collections.abc import Iterator

from abm import Parameters
from abm.engines.catalogue import seconds_per_generation
from benchmarks.timing import Comparison, Timer, ours

SIZE = 240_000


def _one_individual(params: Parameters) -> Timer:
    generation = ours(SIZE, 100, params=params)
    return lambda: generation() / SIZE


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    games = {f"n = {n}": Parameters(group_size=n) for n in (2, 6, 10, 25, 100)}
    games["n = 6 with errors"] = Parameters(error_rate=0.01)
    for name, params in games.items():
        generations = max(4, min(100, int(0.2 / seconds_per_generation(params, SIZE, "counts"))))
        replicates = max(1, 500 // params.group_size**2)
        counts = ours(SIZE, generations, replicates, "counts", 1, params)
        yield f"a generation of counts / one individual, {name}", counts, _one_individual(params)
