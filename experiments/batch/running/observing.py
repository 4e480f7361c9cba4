"""A run of `time_averages` or `regimes`, made in parts: it can pause, and be saved.

It cannot go on to a greater length, since the blocks behind its intervals divide the whole run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from abm.engines.population import new_population
from abm.measures.regimes import summarise_regimes
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import LongRuns
from abm.measures.time_averages import BlockSums, summarise_averages
from abm.support.parallel import Tick
from experiments.batch.measures.scalars import scalars
from experiments.batch.points import Point
from experiments.batch.running.recording import Saved
from experiments.batch.spec.settings import Settings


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
    point: Point, settings: Settings, start: int | Saved, tick: Tick, must_pause: Callable[[], bool]
) -> dict[str, Any] | Saved:
    """Run from a seed or a pause, ticking off generations. Return the values, or the next pause."""
    params, size, engine = point.params, point.population_size, str(point.engine)
    options, end = settings.measure.options, settings.generations
    state: dict[str, Any] = start.state if isinstance(start, Saved) else {"seed": start}
    seed, replicates = state["seed"], options["replicates"]
    runs = LongRuns(params, size, end, settings.burn_in, replicates, seed, engine, point.tolerance)
    criterion = None
    if settings.measure.name == "regimes":
        criterion = RegimeThresholds.checked(params, options["thresholds"], options["dwell"])
    seen: list[Any] = [
        SpellFinder(runs, criterion) if criterion else BlockSums(runs) for _ in range(replicates)
    ]
    begun = state.get("observers", [])
    for observer, memory in zip(seen, begun, strict=False):
        _remind(observer, memory)

    population, under_way = new_population(params, size, engine, point.tolerance), len(begun) - 1
    for replicate in range(max(under_way, 0), replicates):
        if replicate == under_way:
            population.restore(state["population"])
        else:
            population.begin(seed, replicate)
        while population.generation < end:
            seen[replicate].see(*population.path(end, tick=tick))
            made = replicate * end + population.generation
            if made < replicates * end and must_pause():
                memories = [*map(_memory_of, seen[: replicate + 1])]
                state = {"seed": seed, "population": population.save(), "observers": memories}
                return Saved(made // replicates, state | {"only_for": settings.timing}, np.empty(0))
    return scalars(
        summarise_regimes(runs, criterion, seen) if criterion else summarise_averages(runs, seen)
    )
