"""Agents and sets of agents, on both models."""

import copy
import gc
import operator
import weakref

import mesa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.agent import AgentSet

from abm import ExtensibleModel, TriggerModel
from tests import twins
from tests.abm.model.helpers import collected, pickled
from tests.drawn import any_parameters


def assert_agents_show_the_games(model):
    agents, params = list(model.agents), model.params
    assert [agent.trigger for agent in agents] == model.triggers.tolist()
    assert [agent.score for agent in agents] == model.scores.tolist()
    assert np.bincount(model.triggers, minlength=len(model.counts)).tolist() == [*model.counts]
    assert model.scores.mean() == pytest.approx(model.mean_payoff)
    if params.continuation == 1:
        assert np.mean([agent.cooperates for agent in agents]) == pytest.approx(model.cooperation)
    by_number = model.agents.groupby("group", result_type="list").groups
    groups = (by_number[number] for number in range(len(by_number)))
    for size, pool in twins.pools(params, len(agents)).items():
        for _ in range(pool // size):
            members = next(groups)
            levels = tuple(agent.trigger for agent in members)
            assert len(members) == size
            assert [a.score for a in members] == pytest.approx(twins.scores(params, levels))
            assert [a.cooperates for a in members] == twins.stayers(levels)
        if pool % size:
            assert len(next(groups)) == pool % size
    assert next(groups, None) is None


@pytest.mark.parametrize(
    ("n", "size"),
    [(2, 41), (3, 100), (6, 61), (7, 70), (8, 99), (15, 200), (16, 250), (40, 410), (6, 30_001)],
)
def test_agents_show_the_games_that_were_played(make, n, size):
    size = size if make is TriggerModel else min(size, 500)
    model = make(size, n, initial=np.linspace(3, 1, n + 1), mutation_rate=0.1, rng=1)
    model.advance(3)
    assert_agents_show_the_games(model)


@pytest.mark.parametrize("cls", [TriggerModel, ExtensibleModel])
@given(params=any_parameters(triggers_only=True), size=st.integers(50, 60))
def test_agents_follow_assignments_under_any_parameters(cls, params, size):
    model = cls(params, size, rng=size)
    model.advance(2)
    assert_agents_show_the_games(model)
    groups = model.agents.get("group")
    for agent in list(model.agents)[::3]:
        agent.trigger = agent.unique_id % (params.group_size + 1)
    assert_agents_show_the_games(model)
    model.triggers = model.triggers[::-1]
    assert_agents_show_the_games(model)
    assert model.agents.get("group") == groups


@pytest.mark.parametrize("selection", ["realised", "linear", "exponential", "fermi"])
def test_assigning_a_trigger_changes_counts_scores_and_the_future(make, selection):
    model = make(12, 3, mutation_rate=0, initial="s2", selection=selection, rng=1)
    before = model.triggers
    assert model.scores.tolist() == [1] * 12
    list(model.agents)[4].trigger = 3
    assert model.counts.tolist() == [0, 0, 11, 1]
    assert model.cooperation == 0.75
    assert [a.score for a in model.agents if a.group == list(model.agents)[4].group] == [0.33] * 3
    model.agents.set("trigger", 1)
    model.advance(10)
    assert model.counts.tolist() == [0, 12, 0, 0]
    assert before.tolist() == [2] * 12


def test_what_cannot_be_assigned_says_why(make):
    model = make(12, 3, rng=1)
    agent = next(iter(model.agents))
    with pytest.raises(ValueError, match="trigger must be"):
        agent.trigger = 4
    for levels in ([4] * 12, [-1] * 12, [1] * 11):
        with pytest.raises(ValueError, match="triggers must be 12 levels from 0 to 3"):
            model.triggers = levels
    for array in (model.triggers, model.scores):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 2
    for name in ("score", "group", "cooperates"):
        with pytest.raises(AttributeError, match=f"{name} cannot be assigned, since it comes from"):
            model.agents.set(name, 1)


def test_scores_follow_an_assignment_to_a_guest(make):
    model = make(12, 6, initial="s2", group_mix={3: 5, 6: 7}, continuation=0.5, rng=1)
    for agent in model.agents:
        assert agent.score == pytest.approx(1)
        agent.trigger = 6
        assert model.scores.mean() == pytest.approx(model.mean_payoff)
        agent.trigger = 2


@pytest.mark.parametrize(
    "resize",
    [
        lambda model, agent: mesa.Agent(model),
        lambda model, agent: type(agent).create_agents(model, 2),
        lambda model, agent: model.register_agent(agent),
        lambda model, agent: model.deregister_agent(agent),
        lambda model, agent: agent.remove(),
        lambda model, agent: model.remove_all_agents(),
        lambda model, agent: model.agents.add(agent),
        lambda model, agent: model.agents.remove(agent),
        lambda model, agent: model.agents.discard(agent),
        lambda model, agent: model.agents.pop(),
        lambda model, agent: model.agents.clear(),
        lambda model, agent: model.agents.select(at_most=3, inplace=True),
        lambda model, agent: operator.isub(model.agents, [agent]),
        lambda model, agent: operator.iand(model.agents, [agent]),
        lambda model, agent: model.agents_by_type[type(agent)].remove(agent),
    ],
)
def test_resizing_is_refused(make, resize):
    model = make(20, rng=1)
    with pytest.raises(TypeError, match="cannot be added to or removed"):
        resize(model, next(iter(model.agents)))
    assert [agent.trigger for agent in model.agents] == model.triggers.tolist()


@pytest.mark.parametrize(
    "derive",
    [
        copy.copy,
        lambda agents: agents.copy(),
        lambda agents: agents.select(),
        lambda agents: agents.select(lambda agent: True),
        lambda agents: agents.shuffle(),
        lambda agents: agents.sort("trigger"),
        lambda agents: agents.groupby(lambda agent: 0).groups[0],
        lambda agents: agents | agents,
        lambda agents: agents & agents,
        lambda agents: agents - [],
    ],
)
def test_sets_made_from_all_agents_are_ordinary(make, derive):
    model = make(20, rng=1)
    derived = derive(model.agents)
    assert type(derived) is AgentSet
    assert derived.random is model.random
    derived.remove(model.agents[0])
    assert (len(derived), len(model.agents)) == (19, 20)


def test_reordering_the_agents_leaves_the_individuals_alone(make):
    model = make(70, rng=1)
    levels = model.triggers
    assert model.agents.shuffle(inplace=True).agg("trigger", sum) == 210
    assert model.agents.sort("trigger", inplace=True).get("trigger")[0] == 6
    assert all(agent.trigger == levels[agent.unique_id - 1] for agent in model.agents)
    assert model.agents_by_type[model.agent_types[0]] is model.agents


def test_the_agents_outlive_their_models_name_but_a_dropped_model_is_freed(make):
    model = make(20)
    agents, alive = pickled(model.agents), weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None
    assert len(agents.get("score")) == 20


def test_agents_go_into_mesas_spaces(make):
    model, grid = make(12, rng=1), mesa.space.SingleGrid(4, 3, torus=False)
    for place, agent in enumerate(model.agents):
        grid.place_agent(agent, divmod(place, 3))
    model.step()
    assert grid[1, 2].trigger == model.triggers[5]


def test_own_reporters(make):
    model = make(
        12,
        rng=1,
        agent_reporters={"score": "score", "double": lambda agent: 2 * agent.trigger},
        model_reporters={"best": lambda model: model.scores.max()},
    )
    model.step()
    model.advance(5)
    by_agent = model.datacollector.get_agent_vars_dataframe()
    assert by_agent.groupby("Step")["score"].max().tolist() == collected(model)["best"].tolist()
    assert by_agent["double"].iloc[-12:].tolist() == (2 * model.triggers).tolist()

    kind = model.agent_types[0]
    own = mesa.DataCollector(agenttype_reporters={kind: {"level": "trigger"}})
    own.collect(model)
    assert own.get_agenttype_vars_dataframe(kind)["level"].tolist() == model.triggers.tolist()
