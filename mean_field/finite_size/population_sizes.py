"""The population sizes that an analysis is given, and the engine for each."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from abm.engines.catalogue import ENGINES, EXACT_ENGINES, cheaper_engine
from abm.engines.population import checked_size
from abm.parameters.parameters import Parameters, rules_of
from abm.support import checks

Size = TypeVar("Size", bound=float)

LARGEST_SIZE = max(ENGINES[name].max_population for name in EXACT_ENGINES)


def is_infinite(size: Any) -> bool:
    """Tell whether an unchecked size stands for the infinite population."""
    return isinstance(size, float | np.floating) and size == math.inf


def smallest_size(params: Parameters) -> float:
    """Return the least N that fills a group of each size in a `group_mix`, or else one group."""
    if not params.group_mix:
        return params.group_size
    rules = rules_of(params)
    return max(params.group_size, float((rules.sizes / rules.mix).max()))


def checked_sizes(population_sizes: Any, least: int, check: Callable[[Any], Size]) -> list[Size]:
    """Return the distinct sizes in rising order, each passed through `check`."""
    given = checks.sequence("population_sizes", population_sizes, "a list such as [1e3, 1e4, 1e5]")
    sizes = sorted({check(size) for size in given})
    if len(sizes) < max(least, len(given)):
        raise ValueError(
            f"population_sizes must be {least} or more sizes, all different, "
            f"got {checks.shown(given)}"
        )
    return sizes


def engine_at(params: Parameters, size: int, engine: str) -> str:
    """Return the engine that runs `size` individuals. "auto" is the cheaper exact one."""
    return cheaper_engine(params, size) if engine == "auto" else engine


def runnable_size(params: Parameters, engine: str, size: Any) -> int:
    """Check that `engine`, which may be "auto", can run a population of `size`."""
    if engine == "auto":
        size = checks.whole("population_size", size, params.group_size, LARGEST_SIZE)
    return checked_size(params, size, engine_at(params, size, engine))
