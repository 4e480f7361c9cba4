"""Both models with errors, chosen strategies and preferred sizes, and users' own names."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

from abm import ExtensibleModel, Parameters, TriggerModel, play, simulate
from examples.assortment import Assortative
from tests.drawn import any_parameters

NAMED = Parameters(group_size=3, strategies=["WSLS", 3, 1], error_rate=0.05)
SIZED = Parameters(preferred_sizes=[2, 4], initial={"s1of2": 9, "s3of4": 3}, mutation_rate=0.2)


@settings(max_examples=15)
@given(any_parameters())
def test_agents_have_the_scores_that_the_engine_summed(params):
    model = TriggerModel(params, 121, rng=3)
    model.advance(4)
    assert model.scores.mean() == pytest.approx(model.mean_payoff)


def test_agents_have_labels_and_only_triggers_have_levels(make):
    model = make(NAMED, 6, rng=1)
    model.strategy_indices = ["WSLS", "s3", "s1", "s1", "s1", "s3"]
    first, second = model.agents[0], model.agents[1]
    assert (first.strategy, second.trigger, first.cooperates) == ("WSLS", 3, None)
    with pytest.raises(ValueError, match="WSLS has no trigger level"):
        _ = model.triggers
    first.strategy, second.trigger = "s3", 1
    assert model.triggers.tolist() == [3, 1, 1, 1, 1, 3]
    assert model.counts.tolist() == [0, 2, 4]
    mates = [agent for agent in model.agents if agent.group == first.group]
    assert [a.score for a in mates] == pytest.approx(
        play(NAMED, [a.strategy for a in mates]).scores
    )
    with pytest.raises(ValueError, match="add it to strategies"):
        first.strategy = "Grim"


def test_a_pool_that_cannot_fill_a_group_scores_p_until_it_can(make):
    model = make(SIZED, 12, rng=1)
    lone = model.agents.select(lambda agent: agent.strategy == "s3of4")
    assert lone.get(["group", "score", "cooperates"]) == [[-1, 0.33, False]] * 3
    next(agent for agent in model.agents if agent not in lone).strategy = "s0of4"
    assert lone.get("score") == [1, 1, 1]
    assert model.cooperation == 1
    twin = pickle.loads(pickle.dumps(model))
    model.advance(30), twin.advance(30)
    assert twin.strategy_indices.tolist() == model.strategy_indices.tolist()
    with pytest.raises(ValueError, match="does not say the size"):
        model.agents[0].trigger = 1


def test_the_error_rate_can_change_but_not_the_strategies(make):
    class Subclass(make):
        def __init__(self, error_rate):
            super().__init__(60, 3, initial=2, mutation_rate=0, error_rate=error_rate, rng=1)
            self.error_rate = error_rate

    for model in (make(60, 3, initial=2, mutation_rate=0, rng=1), Subclass(0.1)):
        model.error_rate = 0.5
        model.step()
        assert model.cooperation == pytest.approx(0.5)
    with pytest.raises(AttributeError, match="strategies cannot be changed"):
        make(60).strategies = [0, 6]


def test_a_misspelt_parameter_draws_a_warning(make):
    model = make(60, rng=1)
    with pytest.warns(UserWarning, match="did you mean mutation_rate"):
        model.mutaton_rate = 0.1
    model.notes = "a name of one's own"


def test_a_misspelt_attribute_of_an_agent_draws_a_warning(make):
    agent = make(60, rng=1).agents[0]
    with pytest.warns(UserWarning, match="agent.triger .* did you mean trigger"):
        agent.triger = 2
    agent.wealth = 5
    assert (agent.triger, agent.wealth) == (2, 5)


def test_so_does_a_misspelt_inherited_attribute():
    agent = ExtensibleModel(60, rng=1, inherited={"patience": 0.5}).agents[0]
    with pytest.warns(UserWarning, match="did you mean patience"):
        agent.patiense = 1
    agent.patience = 1
    assert agent.patience == 1


def test_a_start_that_rounds_to_nobody_draws_a_warning(make):
    for start in (make, simulate):
        with pytest.warns(UserWarning, match="nobody starts with s2"):
            start(Parameters(initial={6: 0.999, 2: 0.001}), 120)


class Stepwise(ExtensibleModel):
    def mutate(self, levels):
        return np.maximum(levels - 1, 0)


@pytest.mark.parametrize("parents", [(Stepwise, Assortative), (Assortative, Stepwise)])
def test_rules_combine_in_either_order(parents):
    both = type("Both", parents, {})
    model = both(assortment=1, population_size=60, initial={1: 1, 6: 1}, replacement=1, rng=1)
    assert model.cooperation == 0.5
    model.step()
    assert set(model.triggers) == {0, 5}


def test_a_fraction_written_into_inherited_whole_numbers_stays():
    class Halving(ExtensibleModel):
        def mutate(self, levels):
            self.offspring["share"][:] = 0.5
            return levels

    model = Halving(12, replacement=1, inherited=("rate", "share", "tag"), rng=1)
    for each in (copy.deepcopy(model), model):
        each.rate[:] = 0.25
        each.tag[:] = np.arange(12) % 2
        each.step()
        assert (set(each.rate), set(each.share)) == ({0.25}, {0.5})
        assert np.bincount(each.tag).sum() == 12  # Whole numbers still serve as indices.


def test_each_individual_has_its_own_inherited_object():
    model = ExtensibleModel(12, replacement=0.5, inherited={"memo": {}}, rng=1)
    model.agents[0].memo["seen"] = 1
    assert [len(memo) for memo in model.memo] == [1] + [0] * 11
    model.advance(5)
    assert len({id(memo) for memo in model.memo}) == 12
