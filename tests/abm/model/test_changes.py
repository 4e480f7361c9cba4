"""Making, changing, copying and reseeding both models."""

import copy
import warnings

import mesa
import numpy as np
import pytest

from abm import Parameters, TriggerModel
from abm.parameters.descriptions import PARAMETERS
from tests import twins
from tests.abm.engines.test_exact_law import case
from tests.abm.model.helpers import (
    batch_rows,
    collected,
    future,
    needs_events,
    one_generation_samples,
    pickled,
)
from tests.laws import ACCEPT, REJECT, chi_square

FIXED = "group_size population_size initial seed generation agents counts scores mean_payoff"
CHANGES = dict(
    temptation=1.25,
    punishment=0.125,
    replacement=0.5,
    mutation_rate=0.25,
    payoffs=((0, 1, 2, 3, 4, 5), (1, 2, 3, 4, 5, 9)),
    continuation=0.5,
    group_mix=((2, 1), (6, 2)),
    selection="fermi",
    intensity=0.25,
    error_rate=0.125,
    mutation_matrix="neighbours",
)


def test_ways_to_give_parameters(make):
    params = Parameters(group_size=4, temptation=1.3, selection="fermi")

    class ByClass(make):
        population_size, group_size, temptation = 50, 4, 1.3

    class Beforehand(make):
        def __init__(self):
            self.selection = "fermi"
            super().__init__(50, 4, 1.3, rng=1)
            self.population_size, self.group_size, self.initial = 50, 4, "uniform"

    models = [
        make(50, 4, 1.3, selection="fermi", rng=1),
        make(params, 50, rng=1),
        make(population_size=50, params=params, rng=1),
        make(params.replace(temptation=2), 50, temptation=1.3, rng=1),
        ByClass(selection="fermi", rng=1),
        Beforehand(),
    ]
    expected = future(copy.copy(models[0]))
    for model in models:
        assert (model.params, model.parameter_changes, future(model)) == (params, [], expected)
    assert make(params).population_size == 1000


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (dict(T=1.5), "write temptation="),
        (dict(N=50), "write population_size="),
        (dict(seed=1), "write rng="),
        (dict(engine="leap"), "explicit individuals, so use simulate"),
        (dict(params={"temptation": 1.5}), "params must be a Parameters"),
        (dict(mutation_rat=0.1), "did you mean 'mutation_rate'"),
    ],
)
def test_a_wrong_argument_says_what_to_write(make, given, message):
    with pytest.raises(TypeError, match=message):
        make(**given)


def test_a_subclass_keeps_a_method_that_is_named_like_a_parameter(make):
    class Own(make):
        def selection(self):
            return "own"

    assert Own(12).selection() == "own"


def test_ways_to_seed(make):
    assert make(rng=" 42 ").seed == make(rng=np.int64(42)).seed == 42
    assert len({make(rng=np.random.default_rng(1)).seed for _ in range(2)}) == 1
    drawn = make()
    assert future(make(rng=drawn.seed)) == future(drawn)
    with pytest.raises(ValueError, match="rng must be"):
        make(rng="abc")


@pytest.mark.parametrize("name", CHANGES)
def test_a_parameter_reads_back_takes_effect_next_and_is_recorded(make, name):
    params = Parameters(mutation_rate=0.1)  # So that five generations have mutants.
    model, old, new = make(params, 121, rng=1), getattr(params, name), CHANGES[name]
    model.advance(2)
    unchanged, scores = copy.deepcopy(model), model.scores.tolist()
    setattr(model, name, new)
    assert getattr(model, name) == getattr(model.params, name) == new
    assert model.scores.tolist() == scores
    assert future(pickled(model), 5) == future(model, 5) != future(unchanged, 5)
    assert model.parameter_changes == [(2, name, old, new)]
    assert model.datacollector.model_vars[name] == [old, old, new]


def test_every_parameter_is_tried():
    others = ("group_size", "initial", "strategies", "preferred_sizes", "game")
    assert {*CHANGES, *others} == PARAMETERS.keys()


@pytest.mark.parametrize(
    "name", [name for name in CHANGES if name not in ("group_mix", "selection")]
)
@pytest.mark.parametrize("selection", ["realised", "exponential"])
def test_a_change_at_the_start_gives_the_run_that_began_with_it(make, name, selection):
    model = make(121, selection=selection, rng=1)
    setattr(model, name, CHANGES[name])
    assert future(model) == future(make(121, selection=selection, rng=1, **{name: CHANGES[name]}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mixed sizes", "everything"])
def test_the_first_generation_after_a_change_has_the_new_law(make, name):
    params, counts = case(name)
    before = Parameters(
        group_size=params.group_size, initial=counts, selection="linear", replacement=0.9
    )
    model, levels, drawn = make(before, sum(counts), rng=1), np.repeat(range(4), counts), []
    for _ in range(600):
        model.params, model.triggers = params, levels
        model.advance(1, collect=False)
        drawn.append(tuple(model.counts.tolist()))
        model.params = before
        model.advance(1, collect=False)
    p_values = []
    for each in (params, before):
        law = {}
        for (_, _, after), chance in twins.one_generation(each, counts).items():
            law[after] = law.get(after, 0) + chance
        p_values.append(chi_square(drawn, law))
    assert p_values[0] > ACCEPT
    assert p_values[1] < REJECT


@pytest.mark.slow
def test_assigned_levels_breed_by_the_exact_law():
    for name in ("two leftovers", "everything"):
        params, counts = case(name)
        drawn = one_generation_samples(TriggerModel(params, sum(counts), rng=1), counts, 5000)
        assert chi_square(drawn, twins.one_generation(params, counts)) > ACCEPT


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("mutation_rate", 2, ValueError, "mutation_rate must be"),
        ("intensity", 3, ValueError, "at most 1 under"),
        ("group_mix", {2: 99, 6: 1}, ValueError, "too few for one group"),
        ("params", None, TypeError, "must be a Parameters"),
        ("params", Parameters(group_size=3, mutation_rate=1), AttributeError, "group_size cannot"),
        ("rng", 5, TypeError, "call reset_rng"),
        *((name, 3, AttributeError, f"{name} cannot be changed, since") for name in FIXED.split()),
    ],
)
def test_a_refused_change_changes_nothing(make, name, value, error, message):
    model = make(60, rng=1)
    with pytest.raises(error, match=message):
        setattr(model, name, value)
    assert (model.params, model.parameter_changes) == (Parameters(), [])
    assert future(model) == future(make(60, rng=1))


def test_a_short_name_warns(make):
    with pytest.warns(UserWarning, match="model.mu has no effect.*mutation_rate"):
        make(12).mu = 0.5


def test_batch_run_reports_the_values_that_ran(make):
    class Heating(make):
        def step(self):
            self.mutation_rate = 0.5 if self.steps >= 3 else self.mutation_rate
            super().step()

    rows = batch_rows(Heating, {"population_size": 12, "mutation_rate": 0.1}, 4)
    assert [row["mutation_rate"] for row in rows] == [0.1, 0.1, 0.1, 0.5, 0.5]


@pytest.mark.parametrize("with_agents", [False, True])
@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy, copy.copy])
def test_a_copy_made_mid_run_goes_on_alike(make, with_agents, duplicate):
    model = make(50, rng=2, agent_reporters={"score": "score"} if with_agents else None)
    model.advance(5)
    twin = duplicate(model)
    for each in (twin, model):
        list(each.agents)[3].trigger = 0
        each.step()
        each.advance(20)
    assert twin.generation == model.generation == 26
    assert collected(twin).equals(collected(model))
    assert twin.agents.get("score") == model.scores.tolist()


def reset_randomizer(model, seed):
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # Mesa 3.5's.
        model.reset_randomizer(seed)


@pytest.mark.parametrize("selection", ["realised", "fermi"])
@pytest.mark.parametrize(
    "reseed",
    [
        lambda model, seed: model.reset_rng(seed),
        lambda model, seed: model.reset_rng(np.random.default_rng(seed)),
        lambda model, seed: setattr(model, "rng", np.random.default_rng(seed)),
        reset_randomizer,
    ],
)
def test_reseeded_copies_part_repeatably(make, reseed, selection):
    model, futures = make(120, selection=selection, rng=1), []
    model.advance(3)
    for seed in (5, 6, 5):
        each = copy.deepcopy(model)
        reseed(each, seed)
        agent = next(iter(each.agents))
        agent.trigger = agent.trigger  # Playing again must not bring the old stream back.
        assert each.scores.tolist() == model.scores.tolist()
        assert [change.generation for change in each.parameter_changes] == [3]
        futures.append(future(each))
    assert futures[0] == futures[2]
    assert futures[0] != futures[1] != future(model)


def test_reseeding_reaches_mesas_generators_and_is_recorded(make):
    model, fresh = make(20, rng=1), make(20, rng=5)
    assert len(model.agents) == 20
    model.reset_rng(5)
    assert (model.seed, model.parameter_changes) == (5, [(0, "seed", 1, 5)])
    assert model.agents.shuffle().get("unique_id") == fresh.agents.shuffle().get("unique_id")
    assert model.rng.random() == np.random.default_rng(5).random()


def test_reseeding_without_a_seed_does_as_mesa_does(make):
    plain, model = mesa.Model(rng=1), make(60, rng=1)
    twin = copy.deepcopy(model)
    plain.reset_rng()
    model.reset_rng()
    assert (model.seed == 1) == (plain.rng.random() == np.random.default_rng(1).random())
    twin.reset_rng(model.seed)
    assert future(twin) == future(model)


@needs_events
def test_a_scenario_seeds_the_model_and_cannot_hide_a_parameter(make):
    from mesa.experimental.scenarios import Scenario

    model = make(12, scenario=Scenario(rng=4, tax=0.1))
    assert (model.seed, model.scenario.tax) == (4, 0.1)
    with pytest.raises(ValueError, match="differs from the scenario's"):
        make(12, rng=5, scenario=Scenario(rng=4))
    with pytest.raises(ValueError, match="give it to the model as temptation="):
        make(12, scenario=Scenario(temptation=1.2))


def test_a_subclass_is_told_once_that_its_own_attribute_is_not_the_parameter():
    class Noisy(TriggerModel):
        def __init__(self):
            super().__init__(population_size=12)
            self.error_rate = 0.1
            self.error_rate = 0.2

    with pytest.warns(UserWarning, match="pass error_rate= to super") as told:
        model = Noisy()
    assert (len(told), model.error_rate, model.params.error_rate) == (1, 0.2, 0)
