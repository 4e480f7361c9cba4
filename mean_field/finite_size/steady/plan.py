"""Check what a user asks of a steady state, and choose its method, engine and starts."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from abm.engines.catalogue import (
    ENGINES,
    cheaper_engine,
    doubt_about,
    memory_needed,
    mixed_share,
    seconds_per_generation,
    seconds_without_games,
)
from abm.engines.population import checked_size, checked_size_or_network
from abm.engines.tables import provenance
from abm.exact.reach import MOST_STATES, Cost, size_in_reach
from abm.exact.stationary_distribution import PURE_FOR_EVER
from abm.exact.whole_chain.costs import whole_chain_cost
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters, mutation_of, pools_of
from abm.support import checks
from abm.support.resources import require_memory
from mean_field.finite_size.population_sizes import LARGEST_SIZE, is_infinite
from mean_field.limits.attractors import Attractor
from mean_field.limits.landmarks import SECONDS_PER_BUDGET
from mean_field.limits.long_run import checked_budget

_LEAST_RUNS = 8
_LEAST_PRECISION = 1e-4
_CHEAP_SHARE = 1 / 3  # A chain is solved if it takes no more of the budget than this,
_CHEAP_BYTES = 1e9  # and no more memory than this.
_LEAST_GAIN = 2  # Leaps are not worth their approximation unless they are so many times as fast.


class Request(NamedTuple):
    """The arguments of `steady_state`, but for the size and the seed."""

    params: Parameters
    precision: float
    budget: float
    method: str
    engine: str | None
    model: Callable[..., Any] | None
    network: Network | None = None

    @property
    def has_theory(self) -> bool:
        """Whether the map, the exact chains and `leap` describe this population."""
        return not (self.model or self.network)

    @property
    def seconds(self) -> float:
        """The most that all work may cost."""
        return self.budget * SECONDS_PER_BUDGET

    def attrs(self, seed: int, **sizes: Any) -> dict[str, Any]:
        """Return what a result records."""
        settings = self._asdict()
        params, model = settings.pop("params"), settings.pop("model")
        if model:
            unwrapped = model.func if isinstance(model, partial) else model
            settings["model"] = getattr(unwrapped, "__name__", type(model).__name__)
        return provenance(params, **sizes, **settings, seed=seed)


def checked_request(
    params: Any, precision: Any, budget: Any, method: Any, engine: Any, model: Any
) -> Request:
    """Check each value, and refuse those that would have no effect."""
    mutation_of(params).require("a steady state", PURE_FOR_EVER)
    precision = checks.real("precision", precision, 0.5, positive=True)
    if precision < _LEAST_PRECISION:
        raise ValueError(f"precision must be from {_LEAST_PRECISION:g} to 0.5, got {precision:g}")
    method = checks.choice("method", method, ("auto", "exact", "sample"))
    if engine is not None:
        engine = checks.choice("engine", engine, ("auto", *ENGINES))
    engine = None if engine == "auto" else engine
    if engine and method == "exact":
        raise ValueError('method="exact" makes no runs, so engine would have no effect; drop one')
    if model is not None:
        _check_model(model, method, engine)
    return Request(params, precision, checked_budget(budget), method, engine, model)


def _check_model(model: Any, method: str, engine: str | None) -> None:
    if not callable(model):
        raise TypeError(
            "model must be a subclass of ExtensibleModel, or a function that makes one, "
            f"got {checks.shown(model)}"
        )
    try:
        inspect.signature(model).bind(params=None, population_size=None, rng=None)
    except TypeError as error:
        raise TypeError(f"model must take params=, population_size= and rng=: {error}") from None
    if engine or method == "exact":
        other = f'engine="{engine}"' if engine else 'method="exact"'
        raise ValueError(f"a model makes its own runs, so it cannot go with {other}; drop that")


def on_network(request: Request, network: Network) -> Request:
    """Check that the request can be met on a network, and add that to it."""
    if request.model or request.method == "exact":
        given = "model" if request.model else 'method="exact"'
        raise ValueError(
            f"{given} is only for a population that is given by its size; leave it out, and "
            "steady_state samples the Network"
        )
    checked_size_or_network(request.params, network, request.engine or "individuals")
    request = request._replace(network=network)
    _require_room(request, len(network), "individuals", "take a smaller graph")
    return request


def _require_room(request: Request, size: int, engine: str, way_out: str) -> None:
    runs = max(len(request.params.labels) + 1, _LEAST_RUNS)
    each = memory_needed(request.params, size, engine, request.network)
    require_memory(runs * each, f"keeping {runs} populations of {size:,}", way_out)


def checked_size_for(request: Request, population_size: Any) -> float:
    """Check that the request can be met at this size, and return an int or infinity."""
    params = request.params
    if is_infinite(population_size):
        if request.model:
            raise ValueError("a model has no infinite population; give it finite sizes")
        return math.inf
    if request.method == "exact":
        what = "the exact steady state"
        return size_in_reach(params, population_size, whole_chain_cost, what, 'method="auto"')
    hint = f" (at least one group of {params.group_size}; or inf, for the infinite population)"
    size = checks.whole("population_size", population_size, params.group_size, LARGEST_SIZE, hint)
    pools_of(params, size)
    engine = "individuals" if request.model else engines_for(request, size)[0]
    checked_size(params, size, engine)
    _require_room(request, size, engine, 'use engine="counts"')
    return size


def require_effect(request: Request, sizes: Sequence[float]) -> None:
    """Refuse an engine or runs where there is only the infinite population."""
    if min(sizes) == math.inf and (request.engine or request.method == "sample"):
        given = f'engine="{request.engine}"' if request.engine else 'method="sample"'
        raise ValueError(f"the infinite population makes no runs, so drop {given}")


def chain_cost(params: Parameters, size: int, deep_wells: bool = False) -> Cost:
    """Return the cost of solving the exact chain, which is infinite if there is none."""
    if size >= MOST_STATES or len(params.labels) == 1:
        return Cost(float("inf"), float("inf"))
    return whole_chain_cost(params, size, deep_wells)


def is_solved(request: Request, size: int) -> bool:
    """Tell whether to solve the chain. An engine, a model or a network asks for runs."""
    if request.method != "auto" or request.engine or not request.has_theory:
        return request.method == "exact"
    cost = chain_cost(request.params, size)
    cheap = cost.seconds <= _CHEAP_SHARE * request.seconds and cost.bytes <= _CHEAP_BYTES
    return cheap and cost.in_reach


def exact_seconds(params: Parameters, size: int, engine: str) -> float:
    """Estimate what a generation of an exact engine costs, on average over a long run."""
    return seconds_without_games(params, size, engine) * mixed_share(params, size)


def leaps_pay(params: Parameters, size: int, exact: str) -> bool:
    """Tell whether leaps would be clearly quicker than this exact engine."""
    gain = exact_seconds(params, size, exact) / seconds_per_generation(params, size, "leap")
    return gain >= _LEAST_GAIN


def engines_for(request: Request, size: int) -> tuple[str, str | None]:
    """Name the engine that runs first, and the exact one, if any, that may repeat its work."""
    if request.engine or request.network:
        return request.engine or "individuals", None
    params = request.params
    exact = cheaper_engine(params, size, seconds_without_games)
    if size > ENGINES[exact].max_population:
        return "leap", None
    if not leaps_pay(params, size, exact) or doubt_about(params, size, "leap"):
        return exact, None
    return "leap", exact


def starts_of(params: Parameters, ends: Sequence[Attractor]) -> list[tuple[str, Parameters]]:
    """Return each run's start and its name: each pure population, the mix, and the map's ends."""
    initials: list[tuple[str, Any]] = [(name, name) for name in (*params.labels, "uniform")]
    for end in ends:
        if end.attracts:
            name = f"the {end.kind} with payoff {end.mean_payoff:#.3g}"
            initials.append((name, end.state.clip(0).tolist()))
    starts = [(name, params.replace(initial=initial)) for name, initial in initials]
    runs = max(len(starts), _LEAST_RUNS)
    return [starts[run % len(starts)] for run in range(runs)]
