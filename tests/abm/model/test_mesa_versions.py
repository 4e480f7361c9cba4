"""Each private name of Mesa that `abm.model.mesa_versions` relies on."""

import operator

import mesa
import pytest
from mesa.agent import AgentSet

HAS_EVENTS = hasattr(mesa.Model, "run_for")
OF_EVENTS = [
    "_do_step",
    "_advance_time",
    "_event_list",
    "_default_schedule._current_event",
    "_default_schedule._schedule_next",
]


def require(owner, name):
    try:
        operator.attrgetter(name)(owner)
    except AttributeError:
        pytest.fail(f"Mesa {mesa.__version__} has dropped {name}; adapt mesa_versions.py")


@pytest.mark.parametrize("name", ["_wrapped_step", "_rng", *(OF_EVENTS if HAS_EVENTS else [])])
def test_a_model(name):
    require(mesa.Model(rng=1), name)


@pytest.mark.parametrize("name", ["_update", "_agents", "_from_iterable"])
def test_a_set_of_agents(name):
    require(AgentSet([], random=mesa.Model(rng=1).random), name)


def test_a_data_collector():
    require(mesa.DataCollector(), "_agent_records")
