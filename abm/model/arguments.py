"""The arguments that the models take. They follow from the parameters' descriptions."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any, TypeVar

import numpy as np

from abm.parameters.descriptions import DEFAULTS, LATER_NAMES, refuse_unknown
from abm.parameters.own_game.game import Game
from abm.parameters.parameters import Parameters, require_parameters

F = TypeVar("F", bound=Callable[..., Any])

POPULATION_SIZE = 1000
_BEFORE_RNG = 7  # So many parameters come before `rng`. Positions never change.
_IN_ORDER = {
    "population_size": POPULATION_SIZE,
    **dict(list(DEFAULTS.items())[:_BEFORE_RNG]),
    **dict.fromkeys(["rng", "model_reporters", "agent_reporters"]),
    **DEFAULTS,
}
_NOT_TAKEN = {
    "seed": "write rng=",
    "engine": "agents need explicit individuals, so use simulate(..., engine=...) for the others",
}


def _signature(**keyword_only: Any) -> Signature:
    listed = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)]
    for name, default in _IN_ORDER.items():
        listed.append(Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=default))
    for name, default in {"params": None, "scenario": None, **keyword_only}.items():
        listed.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default))
    return Signature(listed)


_SHARED = _signature()


def takes_model_arguments(**more: Any) -> Callable[[F], F]:
    """Give an `__init__` the signature that `help`, `batch_run` and `SolaraViz` read."""

    def sign(init: F) -> F:
        vars(init)["__signature__"] = _signature(**more)
        return init

    return sign


def read_arguments(model: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments by name, with all of the parameters gathered under "params"."""
    for name, way_out in _NOT_TAKEN.items():
        if name in keywords:
            raise TypeError(f"a Mesa model takes no {name}=; {way_out}")
    if args and isinstance(args[0], Parameters):  # As in simulate(params, population_size).
        if len(args) > 2 or "params" in keywords:
            raise TypeError("after a Parameters, give only population_size by position")
        keywords = {**keywords, "params": args[0]}
        args = args[1:]
    refuse_unknown(keywords, _SHARED.parameters)
    given = _SHARED.bind(model, *args, **keywords).arguments
    params = Parameters() if given.get("params") is None else given["params"]
    require_parameters(params)
    changes = _set_beforehand(model)
    changes.update({name: value for name, value in given.items() if name in DEFAULTS})
    return {
        **_IN_ORDER,
        "population_size": model.population_size,
        **given,
        "params": params.replace(**changes),
        "rng": _rng(given.get("rng"), given.get("scenario")),
    }


def _set_beforehand(model: Any) -> dict[str, Any]:
    """Return the parameters that a subclass has as attributes before it calls `__init__`."""
    names = [name for name in DEFAULTS if name not in LATER_NAMES]
    if isinstance(getattr(model, "game", None), Game):
        names.append("game")
    found = {name: getattr(model, name) for name in names if hasattr(model, name)}
    return {name: value for name, value in found.items() if not callable(value)}


def _rng(rng: Any, scenario: Any) -> Any:
    of_scenario = getattr(scenario, "rng", None)
    if rng is None:
        return of_scenario
    if of_scenario is not None and not np.array_equal(rng, of_scenario):
        raise ValueError(f"rng={rng!r} differs from the scenario's {of_scenario!r}; give only one")
    return rng
