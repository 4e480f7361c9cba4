"""Each engine's one declaration: its name, limits and costs. This file needs no numba."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from abm.engines.network.costs import generation_seconds, network_memory, row_seconds
from abm.game.costs import costs_of, require_game_in_reach
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters, doubt_about_start, mutation_of, pools_of
from abm.support import checks

DEFAULT_TOLERANCE = 0.05
LEAST_TOLERANCE = 1e-6
_MOST_TOLERANCE = 0.2
_SECONDS_PER_ROW = 5e-8  # For a record that falls in a wait.
# Where the accuracy of `leap` has been measured.
_LEAP_FROM_SIZE, _LEAP_UP_TO_REPLACEMENT = 1000, 0.2


class Engine(NamedTuple):
    """An engine. Its code is the module or folder of the same name in this folder."""

    help: str
    max_population: int
    memory: Callable[[Parameters, int], int]  # The bytes that a population of a given size takes.
    # A step's cost, fitted to `benchmarks/engines.py`. A formula and not a timing, so
    # that what is chosen with it is the same on every machine.
    seconds: Callable[[Parameters, int], float]
    exact: bool = True
    can_be_saved: bool = False  # Its state is small, whatever the population's size.
    may_be_chosen: bool = False  # It may be taken unasked, as the cheaper of the exact ones.
    # The cost of replacing several in a generation, once their expected scores are known.
    replacing: Callable[[Parameters, int], float] = lambda *_: 0
    objection: Callable[[Parameters], str] = lambda _: ""  # Why it cannot take these parameters.
    step: Callable[[Parameters, int], float] = lambda *_: 1  # Its typical generations in a step.
    doubt: Callable[[Parameters, int], str] = lambda *_: ""  # Why it may be inaccurate here.


def _selection_seconds(params: Parameters) -> float:
    return 0 if params.selection == "realised" else costs_of(params).finite_scores


def _individuals_seconds(params: Parameters, size: int) -> float:
    each = costs_of(params).seat
    if params.selection == "fermi":
        each += 3e-8 * params.replacement
    return 5e-8 * len(params.labels) + size * each + _selection_seconds(params)


def _individuals_replacing(params: Parameters, size: int) -> float:
    imitating = 3e-8 * params.replacement * size if params.selection == "fermi" else 0
    return 3e-8 * len(params.labels) + 1e-9 * size + imitating


def _counts_replacing(params: Parameters, _size: int) -> float:
    strategies = len(params.labels)
    return 7e-8 * strategies * (strategies if params.selection == "fermi" else 2)


def _counts_seconds(params: Parameters, size: int) -> float:
    return 1e-6 + costs_of(params).deal(size) + _selection_seconds(params)


def _leap_memory(params: Parameters, _size: int) -> int:
    strategies = len(params.labels)
    return 10**6 + 32 * strategies**2 + 8 * (strategies + 2) * costs_of(params).nodes


def _leap_seconds(params: Parameters, _size: int) -> float:
    strategies = len(params.labels)
    rates = costs_of(params).scores
    if params.selection == "fermi":
        rates += 5e-9 * strategies**2
    return (strategies + 2) * rates + 2e-7 * strategies


def _leap_length(params: Parameters, size: int) -> float:
    """Guess a leap's length: noise bounds it in small populations, and mutation in large ones."""
    turnovers = min(0.15 * size ** (1 / 3), 0.05 / max(mutation_of(params).rate, 1e-4))
    return max(turnovers / params.replacement, 1)


def _leap_doubt(params: Parameters, size: int) -> str:
    if size < _LEAP_FROM_SIZE:
        return f"N = {size:,} is below {_LEAP_FROM_SIZE:,}, and it leaves out effects of order 1/N"
    if params.replacement > _LEAP_UP_TO_REPLACEMENT:
        return (
            f"replacement = {params.replacement:.15g} is above {_LEAP_UP_TO_REPLACEMENT}, and it "
            "has the noise of a large turnover only roughly"
        )
    return ""


ENGINES = {
    "individuals": Engine(
        help="N explicit individuals",
        max_population=10**9,
        memory=lambda params, size: 2 * size + 24 * costs_of(params).nodes,
        seconds=_individuals_seconds,
        may_be_chosen=True,
        replacing=_individuals_replacing,
    ),
    "counts": Engine(
        help="the same law from counts alone, up to N = 1e12",
        max_population=10**12,
        memory=lambda params, _: costs_of(params).deal_bytes,
        seconds=_counts_seconds,
        can_be_saved=True,
        may_be_chosen=True,
        replacing=_counts_replacing,
        objection=lambda params: costs_of(params).deal_objection,
    ),
    "leap": Engine(
        help="an approximation that takes many generations in a step, up to N = 1e12",
        max_population=10**12,
        memory=_leap_memory,
        seconds=_leap_seconds,
        exact=False,
        can_be_saved=True,
        step=_leap_length,
        doubt=_leap_doubt,
    ),
}
EXACT_ENGINES = tuple(name for name, each in ENGINES.items() if each.exact)


def is_approximate(engine: Any) -> bool:
    """Tell whether this names an engine that does not sample the exact law."""
    return isinstance(engine, str) and engine in ENGINES and not ENGINES[engine].exact


def _quoted(engine: str) -> str:
    return f'"{engine}"' + ("" if ENGINES[engine].exact else " (an approximation)")


def _able_engines(params: Parameters) -> list[str]:
    return [name for name, each in ENGINES.items() if not each.objection(params)]


def checked_population(params: Parameters, population_size: Any, engine: Any) -> int:
    """Check an engine's name, and parameters and a population size against its limits."""
    chosen = ENGINES[checks.choice("engine", engine, ENGINES)]
    require_game_in_reach(params)
    able = _able_engines(params)
    if engine not in able:
        others = " or ".join(map(_quoted, able))
        raise ValueError(f'engine="{engine}": {chosen.objection(params)}; use engine={others}')
    n, way_out = params.group_size, ""
    larger = [name for name in able if ENGINES[name].max_population > chosen.max_population]
    if larger:
        limit = f"{ENGINES[larger[0]].max_population:.0e}".replace("e+", "e")
        way_out = f"; engine={_quoted(larger[0])} goes up to {limit}"
    hint = f" (at least one group of {n}{way_out})"
    size = checks.whole("population_size", population_size, n, chosen.max_population, hint)
    pools_of(params, size)
    return size


def checked_tolerance(engine: Any, tolerance: Any) -> float | None:
    """Return an approximate engine's tolerance. Any other, "auto" included, has None."""
    if tolerance is None:
        return DEFAULT_TOLERANCE if is_approximate(engine) else None
    if not is_approximate(engine):
        raise ValueError(
            f'tolerance goes with engine="leap", and would have no effect on engine="{engine}"; '
            "drop it, or change the engine"
        )
    value = checks.real("tolerance", tolerance, _MOST_TOLERANCE)
    if value < LEAST_TOLERANCE:
        raise ValueError(
            f"tolerance must be at least {LEAST_TOLERANCE:g}, got {value:.15g}; for no "
            'approximation at all, use engine="counts"'
        )
    return value


def require_exact(engine: str, reason: str) -> None:
    """Refuse an approximate engine, for the given reason."""
    if is_approximate(engine):
        exact = " or ".join(map(_quoted, EXACT_ENGINES))
        raise ValueError(f'engine="{engine}" does not apply here: {reason}; use engine={exact}')


def engine_settings(engine: str, tolerance: float | None) -> dict[str, Any]:
    """Return what a result records about its engine."""
    tolerance = checked_tolerance(engine, tolerance)
    if tolerance is None:
        return {"engine": engine}
    note = f"The {engine} engine is an approximation, here with tolerance {tolerance:g}."
    return {"engine": engine, "tolerance": tolerance, "approximation": note}


def approximation_note(attrs: Mapping[str, Any]) -> str:
    """Return the sentence that names a result as an approximation, or nothing if it is exact."""
    return str(attrs.get("approximation", ""))


def doubt_about(params: Parameters, size: int, engine: str) -> str:
    """Say why an engine may be inaccurate for this population, or return nothing."""
    cause = ENGINES[engine].doubt(params, size)
    if not cause:
        return ""
    exact = cheaper_engine(params, size)
    return f'engine="{engine}" is in doubt: {cause}; compare with engine="{exact}"'


def warn_before_a_run(params: Parameters, size: int, engine: str) -> list[str]:
    """Warn if the engine is in doubt here, or the start loses a strategy. Return the warnings."""
    found = [doubt_about(params, size, engine), doubt_about_start(params, size)]
    doubts = [doubt for doubt in found if doubt]
    for doubt in doubts:
        checks.warn(doubt)
    return doubts


def memory_needed(
    params: Parameters, size: int, engine: str, network: Network | None = None
) -> int:
    """Return the bytes that one population takes."""
    return network_memory(params, network) if network else ENGINES[engine].memory(params, size)


def mixed_share(params: Parameters, size: int, generations: float = math.inf) -> float:
    """Guess the share of a run's generations in which the population is not pure.

    It is that of neutral drift: a mutant's line lasts 2(1 + ln N)/δ generations on average, and a
    mixed start N/δ. Selection can make it much less, or as much as 1.
    """
    of_mutants = 2 * size * mutation_of(params).rate * (1 + math.log(size))
    at_the_start = 1 if params.initial_shares.max() == 1 else size / params.replacement
    return min(of_mutants + at_the_start / (generations + 1), 1)


def seconds_per_generation(
    params: Parameters,
    size: int,
    engine: str,
    record_every: int | None = None,
    generations: int | None = None,
    network: Network | None = None,
) -> float:
    """Estimate a generation's cost. That of `leap` depends on the run, and is only a guess.

    Given the `generations` of the run, it allows for the waits that an exact engine skips.
    Otherwise it is the cost in a mixed population.
    """
    chosen = ENGINES[engine]
    every = record_every or math.inf
    if network:
        each = generation_seconds(params, network) + row_seconds(params, network) / every
    else:
        each = chosen.seconds(params, size) / min(chosen.step(params, size), every)
    if generations is None or not chosen.exact:
        return each
    mixed = mixed_share(params, size, generations)
    return mixed * each + (1 - mixed) * _SECONDS_PER_ROW / every


def seconds_without_games(
    params: Parameters, size: int, engine: str, network: Network | None = None
) -> float:
    """Estimate the cost of an exact engine's mixed generation that is not recorded."""
    if network:
        return generation_seconds(params, network)
    if params.selection == "realised":
        return seconds_per_generation(params, size, engine)
    deaths, scores = params.replacement * size, _selection_seconds(params)
    if deaths <= 1:  # Scores are found again only after a change.
        return 3e-8 + 0.3 * deaths * scores
    return scores + ENGINES[engine].replacing(params, size)


def cheaper_engine(
    params: Parameters,
    size: int,
    cost: Callable[[Parameters, int, str], float] = seconds_per_generation,
) -> str:
    """Name the exact engine that should be fastest. If none goes so far, name the one nearest."""
    able = [name for name in _able_engines(params) if ENGINES[name].may_be_chosen]
    reach = min(size, max(ENGINES[name].max_population for name in able))
    able = [name for name in able if reach <= ENGINES[name].max_population]
    return min(able, key=lambda name: cost(params, size, name))
