"""All that depends on the version of Mesa, or on its private names.

tests/abm/model/test_mesa_versions.py has a test for each name, which says so if Mesa drops it.
"""

import functools
import math
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any, NoReturn, TypeVar

import mesa
from mesa.agent import AgentSet

ModelClass = TypeVar("ModelClass", bound=type)


def _wrapped_step(model: Any, *args: Any, **kwargs: Any) -> None:
    """Move the clock and take a step. This is what Mesa makes `model.step` call."""
    model._finish_construction()
    if model._time_runs:  # Called by a scheduled event: a step is counted, but no time passes.
        model._do_step()
    else:
        mesa.Model._wrapped_step(model, *args, **kwargs)


def _advance_time(model: Any, until: float) -> None:
    """Run Mesa 3.5's scheduled events. Earlier versions never call this."""
    if model._time_runs:
        raise RuntimeError(
            "run_for and run_until cannot be called from a step or a scheduled event, as the "
            "clock is already running; call advance(generations) there"
        )
    model._finish_construction()
    # Each step schedules the next as it ends. After an error or Ctrl-C, or in a copy made during a
    # step, there is no next one, and Mesa would let time pass without generations.
    steps = model._default_schedule
    if steps.is_active and steps._current_event not in model._event_list:
        steps._schedule_next(math.floor(model.time) + 1.0)
    model._time_runs = True
    try:
        mesa.Model._advance_time(model, until)
    finally:
        model._time_runs = False


def following_the_clock(cls: ModelClass) -> ModelClass:
    """Let a model class override the two private methods by which Mesa moves its clock."""
    for method in (_wrapped_step, _advance_time):
        setattr(cls, method.__name__, method)
    return cls


def step_without_the_clock(model: Any) -> None:
    """Take a step though a discrete-event simulator has switched the regular steps off."""
    model._do_step()


def reset_repeats_the_seed(model: Any) -> bool:
    """Tell whether this Mesa's `reset_rng()` takes the latest seed again. Mesa 3.3 draws one."""
    stand_in = SimpleNamespace(_rng=model._rng)
    mesa.Model.reset_rng(stand_in)
    return bool(stand_in._rng == model._rng)


def note_new_generator(model: Any) -> None:
    """Update Mesa's record of how `model.rng` began."""
    model._rng = model.rng.bit_generator.state


def forget_agent_ids(model: mesa.Model) -> None:
    """Take a model out of Mesa 3.3's class-level table of ids, which would keep it alive."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def has_rows(collector: mesa.DataCollector) -> bool:
    """Tell whether anything has been collected."""
    return any(collector.model_vars.values()) or bool(collector._agent_records)


def keep_latest_row(collector: mesa.DataCollector) -> None:
    """Free what has been collected, but for the model's latest values."""
    for values in collector.model_vars.values():
        del values[:-1]
    collector._agent_records.clear()


def refuse_resizing(*_arguments: Any) -> NoReturn:
    """Explain that a population's size is fixed."""
    raise TypeError(
        "agents cannot be added to or removed from this model, whose population size is fixed; "
        "assign an agent's trigger, or make a new model with another population_size"
    )


def reporter(function: Callable[[Any, Any], Any], first: Any) -> Callable[..., Any]:
    """Return a model reporter that calls `function(first, model)`, and that can be pickled."""
    return functools.partial(_report, function, first)


def _report(function: Callable[[Any, Any], Any], first: Any, model: Any = None) -> Any:
    # Mesa 3.4 first tries a reporter without a model.
    return None if model is None else function(first, model)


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
        # Mesa's references are weak, and this set may outlive the last name of its model.
        self._kept = agents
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
