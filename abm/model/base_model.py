"""What `TriggerModel` and `ExtensibleModel` share: their arguments, agents and reporters."""

import copy
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Self

import mesa
import numpy as np

from abm.engines.population import checked_size
from abm.engines.tables import share_columns
from abm.model.agents import AllAgents, TriggerAgent, refuse_resizing
from abm.model.arguments import read_arguments, takes_model_arguments
from abm.model.changes import ChangeableModel
from abm.model.rule_tools.returns import checked_integers
from abm.sampling.seeds import seed_from_rng
from abm.support.resources import require_memory

_BYTES_PER_AGENT = 800


class BaseModel(ChangeableModel):
    """A Mesa model whose individuals are kept in arrays. A subclass makes the generations."""

    _agent_class: ClassVar[type[TriggerAgent]] = TriggerAgent
    _all_views: AllAgents | None = None
    _enrolling = False

    # A subclass gives these, and `generation`, `counts` and `_make_generations`.
    _level_array: np.ndarray
    _seating: Any  # Has each individual's `group`, `cooperates` and `scores`.
    _present_row: np.ndarray  # The shares, the mean payoff and the cooperation.

    def _assign_levels(self, individuals: int | slice, levels: Any) -> None:
        raise NotImplementedError

    def _read_only_array(self, name: str) -> np.ndarray:
        raise NotImplementedError

    @takes_model_arguments()
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        given = read_arguments(self, args, kwargs)
        size = checked_size(given["params"], given["population_size"], "individuals")
        super().__init__(given["params"], size, seed_from_rng(given["rng"]))
        if given.get("scenario") is not None:
            self.scenario = given["scenario"]
        shares = share_columns(self._params.group_size)
        self.datacollector = mesa.DataCollector(
            model_reporters={
                "generation": "generation",
                **{name: partial(recorded, column) for column, name in enumerate(shares)},
                "mean_payoff": "mean_payoff",
                "cooperation": "cooperation",
                **(given["model_reporters"] or {}),
            },
            agent_reporters={
                # Mesa would wrap a name in a closure, which cannot be pickled.
                name: attrgetter(reporter) if isinstance(reporter, str) else reporter
                for name, reporter in (given["agent_reporters"] or {}).items()
            },
        )

    @property
    def mean_payoff(self) -> float:
        """The mean score."""
        return recorded(-2, self)

    @property
    def cooperation(self) -> float:
        """The share of individuals who cooperate, averaged over the rounds as scores are."""
        return recorded(-1, self)

    @property
    def triggers(self) -> np.ndarray:
        """Each individual's level, as a read-only array in the order of the agents' ids.

        Assign N levels to change the whole population. Its groups then play again.
        """
        return self._read_only_array("triggers")

    @triggers.setter
    def triggers(self, levels: Any) -> None:
        size, top = self.population_size, self._params.group_size
        demand = f"triggers must be {size:,} levels"
        self._assign_levels(slice(None), checked_integers(levels, demand, top, size))

    @property
    def scores(self) -> np.ndarray:
        """Each individual's score, as a read-only array in the same order."""
        return self._read_only_array("scores")

    @property
    def agents(self) -> AllAgents:
        """All N agents, which are made on first use."""
        if self._all_views is None:
            self._enrol()
            self._all_views = AllAgents.of(self, super().agents)
        return self._all_views

    @property
    def agent_types(self) -> list[type]:
        """The one type of agent."""
        return [self._agent_class]

    @property
    def agents_by_type(self) -> dict[type, Any]:
        """All N agents under their one type."""
        return {self._agent_class: self.agents}

    def _enrol(self) -> None:
        size, way_out = self.population_size, "use the arrays model.triggers and model.scores"
        require_memory(_BYTES_PER_AGENT * size, f"{size:,} Mesa agents", way_out)
        self._enrolling = True
        try:
            for _ in range(size - len(super().agents)):
                self._agent_class(self)
        finally:
            self._enrolling = False
        # Mesa 3.3 counts ids in a class-level table, which would keep the model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Refuse any agent but the model's own."""
        if not self._enrolling:
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
            refuse_resizing()
        super().register_agent(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Refuse: the population size is fixed."""
        refuse_resizing()

    def remove_all_agents(self) -> None:
        """Refuse: the population size is fixed."""
        refuse_resizing()

    def __copy__(self) -> Self:
        # A shallow copy would share the individuals, and its `step` would move the original.
        return copy.deepcopy(self)


def recorded(column: int, model: BaseModel | None = None) -> float:
    """Return one value of a model's present row. Mesa 3.4 first tries it without a model."""
    return np.nan if model is None else model._present_row.item(column)
