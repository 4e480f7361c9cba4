"""Skipping the waits of a pure population keeps the law, and what a run may not depend on."""

import itertools
import json
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from abm import Parameters, TriggerModel, regimes, simulate, stationary_distribution, time_averages
from abm.engines import population as population_module
from abm.engines.base import RunSettings
from abm.engines.catalogue import seconds_per_generation
from abm.engines.population import new_outputs, new_population
from abm.engines.state import WAITED
from abm.engines.tables import record_count
from abm.sampling.seeds import stream_keys
from abm.support.parallel import ignore
from tests.abm.exact import chains
from tests.drawn import any_parameters
from tests.laws import ACCEPT, REJECT, Z, chi_square

SIZE = 5
LOPSIDED = np.array([[0, 0.9, 0.1], [0, 0.6, 0.4], [0.2, 0, 0.8]])
# The changes to pairs who start pure, and the generations after which the counts are judged.
CASES = {
    "one death": (dict(replacement=1 / 5, mutation_rate=0.1, selection="fermi", intensity=3), 25),
    "several deaths": (dict(replacement=0.5, mutation_rate=0.04, selection="linear"), 20),
    "fewer than one": (dict(replacement=0.06, mutation_rate=0.3), 30),
    "often two mutants": (dict(replacement=0.72, mutation_rate=0.45), 1),
    "everyone dies": (dict(replacement=1, mutation_rate=0.15, selection="exponential"), 3),
    "rare": (dict(replacement=0.3, mutation_rate=1e-7, selection="fermi"), 10**7),
    "errors": (
        dict(replacement=0.3, mutation_rate=0.2, strategies=[0, "AllD", "WSLS"], error_rate=0.1),
        6,
    ),
    "matrix, one death": (
        dict(replacement=1 / 5, mutation_rate=0.1, selection="fermi", mutation_matrix=LOPSIDED),
        40,
    ),
    "matrix, several": (dict(replacement=0.72, mutation_rate=0.45, mutation_matrix=LOPSIDED), 3),
    "matrix, rare": (
        dict(
            replacement=0.5,
            mutation_rate=1,
            selection="linear",
            mutation_matrix=np.eye(3) + 1e-7 * (LOPSIDED - np.eye(3)),
        ),
        2 * 10**7,
    ),
}
RARE = Parameters(group_size=3, replacement=0.13, mutation_rate=2e-3, initial="s1")


def case(name):
    changes, generations = CASES[name]
    return Parameters(group_size=2, initial=(0, 1, 0), **changes), generations


def with_one_mutant_only(matrix, states):
    """Plant the error that a wait always ends with exactly one mutant."""
    for row, counts in enumerate(states):
        if max(counts) == SIZE:
            residents = np.array(states)[:, np.argmax(counts)]
            leaving = 1 - matrix[row, row]
            matrix[row, residents < SIZE - 1] = 0
            matrix[row, residents == SIZE - 1] = leaving / 2


def exact_law(name, error=None):
    params, generations = case(name)
    states = [each for each in itertools.product(range(SIZE + 1), repeat=3) if sum(each) == SIZE]
    matrix = chains.transitions(params, states, error)
    if error == "always one mutant":
        with_one_mutant_only(matrix, states)
    law = np.linalg.matrix_power(matrix, generations)[states.index((0, SIZE, 0))]
    return dict(zip(states, law, strict=True))


@cache
def sampled(name, engine):
    params, generations = case(name)
    table = simulate(params, SIZE, generations, 100_000, 1, generations, engine)
    return list(map(tuple, (table.iloc[1::2, 2:5] * SIZE).round().astype(int).to_numpy().tolist()))


@pytest.mark.parametrize("name", CASES)
def test_runs_from_a_pure_start_follow_the_powers_of_the_chain(name, engine):
    assert chi_square(sampled(name, engine), exact_law(name)) > ACCEPT


@pytest.mark.parametrize(
    ("name", "error"),
    [
        *((name, "mutants differ") for name in CASES),
        ("matrix, one death", "transposed"),
        ("matrix, several", "transposed"),
        ("matrix, rare", "transposed"),
        ("several deaths", "deaths rounded down"),
        ("fewer than one", "mean of mu events"),
        ("often two mutants", "always one mutant"),
        ("often two mutants", "deaths rounded down"),
        ("everyone dies", "always one mutant"),
    ],
)
def test_a_planted_error_is_seen(name, error, engine):
    assert chi_square(sampled(name, engine), exact_law(name, error)) < REJECT


@pytest.mark.parametrize("name", CASES)
def test_those_cases_do_draw_waits(name, engine):
    population = new_population(case(name)[0], SIZE, engine)
    waited = []
    for replicate in range(40):
        population.begin(1, replicate)
        population.advance(1)
        waited.append(population.state.clock[WAITED])
    assert any(waited)


def test_mutants_fall_on_every_individual_alike():
    model = TriggerModel(6, 2, initial="s0", replacement=0.5, mutation_rate=0.2, rng=1)
    first_mutants = []
    while len(first_mutants) < 1500:
        model.advance(1, collect=False)
        mutants = np.flatnonzero(model.triggers)
        if len(mutants) == 1:
            first_mutants.append(mutants[0])
        model.agents.set("trigger", 0)
    assert stats.chisquare(np.bincount(first_mutants, minlength=6)).pvalue > ACCEPT


@pytest.mark.parametrize("selection", ["realised", "fermi"])
def test_without_mutation_a_pure_population_takes_one_step(selection, engine):
    params = RARE.replace(mutation_rate=0, selection=selection)
    population = new_population(params, 50, engine)
    population.begin(1)
    assert population.steps(10**15).ends.tolist() == [10**15]
    table = simulate(params, 50, 10**15, record_every=10**14, engine=engine)
    assert table["x1"].tolist() == [1] * 11
    assert time_averages(params, 50, 10**15, engine=engine).shares.tolist() == [0, 1, 0, 0]
    assert regimes(params, 50, 10**15, engine=engine).cooperating == 1


@st.composite
def rare_mutation(draw):
    """Draw parameters under which 24 individuals are pure for much of the time."""
    params = draw(any_parameters(4))
    start = draw(st.sampled_from(params.labels))
    rate = draw(st.floats(0.002, 0.1)) / params.replacement / 24
    return params.replace(mutation_rate=rate, initial=start)


def whole_run(params, engine, plan):
    outputs = new_outputs(stream_keys(7, 0, 1), len(params.labels) + 2, record_count(*plan[:2]))
    new_population(params, 24, engine).fill_outputs(plan, outputs, ignore)
    return outputs.rows[0], outputs.sums[0]


@pytest.mark.parametrize("name", ["individuals", "counts"])
@settings(max_examples=25)
@given(params=rare_mutation(), every=st.integers(2, 90), burn_in=st.integers(0, 300))
def test_records_slices_and_steps_do_not_change_a_run(name, params, every, burn_in):
    rows, sums = whole_run(params, name, RunSettings(600, 1, burn_in, False))
    in_units = rows[burn_in + 1 :].sum(axis=0)
    in_units[-2] /= new_population(params, 24, name).rules.scale
    assert sums == pytest.approx(in_units, abs=1e-9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(population_module, "slice_lengths", lambda _: itertools.repeat(3))
        fewer_rows, same_sums = whole_run(params, name, RunSettings(600, every, burn_in, False))
    assert np.array_equal(fewer_rows[:-1], rows[:-1:every])
    assert np.array_equal(same_sums, sums)

    for sparse_games in (False, True):
        population = new_population(params, 24, name, sparse_games=sparse_games)
        population.begin(7)
        ends, seen = population.path(600)
        lines = np.transpose([np.interp(np.arange(601), ends, column) for column in seen.T])
        columns = slice(-2 if sparse_games else None)
        assert np.array_equal(lines[:, columns], rows[:, columns])


@settings(max_examples=25)
@given(params=rare_mutation(), data=st.data())
def test_a_run_that_is_saved_in_a_wait_equals_an_unbroken_one(params, data):
    every, short = data.draw(st.integers(1, 90)), data.draw(st.integers(1, 200))
    plan = RunSettings(short + 150, every, data.draw(st.integers(0, short - 1)), False)
    unbroken, sums = whole_run(params, "counts", plan)
    population, rows = new_population(params, 24, "counts"), np.zeros_like(unbroken)
    population.begin(7)
    first = plan._replace(generations=short)
    for part, until in ((first, short // 2), (first, None), (plan, None)):
        population.record(part, rows, until)
        saved = json.loads(json.dumps(population.save()))
        population = new_population(params, 24, "counts")
        population.restore(saved)
    assert np.array_equal(rows, unbroken)
    assert np.array_equal(population.sums, sums)


@settings(max_examples=15)
@given(rare_mutation())
@example(Parameters(preferred_sizes=[2, 3], initial="s0of2", replacement=1, mutation_rate=0.003))
def test_steps_advances_pickles_and_simulate_agree(params):
    stepping, advancing = (TriggerModel(params, 24, rng=7) for _ in range(2))
    for generation in range(200):
        stepping.step()
        if generation % 45 == 0:
            stepping.agents.get("group")
            stepping = pickle.loads(pickle.dumps(stepping))
    advancing.advance(200)
    table = simulate(params, 24, 200, seed=7)
    collected = stepping.datacollector.get_model_vars_dataframe()
    assert np.array_equal(collected[table.columns[2:]], table.iloc[:, 2:])
    for name in ("strategy", "group", "score"):
        assert stepping.agents.get(name) == advancing.agents.get(name)


def test_groups_are_formed_anew_in_each_generation_of_a_wait():
    model = TriggerModel(4, 2, initial="s0", mutation_rate=0, rng=1)
    partners = []
    for _ in range(300):
        model.step()
        groups = model.agents.get("group")
        partners.append(groups.index(groups[0], 1))
    assert stats.chisquare(np.bincount(partners)[1:]).pvalue > ACCEPT


def test_a_change_ends_the_wait_that_was_drawn():
    model = TriggerModel(30, initial="s0", mutation_rate=0, rng=1)
    model.advance(10**12)
    groups = model.agents.get("group")
    model.mutation_rate = 0.1
    assert model.agents.get("group") == groups
    model.advance(100)
    assert model.counts[0] < 30


def test_a_wait_does_not_pass_to_a_resident_with_another_row():
    stuck_at_first = [[1, 0, 0], [0, 0, 1], [0, 0, 1]]
    model = TriggerModel(30, 2, initial="s0", mutation_matrix=stuck_at_first, intensity=0, rng=1)
    model.advance(100)
    model.triggers = [1] * 30
    model.advance(10**9)
    assert model.counts.tolist() == [0, 0, 30]


def test_a_new_matrix_ends_the_wait_too():
    model = TriggerModel(30, 2, initial="s0", mutation_rate=0.1, mutation_matrix=np.eye(3), rng=1)
    model.advance(10**12)
    assert model.counts[0] == 30
    model.mutation_matrix = [[0, 1, 0], [0, 1, 0], [0, 0, 1]]
    model.advance(10**12)
    assert model.counts.tolist() == [0, 30, 0]


@pytest.mark.parametrize(
    "changes", [{}, dict(selection="fermi", replacement=1 / 9), dict(selection="linear")]
)
def test_time_averages_over_many_waits_are_the_stationary_means(changes, engine):
    params = RARE.replace(group_size=2, mutation_rate=1e-8, **changes)
    table = time_averages(params, 9, 10**13, seed=1, engine=engine).table
    exact = stationary_distribution(params, 9)
    truth = [*exact.shares, exact.mean_payoff, exact.cooperation]
    assert (abs(table["mean"] - truth) < Z * table["standard_error"]).all()
    assert table["standard_error"].max() < 0.02


def test_sparse_games_keep_the_mean_of_a_population_that_is_always_mixed(engine):
    params = Parameters(group_size=3, selection="fermi", replacement=1 / 8, mutation_rate=0.3)
    table = time_averages(params, 8, 10**6, seed=1, engine=engine).table
    exact = stationary_distribution(params, 8)
    truth = [*exact.shares, exact.mean_payoff, exact.cooperation]
    assert (abs(table["mean"] - truth) < Z * table["standard_error"]).all()
    assert table["standard_error"].max() < 0.004


@pytest.mark.parametrize("rate", [1e-4, 1e-9])
def test_the_work_of_a_run_follows_its_mutants(rate, engine):
    """Under drift the generations that are made one by one have a known mean for each mutant."""
    size, mutants = 10, 4000
    params = RARE.replace(selection="fermi", intensity=0, replacement=1 / size, mutation_rate=rate)
    population = new_population(params, size, engine)
    population.begin(1)
    population.advance(round(mutants / (rate * 3 / 4)))  # A mutation may give the same strategy.
    # The mutants go up by one, and down by one, each with the chance k(N - k) / (2N(N - 1)).
    k = np.arange(1, size)
    move = k * (size - k) / (2 * size * (size - 1))
    leaving = np.diag(2 * move) - np.diag(move[:-1], 1) - np.diag(move[1:], -1)
    mean = np.linalg.solve(leaving, np.ones(size - 1))
    square = np.linalg.solve(leaving, 2 * mean - 1)
    each, each_squared = 1 + mean[0], 1 + 2 * mean[0] + square[0]  # With the mutant's birth.
    assert abs(population.work - mutants * each) < Z * np.sqrt(mutants * each_squared)


def test_the_estimated_cost_of_a_run_follows_its_mutants():
    def seconds(rate, generations):
        params = RARE.replace(mutation_rate=rate)
        return generations * seconds_per_generation(params, 50, "counts", None, generations)

    assert seconds(1e-9, 10**12) == pytest.approx(seconds(1e-5, 10**8))
    assert seconds(0, 10**15) < 1e-3
    assert seconds(0.1, 1000) == 1000 * seconds_per_generation(RARE, 50, "counts")
