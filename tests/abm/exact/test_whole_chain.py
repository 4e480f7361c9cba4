import signal
import threading
import tracemalloc

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Game, Parameters, stationary_distribution
from abm.exact import groupings, reach
from abm.exact.offspring import death_law, scored
from abm.exact.whole_chain import solving
from abm.exact.whole_chain.costs import chain_costs, whole_chain_cost
from abm.exact.whole_chain.dissection import dissect
from abm.exact.whole_chain.transitions import most_targets, transitions
from abm.support.blas import one_blas_thread
from abm.support.compositions import compositions
from abm.support.parallel import ignore
from mean_field import steady_state
from tests.abm.exact import chains
from tests.drawn import any_parameters

SIZES = {2: 300, 3: 32, 4: 12, 5: 8}  # By the number of strategies: chains with several cuts.


def built(params, size):
    kinds = len(params.labels)
    each = scored(params, np.arange(kinds), compositions(size, kinds))
    return each, transitions(each, ignore, ignore), ignore


def worst_error(found, exact):
    larger = np.maximum(found, exact)
    held = larger > np.finfo(float).tiny
    return (np.abs(found - exact)[held] / larger[held]).max()


def coordination(size, intensity, mutation_rate=0.01, lead=0.001):
    """Return a game with a well at each of two corners, and a third strategy that is worse."""
    game = Game(["A", "B", "C"], [[1 + lead, 0, 0], [0, 1, 0], [-1, -1, -1]])
    return Parameters(
        game=game,
        selection="exponential",
        intensity=intensity,
        replacement=1 / size,
        mutation_rate=mutation_rate,
    )


def uses_doubles(params, size):
    costs = chain_costs(params, size)
    return costs.solver() is costs.blocks_of_doubles


@settings(max_examples=60)
@given(
    any_parameters(largest_group=3).filter(lambda params: len(params.labels) in SIZES),
    st.floats(0, 8) | st.floats(0, 320),
    st.floats(0, 3) | st.floats(0, 9),
    st.sampled_from([1e-3, 1, 1, 2.5]),
)
def test_the_three_solvers_agree_at_extremes(params, rarity, steepness, deaths):
    size = SIZES[len(params.labels)]
    params = params.replace(mutation_rate=10**-rarity, replacement=deaths / size)
    if params.selection in ("fermi", "exponential"):
        params = params.replace(intensity=10**steepness)
    elif reach.offspring_cost(params, size, np.arange(len(params.labels))).seconds > 0.1:
        params = params.replace(selection="linear")
    chain = built(params, size)
    exact = solving.in_band(*chain)
    assert len(dissect(chain[0].counts, max(death_law(params, size)))) >= 3
    assert worst_error(solving.in_extended_blocks(*chain), exact) < 1e-11
    if (in_doubles := solving.in_blocks_of_doubles(*chain)) is not None:
        assert worst_error(in_doubles, exact) < 1e-11


@pytest.mark.parametrize("solve", [solving.in_blocks_of_doubles, solving.in_extended_blocks])
def test_blocks_against_the_twin(solve):
    params = Parameters(group_size=2, selection="fermi", mutation_rate=0.07, replacement=0.07)
    chain = built(params, 18)
    law = chains.stationary(params, 18)
    exact = np.array([law[tuple(state)] for state in chain[0].counts])
    assert len(dissect(chain[0].counts, 2)) >= 3
    assert worst_error(solve(*chain), exact) < 1e-7


def test_doubles_serve_one_well_however_steep():
    chain = built(coordination(60, 300, 1e-30, lead=1000), 60)
    exact = solving.in_band(*chain)
    assert (exact == 0).mean() > 0.5
    assert worst_error(solving.in_blocks_of_doubles(*chain), exact) < 1e-11


def test_a_planted_underflow_is_noticed_and_would_have_misled(monkeypatch):
    params = coordination(60, 300, mutation_rate=1e-30, lead=1e-4)
    chain = built(params, 60)
    exact = solving.in_band(*chain)
    assert uses_doubles(params, 60)
    assert solving.in_blocks_of_doubles(*chain) is None
    done = []
    found = stationary_distribution(params, 60, progress=done.append).table["probability"]
    assert worst_error(found.to_numpy(), exact) < 1e-11
    assert done == sorted(done)
    monkeypatch.setattr(solving, "floors_are_harmless", lambda *_: True)
    assert abs(stationary_distribution(params, 60).table["probability"][0] - exact[0]) > 0.1


def test_doubles_are_given_up_just_before_they_go_wrong(monkeypatch):
    deepening = [built(coordination(40, s, 1e-40), 40) for s in np.geomspace(60, 240, 25)]
    served = [solving.in_blocks_of_doubles(*chain) is not None for chain in deepening]
    monkeypatch.setattr(solving, "floors_are_harmless", lambda *_: True)
    right = [
        worst_error(solving.in_blocks_of_doubles(*chain), solving.in_band(*chain)) < 1e-11
        for chain in deepening
    ]
    assert 0 < sum(served) <= sum(right) < len(right)
    assert all(np.array(right)[served])


@pytest.mark.parametrize("solve", [solving.in_blocks_of_doubles, solving.in_extended_blocks])
def test_the_last_state_may_be_one_that_never_returns(solve):
    """Only a child of C is an A, and C has none while there are others. So A never takes over."""
    game = Game(["A", "B", "C"], [[1, 1, 1], [1, 1, 1], [0, 0, 0]])
    ring = np.roll(np.eye(3), 1, axis=1)
    params = Parameters(
        game=game, selection="linear", replacement=1 / 25, mutation_rate=1, mutation_matrix=ring
    )
    chain = built(params, 25)
    exact = solving.in_band(*chain)
    assert exact[0] == 0
    assert worst_error(solve(*chain), exact) < 1e-11


def test_a_second_try_out_of_reach_is_refused_or_sampled(monkeypatch):
    params = coordination(60, 300, mutation_rate=1e-30, lead=1e-4)
    first, second = (whole_chain_cost(params, 60, deep).seconds for deep in (False, True))
    monkeypatch.setattr(reach, "MOST_SECONDS", (first + second) / 2)
    with pytest.raises(ValueError, match=r"too deep for plain doubles.* Use population_size=5\d"):
        stationary_distribution(params, 60)
    with pytest.raises(ValueError, match="too deep"):
        steady_state(params, 60, method="exact")
    result = steady_state(params, 60, budget=0.01, seed=1, workers=1)
    assert result.kind != "solved"
    assert 'method="exact"' not in str(result)
    monkeypatch.undo()
    assert steady_state(params, 60, budget=0.01).kind == "solved"


@pytest.mark.parametrize(("kinds", "size", "deaths"), [(2, 30, 7), (3, 20, 4), (5, 12, 2)])
def test_the_bound_on_a_rows_length_is_reached(kinds, size, deaths):
    game = Game(list("ABCDE"[:kinds]), np.ones((kinds, kinds)))
    _, chain, _ = built(Parameters(game=game, selection="linear", replacement=deaths / size), size)
    assert chain.filled.max() == most_targets(size, kinds, deaths)


@pytest.mark.parametrize("values", [{}, dict(group_mix={2: 1, 3: 1}), dict(preferred_sizes=[2, 3])])
def test_groupings_joined_from_halves_give_the_same(values, monkeypatch):
    params = Parameters(group_size=3, replacement=0.3, **values)
    size = 4 if "preferred_sizes" in values else 11
    whole = stationary_distribution(params, size).table["probability"]
    monkeypatch.setattr(groupings, "_LARGEST_PIECE", 3)
    halves = stationary_distribution(params, size).table["probability"]
    np.testing.assert_allclose(halves, whole, rtol=1e-11)


@pytest.mark.parametrize(("n", "size", "deaths"), [(2, 150, 1), (3, 30, 1), (2, 50, 30), (6, 7, 2)])
def test_the_estimate_of_memory(n, size, deaths):
    params = Parameters(group_size=n, selection="linear", replacement=deaths / size)
    stationary_distribution(params, size)  # Loads the kernels.
    tracemalloc.start()
    stationary_distribution(params, size)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.4 < peak / whole_chain_cost(params, size).bytes < 1.2


@pytest.mark.parametrize("selection", ["realised", "fermi"])
def test_progress_comes_in_small_steps(selection):
    params, done = Parameters(group_size=2, selection=selection, replacement=0.01), [0]
    stationary_distribution(params, 70, progress=done.append)
    assert done[-1] == 1
    assert 0 <= np.diff(done).min() <= np.diff(done).max() < 0.4


def blas_threads():
    return {
        each["num_threads"]
        for each in threadpoolctl.threadpool_info()
        if "numpy" in each["filepath"]
    }


def test_blas_has_one_thread_until_ctrl_c():
    params, seen = coordination(100, 1), []

    def interrupt(done):
        if done > 0.5:
            seen.append(blas_threads())
            signal.raise_signal(signal.SIGINT)

    with threadpoolctl.threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt):
            stationary_distribution(params, 100, progress=interrupt)
        assert (seen, blas_threads()) == ([{1}], {2})


def test_the_first_to_leave_does_not_lift_the_limit():
    entered, may_leave = threading.Event(), threading.Event()

    def other():
        with one_blas_thread():
            entered.set()
            may_leave.wait(60)

    thread = threading.Thread(target=other)
    with threadpoolctl.threadpool_limits(2):
        thread.start()
        entered.wait(60)
        with one_blas_thread():
            may_leave.set()
            thread.join()
            assert blas_threads() == {1}
        assert blas_threads() == {2}
