"""Overriding `ExtensibleModel`'s rules: their checks, lineage and inheritance."""

import inspect
import itertools

import mesa
import numpy as np
import pytest
from hypothesis import given

from abm import ExtensibleModel
from examples import assortment
from tests import twins
from tests.abm.model.helpers import batch_rows, collected, future, pickled
from tests.commands import ROOT
from tests.drawn import any_parameters

RULES = ("choose_deaths", "choose_parents", "mutate", "form_groups", "score_groups")


def variant(**methods):
    return type("Mine", (ExtensibleModel,), {"__module__": __name__, **methods})


def test_step_and_advance_call_each_rule_once_a_generation_in_order():
    calls = []

    def noting(name):
        return lambda *arguments: calls.append(name) or getattr(ExtensibleModel, name)(*arguments)

    model = variant(**{name: noting(name) for name in RULES})(61, rng=1)
    model.step()
    assert model.agents.get("score") == model.scores.tolist()
    assert future(model, 2) == future(ExtensibleModel(61, rng=1), 3)
    assert calls == [*RULES[3:], *RULES * 3]


def test_each_rule_can_be_replaced():
    model = variant(
        choose_deaths=lambda self: [0, 5],
        choose_parents=lambda self, dead: [5, 1],
        mutate=lambda self, levels: np.maximum(levels - 1, 0),
        form_groups=lambda self: [[0, 1], [2, 3, 4], [5, 0]],
    )(6, 3)
    model.triggers = [0, 2, 1, 1, 3, 3]
    model.step()
    assert model.triggers.tolist() == [2, 2, 1, 1, 3, 1]
    assert model.scores.tolist() == [0.33, 0.33, 0.5, 0.5, 1.6, 0.33]
    assert model.agents.get("group") == [0, 0, 1, 1, 1, 2]
    assert model.cooperation == 2 / 6

    paid = variant(score_groups=lambda self, groups: np.arange(12) == 7)(12, replacement=1)
    paid.step()
    assert (paid.parent.tolist(), paid.mean_payoff) == ([7] * 12, 1 / 12)


@pytest.mark.parametrize(
    ("rule", "returned", "message"),
    [
        *((rule, None, "got None") for rule in RULES),
        ("form_groups", np.arange(6), r"shape \(6,\)"),
        ("form_groups", [np.zeros((1, 2), int), np.zeros((2, 3), int)], "unequal length"),
        ("form_groups", [[]], "got none"),
        ("form_groups", np.arange(6.0).reshape(2, 3), "astype"),
        ("form_groups", [[0, 1, 2], [3, 4, 6]], r"\[3, 4, 6\] in group 1"),
        ("form_groups", [[0, 1, -2], [3, 4, 5]], "in group 0"),
        ("form_groups", [[0, -1, 2], [3, 4, 5], [1, 2]], "in group 0"),
        ("form_groups", [[0, 1, 2], [3, 4, 3], [5, 3]], "distinct within a group.*in group 1"),
        ("form_groups", [[0, 1, 2, 3], [4, 5]], "set group_size=4"),
        ("form_groups", [[0, 1, 2], [3, 4, 5], [-1]], "a group of 0"),
        ("rate_cooperation", [0, 1, 2, 0, 0, 0], "from 0 to 1, got 2"),
        ("form_groups", [[0, 1, 2], [3, 4]], "out of every group, such as individual 5"),
        ("score_groups", np.ones((2, 3)), r"shape \(2, 3\)"),
        ("score_groups", [1] * 5, "got 5 values"),
        ("score_groups", [1, 1, np.inf, 1, 1, 1], "inf for individual 2"),
        ("score_groups", ["high"] * 6, "finite scores"),
        ("score_groups", [-1] * 6, "weight 1 - s . s·score negative"),
        ("choose_deaths", [1, 1], "1 more than once"),
        ("choose_deaths", [-1], "got -1"),
        ("choose_deaths", np.arange(6) < 2, "flatnonzero"),
        ("choose_deaths", 2, r"shape \(\)"),
        ("choose_deaths", {1, 2}, "got {1, 2}"),
        ("choose_parents", [1, 2], "each of the 3 dead.*got 2 values"),
        ("choose_parents", [1, 2, 6], "from 0 to 5, got 6"),
        ("mutate", [1, 2, 4], "from 0 to 3, got 4"),
        ("mutate", [1, 2, 1.5], "astype"),
    ],
)
def test_a_wrong_return_names_the_method(rule, returned, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        variant(**{rule: lambda *_: returned})(6, 3, replacement=0.5, rng=1).step()
    assert f"{rule}()" in str(caught.value)


@pytest.mark.parametrize("rule", RULES)
def test_a_model_goes_on_once_its_rule_is_mended(rule):
    model = ExtensibleModel(12, replacement=1, rng=1, inherited={"tag": range(12)})
    setattr(model, rule, lambda *_: None)
    with pytest.raises(TypeError, match=rule):
        model.advance(5)
    assert model.generation == (rule in RULES[3:]) == model.born.max()
    delattr(model, rule)
    model.step()
    assert model.born.tolist() == [model.generation] * 12
    assert model.tag.tolist() == model.founder.tolist()


def test_those_in_no_group_can_be_given_a_score():
    class Loners(ExtensibleModel):
        def form_groups(self):
            return np.array([[0, 1, 2]])

        def score_groups(self, groups):
            return np.nan_to_num(super().score_groups(groups), nan=0.25)

    model = Loners(4, 3, initial="s0")
    assert model.agents.get(["score", "group", "cooperates"])[2:] == [[1, 0, 1], [0.25, -1, 0]]
    assert model.cooperation == 0.75


def test_what_a_rule_cannot_do_is_refused():
    with pytest.raises(RuntimeError, match="cannot be read in form_groups"):
        variant(form_groups=lambda self: np.argsort(self.scores).reshape(-1, 6))(12)
    with pytest.raises(ValueError, match="gave a group of 2, but payoffs are for groups of 3"):
        variant(form_groups=lambda self: [[0, 1], [2, 3]])(4, 3, payoffs=[[0, 1, 2], [1, 2, 3]])
    model = ExtensibleModel(12)
    with pytest.raises(ValueError, match="for each of 2 places"):
        model.compete([0, 1], [[2, 3]])
    with pytest.raises(ValueError, match=r"play\(\) takes"):
        model.play([[0, 12]])


def test_own_games_under_expected_scores_warn_until_they_count():
    own = dict(score_groups=lambda self, groups: -1e4 * (np.arange(12) != 7))
    settings = dict(selection="exponential", replacement=1, rng=1)
    with pytest.warns(UserWarning, match=r"score_groups\(\) does not affect who breeds"):
        variant(**own)(12, **settings)
    model = assortment.Assortative(population_size=12)
    model.selection = "fermi"
    with pytest.warns(UserWarning, match=r"form_groups\(\) does not affect"):
        model.step()
    model = variant(**own, expected_scores=property(lambda self: self.scores))(12, **settings)
    model.step()
    assert model.parent.tolist() == [7] * 12
    assert model.compete([0, 1], [[2, 7], [3, -1]]).tolist() == [7, 3]


@given(any_parameters())
def test_expected_scores_and_games_are_the_twins(params):
    model = ExtensibleModel(params, 50, rng=1)
    expected = twins.finite_fitness(params, model.counts.tolist())[model.strategy_indices]
    assert model.expected_scores == pytest.approx(expected)
    groups = model.form_groups()
    for members, scores in zip(groups, model.play(groups), strict=True):
        seated = model.strategy_indices[members[members >= 0]].tolist()
        expected = twins.scores(params, seated) if len(seated) > 1 else [params.punishment]
        assert scores[: len(seated)] == pytest.approx(expected)


@given(any_parameters())
def test_lineage_and_inherited_values_follow_the_parents(params):
    model = ExtensibleModel(params, 50, mutation_rate=0, rng=1, inherited={"tag": range(50)})
    first = model.strategy_indices
    assert (model.born.max(), model.parent.max(), [*model.founder]) == (0, -1, [*range(50)])
    for generation in range(1, 5):
        born, parent, founder = model.born, model.parent, model.founder
        model.step()
        new = model.born == generation
        assert abs(new.sum() - 50 * params.replacement) < 1
        assert (model.founder == np.where(new, founder[model.parent], founder)).all()
        assert (model.born[~new] == born[~new]).all()
        assert (model.parent[~new] == parent[~new]).all()
    assert (model.strategy_indices == first[model.founder]).all()
    columns = [range(50), model.born, model.parent, model.founder, model.founder]
    assert model.agents.get(["index", "born", "parent", "founder", "tag"]) == [
        list(row) for row in zip(*columns, strict=True)
    ]


class Tagged(ExtensibleModel):
    inherited = ("depth", "name", "point")

    def __init__(self, **kwargs):
        super().__init__(agent_reporters={"depth": "depth"}, **kwargs)
        self.point = np.arange(2 * self.population_size).reshape(-1, 2)
        for agent in self.agents:
            agent.name = "x" * agent.unique_id

    def mutate(self, levels):
        self.offspring["depth"] = self.offspring["depth"] + 0.5
        return super().mutate(levels)


def test_inherited_values_of_any_type_can_mutate_and_be_pickled():
    model = Tagged(population_size=12, replacement=1, rng=1)
    model.advance(2)
    model = pickled(model)
    model.step()
    for agent in model.agents:
        assert (agent.depth, agent.name) == (1.5, "x" * (agent.founder + 1))
        assert agent.point.tolist() == [2 * agent.founder, 2 * agent.founder + 1]
    assert set(model.datacollector.get_agent_vars_dataframe()["depth"]) == {0, 1, 1.5}
    assert not hasattr(model.agents[0], "other")


@pytest.mark.parametrize(
    ("first", "value"),
    list(itertools.product([0, True, np.uint8(1), "a"], [0.1, -300, "abc", None])),
)
def test_an_assigned_value_reads_back(first, value):
    model = ExtensibleModel(12, inherited={"tag": first})
    model.agents[3].tag = value
    assert model.agents.get("tag")[2:5] == [first, value, first]


def test_wrong_inherited_attributes_are_refused():
    for name in ("trigger", "born", "scores", "rng", "mutation_rate", "steps", "play", "pos"):
        with pytest.raises(ValueError, match=f"'{name}' cannot be inherited"):
            ExtensibleModel(12, inherited=[name])
    with pytest.raises(ValueError, match="names of attributes"):
        ExtensibleModel(12, inherited=["a tag"])
    model = ExtensibleModel(12, inherited="tag")
    with pytest.raises(ValueError, match="tag must be one value or 12 values, got 2"):
        model.tag = [1, 2]
    for thing in (model, model.agents[0]):
        with pytest.raises(AttributeError, match="record of descent"):
            thing.founder = 1


def test_generation_zero_waits_for_the_outermost_init():
    class Inner(assortment.Assortative):
        def __init__(self):
            super().__init__(population_size=12, group_size=3, rng=1)
            self.assortment, self.punishment, self.triggers = 1, 0.5, [0, 3] * 6

    class OwnCollector(Inner):
        def __init__(self):
            super().__init__()
            self.datacollector = mesa.DataCollector({"mean_payoff": "mean_payoff"})
            self.datacollector.collect(self)

    for cls in (Inner, OwnCollector):
        assert collected(cls())["mean_payoff"].tolist() == [0.75]
    assert collected(Inner())["punishment"].tolist() == [0.5]


def test_an_init_may_run_generations():
    class Settled(ExtensibleModel):
        def __init__(self):
            super().__init__(12, rng=1)
            self.advance(5)

    assert collected(Settled())["generation"].tolist() == [0, 5]


def test_batch_run():
    rows = batch_rows(assortment.Assortative, {"population_size": 60, "assortment": [0, 1]}, 3)
    assert len(rows) == 8
    for row in rows:
        model = assortment.Assortative(row["assortment"], population_size=60, rng=3)
        model.advance(row["Step"])
        assert row["mean_payoff"] == model.mean_payoff


@pytest.mark.parametrize(
    "code", [*(getattr(ExtensibleModel, rule) for rule in RULES), assortment.Assortative]
)
def test_the_manual_shows_the_source(code):
    text = (ROOT / "docs" / "how-to" / "own-rules.md").read_text(encoding="utf-8")
    assert inspect.getsource(code) in text
