"""The data collector that both models have."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from abm.model.mesa_versions import reporter
from abm.parameters import Parameters
from abm.parameters.labels import share_columns, size_columns, size_shares
from abm.parameters.rows import SHARES


def new_collector(
    params: Parameters,
    model_reporters: Mapping[str, Any] | None,
    agent_reporters: Mapping[str, Any] | None,
) -> mesa.DataCollector:
    """Return a collector of the columns of `simulate`, and of the user's reporters.

    A reporter is an attribute's name or a module-level function, so that models can be pickled.
    `mesa_versions.reporter` binds a function's first arguments.
    """
    of_model: dict[str, Any] = {"generation": "generation"}
    for column, name in enumerate(share_columns(params)):
        of_model[name] = reporter(recorded, column)
    of_model["mean_payoff"] = "mean_payoff"
    of_model["cooperation"] = "cooperation"
    for name in size_columns(params):
        of_model[name] = reporter(_by_size, name)
    of_model.update(model_reporters or {})

    of_agents = {}
    for name, given in (agent_reporters or {}).items():
        # Mesa would wrap a name in a closure, which cannot be pickled.
        of_agents[name] = attrgetter(given) if isinstance(given, str) else given
    return mesa.DataCollector(model_reporters=of_model, agent_reporters=of_agents)


def present_row(model: Any) -> np.ndarray:
    """Return a model's row of a result table, for the generation that it has reached."""
    return model._present_row


def recorded(column: int, model: Any) -> float:
    """Return one value of a model's present row."""
    return float(model._present_row[column])


def _by_size(name: str, model: Any) -> float:
    return float(size_shares(model.params, model._present_row[SHARES])[name])
