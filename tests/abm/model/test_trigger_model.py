"""What is true of `TriggerModel` alone: it is the compiled engine, seen through Mesa."""

import tracemalloc

import pandas as pd
import pytest
from hypothesis import given

from abm import Parameters, TriggerModel, simulate
from abm.engines import loop
from tests.abm.model.helpers import batch_rows, collected, future, pickled
from tests.drawn import any_parameters


@given(any_parameters())
def test_the_model_is_replicate_zero_stepped_or_advanced(params):
    expected = simulate(params, 61, 30, seed=5).drop(columns="replicate")
    model = TriggerModel(params, 61, rng=5)
    for agent in list(model.agents)[:10]:
        model.step()
        assert agent.score >= -5  # Looking must not disturb the run,
        agent.strategy = agent.strategy  # nor must playing again.
    model.advance(7, collect=False)
    model = pickled(model)
    model.advance(13)
    rows = expected.iloc[[*range(11), 30]].reset_index(drop=True)
    pd.testing.assert_frame_equal(collected(model), rows, check_exact=not params.preferred_sizes)


def test_hundreds_of_steps_are_that_run_too_and_the_rule_can_then_change():
    stepped, advanced = TriggerModel(61, rng=5), TriggerModel(61, rng=5)
    for rule in ("realised", "fermi"):
        stepped.selection = advanced.selection = rule
        for _ in range(200):
            stepped.step()
        advanced.advance(200)
        assert stepped._population._run is not loop.run
        assert collected(stepped).iloc[-1].equals(collected(advanced).iloc[-1])


def test_scores_are_replayed_in_a_population_that_is_shuffled_in_piles():
    model = TriggerModel(8_000_003, rng=1)
    assert model.scores.mean() == pytest.approx(model.mean_payoff, rel=1e-10)


def test_agents_cost_nothing_until_asked_for():
    TriggerModel().step()
    tracemalloc.start()
    TriggerModel(10_000_000).step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.1e7


@pytest.mark.parametrize("processes", [1, 2])
def test_batch_run(processes):
    rows = batch_rows(TriggerModel, {"population_size": 60, "punishment": [0.2, 0.4]}, 5, processes)
    assert {row["punishment"] for row in rows} == {0.2, 0.4}
    for row in rows:
        expected = simulate(Parameters(punishment=row["punishment"]), 60, row["generation"], seed=3)
        assert row["mean_payoff"] == expected["mean_payoff"].iloc[-1]
    assert max(row["generation"] for row in rows) >= 4


@pytest.mark.parametrize("selection", ["realised", "fermi"])
def test_after_an_interruption_the_model_shows_the_generation_that_it_reached(
    selection, monkeypatch
):
    def interrupted(*arguments, run=loop.run):
        run(*arguments)
        raise KeyboardInterrupt

    model = TriggerModel(60, selection=selection, rng=1)
    with monkeypatch.context() as patch:
        patch.setattr(loop, "run", interrupted)
        with pytest.raises(KeyboardInterrupt):
            model.advance(10**9)
    twin = TriggerModel(60, selection=selection, rng=1)
    twin.advance(model.generation)
    assert model.mean_payoff == twin.mean_payoff
    assert future(model) == future(twin)
