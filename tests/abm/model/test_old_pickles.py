"""Pickles and programs from earlier versions go on as they did there."""

import json

import mesa
import numpy as np
import pytest

from abm import TriggerModel
from tests.abm.model.helpers import collected, future, pickled
from tests.abm.model.released_programs import (
    models_in_mid_run,
    models_with_strategies,
    what_follows,
)
from tests.commands import ROOT
from tests.stored import unpickled

# `OnRing` scores in its own way, and could not yet say who cooperated.
pytestmark = pytest.mark.filterwarnings("ignore:.*override rate_cooperation")


def stored_models(version):
    minor = mesa.__version__.rpartition(".")[0]
    path = ROOT / "tests" / "data" / f"model-{version}" / f"mesa-{minor}.pickle"
    if not path.exists():
        pytest.skip("a pickle is tied to the version of Mesa that made it")
    return unpickled(path)


def stored_values(version):
    return json.loads((ROOT / "tests" / "data" / f"model-{version}" / "values.json").read_text())


@pytest.mark.parametrize(
    "make_models",
    [models_in_mid_run, lambda: stored_models("0.2.0"), lambda: pickled(stored_models("0.2.0"))],
    ids=["made anew", "opened", "opened and pickled again"],
)
@pytest.mark.filterwarnings("ignore:self.* is your subclass's own attribute")
def test_models_of_the_second_release_go_on_as_they_did(make_models):
    models, expected = make_models(), stored_values("0.2.0")
    assert models.keys() == expected.keys()
    for name, model in models.items():
        assert what_follows(model) == expected[name], name


@pytest.mark.parametrize(
    "make_models",
    [models_with_strategies, lambda: stored_models("0.3.0")],
    ids=["made anew", "opened"],
)
def test_models_of_the_third_release_go_on_as_they_did(make_models):
    models, expected = make_models(), stored_values("0.3.0")
    assert models.keys() == expected.keys()
    if make_models is models_with_strategies:
        del models["TriggerModel, pure"]  # It now skips its wait, and so has other groups.
    for name, model in models.items():
        assert what_follows(model, "strategy") == expected[name], name


def test_pickles_of_the_first_release_open_and_go_on():
    model, without_agents = models = stored_models("0.1.0")
    for each, seen in zip(models, stored_values("0.1.0"), strict=True):
        assert {name: np.array(getattr(each, name)).tolist() for name in seen} == seen
        assert each.agents.get("score") == seen["scores"]
    assert future(without_agents, 20) == future(TriggerModel(14, 3, rng=7), 23)

    twin = TriggerModel(14, 3, temptation=1.5, mutation_rate=0.1, replacement=0.3, rng=7)
    twin.step()
    twin.advance(9)
    list(twin.agents)[2].trigger = 3
    model = pickled(model)
    model.punishment = twin.punishment = 0.1
    assert future(model) == future(twin)
    assert collected(model).equals(collected(twin))
    assert len(model.datacollector.get_agent_vars_dataframe()) == 4 * 14
