"""Mesa agents as views of a model's arrays."""

from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import mesa
from mesa.agent import AgentSet

from abm.model.rule_tools.inheritance import widened
from abm.parameters.initial import trigger_level


def refuse_resizing(*_arguments: Any) -> NoReturn:
    """Explain that a population's size is fixed."""
    raise TypeError(
        "agents cannot be added to or removed from this model, whose population size is fixed; "
        "assign an agent's trigger, or make a new model with another population_size"
    )


def _read_only(why: str) -> Callable[[Callable[[Any], Any]], property]:
    """Make a property that says why it cannot be assigned."""

    def decorate(read: Callable[[Any], Any]) -> property:
        def refuse(_agent: Any, _value: Any) -> None:
            raise AttributeError(f"an agent's {read.__name__} cannot be assigned, since {why}")

        return property(read, refuse)

    return decorate


_from_the_games = _read_only(
    "it comes from the games; assign its trigger, or override a rule of ExtensibleModel"
)
_from_descent = _read_only("it is a record of descent; add an inherited attribute of your own")


class TriggerAgent(mesa.Agent):
    """One place in the population. An offspring takes over the agent of the one it replaces."""

    model: Any

    def __init__(self, model: mesa.Model, *_args: Any, **_kwargs: Any) -> None:
        super().__init__(model)
        self._index: int = self.unique_id - 1

    @property
    def trigger(self) -> int:
        """How many others must cooperate for this agent to. Assign it to change the population."""
        return int(self.model._level_array[self._index])

    @trigger.setter
    def trigger(self, level: int) -> None:
        level = trigger_level("trigger", level, self.model.params.group_size)
        self.model._assign_levels(self._index, level)

    @_from_the_games
    def group(self) -> int:
        """The number of the agent's own group in this generation: the first that lists it."""
        return int(self.model._seating.group[self._index])

    @_from_the_games
    def cooperates(self) -> bool:
        """Whether the agent still cooperates once its group has settled."""
        return bool(self.model._seating.cooperates[self._index])

    @_from_the_games
    def score(self) -> float:
        """The agent's score in this generation."""
        return float(self.model._seating.scores[self._index])

    def __repr__(self) -> str:
        return f"{type(self).__name__}(unique_id={self.unique_id}, trigger={self.trigger})"


class ExtensibleAgent(TriggerAgent):
    """A place in an `ExtensibleModel`. It also has its lineage and the inherited attributes."""

    @_read_only("it is the agent's place in the model's arrays")
    def index(self) -> int:
        """The agent's place in the model's arrays, which is `unique_id - 1`."""
        return self._index

    @_from_descent
    def born(self) -> int:
        """The generation in which the individual took this place."""
        return int(self.model.born[self._index])

    @_from_descent
    def parent(self) -> int:
        """The index that its parent had, or -1 for an individual of generation 0."""
        return int(self.model.parent[self._index])

    @_from_descent
    def founder(self) -> int:
        """The index of its ancestor in generation 0."""
        return int(self.model.founder[self._index])

    def _inherits(self, name: str) -> bool:
        return name in getattr(vars(self).get("model"), "inherited", ())

    def __getattr__(self, name: str) -> Any:
        if not self._inherits(name):
            return object.__getattribute__(self, name)
        values = getattr(self.model, name)
        return values.item(self._index) if values.ndim == 1 else values[self._index]

    def __setattr__(self, name: str, value: Any) -> None:
        if self._inherits(name):
            values = vars(self.model)[name] = widened(getattr(self.model, name), value)
            values[self._index] = value
        else:
            super().__setattr__(name, value)


class AllAgents(AgentSet):
    """The set of all of a model's agents. It can be reordered but not resized."""

    # Mesa builds selections with the original's class; they are ordinary sets.
    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        return AgentSet(*args, **kwargs) if args else super().__new__(cls)

    @classmethod
    def of(cls, model: mesa.Model, agents: Iterable[mesa.Agent]) -> "AllAgents":
        """Collect a model's agents."""
        everyone: AllAgents = cls.__new__(cls)
        everyone.random = model.random
        return everyone._update(agents)

    add: Callable[..., None] = refuse_resizing
    discard: Callable[..., None] = refuse_resizing
    remove: Callable[..., None] = refuse_resizing

    def _update(self, agents: Iterable[mesa.Agent]) -> Any:
        agents = list(agents)
        if hasattr(self, "_agents") and len(agents) != len(self):  # Empty while being made.
            refuse_resizing()
        self._kept = (
            agents  # Mesa's references are weak, and this set may outlive its model's name.
        )
        return super()._update(agents)

    def _from_iterable(self, agents: Iterable[mesa.Agent]) -> AgentSet:
        return AgentSet(agents, self.random)

    def copy(self) -> AgentSet:
        """Return an ordinary set of the same agents, which can be resized."""
        return self._from_iterable(self)

    __copy__ = copy

    def __getitem__(self, item: Any) -> Any:
        # Mesa 3.5 deprecates this for ordinary sets, but not for a model's own.
        return list(self)[item]
