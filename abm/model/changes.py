"""What may be assigned to a running model, and the record of such changes."""

import difflib
import functools
from typing import Any, NamedTuple

import numpy as np

from abm.engines.network.costs import check_network
from abm.game.costs import require_game_in_reach
from abm.model.mesa_versions import reporter
from abm.parameters.descriptions import DEFAULTS, FULL_NAMES, LATER_NAMES, PARAMETERS
from abm.parameters.mutation import NAMED_MATRICES
from abm.parameters.own_game.game import Game
from abm.parameters.parameters import Parameters, pools_of, require_parameters, without_warning
from abm.parameters.strategies import listing
from abm.support import checks

_NEW_MODEL = "make a new model"
_ASSIGN = "assign model.triggers, or an agent's trigger or strategy"
WHY_FIXED = {
    "population_size": f"no individual is ever added or removed; {_NEW_MODEL}",
    "agents": f"no individual is ever added or removed; {_ASSIGN}",
    "group_size": f"it sets which levels there are; {_NEW_MODEL}",
    "strategies": f"it sets which strategies there are; {_NEW_MODEL}",
    "preferred_sizes": f"it sets which strategies there are; {_NEW_MODEL}",
    "initial": f"generation 0 has been made; {_ASSIGN}",
    "seed": "it is a record; call reset_rng(seed)",
    "generation": "it counts the generations made; call advance(generations)",
    **dict.fromkeys(
        ["counts", "scores", "mean_payoff", "cooperation"],
        f"it follows from the individuals' strategies; {_ASSIGN}",
    ),
}


class Change(NamedTuple):
    """One change to a running model. It holds for the generations after `generation`."""

    generation: int
    name: str
    old: Any
    new: Any


def refusal(name: str) -> AttributeError:
    """Return the error for an assignment to one of `WHY_FIXED`."""
    return AttributeError(f"a model's {name} cannot be changed, since {WHY_FIXED[name]}")


def checked_changes(model: Any, params: Parameters) -> list[Change]:
    """List how `params` differs from a model's, if the model can go on with it."""
    require_parameters(params)
    if params.preferred_sizes != model.params.preferred_sizes:  # It changes group_size too.
        raise refusal("preferred_sizes")
    if params.game != model.params.game and params.labels != model.params.labels:
        raise AttributeError(
            f"a model's game can change only to one with its strategies, "
            f"{listing(model.params.labels)}; {_NEW_MODEL}"
        )
    changes = []
    for name in PARAMETERS:
        old, new = getattr(model.params, name), getattr(params, name)
        if old != new:
            if name in WHY_FIXED:
                raise refusal(name)
            changes.append(Change(model.generation, name, old, new))
    if model._given_network:
        check_network(params, model._given_network, "individuals")
    pools_of(params, model.population_size)
    require_game_in_reach(params)
    return changes


def report_parameter(model: Any, name: str) -> None:
    """Give a parameter a column in all rows. `batch_run` prefers that to the model's argument."""
    columns = model.datacollector.model_vars
    if columns and name not in columns:
        columns[name] = [_in_force(name, model)] * min(map(len, columns.values()))
        model.datacollector.model_reporters[name] = reporter(_in_force, name)


def _in_force(name: str, model: Any) -> Any:
    return getattr(model._in_force, name)


def repeats_parameter(params: Parameters, name: str, value: Any) -> bool:
    """Tell whether a subclass's value is just what it has passed on for that parameter."""
    if getattr(params, name) == DEFAULTS[name]:
        return False
    try:
        return getattr(params.replace(**{name: value}), name) == getattr(params, name)
    except (TypeError, ValueError):
        return False


def is_new_value(name: str, value: Any, on_bare_model: bool) -> bool:
    """Tell whether a value of one of `NEWEST_NAMES` can only be meant for that parameter."""
    if name == "game":
        return isinstance(value, Game)
    return on_bare_model and isinstance(value, str) and value in NAMED_MATRICES


def check_scenario(scenario: Any) -> None:
    """Refuse a Mesa scenario that names a parameter."""
    for name in getattr(scenario, "__dict__", ()):
        if name in ("population_size", *PARAMETERS) and name not in LATER_NAMES:
            raise ValueError(
                f"{name} would have no effect in a scenario; give it to the model as {name}="
            )


def warn_of_short_name(model: Any, name: str, value: Any) -> None:
    """Warn that a name such as T or mu is not the model's."""
    if not np.array_equal(value, getattr(model, FULL_NAMES[name])):
        checks.warn(f"model.{name} has no effect; the model's name for it is {FULL_NAMES[name]}")


@functools.lru_cache  # Each of a million agents may be given the same name.
def _near_misses(name: str, known: tuple[str, ...]) -> list[str]:
    return difflib.get_close_matches(name.lower(), known, 1, 0.85)


def warn_of_near_miss(owner: str, name: str, known: tuple[str, ...]) -> None:
    """Warn if a new attribute of a model or an agent looks like a misspelling of a known one."""
    for meant in _near_misses(name, known):
        checks.warn(f"{owner}.{name} is a new attribute, and has no effect; did you mean {meant}?")


def warn_of_own_name(owner: str, params: Parameters, name: str, value: Any) -> None:
    """Warn that a program's attribute looks like a parameter's value, and is not taken as one."""
    try:
        is_other_value = without_warning(**params.to_dict() | {name: value}) != params
    except (TypeError, ValueError):
        return
    if is_other_value:
        maker = "super().__init__" if owner == "subclass" else "the model"
        later = "" if name in WHY_FIXED else f" or assign params = params.replace({name}=...)"
        checks.warn(
            f"self.{name} is your {owner}'s own attribute, and the game does not use it; to set "
            f"the parameter, pass {name}= to {maker}{later}, or else rename the attribute"
        )
