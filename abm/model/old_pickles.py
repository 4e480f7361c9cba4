"""Opening pickles of earlier versions, whose models had other attributes."""

from typing import Any

from abm.model.base_model import BaseModel
from abm.model.editable_population import EditablePopulation
from abm.model.rule_tools.groups import Games
from abm.parameters.descriptions import LATER_NAMES


class Attributes:
    """Stands in for an object of which only the attributes are needed."""


class Fields(tuple[Any, ...]):
    """Stands in for a named tuple."""

    def __new__(cls, *fields: Any) -> "Fields":
        return super().__new__(cls, fields)


def upgrade_trigger_model(model: BaseModel) -> None:
    """Turn the attributes of a `TriggerModel` from version 0.1.0 into today's."""
    attributes = model.__dict__
    old = vars(attributes.pop("_roster"))
    levels, _, grouping, *_ = old["room"]
    population = EditablePopulation.__new__(EditablePopulation)
    population.__setstate__(
        {
            "parameters": model.params.to_dict(),
            "generation": old["generation"],
            "levels": levels,
            "grouping": grouping,
            "rng": old["state"][0],
        }
    )
    old.clear()  # The agents still refer to it.
    attributes.update(_population=population, _all_views=attributes.pop("_everyone"))
    for name in set(LATER_NAMES) - set(model._own_names):  # They would now count as its own.
        del attributes[name]
    model._start_record(model.params.replace(), len(levels))


def upgrade_extensible_model(model: Any) -> None:
    """Turn the attributes of an `ExtensibleModel` from version 0.2.0 into today's."""
    attributes = vars(model)
    attributes["_indices"] = attributes.pop("_level_array")
    old = attributes.get("_present_games")
    if old is not None:  # Its scores may have taken random numbers, so they are not made again.
        games = Games(old.groups, model._indices, model._in_force)
        games.scores = old.scores
        games.cooperation = old.groups.first_values(games.by_seat.cooperation, 0)
        attributes["_present_games"] = games
