"""How long a finite population stays at each of the mean field's attractors."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from abm.engines.catalogue import ENGINES, checked_tolerance, doubt_about, engine_settings
from abm.engines.tables import provenance
from abm.parameters.labels import require_several_strategies
from abm.parameters.parameters import Parameters, mutation_of, require_parameters
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import Progress, ProgressLike, Tick, reporting, stages, thread_map
from abm.support.resources import worker_count
from mean_field.finite_size.lifetimes.basins import Cores
from mean_field.finite_size.lifetimes.escapes import (
    EscapeSettings,
    Series,
    Stay,
    default_dwell,
    run_series,
)
from mean_field.finite_size.lifetimes.result import Lifetimes, from_stays, without_escapes
from mean_field.finite_size.lifetimes.sizes import USUAL_PILOTS, sizes_for
from mean_field.finite_size.population_sizes import (
    LARGEST_SIZE,
    checked_sizes,
    engine_at,
    runnable_size,
)
from mean_field.limits.attractors import attractors
from mean_field.limits.long_run import checked_budget
from mean_field.limits.paths import orbit_of

_SECONDS_PER_SIZE = 45
_SERIES = 6  # A size's runs are split so, whatever the number of cores.


def lifetimes(
    params: Parameters,
    population_sizes: Iterable[float] | None = None,
    escapes: int = 30,
    radius: float = 0.05,
    budget: float = 1,
    seed: int | None = None,
    engine: str = "leap",
    workers: int | None = None,
    *,
    tolerance: float | None = None,
    starts: int = 60,
    dwell: int | None = None,
    progress: ProgressLike = None,
) -> Lifetimes:
    """Measure the mean time until noise carries a population from each attractor to another.

    A run starts on an attractor. It has escaped when it has stayed for `dwell` generations in
    another one's basin: among the shares from which the map leads there.

    Args:
        params: The game and the rates, with a `mutation_rate` above 0. `initial` has no effect.
        population_sizes: The values of N. By default each attractor gets five of its own, about the
            largest at which the budget lets escapes be seen.
        escapes: How many to wait for, for each attractor and N.
        radius: Shares within this Euclidean distance of an attractor are taken to be in its basin,
            without following the map.
        budget: Scales the work for each attractor and N, after which runs are censored. 1 is at
            most about 45 seconds of one core. Above 1 it scales that of `attractors` too.
        seed: Fixes the result, whatever `workers` is. One is drawn and recorded if none is given.
        engine: "leap", which is an approximation; or an exact engine, or "auto" for the cheaper.
            "individuals" needs `population_sizes`.
        workers: The most cores to use. All of them by default.
        tolerance: Only for "leap": the error allowed in a leap, from 1e-6 to 0.2. By default 0.05.
        starts: The random starts from which `attractors` looks for them.
        dwell: In generations. By default the longest of 10/δ, an eighth of any cycle's period, and
            a quarter of the time scale of mutation, which is 1/(δμ) without a matrix.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        `Lifetimes`, with a `table` by attractor and N, the fitted `growth`, and the `winner` as N
        grows. With fewer than two attractors the tables are empty, and `verdict` says so.

    Raises:
        ValueError: If a value is out of range, or two attractors come within twice `radius`.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = lifetimes(Parameters(group_size=2, mutation_rate=0.05), seed=1, starts=5)
        >>> len(result.attractors), result.winner
        (1, 0)
    """
    require_parameters(params)
    require_several_strategies(params, "lifetimes")
    mutation_of(params).require(
        "lifetimes",
        ": without mutation a finite population ends with one strategy for good, and fixation "
        "tells which",
    )
    checks.choice("engine", engine, [*ENGINES, "auto"])
    escapes = checks.whole("escapes", escapes, 1, 100_000)
    radius = checks.real("radius", radius, 1, positive=True)
    budget = checked_budget(budget)
    seed = resolve_seed(seed)
    tolerance = checked_tolerance(engine, tolerance)
    workers = worker_count(workers)
    starts = checks.whole("starts", starts, 0, 100_000)
    if dwell is not None:
        dwell = checks.generation_count(dwell, "dwell", 1)
    given = _checked_sizes(params, population_sizes, engine)

    searching, choosing, measuring = stages(progress, [1, 0 if given else 2, 10])
    found = attractors(params, seed, starts, max(budget, 1), workers, progress=searching)
    ends = [end for end in found if end.attracts]
    dwell = dwell or default_dwell(params, [end.period for end in ends if end.period])
    attrs = provenance(
        params,
        population_sizes=given,
        escapes=escapes,
        radius=radius,
        budget=budget,
        starts=starts,
        dwell=dwell,
        seed=seed,
        **engine_settings(engine, tolerance),
    )
    if len(ends) < 2:
        measuring(1)
        return without_escapes(found, attrs)

    with reporting(choosing):  # A refusal ends the bar.
        cores = Cores([orbit_of(params, end) for end in ends], radius)
    settings = EscapeSettings(params, cores, dwell, engine, tolerance, seed)
    sizes = [given] * len(ends) if given else _found_sizes(settings, budget, workers, choosing)
    smallest = min(map(min, sizes))
    if doubt := doubt_about(params, smallest, engine_at(params, smallest, engine)):
        checks.warn(doubt)
    stays = _stays(settings, sizes, escapes, budget, workers, measuring)
    return from_stays(found, settings, stays, attrs)


def _checked_sizes(params: Parameters, sizes: Any, engine: str) -> list[int] | None:
    if sizes is not None:
        return checked_sizes(sizes, 1, partial(runnable_size, params, engine))
    if engine == "individuals":
        raise ValueError(
            'engine="individuals" slows down as N grows, so it cannot search for sizes; '
            "give population_sizes"
        )
    runnable_size(params, engine, LARGEST_SIZE)  # The search may go so far.
    return None


def _found_sizes(
    settings: EscapeSettings, budget: float, workers: int, progress: Progress
) -> list[list[int]]:
    """Return the sizes for each attractor."""

    def search(attractor: int, tick: Tick) -> list[int]:
        return sizes_for(settings, attractor, budget, tick)

    count = len(settings.cores.orbits)
    return thread_map(search, range(count), workers, count * USUAL_PILOTS, progress)


def _stays(
    settings: EscapeSettings,
    sizes: Sequence[Sequence[int]],
    escapes: int,
    budget: float,
    workers: int,
    progress: Progress,
) -> dict[tuple[int, int], list[Stay]]:
    """Return the runs for each attractor and size."""
    quotas = [len(range(part, escapes, _SERIES)) for part in range(min(_SERIES, escapes))]
    series = []
    for attractor, own_sizes in enumerate(sizes):
        for size in own_sizes:
            for part, quota in enumerate(quotas):
                seconds = budget * _SECONDS_PER_SIZE * quota / escapes
                series.append(Series(attractor, size, quota, seconds, str(part)))
    total = sum(each.seconds for each in series)
    made = thread_map(partial(run_series, settings), series, workers, total, progress)
    stays: dict[tuple[int, int], list[Stay]] = defaultdict(list)
    for each, runs in zip(series, made, strict=True):
        stays[each.attractor, each.population_size] += runs
    return stays
