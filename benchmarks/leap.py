"""How many times faster than `counts` the `leap` engine is, at its default tolerance."""

from collections.abc import Callable, Iterator
from functools import partial

from abm import Parameters, regimes, simulate, time_averages
from benchmarks.timing import Comparison, Timer, seconds

SIZE = 10**9
CYCLE = Parameters(initial="defect")
RARE_MUTANTS = CYCLE.replace(mutation_rate=1e-4)
FIXED_POINT = Parameters(initial=[11, 312, 2237, 228, 4779, 7, 2426])
# Each case's name and parameters, and the generations to leap over.
CASES = (
    ("the default cycle", CYCLE, 3 * 10**7),
    ("the cycle at μ = 1e-4", RARE_MUTANTS, 2 * 10**8),
    ("the stiff fixed point", FIXED_POINT, 2 * 10**7),
)
_EXACT_GENERATIONS = 65_642  # One default cycle, since a generation's cost depends on the state.


def _timer(
    measure: Callable[..., object], params: Parameters, generations: int, engine: str
) -> Timer:
    sparse = {"record_every": generations // 100} if measure is simulate else {}
    run = partial(measure, params, SIZE, generations, seed=1, engine=engine, workers=1, **sparse)
    return lambda: seconds(run) / generations


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for name, params, generations in CASES:
        exact = _timer(simulate, params, _EXACT_GENERATIONS, "counts")
        for measure in (simulate, time_averages, regimes):
            leaping = _timer(measure, params, generations, "leap")
            yield f"counts / leap in `{measure.__name__}`, {name}", exact, leaping
