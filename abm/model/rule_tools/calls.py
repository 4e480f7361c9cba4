"""Call the rules of an `ExtensibleModel`, check what they return, and warn of likely slips."""

from typing import Any, NamedTuple

import numpy as np

from abm.model.rule_tools import inheritance
from abm.model.rule_tools.groups import Groups
from abm.model.rule_tools.returns import (
    checked_deaths,
    checked_integers,
    checked_rates,
    checked_scores,
    read_only,
)
from abm.support import checks


class Offspring(NamedTuple):
    """What the three rules of breeding have chosen. Each array has an entry for each birth."""

    places: np.ndarray
    parents: np.ndarray
    indices: np.ndarray  # Their strategies' positions in the labels.
    inherited: dict[str, np.ndarray]


def _demand(model: Any, method: str) -> str:
    return f"{type(model).__name__}.{method}() must return"


def overrides(model: Any, name: str) -> bool:
    """Tell whether a user has replaced a method or a property."""
    owner = next(cls for cls in type(model).__mro__ if name in vars(cls))
    return name in vars(model) or not owner.__module__.startswith("abm.")


def breed(model: Any, indices: np.ndarray) -> Offspring:
    """Call `choose_deaths`, `choose_parents` and `mutate`, given everyone's strategy."""
    size = model.population_size
    demand = f"{_demand(model, 'choose_deaths')} distinct indices"
    dead = checked_deaths(model.choose_deaths(), demand, size)
    births = len(dead)
    for_each = f"for each of the {births:,} dead"
    demand = f"{_demand(model, 'choose_parents')}, {for_each}, an index"
    parents = checked_integers(model.choose_parents(dead), demand, size - 1, births)

    model.offspring = {}
    for name in model.inherited:
        values = inheritance.of_offspring(getattr(model, name), parents)
        inheritance.store(model.offspring, name, values)
    demand = f"{_demand(model, 'mutate')}, {for_each}, a strategy"
    last = len(model.params.labels) - 1
    mutated = checked_integers(model.mutate(indices[parents]), demand, last, births)
    inherited = {}
    for name, values in model.offspring.items():
        checks.choice("a name that mutate() sets in offspring", name, model.inherited)
        inherited[name] = inheritance.one_each(
            f"offspring[{name!r}] after mutate()", values, births
        )
    return Offspring(dead, parents, mutated, inherited)


def form_groups(model: Any) -> Groups:
    """Call `form_groups`."""
    demand = _demand(model, "form_groups")
    return Groups(model.form_groups(), demand, model.population_size, model.params.group_size)


def score_groups(model: Any, groups: Groups) -> np.ndarray:
    """Call `score_groups`."""
    scores = model.score_groups(read_only(groups.members))
    try:
        return checked_scores(scores, _demand(model, "score_groups"), model.population_size)
    except ValueError as error:
        absent = np.flatnonzero(groups.seats < 0)
        if not len(absent):
            raise
        raise ValueError(
            f"{error}. form_groups() left {len(absent):,} out of every group, such as "
            f"individual {absent[0]}; seat them, or give them a score"
        ) from None


def rate_cooperation(model: Any, groups: Groups) -> np.ndarray:
    """Call `rate_cooperation`."""
    rates = model.rate_cooperation(groups.members)
    return checked_rates(rates, _demand(model, "rate_cooperation"), model.population_size)


def warn_if_games_are_idle(model: Any) -> None:
    """Warn if a user's groups or scores play no part in selection."""
    selection = model.params.selection
    if selection == "realised":
        return
    if overrides(model, "choose_parents") or overrides(model, "expected_scores"):
        return
    for name in ("form_groups", "score_groups"):
        if overrides(model, name):
            checks.warn(
                f"your {name}() does not affect who breeds: selection={selection!r} uses the "
                "scores expected in random groups. Use selection='realised', or override the "
                "property expected_scores, for example to return self.scores"
            )


def warn_if_cooperation_is_arbitrary(model: Any, groups: Groups) -> None:
    """Warn if cooperation may describe other games than those that gave the scores."""
    if overrides(model, "rate_cooperation"):
        return
    if overrides(model, "score_groups") and groups.overlap:
        checks.warn(
            "cooperation is that in the first group that lists each individual, but your groups "
            "overlap and score_groups() may use others; override rate_cooperation() to match"
        )
