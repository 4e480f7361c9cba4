"""How long a finite population stays at each of the mean field's attractors."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import (
    ENGINES,
    approximation_note,
    checked_tolerance,
    doubt_about,
    engine_settings,
)
from abm.engines.population import checked_size
from abm.engines.tables import provenance
from abm.estimates.waiting_times import waiting_time
from abm.parameters.parameters import Parameters, rules_of
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import Progress, ProgressLike, reporting, stages, thread_map
from abm.support.report import Report
from abm.support.resources import worker_count
from mean_field.finite_size.convergence.check import checked_sizes
from mean_field.finite_size.escapes import CENSORED, Cores, EscapeRuns, Series, Stay, engine_at
from mean_field.finite_size.lifetimes import sizes as escape_sizes
from mean_field.finite_size.lifetimes.growth import (
    GROWTH_COLUMNS,
    fitted_growth,
    log_lifetime,
    winner_of,
)
from mean_field.limits.attractors import Attractor, attractors
from mean_field.limits.long_run import checked_budget
from mean_field.limits.paths import orbit_of

_SECONDS_PER_SIZE = 45
_SERIES = 6  # A size's runs are split so, whatever the number of cores.
_COLUMNS = (
    *("attractor", "kind", "population_size", "escapes"),
    *("lifetime", "lifetime_low", "lifetime_high", "censored", "generations"),
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(Report):
    """The outcome of `lifetimes`. Times are in generations, and intervals are 95% ones.

    Attributes:
        attractors: The mean field's, as from `attractors`.
        table: A row for each `attractor` (an index into them) and `population_size`, with the
            `escapes` seen, the runs `censored` by the budget, the `generations` watched, and the
            mean `lifetime` with `lifetime_low` and `lifetime_high`. If no run escaped, only the
            low end is finite. `to_0`, `to_1`, ... count the escapes by where they led. Its
            `attrs` hold the settings.
        growth: A row for each attractor, with the fit log lifetime = `intercept` + `slope`·N,
            `slope_low` and `slope_high`, the sizes with escapes (`fitted_from`, `fitted_to`), and
            whether the lifetimes lie on a `straight` line. The fit is surest at the size
            `centre`, where its standard error is `centre_error`.
        winner: The attractor where large populations spend nearly all their time, or None.
        verdict: That in words, or why it is not known.
    """

    attractors: list[Attractor]
    table: pd.DataFrame
    growth: pd.DataFrame
    winner: int | None
    verdict: str

    def predict(self, population_size: float) -> pd.DataFrame:
        """Return each attractor's fitted lifetime at one size, and whether it is `extrapolated`.

        The interval takes the straight line for granted. `log10_lifetime` holds what a float
        cannot. An attractor without a fit gets NaN.
        """
        size = checks.real("population_size", population_size, positive=True)
        log, half = log_lifetime(self.growth, size)
        inside = (self.growth["fitted_from"] <= size) & (size <= self.growth["fitted_to"])
        with np.errstate(over="ignore"):
            return self.growth[["attractor", "kind"]].assign(
                population_size=size,
                lifetime=np.exp(log),
                lifetime_low=np.exp(log - half),
                lifetime_high=np.exp(log + half),
                log10_lifetime=log / math.log(10),
                extrapolated=~inside,
            )

    def _facts(self) -> dict[str, str]:
        facts = {"verdict": self.verdict}
        for index, end in enumerate(self.attractors):
            about = f"{end.kind}, payoff {end.mean_payoff:#.3g}, basin {end.basin:.2f}"
            if index < len(self.growth):
                about += f"; {_growth_text(self.growth.iloc[index])}"
            facts[f"attractor {index}" if end.attracts else "other starts"] = about
        note = approximation_note(self.table.attrs) * (not self.table.empty)
        return facts | {"note": note, "seed": str(self.table.attrs["seed"])}

    def _shown_table(self) -> pd.DataFrame | None:
        return None if self.table.empty else self.table[list(_COLUMNS[:-1])]


def _growth_text(fit: pd.Series) -> str:
    if math.isnan(fit["slope"]):
        return "too few escapes to fit the growth with N"
    slope = "log lifetime has a slope of {slope:.2e} ({slope_low:.2e} to {slope_high:.2e}) in N"
    return slope.format(**fit) + ", but is not straight" * (not fit["straight"])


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
    progress: ProgressLike = None,
) -> Lifetimes:
    """Measure the mean time until noise carries a population from each attractor to another.

    A run starts on an attractor, and has escaped when it touches another's core.

    Args:
        params: The game and the rates. `params.initial` is not used.
        population_sizes: The values of N. By default each attractor gets five of its own, about
            the largest at which the budget lets escapes be seen.
        escapes: How many to wait for, for each attractor and N.
        radius: A core is all shares within this Euclidean distance of a fixed point or a cycle.
        budget: Scales the work for each attractor and N, after which runs are censored. 1 is at
            most about 45 seconds of one core. Above 1 it scales that of `attractors` too.
        seed: Fixes the result, whatever `workers` is.
        engine: "leap", which is an approximation; or an exact engine, or "auto" for the cheaper.
        workers: How many cores to use.
        tolerance: That of "leap".
        starts: The random starts from which `attractors` looks for them.
        progress: True for a bar, or a function of the fraction done.
    """
    if rules_of(params).mutation_rate == 0:
        raise ValueError(
            "lifetimes needs a mutation_rate above 0: without mutation a finite population ends "
            "with one level for good, and fixation tells which"
        )
    checks.choice("engine", engine, [*ENGINES, "auto"])
    escapes, budget = checks.whole("escapes", escapes, 1, 100_000), checked_budget(budget)
    radius, seed = checks.real("radius", radius, 1, positive=True), resolve_seed(seed)
    tolerance, workers = checked_tolerance(engine, tolerance), worker_count(workers)
    given = _checked_sizes(params, population_sizes, engine)
    settings = {"escapes": escapes, "radius": radius, "budget": budget, "starts": starts}
    attrs = provenance(
        params, population_sizes=given, **settings, seed=seed, **engine_settings(engine, tolerance)
    )

    searching, choosing, measuring = stages(progress, [1, 0 if given else 2, 10])
    found = attractors(params, seed, starts, max(budget, 1), workers, progress=searching)
    ends = [end for end in found if end.attracts]
    if len(ends) < 2:
        measuring(1)
        table = pd.DataFrame(columns=list(_COLUMNS), dtype=float)
        table.attrs = attrs
        growth = pd.DataFrame(columns=["attractor", "kind", *GROWTH_COLUMNS], dtype=float)
        return Lifetimes(found, table, growth, *_without_escapes(found))

    with reporting(choosing):  # A refusal ends the bar.
        cores = Cores([orbit_of(params, end) for end in ends], radius)
    runs = EscapeRuns(params, cores, engine, tolerance, seed)
    sizes = [given] * len(ends) if given else _found_sizes(runs, budget, workers, choosing)
    smallest = min(map(min, sizes))
    if doubt := doubt_about(params, smallest, engine_at(params, smallest, engine)):
        checks.warn(doubt)
    stays = _stays(runs, sizes, escapes, budget, workers, measuring)
    table = pd.DataFrame(_row(ends, *place, seen) for place, seen in stays.items())
    table.attrs = attrs
    growth = pd.DataFrame(
        {"attractor": index, "kind": ends[index].kind}
        | fitted_growth(*rows[["population_size", "escapes", "generations"]].to_numpy(float).T)
        for index, rows in table.groupby("attractor")
    )
    winner, verdict = winner_of(growth)
    return Lifetimes(found, table, growth, winner, verdict + _about_undecided(found))


def _checked_sizes(params: Parameters, sizes: Any, engine: str) -> list[int] | None:
    def checked(size: Any) -> int:
        size = checks.whole("population_size", size, params.group_size, 10**12)
        return checked_size(params, size, engine_at(params, size, engine))

    if sizes is not None:
        return checked_sizes(sizes, 1, checked)
    if engine == "individuals":
        raise ValueError(
            'engine="individuals" slows down as N grows, so it cannot search for sizes; '
            "give population_sizes"
        )
    checked(10**12)  # The search may go so far.
    return None


def _found_sizes(
    runs: EscapeRuns, budget: float, workers: int, progress: Progress
) -> list[list[int]]:
    count = len(runs.cores.orbits)
    return thread_map(
        lambda attractor, tick: escape_sizes.sizes_for(runs, attractor, budget, tick),
        range(count),
        workers,
        count * escape_sizes.USUAL_PILOTS,
        progress,
    )


def _stays(
    runs: EscapeRuns,
    sizes: Sequence[Sequence[int]],
    escapes: int,
    budget: float,
    workers: int,
    progress: Progress,
) -> dict[tuple[int, int], list[Stay]]:
    """Return the runs for each attractor and size."""
    quotas = [len(range(part, escapes, _SERIES)) for part in range(min(_SERIES, escapes))]
    series = [
        Series(attractor, size, quota, budget * _SECONDS_PER_SIZE * quota / escapes, str(part))
        for attractor, own in enumerate(sizes)
        for size in own
        for part, quota in enumerate(quotas)
    ]
    made = thread_map(runs.run, series, workers, sum(each.seconds for each in series), progress)
    stays: dict[tuple[int, int], list[Stay]] = defaultdict(list)
    for each, seen in zip(series, made, strict=True):
        stays[each.attractor, each.population_size] += seen
    return stays


def _row(ends: list[Attractor], attractor: int, size: int, stays: list[Stay]) -> dict[str, Any]:
    durations, destinations = np.array(stays, float).reshape(-1, 2).T
    # Runs are cut off at unlike ages, so ask for the time watched over the escapes.
    wait = waiting_time(durations, destinations == CENSORED, np.zeros(len(stays), bool))
    mean = wait.mean if wait.events else math.inf
    values = (attractor, ends[attractor].kind, size, wait.events, mean, *wait.interval)
    return dict(zip(_COLUMNS, (*values, wait.censored, durations.sum()), strict=True)) | {
        f"to_{other}": int((destinations == other).sum()) for other in range(len(ends))
    }


def _without_escapes(found: list[Attractor]) -> tuple[int | None, str]:
    if not found[0].attracts:
        return None, f"no attractor was confirmed, so no lifetime was measured: {found[0].note}"
    verdict = f"only one attractor was found, a {found[0].kind}, so there is no other to escape to"
    return (0 if len(found) == 1 else None), verdict + _about_undecided(found)


def _about_undecided(found: list[Attractor]) -> str:
    undecided = found[-1].kind == "undecided"
    return "; but some starts were undecided, and may lead to one more attractor" * undecided
