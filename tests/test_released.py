"""What was released keeps working."""

import json
from pathlib import Path

import pytest

import abm
from tests.interface import interface
from tests.stored import unpickled

DATA = Path(__file__).parent / "data"


def test_every_released_name_argument_attribute_column_option_and_key_is_still_there():
    released = (DATA / "released-interface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - set(interface())) == []


def test_the_imports_that_mesa_users_write():
    from abm.model import TriggerModel
    from abm.parameters import Parameters

    assert (TriggerModel, Parameters) == (abm.TriggerModel, abm.Parameters)


@pytest.mark.parametrize("run", json.loads((DATA / "released-runs.json").read_text()))
def test_seeded_runs_are_bit_for_bit_the_released_ones(run):
    """This is no evidence that they are right, which the tests against exact laws give.

    The two runs with a pure start are those of version 0.4, whose waits are drawn in one step.
    """
    params = abm.Parameters(**run["parameters"])
    table = abm.simulate(params, run["population_size"], 60, 2, seed=7, engine=run["engine"])
    assert table.iloc[-1, 2:].tolist() == run["last_row"]


def test_released_pickles_of_results_open():
    stored = unpickled(DATA / "released-results.pickle")
    params = abm.Parameters(group_size=2, mutation_rate=0.02)
    assert stored["parameters"] == params
    assert abm.play(stored.pop("parameters"), [0, 2]).scores.tolist() == [0, 1.6]
    assert stored["fixation"].probability == abm.fixation(params, 12, 2, 1, 100, 1).probability
    for result in stored.values():
        assert type(result).__name__ in repr(result)


def test_pickles_of_every_kind_of_result_open():
    stored = unpickled(DATA / "results-0.2.0.pickle")
    params = abm.Parameters(group_size=2, mutation_rate=0.02, continuation=0.9)
    assert stored["parameters"] == params
    assert abm.play(stored.pop("parameters"), [0, 2]).scores == pytest.approx(stored["play"].scores)
    exact = abm.stationary_distribution(params, 6)
    assert stored["stationary_distribution"].shares == pytest.approx(exact.shares)
    for result in stored.values():
        assert type(result).__name__ in repr(result)


def test_pickles_of_results_with_errors_and_strategies_open():
    stored = unpickled(DATA / "results-0.3.0.pickle")
    params = abm.Parameters(
        group_size=2, mutation_rate=0.02, error_rate=0.01, strategies=["AllD", "TFT", "WSLS"]
    )
    assert stored.pop("parameters") == params
    exact = abm.stationary_distribution(params, 6)
    assert stored["stationary_distribution"].shares == pytest.approx(exact.shares)
    assert stored["time_averages"].shares.sum() == pytest.approx(1)
    assert [each.kind for each in stored.pop("attractors")] == ["cycle"]
    for result in stored.values():
        assert type(result).__name__ in repr(result)


def test_pickles_of_steady_states_and_diagrams_open():
    stored = unpickled(DATA / "results-0.4.0.pickle")
    params = abm.Parameters(group_size=2, mutation_rate=0.02)
    assert stored.pop("parameters") == params
    solved = stored["steady_state_by_size"].results[0]
    assert solved.shares == pytest.approx(abm.stationary_distribution(params, 10).shares)
    assert stored["bifurcation"].table["mutation_rate"].unique().tolist() == [0.02, 0.05, 0.1]
    for result in [*stored.pop("attractors"), *stored.values()]:
        assert type(result).__name__ in repr(result)
