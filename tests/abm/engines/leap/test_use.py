"""The leap engine as users meet it: its name, its tolerance, its warnings and its limits."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters, fixation, regimes, simulate, time_averages
from abm.engines.catalogue import DEFAULT_TOLERANCE, cheaper_engine
from abm.engines.population import new_population
from experiments.cli.app import main
from mean_field import deviations
from tests.drawn import any_parameters

PARAMS = Parameters(group_size=3, mutation_rate=0.01)
MEASURES = {
    "simulate": lambda p, n, **more: simulate(p, n, 500, record_every=100, **more),
    "time_averages": lambda p, n, **more: time_averages(p, n, 500, **more).table,
    "regimes": lambda p, n, **more: regimes(p, n, 500, **more).spells,
    "deviations": lambda p, n, **more: deviations(p, [n], 500, horizon=3, **more).table,
}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


@every_measure
def test_results_record_the_approximation_and_its_tolerance(measure):
    attrs = measure(PARAMS, 10**12, engine="leap", tolerance=0.02).attrs
    assert (attrs["engine"], attrs["tolerance"]) == ("leap", 0.02)
    assert "is an approximation" in attrs["approximation"]


@every_measure
@pytest.mark.parametrize(
    ("engine", "tolerance", "error", "message"),
    [
        ("counts", 0.05, ValueError, 'tolerance goes with engine="leap"'),
        ("leap", 0, ValueError, "tolerance must be"),
        ("leap", 5, ValueError, "tolerance must be"),
        ("leap", float("nan"), ValueError, "tolerance must be"),
        ("leap", "0.1", TypeError, "tolerance must be"),
    ],
)
def test_a_tolerance_that_cannot_take_effect_is_refused(measure, engine, tolerance, error, message):
    with pytest.raises(error, match=message):
        measure(PARAMS, 2000, engine=engine, tolerance=tolerance)


@pytest.mark.parametrize("measure", [time_averages, regimes])
def test_only_approximate_results_print_as_such(measure):
    assert f"approximation, here with tolerance {DEFAULT_TOLERANCE}" in repr(
        measure(PARAMS, 2000, 100, engine="leap")
    )
    assert "approximation" not in repr(measure(PARAMS, 2000, 100, engine="counts"))


@every_measure
@pytest.mark.parametrize(
    ("size", "delta", "cause"), [(999, 0.1, "N = 999 is below"), (1e6, 0.5, "replacement = 0.5")]
)
def test_it_warns_where_it_is_in_doubt(measure, size, delta, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        measure(PARAMS.replace(replacement=delta), size, engine="leap")
    assert [each.filename for each in caught] == [__file__]


def test_auto_never_leaps():
    assert cheaper_engine(PARAMS, 10**12) == "counts"
    assert cheaper_engine(Parameters(group_size=20, continuation=0.5), 10**12) == "individuals"
    with pytest.raises(ValueError, match='no effect on engine="auto"'):
        deviations(PARAMS, tolerance=0.05)


def test_fixation_is_refused():
    with pytest.raises(ValueError, match=r'engine="leap" .*; use engine='):
        fixation(PARAMS, engine="leap")


def test_a_seed_and_a_replicate_fix_a_run_and_the_tolerance_changes_it():
    def runs(replicates, **more):
        return simulate(PARAMS, 1e6, 10**4, replicates, 3, 2500, "leap", **more)

    assert runs(40, workers=2)[:10].equals(runs(2, workers=1))
    assert not runs(1).equals(runs(1, tolerance=DEFAULT_TOLERANCE / 2))


@pytest.mark.parametrize("measure", [time_averages, regimes])
def test_memory_does_not_grow_with_generations(measure):
    def peak(generations):
        tracemalloc.start()
        measure(Parameters(group_size=2), 1e9, generations, seed=1, engine="leap")
        bytes_ = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_

    assert peak(10**8) < 1.5 * peak(2 * 10**7)


def leaps_soundly(params, size, tolerance=None):
    population = new_population(params, size, "leap", tolerance)
    population.begin(1)
    ends, rows = population.path(3000)
    counts = rows[:, :-2] * size
    assert (np.diff(ends) > 0).all()
    assert np.isfinite(rows).all()
    assert (np.delete(rows, -2, axis=1) >= 0).all()  # Only the payoff may be negative.
    assert np.allclose(counts, counts.round(), rtol=0, atol=1e-3)
    assert (counts.round().sum(axis=1) == size).all()
    if params.mutation_rate == 0:  # A level that is gone stays so.
        assert (np.diff((counts > 0).astype(int), axis=0) <= 0).all()


@pytest.mark.slow
@settings(max_examples=60)
@given(
    any_parameters(),
    st.sampled_from([60, 10**3, 10**6, 10**12]),
    st.sampled_from([None, 0.2]),
    st.sampled_from([1, 1e-3, 1e-9]),
)
def test_any_population_stays_whole(params, size, tolerance, rarity):
    leaps_soundly(params.replace(mutation_rate=params.mutation_rate * rarity), size, tolerance)


@pytest.mark.parametrize("size", [3, 1000, 10**12])
@pytest.mark.parametrize("mutation_rate", [0, 1e-300, 1e-6, 1])
@pytest.mark.parametrize(
    "extreme",
    [
        {"punishment": 0, "initial": "defect"},
        {"punishment": 0, "replacement": 1, "initial": {0: 1, 3: 1e11}},
        {"selection": "exponential", "intensity": 1e300, "replacement": 1},
        {"selection": "exponential", "intensity": 1e4, "initial": 0},
        {"selection": "fermi", "intensity": 1e300, "replacement": 1},
        {"payoffs": ([0, 0, 0], [0, 0, 0])},
        {"payoffs": ([0, 0, 1e300], [0, 1e-300, 0]), "initial": {2: 1, 3: 1e3}},
        {"replacement": 1e-300},
    ],
    ids=str,
)
def test_extreme_populations_stay_whole(extreme, mutation_rate, size):
    leaps_soundly(Parameters(group_size=3, mutation_rate=mutation_rate, **extreme), size)


def test_run_leaps_far_and_names_the_approximation(tmp_path, capsys):
    command = "run -n 2 --mu 1e-6 -N 1e12 --engine leap --generations 1e9 --record-every 1e8"
    assert not main([*command.split(), "--tolerance", "0.1", "--out", str(tmp_path / "run.csv")])
    shown = capsys.readouterr().out
    assert "an approximation, here with tolerance 0.1" in shown
    assert "The map is left out" in shown
    stored = pd.read_csv(tmp_path / "run.csv")
    assert stored.iloc[-1][["generation", "engine", "tolerance"]].tolist() == [1e9, "leap", 0.1]
    assert not main(["run", "--engine", "leap", "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert summary["tolerance"] == DEFAULT_TOLERANCE
    assert summary["last_generation"][0]["map"] > 0


def test_deviations_names_the_approximation(tmp_path, capsys):
    command = "deviations -n 2 -N 1e4 --engine leap --tolerance 0.1 --generations 1e4 --horizon 5"
    assert not main([*command.split(), "--out", str(tmp_path / "table.csv")])
    assert "an approximation, here with tolerance 0.1" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "table.csv")["tolerance"].tolist() == [0.1]
