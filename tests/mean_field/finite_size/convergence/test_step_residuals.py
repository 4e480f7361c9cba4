import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters, simulate
from abm.measures.runs import Runs
from mean_field.finite_size.convergence import step_residuals
from mean_field.finite_size.convergence.step_residuals import StepSums, expect, step_test
from tests import twins
from tests.drawn import any_parameters
from tests.laws import ACCEPT, REJECT


@settings(max_examples=20)
@given(any_parameters(largest_group=3), st.lists(st.integers(0, 6), min_size=5, max_size=5))
def test_the_exact_mean_of_five_individuals_is_within_the_slack(params, levels):
    params = params.replace(group_mix=params.group_mix and {2: 2, params.group_size: 3})
    counts = np.bincount(np.mod(levels, len(params.labels)), minlength=len(params.labels))
    law = twins.one_generation(params.replace(replacement=0.2), counts)
    mean = sum(chance * np.array(after) for (_, _, after), chance in law.items())
    realised = params.selection == "realised"
    expected = expect(params.replace(replacement=0.2), counts[None], realised)
    assert (np.abs(expected.counts[0] - mean) <= expected.slack[0] + 1e-9).all()
    assert realised or expected.slack.max() < 1e-12


def judged(params, target, size, generations, replicates, cut=None):
    table = simulate(params, size, generations, replicates, 1, engine="counts")
    runs = Runs(params, size, generations, 0, replicates, 1, "counts")
    observers = [StepSums(runs, target) for _ in range(replicates)]
    for observer, (_, run) in zip(observers, table.groupby("replicate"), strict=True):
        rows = run.iloc[:, 2:].to_numpy()
        for first in range(0, generations, cut or generations):
            piece = rows[first:][: cut and cut + 1]
            observer.see(first + np.arange(len(piece)), piece)
    return step_test(observers)


SMALL = Parameters(group_size=3, replacement=1, mutation_rate=0.05, punishment=0.1)


@pytest.mark.parametrize("selection", ["realised", "linear", "exponential", "fermi"])
def test_the_effects_of_a_small_population_are_not_blamed_on_the_map(selection, monkeypatch):
    params = SMALL.replace(selection=selection)
    assert judged(params, params, 13, 20_000, 2).p_value > ACCEPT

    def without_them(target, counts, realised):
        large = expect(target, counts * 10**9, realised)
        return large._replace(counts=large.counts / 10**9, slack=0 * large.slack)

    monkeypatch.setattr(step_residuals, "expect", without_them)
    assert judged(params, params, 13, 20_000, 2).p_value < REJECT


def test_it_names_the_level_and_the_stretch():
    """Defectors meet cooperators only early on, so only then does T matter."""
    params = Parameters(group_size=2, initial=[1, 0, 1], mutation_rate=0.001, replacement=0.5)
    result = judged(params, params.replace(temptation=1.65), 10**6, 80, 16)
    assert result.p_value < REJECT
    assert result.generations == (1, 20)
    assert (result.strategy, np.sign(result.surplus)) in [(0, 1), (2, -1)]


def test_mutants_that_were_due_count_only_once_there_should_have_been_many():
    none, rare = (Parameters(initial="defect", mutation_rate=mu) for mu in (0, 1e-6))
    assert judged(none, rare, 10**5, 100, 10).p_value > 0.5  # 1.4 of each level were due.
    assert judged(none, rare, 10**7, 100, 10).p_value < REJECT
    assert judged(rare, none, 10**7, 100, 10).p_value < REJECT


@pytest.mark.parametrize("most_seconds", [1e-3, 3e-8])
def test_where_the_rows_are_cut_makes_no_difference(most_seconds, monkeypatch):
    monkeypatch.setattr(step_residuals, "_MOST_SECONDS_A_STEP", most_seconds)  # Every third step.
    whole, pieces = (
        judged(SMALL, SMALL.replace(temptation=1.7), 10**4, 50, 2, cut) for cut in (None, 2)
    )
    assert whole[1:3] == pieces[1:3]
    assert (whole.p_value, whole.surplus) == pytest.approx((pieces.p_value, pieces.surplus))
