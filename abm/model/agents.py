"""Mesa agents as views of a model's arrays."""

from collections.abc import Callable
from typing import Any

import mesa
import numpy as np

from abm.model.changes import warn_of_near_miss
from abm.model.rule_tools.inheritance import store, widened
from abm.model.rule_tools.returns import checked_integers, read_only
from abm.parameters import Parameters
from abm.parameters.labels import position_of
from abm.parameters.network.network import layout_of, list_at
from abm.parameters.parameters import game_of

_NO_LEVEL = -1


def levels_at(params: Parameters, indices: np.ndarray) -> np.ndarray:
    """Return the trigger levels of the strategies at some positions in the labels."""
    if game_of(params).by_level:
        return indices
    by_index = [_NO_LEVEL if level is None else level for level in game_of(params).levels]
    levels = np.array(by_index)[indices]
    if (levels == _NO_LEVEL).any():
        raise ValueError(
            f"{params.labels[indices[levels.argmin()]]} has no trigger level; use an agent's "
            "strategy, or model.strategy_indices"
        )
    return read_only(levels)


def indices_of_levels(params: Parameters, levels: Any, size: int) -> np.ndarray:
    """Check a level for each individual, and return the positions in the labels."""
    levels = checked_integers(levels, f"triggers must be {size:,} levels", params.group_size, size)
    return levels if game_of(params).by_level else _positions(params, "triggers", levels)


def checked_indices(params: Parameters, indices: Any, size: int) -> np.ndarray:
    """Check a position or a label for each individual, and return the positions."""
    if np.ndim(indices) == 1 and all(isinstance(each, str) for each in indices):
        indices = _positions(params, "strategy_indices", indices)
    demand = f"strategy_indices must be {size:,} labels, or positions in params.labels"
    return checked_integers(indices, demand, len(params.labels) - 1, size)


def _positions(params: Parameters, name: str, strategies: Any) -> np.ndarray:
    distinct, which = np.unique(strategies, return_inverse=True)
    return np.array([position_of(params, name, each) for each in distinct.tolist()])[which]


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
_from_the_graph = _read_only("the network is fixed; make a new model")


class TriggerAgent(mesa.Agent):
    """One place in the population. An offspring takes over the agent of the one it replaces."""

    model: Any

    def __init__(self, model: mesa.Model, *_args: Any, **_kwargs: Any) -> None:
        super().__init__(model)
        self._index: int = self.unique_id - 1

    def __setattr__(self, name: str, value: Any) -> None:
        is_ready = "_index" in self.__dict__
        if is_ready and name not in self.__dict__ and not hasattr(type(self), name):
            known = ("trigger", "strategy", *getattr(self.model, "inherited", ()))
            warn_of_near_miss("agent", name, known)
        super().__setattr__(name, value)

    @property
    def _label(self) -> str:
        return self.model.params.labels[self.model._indices[self._index]]

    @property
    def strategy(self) -> Any:
        """The label of this agent's strategy. Assign another to change the population.

        Among the default strategies, a value that is no label is kept as an attribute of your own.
        """
        return self.__dict__.get("strategy", self._label)

    @strategy.setter
    def strategy(self, value: Any) -> None:
        params = self.model.params
        is_label = isinstance(value, str) and value in params.labels
        if "strategy" in self.__dict__ or (game_of(params).by_level and not is_label):
            self.__dict__["strategy"] = value
        else:
            self.model._assign_strategies(self._index, position_of(params, "strategy", value))

    @property
    def trigger(self) -> int:
        """How many others must cooperate for this agent to. Assign it to change the population."""
        index = self.model._indices[self._index : self._index + 1]
        return int(levels_at(self.model.params, index)[0])

    @trigger.setter
    def trigger(self, level: int) -> None:
        self.model._assign_strategies(self._index, position_of(self.model.params, "trigger", level))

    @_from_the_games
    def group(self) -> int:
        """The number of the first group that lists the agent in this generation, or -1."""
        return int(self.model._seating.group[self._index])

    @_from_the_games
    def cooperates(self) -> bool | None:
        """Whether it still cooperates once its group has settled; None if games do not settle."""
        cooperates = self.model._seating.cooperates
        return None if cooperates is None else bool(cooperates[self._index])

    @_from_the_games
    def score(self) -> float:
        """The agent's score in this generation."""
        return float(self.model._seating.scores[self._index])

    def __repr__(self) -> str:
        plain = game_of(self.model.params).by_level
        kind = f"trigger={self.trigger}" if plain else f"strategy={self._label!r}"
        return f"{type(self).__name__}(unique_id={self.unique_id}, {kind})"


class NodeAgent(TriggerAgent):
    """A node of a `Network`. It plays in several groups."""

    @_from_the_graph
    def node(self) -> Any:
        """The agent's node, as the graph labels it."""
        return layout_of(self.model._given_network).nodes[self._index]

    @_from_the_graph
    def neighbours(self) -> list[mesa.Agent]:
        """The agents on the neighbouring nodes."""
        positions = list_at(layout_of(self.model._given_network).neighbours, self._index)
        return [self.model._agents_by_index[position] for position in positions]

    @_from_the_graph
    def group(self) -> int:
        """The number of the first group that lists the agent."""
        return int(list_at(layout_of(self.model._given_network).groups, self._index)[0])

    @_from_the_games
    def cooperates(self) -> bool | None:
        """Whether it still cooperates in all its groups once they settle; None if they do not."""
        return self.model._population.cooperates(self._index)

    @_from_the_games
    def score(self) -> float:
        """The agent's score in this generation: the mean or the sum over its groups."""
        return float(self.model._population.scores(self._index))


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

    @TriggerAgent.strategy.getter  # type: ignore[attr-defined]
    def strategy(self) -> Any:
        """The label of this agent's strategy, unless the model has an inherited `strategy`."""
        return self.__getattr__("strategy") if self._inherits("strategy") else super().strategy

    def _inherits(self, name: str) -> bool:
        return name in getattr(self.__dict__.get("model"), "inherited", ())

    def __getattr__(self, name: str) -> Any:
        if not self._inherits(name):
            return object.__getattribute__(self, name)
        values = getattr(self.model, name)
        return values.item(self._index) if values.ndim == 1 else values[self._index]

    def __setattr__(self, name: str, value: Any) -> None:
        if self._inherits(name):
            values = widened(getattr(self.model, name), value)
            values[self._index] = value
            store(vars(self.model), name, values)
        else:
            super().__setattr__(name, value)
