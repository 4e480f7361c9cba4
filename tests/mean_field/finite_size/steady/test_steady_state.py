"""The steady state against exact answers, in each of its kinds."""

import dataclasses
import functools
import itertools
import math
import pickle
import re
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import LSODA

from abm import ExtensibleModel, Parameters, TriggerModel, stationary_distribution
from abm.game.table import build
from mean_field import steady_state, steady_state_by_size, trajectory
from mean_field.finite_size.steady import runs, sampling, study
from mean_field.finite_size.steady.result import row_of
from mean_field.limits import landmarks
from mean_field.limits.landmarks import Landmarks
from tests.abm.exact import chains
from tests.drawn import any_parameters
from tests.games import steep
from tests.on_graph import OnGraph

PAIRS = Parameters(group_size=2, mutation_rate=0.01, selection="linear")
QUICK = Parameters(group_size=2, replacement=0.5, mutation_rate=0.2)
STAG_HUNT = chains.STAG_HUNT.replace(
    strategies=["AllC", "AllD"], payoffs=([0, 1], [0.6, 0.6]), intensity=10, mutation_rate=0.01
)


def truth(params, size):
    exact = stationary_distribution(params, size)
    return np.array([*exact.shares, exact.mean_payoff, exact.cooperation])


def holds(result, values):
    table = result.table.iloc[: len(values)]
    return ((table["low"] - 1e-9 <= values) & (values <= table["high"] + 1e-9)).all()


def half_width(result):
    return (result.table.loc["cooperation", "high"] - result.table.loc["cooperation", "low"]) / 2


def test_a_small_population_is_solved_as_the_twin_solves_it():
    result, law = steady_state(PAIRS, 5), chains.stationary(PAIRS, 5)
    assert result.kind == "solved"
    assert result.shares == pytest.approx(np.array([*law.values()]) @ np.array([*law]) / 5)
    assert half_width(result) == 0
    assert result.states["cooperation"].tolist() == [result.cooperation]


@pytest.mark.parametrize("rate", [pytest.param(0.05, marks=pytest.mark.slow), 1e-9])
def test_samples_hold_the_exact_answer_however_rare_mutation_is(rate, engine):
    params = PAIRS.replace(mutation_rate=rate)
    result = steady_state(params, 12, seed=1, engine=engine)
    assert (result.kind, result.table.attrs["engine"]) == ("precise", engine)
    assert holds(result, truth(params, 12))
    assert half_width(result) <= 0.02
    assert (result.advice, result.doubts, len(result.states)) == ("", (), 1)
    assert result.states["starts"][0][:4] == ("s0", "s1", "s2", "uniform")


@pytest.mark.slow
def test_a_finer_precision_is_reached():
    result = steady_state(QUICK, 12, precision=0.002, seed=1, method="sample")
    assert half_width(result) <= 0.002
    assert holds(result, truth(QUICK, 12))


def test_neither_the_workers_nor_the_start_nor_the_other_sizes_matter():
    options = dict(budget=0.002, seed=3, method="sample")
    alone = steady_state(PAIRS, 30, workers=1, **options)
    both = steady_state_by_size(PAIRS.replace(initial="s0"), [30, 10], workers=2, **options)
    assert alone.kind == "rough"
    assert alone.table.equals(both.results[1].table)
    assert both.table["population_size"].tolist() == [10, 30]
    assert both.table["cooperation_low"][1] == alone.table.loc["cooperation", "low"]
    assert pickle.loads(pickle.dumps(both)).table.attrs["seed"] == 3


@pytest.mark.parametrize("budget", [1e-9, 1e-3, 2e-3])
@pytest.mark.slow
def test_the_advised_budget_leads_to_the_precision(budget):
    result = steady_state(PAIRS, 30, budget=budget, seed=1, method="sample")
    assert result.kind != "precise"
    assert 'method="exact" solves it' in result.advice
    for _ in range(1 if result.kind == "rough" else 3):
        assert holds(result, truth(PAIRS, 30))
        if advised := re.search(r"budget=([\d.e+-]+)", result.advice):
            result = steady_state(PAIRS, 30, budget=float(advised[1]), seed=1, method="sample")
    assert result.kind == "precise"


def test_separate_places_are_named_and_not_averaged():
    result = steady_state(STAG_HUNT, 300, budget=0.005, seed=1, engine="counts")
    assert result.kind == "several"
    assert math.isnan(result.cooperation)
    assert np.isnan(result.shares).all()
    assert result.states["cooperation"].tolist() == pytest.approx([0.995, 0.005], abs=0.002)
    assert [starts[0] for starts in result.states["starts"]] == ["AllC", "AllD"]
    assert (result.states["lasted"] > 0.75 * result.generations).all()
    assert holds(result, truth(STAG_HUNT, 300))
    assert "lifetimes(params)" in result.advice
    assert "place 2" in repr(result)
    assert "the fixed point with payoff 0.597" in result.states["starts"][1]


@pytest.mark.parametrize(
    ("params", "size"),
    [(steep([4, 0, 4], [2, 4, 5], 3, 0.05), 1e5), (steep([1, 0], [0, 1], 6, 0.1), 1e6)],
)
def test_a_population_that_alternates_is_seen_in_both_phases(params, size):
    phases = trajectory(params.replace(initial="AllD"), 100)["cooperation"][-2:]
    assert np.ptp(phases) > 0.7
    result = steady_state(params, size, budget=0.1, seed=1)
    assert result.kind == "precise"
    assert result.cooperation == pytest.approx(phases.mean(), abs=0.01)
    assert holds(result, [phases.mean()])


def test_the_advice_says_what_ruled_leaps_out():
    result = steady_state(Parameters(replacement=0.5), 1e6, budget=0.002, seed=1)
    assert "ruled out since replacement = 0.5 is above 0.2" in result.advice
    chosen = steady_state(Parameters(replacement=0.5), 1e6, budget=0.002, seed=1, engine="counts")
    assert "ruled out" not in chosen.advice


def test_the_solver_keeps_to_the_budget_where_its_steps_are_tiny(monkeypatch):
    steps, step = itertools.count(), LSODA.step

    def counted(solver):
        assert next(steps) * 3e-5 < 0.6, "the search alone is over the budget"
        return step(solver)

    monkeypatch.setattr(LSODA, "step", counted)
    params = Parameters(group_size=4, selection="fermi", intensity=1e6)
    steady_state(params, 1000, budget=0.01, seed=1, engine="counts")
    assert next(steps) > 1000


def test_the_runs_get_what_the_search_has_left(monkeypatch):
    def generations(searched):
        monkeypatch.setattr(study, "find_landmarks", lambda *_: Landmarks([], [], searched))
        return steady_state(QUICK, 12, 1e-4, budget=0.002, seed=1, method="sample").generations

    assert generations(0) >= 4 * generations(0.1) > generations(0.12) == 0


@pytest.mark.parametrize("game", [dict(group_size=200), dict(group_size=10, error_rate=0.01)])
def test_nothing_is_begun_that_the_budget_cannot_cover(game, monkeypatch):
    monkeypatch.delattr(landmarks, "search_for_attractors")
    monkeypatch.delattr(runs, "new_population")
    monkeypatch.delattr(build, "solve_groups")
    result = steady_state_by_size(Parameters(**game), [1e4], budget=0.01, seed=1)
    assert result.table[["kind", "generations"]].iloc[0].tolist() == ["unsettled", 0]
    assert "try budget=" in result.results[0].advice
    assert "allowed no search for attractors" in result.doubts[0]


def test_runs_that_have_had_no_mutants_do_not_count_as_resting():
    params = PAIRS.replace(mutation_rate=1e-30)
    result = steady_state(params, 10, budget=0.01, seed=1, method="sample")
    assert result.kind == "unsettled"
    assert holds(result, truth(params, 10))
    assert "no budget allows" in result.advice
    assert result.doubts


@pytest.mark.slow
def test_leaps_serve_only_where_exact_runs_do_not_fit():
    params = Parameters(group_size=2, mutation_rate=0.05)
    exact, leaps = (steady_state(params, 1e7, budget=budget, seed=1) for budget in (1, 0.003))
    assert [each.table.attrs["engine"] for each in (exact, leaps)] == ["counts", "leap"]
    assert "approximation" in repr(leaps)
    assert "approximation" not in repr(exact)
    assert leaps.cooperation == pytest.approx(exact.cooperation, abs=0.002)
    assert "is below 1,000" in steady_state(params, 100, seed=1, engine="leap").doubts[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "payoffs"), [(100, [0.645]), (1e4, [0.743]), (1e5, [0.692]), (1e9, [0.909, 0.692])]
)
def test_the_places_at_the_defaults(size, payoffs):
    result = steady_state(Parameters(), size, budget=0.3, seed=1)
    assert result.states["mean_payoff"].tolist() == pytest.approx(payoffs, abs=0.02)
    assert result.kind in (["several"] if len(payoffs) > 1 else ["precise", "rough"])


@pytest.mark.slow
@settings(max_examples=25)
@given(any_parameters(4), st.sampled_from([12, 100, 1e6, 1e12]), st.sampled_from([1e-5, 0.003]))
def test_any_game_gets_intervals(params, size, budget):
    params = params.replace(mutation_rate=params.mutation_rate or 1e-6)
    size = max(size, 40) if params.group_mix else size
    result = steady_state(params, size, budget=budget, seed=1)
    mean, low, high = result.table.to_numpy().T
    assert (low <= high).all()
    if result.kind in ("several", "unsettled"):
        assert np.isnan(mean).all()
    else:
        assert ((low <= mean + 1e-12) & (mean <= high + 1e-12)).all()
        assert result.shares.sum() == pytest.approx(1)
    assert bool(result.advice) == (result.kind not in ("solved", "precise"))
    assert result.kind in repr(result)


@pytest.mark.slow
def test_one_strategy_is_its_own_steady_state():
    result = steady_state(Parameters(group_size=2, strategies=["AllC"]), 10, seed=1)
    assert (result.kind, result.cooperation) == ("precise", 1)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_runs():
    def peak(budget):
        tracemalloc.start()
        result = steady_state(QUICK, 12, 1e-3, budget, seed=1, method="sample", workers=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used, result.generations

    peak(1e-4)
    (small, short), (large, long) = peak(0.005), peak(0.03)
    assert long >= 4 * short
    assert large < 1.3 * small


def test_progress_rises_to_one_and_can_stop_the_work():
    seen = []
    steady_state_by_size(QUICK, [10, 1e7], budget=0.01, seed=1, progress=seen.append)
    assert np.diff(seen).min() > -1e-9
    assert seen[-1] == pytest.approx(1)

    def interrupt(done):
        if done > 0.05:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        steady_state(PAIRS, 500, 1e-4, budget=3, method="sample", progress=interrupt)


class Neutral(ExtensibleModel):
    def choose_parents(self, dead):
        return self.rng.integers(self.population_size, size=len(dead))


class Stepping(ExtensibleModel):
    def step(self):
        self.mutation_rate = 0.9 + 0.1 * (self.steps % 2)
        self.advance(7)
        assert len(self.datacollector.model_vars["cooperation"]) <= 2


@pytest.mark.slow
def test_a_users_rule_takes_effect():
    result = steady_state(QUICK, 8, precision=0.06, seed=1, model=Neutral)
    assert result.kind == "precise"
    assert holds(result, truth(QUICK.replace(intensity=0), 8))
    assert "by Neutral" in repr(result)


def test_so_does_a_users_step():
    params = QUICK.replace(mutation_rate=1e-6)
    result = steady_state(params, 8, 0.08, seed=1, model=lambda **given: Stepping(**given))
    assert result.kind == "precise"
    assert result.shares.sum() == pytest.approx(1)
    assert holds(result, truth(QUICK.replace(mutation_rate=0.95), 8))
    assert "only the last is seen" in result.doubts[0]


def test_a_model_on_a_graph_sets_its_own_size():
    on_a_clique = functools.partial(OnGraph, nx.complete_graph(8))
    neutral = QUICK.replace(intensity=0)
    result = steady_state(neutral, 8, precision=0.1, seed=1, model=on_a_clique)
    assert (result.kind, result.doubts) == ("precise", ())
    assert holds(result, np.full(3, 1 / 3))
    with pytest.raises(ValueError, match="has 8 individuals, but population_size is 9"):
        steady_state(neutral, 9, model=on_a_clique)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        (dict(params=PAIRS.replace(mutation_rate=0)), ValueError, "mutation_rate above 0"),
        (dict(params={}), TypeError, "Parameters"),
        (dict(population_sizes=[1000, 1]), ValueError, "population_size"),
        (dict(population_sizes=[1000, 1e13]), ValueError, "population_size"),
        (dict(population_sizes=[1000, 1000]), ValueError, "all different"),
        (dict(precision=0), ValueError, "precision"),
        (dict(precision=1e-6), ValueError, "precision"),
        (dict(budget=math.nan), ValueError, "budget"),
        (dict(seed=-1), ValueError, "seed"),
        (dict(workers=0), ValueError, "workers"),
        (dict(method="solve"), ValueError, "method"),
        (dict(method="exact", population_sizes=[1e6]), ValueError, "out of reach"),
        (dict(method="exact", engine="leap"), ValueError, "no effect"),
        (dict(engine="individuals", population_sizes=[1000, 1e10]), ValueError, "counts"),
        (dict(model="Neutral"), TypeError, "subclass of ExtensibleModel"),
        (dict(model=lambda params: None), TypeError, "population_size="),
        (dict(model=TriggerModel), TypeError, "must make an ExtensibleModel"),
        (dict(model=lambda **_: Neutral(PAIRS, 1000)), ValueError, "from every side"),
        (dict(model=Neutral, engine="counts"), ValueError, "its own runs"),
        (dict(model=Neutral, method="exact"), ValueError, "its own runs"),
    ],
)
def test_bad_input_is_refused_before_any_run(changes, error, words, monkeypatch):
    monkeypatch.delattr(sampling.Epochs, "add_one")
    with pytest.raises(error, match=words):
        steady_state_by_size(**{"params": PAIRS, "population_sizes": [1000], **changes})


def test_a_row_keeps_every_doubt():
    result = dataclasses.replace(steady_state(Parameters(group_size=2), 6), doubts=("one", "two"))
    assert row_of(result)["doubt"] == "one. Also, two"
