"""What a population does on every engine: begin, step, record, save and restore."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters, simulate
from abm.engines.base import RunSettings, add_steps, step_weights
from abm.engines.catalogue import ENGINES
from abm.engines.population import new_outputs, new_population
from abm.engines.tables import record_count
from abm.sampling.seeds import stream_keys
from abm.support.parallel import ignore
from tests.drawn import any_parameters

PARAMS = Parameters(group_size=3, mutation_rate=0.01)
every_engine = pytest.mark.parametrize("name", ENGINES)


def begun(name, params=PARAMS, size=2000):
    population = new_population(params, size, name)
    population.begin(7)
    return population


def room_for(plan, params):
    return np.zeros((record_count(plan.generations, plan.record_every), len(params.labels) + 2))


@every_engine
def test_advancing_makes_the_runs_of_simulate(name):
    table = simulate(PARAMS, 2000, 120, 3, seed=7, record_every=40, engine=name)
    population, rows = begun(name), []
    population.begin(7, replicate=2)
    for _ in range(3):
        population.advance(40)
        rows.append(population.row.copy())
    assert population.generation == 120
    assert np.array_equal(rows, table.iloc[-3:, 2:])


@every_engine
def test_steps_end_where_they_are_told_and_leave_the_run_as_it_is(name):
    stepping, whole, ends = begun(name), begun(name), [0]
    while stepping.generation < 1003:
        steps = stepping.steps(1003, None if name == "leap" else 10)
        ends += steps.ends.tolist()
    whole.advance(1003)
    assert (ends[-1], min(np.diff(ends)) > 0) == (1003, True)
    assert np.array_equal(steps.rows[-1], whole.row)
    assert len(stepping.steps(1003).ends) == 0
    assert np.diff(stepping.path(1100, longest=3).ends).max() == 3


@every_engine
def test_a_run_begins_from_given_counts(name):
    population = begun(name)
    population.begin(1, counts=[0, 500, 0, 1500])
    assert population.counts.tolist() == [0, 500, 0, 1500]
    assert population.row[:4].tolist() == [0, 0.25, 0, 0.75]
    for wrong in ([2000], [0, 0, 0, 1999], [-1, 1, 0, 2000], [0.5, 0.5, 0, 1999]):
        with pytest.raises(ValueError, match="counts must be"):
            population.begin(1, counts=wrong)


@pytest.mark.parametrize("name", ["counts", "leap"])
@settings(max_examples=25)
@given(params=any_parameters(4), data=st.data())
def test_a_run_that_is_saved_and_lengthened_equals_an_unbroken_one(name, params, data):
    every, short = data.draw(st.integers(1, 90)), data.draw(st.integers(1, 200))
    plan = RunSettings(short + 150, every, data.draw(st.integers(0, short - 1)), False)
    outputs = new_outputs(stream_keys(7, 0, 1), len(params.labels) + 2, len(room_for(plan, params)))
    begun(name, params, 10**5).fill_outputs(plan, outputs, ignore)

    population, rows = begun(name, params, 10**5), room_for(plan, params)
    first = plan._replace(generations=short)
    shared = population.last_shared_generation(first)
    pause = data.draw(st.integers(0, shared))
    for part, until in ((first, pause), (first, shared), (plan, None)):
        population.record(part, rows, until)
        saved = json.loads(json.dumps(population.save()))
        population = new_population(params, 10**5, name)
        population.restore(saved)
    assert np.array_equal(rows, outputs.rows[0])
    assert np.array_equal(population.sums, outputs.sums[0])


def test_explicit_individuals_are_not_saved():
    with pytest.raises(ValueError, match="cannot be saved"):
        begun("individuals").save()


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.integers(1, 30), st.integers(0, 30))
def test_step_weights_sum_a_broken_line_over_generations(lengths, first, count):
    ends = np.cumsum([0, *lengths])
    values = np.cos(ends)
    before, after = step_weights(ends, first, first + count)
    line = np.interp(np.arange(first, min(first + count, ends[-1] + 1)), ends, values)
    assert before @ values[:-1] + after @ values[1:] == pytest.approx(line.sum())


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.integers(1, 20), st.integers(1, 20))
def test_add_steps_sums_a_broken_line_by_block(lengths, first, width):
    ends = np.cumsum([0, *lengths])
    edges = np.array([first, first + width, 100])
    sums = np.zeros((2, 1))
    add_steps(ends, np.cos(ends)[:, None], edges, sums, np.zeros(1))
    line = np.interp(np.arange(ends[-1] + 1), ends, np.cos(ends))
    assert sums[:, 0] == pytest.approx([part.sum() for part in np.split(line, edges[:2])[1:]])
