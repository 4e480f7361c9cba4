"""A run of `time_averages` or `regimes`, made in parts: it can pause, and be saved.

It cannot go on to a greater length, since the blocks behind its intervals divide the whole run.
"""

from typing import Any

import numpy as np

from abm.engines.strain import CAUSES
from abm.measures.regimes import summarise_regimes
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import LongRuns
from abm.measures.time_averages import BlockSums, summarise_averages
from abm.support.parallel import MustPause, Tick
from experiments.batch.measures.scalars import scalars
from experiments.batch.points import Point
from experiments.batch.spec.settings import Settings
from experiments.batch.tasks import SavedRun


def _memory_of(observer: Any) -> dict[str, list[Any]]:
    """Return all that changes in an observer, which is its arrays and lists."""
    held = {
        name: each for name, each in vars(observer).items() if isinstance(each, np.ndarray | list)
    }
    return {name: np.asarray(each).tolist() for name, each in held.items()}


def _remind(observer: Any, memory: dict[str, list[Any]]) -> None:
    for name, values in memory.items():
        getattr(observer, name)[:] = values


def observe(
    point: Point,
    settings: Settings,
    start: int | SavedRun,
    tick: Tick,
    must_pause: MustPause,
) -> dict[str, Any] | SavedRun:
    """Run from a seed or a pause, ticking off generations. Return the values, or the next pause."""
    options = settings.measure.options_at(point)
    state: dict[str, Any] = start.state if isinstance(start, SavedRun) else {"seed": start}
    end = settings.generations
    runs = LongRuns(
        point.params,
        point.population_size,
        end,
        settings.burn_in,
        options["replicates"],
        state["seed"],
        str(point.engine),
        point.tolerance,
    )
    criterion = None
    if settings.measure.name == "regimes":
        criterion = RegimeThresholds.checked(runs.params, options["thresholds"], options["dwell"])
    seen: list[Any] = [
        SpellFinder(runs, criterion) if criterion else BlockSums(runs)
        for _ in range(runs.replicates)
    ]
    begun = state.get("observers", [])
    for observer, memory in zip(seen, begun, strict=False):
        _remind(observer, memory)
    strains = np.array(state.get("strains", np.zeros((runs.replicates, CAUSES))))

    population = runs.new_population(sparse_games=not criterion)
    under_way = len(begun) - 1
    for replicate in range(max(under_way, 0), runs.replicates):
        if replicate == under_way:
            population.restore(state["population"])
        else:
            population.begin(runs.seed, replicate)
        while population.generation < end:
            seen[replicate].see(*population.path(end, tick=tick))
            strains[replicate] = population.strain
            made = replicate * end + population.generation
            if made < runs.replicates * end and must_pause():
                state = {
                    "seed": runs.seed,
                    "population": population.save(),
                    "observers": [_memory_of(observer) for observer in seen[: replicate + 1]],
                    "strains": strains.tolist(),
                    "only_for": settings.timing,
                }
                return SavedRun(made // runs.replicates, state, np.empty(0))

    def allow_a_stop(_done: float) -> None:
        tick(0)

    if criterion:
        return scalars(summarise_regimes(runs, criterion, seen, strains, allow_a_stop))
    return scalars(summarise_averages(runs, seen, strains, allow_a_stop))
