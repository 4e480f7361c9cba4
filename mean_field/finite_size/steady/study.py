"""`steady_state` and `steady_state_by_size`."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.exact.stationary_distribution import checked_size, solved
from abm.exact.whole_chain.solving import DeepWellsError
from abm.game.costs import costs_of
from abm.parameters.network.fit import as_played
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters
from abm.sampling.seeds import derive_seed, resolve_seed
from abm.support.parallel import Progress, ProgressLike, reporting, stages
from abm.support.resources import worker_count
from mean_field.finite_size.population_sizes import checked_sizes
from mean_field.finite_size.steady.epochs import Scale
from mean_field.finite_size.steady.infinite import infinite_state
from mean_field.finite_size.steady.plan import (
    Request,
    checked_request,
    checked_size_for,
    is_solved,
    on_network,
    require_effect,
)
from mean_field.finite_size.steady.result import (
    SteadyState,
    SteadyStateBySize,
    row_of,
    states_table,
)
from mean_field.finite_size.steady.sampling import Sampler
from mean_field.limits.landmarks import Landmarks, find_landmarks

_RANDOM_STARTS = 12
# Under a mutation matrix the pure populations meet fewer mutants, and may miss an attractor.
_RANDOM_STARTS_WITH_MATRIX = 48
_SEARCH_SHARE = 0.05  # Of a size's share of the progress bar.


def _landmarks(request: Request, seed: int, workers: int, progress: Progress) -> Landmarks:
    params = request.params
    if not request.has_theory:
        return Landmarks([], [], costs_of(as_played(params, request.network)).making)
    starts = _RANDOM_STARTS_WITH_MATRIX if params.mutation_matrix else _RANDOM_STARTS
    seed = derive_seed(seed, "attractors")
    return find_landmarks(params, seed, request.budget, starts, workers, progress)


def _solved(request: Request, size: float, seed: int, progress: Progress) -> SteadyState | None:
    """Solve the chain, or return None if that is not the plan or proves too dear."""
    if size == math.inf or not is_solved(request, int(size)):
        return None
    size = checked_size(request.params, size)
    if request.method == "exact":
        exact = solved(request.params, size, progress)
    else:
        try:
            exact = solved(request.params, size, progress, request.seconds)
        except DeepWellsError:
            return None
    scale = Scale(request.params)
    means = scale.with_sizes(np.array([*exact.shares, exact.mean_payoff, exact.cooperation]))
    table = pd.DataFrame(dict.fromkeys(("mean", "low", "high"), means), scale.names)
    table.attrs = request.attrs(seed, population_size=size)
    return SteadyState("solved", table, states_table(scale.names, [[*means, (), math.inf]]))


def _unsolved(
    request: Request, size: float, seed: int, found: Landmarks, workers: int, progress: Progress
) -> SteadyState:
    if size == math.inf:
        result = infinite_state(request, seed, found, workers, progress)
    else:
        result = Sampler(request, int(size), seed, found).sample(workers, progress)
    progress(1)
    return result


def steady_state(
    params: Parameters,
    population_size: float | Network,
    precision: float = 0.02,
    budget: float = 1,
    seed: int | None = None,
    *,
    method: str = "auto",
    engine: str | None = None,
    model: Callable[..., Any] | None = None,
    workers: int | None = None,
    progress: ProgressLike = None,
) -> SteadyState:
    """Find what a finite population does in the long run, whatever its start.

    The exact chain is solved if that is cheap. Otherwise runs begin from each pure population, the
    uniform one and the infinite population's attractors, and go on until they agree closely enough.
    There is always an interval for the long-run value, and `kind` says how it came about.
    If the runs rest in several places, `stochastic_stability` tells which of them is `favoured`.

    Args:
        params: The game and the process, with a `mutation_rate` above 0. `initial` has no effect.
        population_size: N, up to 1e12, or `math.inf` for the infinite population. Or a `Network`,
            which is always sampled, and does without the attractors.
        precision: The half-width to reach, for cooperation and for the payoff as a share of its
            range. With a `Game` it holds for every share too; otherwise theirs may be wider.
        budget: The most work in all, where 1 is about a minute of one core. It is counted in steps,
            so the result does not depend on the machine or on `workers`.
        seed: Fixes the result. One is drawn and recorded if none is given.
        method: "exact", "sample", or "auto". With an `engine` or a `model`, "auto" samples.
        engine: By default an exact one where the budget allows, and otherwise "leap", which is an
            approximation.
        model: A subclass of `ExtensibleModel`, or a function that makes one from `params=`,
            `population_size=` and `rng=`. Its runs use one core, and do without the attractors.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The means with their intervals, the places where the runs rest, and what to do if the
        precision was not reached.

    Raises:
        ValueError: If a value is out of range, or `method="exact"` is out of reach.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> steady_state(Parameters(group_size=2), 20).kind
        'solved'
    """
    request = checked_request(params, precision, budget, method, engine, model)
    if isinstance(population_size, Network):
        request, size = on_network(request, population_size), float(len(population_size))
    else:
        size = checked_size_for(request, population_size)
    require_effect(request, [size])
    seed, workers = resolve_seed(seed), worker_count(workers)
    with reporting(progress) as report:
        if result := _solved(request, size, seed, report):
            return result
        searching, running = stages(report, [_SEARCH_SHARE, 1])
        found = _landmarks(request, seed, workers, searching)
        return _unsolved(request, size, seed, found, workers, running)


def steady_state_by_size(
    params: Parameters,
    population_sizes: Iterable[float],
    precision: float = 0.02,
    budget: float = 1,
    seed: int | None = None,
    *,
    method: str = "auto",
    engine: str | None = None,
    model: Callable[..., Any] | None = None,
    workers: int | None = None,
    progress: ProgressLike = None,
) -> SteadyStateBySize:
    """Find the steady state at several sizes, and where the infinite population ends up.

    Each size gets the result of `steady_state` with the same seed.

    Args:
        params: The game and the process, with a `mutation_rate` above 0. `initial` has no effect.
        population_sizes: The values of N, each up to 1e12 or `math.inf`.
        precision: The half-width to reach, for cooperation and for the payoff as a share of its
            range. With a `Game` it holds for every share too.
        budget: The most work for each size, where 1 is about a minute of one core.
        seed: Fixes the result. One is drawn and recorded if none is given.
        method, engine, model: As in `steady_state`, which by default chooses for each size.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A table with a row for each N, each N's `SteadyState`, and the attractors.

    Raises:
        ValueError: If a value is out of range, or `method="exact"` is out of reach at some size.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> steady_state_by_size(Parameters(group_size=2), [10, 20], seed=1).table["kind"].tolist()
        ['solved', 'solved']
    """
    request = checked_request(params, precision, budget, method, engine, model)
    sizes = checked_sizes(population_sizes, 1, partial(checked_size_for, request))
    require_effect(request, sizes)
    seed, workers = resolve_seed(seed), worker_count(workers)
    with reporting(progress) as report:
        searching, *running = stages(report, [_SEARCH_SHARE] + [1] * len(sizes))
        found = _landmarks(request, seed, workers, searching)
        results = [
            _solved(request, size, seed, stage)
            or _unsolved(request, size, seed, found, workers, stage)
            for size, stage in zip(sizes, running, strict=True)
        ]
    table = pd.DataFrame([row_of(result) for result in results])
    table.attrs = request.attrs(seed, population_sizes=sizes)
    return SteadyStateBySize(table, results, found.ends)
