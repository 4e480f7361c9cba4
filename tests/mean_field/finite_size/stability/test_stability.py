"""`stochastic_stability`, against exact potentials and exact chains."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from abm import Game, Parameters, stationary_distribution
from abm.support.parallel import ignore
from benchmarks.calibration.contests import draw_contest, log_chances
from mean_field import attractors, stochastic_stability
from mean_field.finite_size.stability import adjustment, pieces
from mean_field.limits.landmarks import find_landmarks
from tests.games import one_shot, stag_hunt, steep
from tests.mean_field.finite_size.stability.test_pieces import twin_chances

QUICK = dict(seed=1, workers=1)


def barrier(params, start, end):
    """Return how high the exact potential of two strategies rises from one share to another."""
    shares = np.linspace(start, end, 301)
    r = np.array([twin_chances(params, np.array([x, 1 - x])) for x in shares])
    return integrate.cumulative_simpson(np.log(r[:, 0, 1] / r[:, 1, 0]) * (end - start) / 300).max()


def assert_exact_potential(params, result):
    for escape in result.table.itertuples():
        ends = (result.attractors[each].shares[0] for each in (escape.source, escape.target))
        assert escape.converged
        assert escape.action == pytest.approx(barrier(params, *ends), rel=0.005)


@settings(max_examples=5, deadline=None)
@given(
    st.sampled_from(["realised", "linear", "exponential", "fermi"]),
    st.floats(4.5, 9),
    st.floats(0.4, 1),
    st.sampled_from([None, "others", [[0.9, 0.1], [0.6, 0.4]]]),
)
def test_two_strategies_have_the_exact_potential(selection, stag, intensity, matrix):
    process = dict(selection=selection, intensity=intensity, mutation_matrix=matrix)
    params = one_shot([0, stag], [3, 3], replacement=0.002, mutation_rate=0.01, **process)
    result = stochastic_stability(params, **QUICK)
    assert len(result.table) == 2
    assert_exact_potential(params, result)


def test_of_three_attractors_in_a_row_only_neighbours_are_joined():
    params = one_shot(
        [0, 4, 0, 1.5], [1, 0, 4, 0], selection="fermi", mutation_rate=0.004, replacement=0.002
    )
    result = stochastic_stability(params, **QUICK)
    low, middle, high = np.argsort([end.cooperation for end in result.attractors])
    assert set(result.paths) == {(low, middle), (middle, low), (middle, high), (high, middle)}
    assert_exact_potential(params, result)
    assert result.winner == log_chances(params, 1000, result.attractors).argmax()


def exact_barriers(params, sizes):
    """Return how the log odds of the hares' peak against the trough grow with N."""
    heights = []
    for size in sizes:
        table = stationary_distribution(params, size).table.sort_values("x_Stag")
        logs = np.log(table["probability"].to_numpy())
        heights.append(logs[: size // 5].max() - logs[size // 5 : -size // 10].min())
    return np.diff(heights)[0] / np.diff(sizes)[0]


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["realised", "linear", "fermi"])
def test_whole_generations_have_the_exact_chains_barrier(selection, monkeypatch):
    params = stag_hunt(7, selection=selection, replacement=1, intensity=0.6, mutation_rate=0.01)
    exact = exact_barriers(params, (80, 160))

    def from_hares():
        result = stochastic_stability(params, **QUICK)
        return result.table.iloc[np.argmin([end.cooperation for end in result.attractors])]

    escape = from_hares()
    assert escape["action_low"] < exact < escape["action_high"]
    if selection == "realised":  # Without the noise of the scores, it is wrong.
        monkeypatch.setattr(adjustment, "_grouping_ratios", lambda *_: 0)
        assert exact < from_hares()["action_low"]


@pytest.mark.slow
def test_three_strategies_have_the_growth_of_the_exact_odds():
    game = Game(list("ABC"), [[2, 0, 1], [0.5, 2, 0], [0, 1, 2.2]])
    params = Parameters(game=game, selection="exponential", mutation_rate=0.01, replacement=0.001)
    result = stochastic_stability(params, **QUICK)
    small, large = (log_chances(params, size, result.attractors) for size in (100, 200))
    assert len(result.attractors) == 3
    assert result.winner == large.argmax()
    actions = result.table.set_index(["source", "target"])["action"]
    trees = []
    for root in range(3):
        a, b = (each for each in range(3) if each != root)
        options = [((a, root), (b, root)), ((a, b), (b, root)), ((b, a), (a, root))]
        trees.append(min(sum(actions.get(pair, np.inf) for pair in tree) for tree in options))
    assert np.array(trees) - min(trees) == pytest.approx((small - large) / 100, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "slopes"),  # By the source's payoff: the interval from `lifetimes`, rounded outwards.
    [
        ({}, {0.909: (1.12e-6, 1.57e-6), 0.692: (1.36e-4, 1.64e-4)}),
        (dict(group_size=4, punishment=0.4), {0.619: (2.4e-3, 6e-3), 0.997: (1.55e-6, 2.45e-6)}),
    ],
)
def test_the_papers_game_has_the_measured_slopes(game, slopes):
    result = stochastic_stability(Parameters(**game), 1)
    payoffs = [round(end.mean_payoff, 3) for end in result.attractors]
    assert payoffs[result.winner] == min(slopes)
    assert result.table["converged"].tolist() == [True, True]
    for escape in result.table.itertuples():
        low, high = slopes[payoffs[escape.source]]
        assert low < escape.action < high


def test_the_result_holds_its_paths_and_does_not_depend_on_the_workers():
    shown = []
    result = stochastic_stability(stag_hunt(), 5, workers=2, progress=shown.append)
    assert shown == sorted(shown)
    assert shown[-1] == 1
    assert result.table.equals(stochastic_stability(stag_hunt(), 5, workers=1).table)
    assert result.table.attrs["seed"] == 5
    assert result.attractors[result.winner].cooperation < 0.1
    assert "approximation for large N" in repr(pickle.loads(pickle.dumps(result)))
    for escape in result.table.itertuples():
        path = result.paths[escape.source, escape.target]
        ends = [result.attractors[each].shares for each in (escape.source, escape.target)]
        assert path[["x_Stag", "x_Hare"]].to_numpy()[[0, -1]] == pytest.approx(np.array(ends))
        assert path["action"].is_monotonic_increasing
        assert path["action"].iloc[[0, -1]].tolist() == pytest.approx([0, escape.action])


def test_a_tie_has_no_winner_and_a_lone_attractor_has_no_escapes():
    tie = Parameters(game=Game(["Left", "Right"], [[2, 1], [1, 2]]), mutation_rate=0.01)
    result = stochastic_stability(tie, **QUICK)
    assert result.winner is None
    assert "too close" in result.verdict
    result = stochastic_stability(Parameters(group_size=2, mutation_rate=0.05), **QUICK)
    assert (result.winner, len(result.table), result.paths) == (0, 0, {})


def test_a_start_that_leads_exactly_to_a_saddle_does_not_hinder_the_verdict():
    game = Game(list("ABCD"), [[2, 0, 2, 0], [0, 2, 2, 0], [0, 0, 0, 0], [0, 0, 0, 4]])
    params = Parameters(game=game, selection="exponential", mutation_rate=0.02)
    result = stochastic_stability(params, **QUICK)
    assert result.attractors[-1].kind == "unstable equilibrium"
    assert result.attractors[result.winner].shares.argmax() == 3


@pytest.mark.parametrize(
    "extreme", [dict(intensity=1e6), dict(replacement=1e-9), dict(mutation_rate=1e-30)]
)
def test_extreme_rates_keep_the_winner(extreme):
    result = stochastic_stability(stag_hunt(5, **extreme), **QUICK)
    assert result.table["converged"].tolist() == [True, True]
    assert result.attractors[result.winner].cooperation < 0.1


def test_a_coarse_path_that_only_seems_low_gives_way():
    params = draw_contest(np.random.default_rng(1034), 2)  # One of its first paths zigzags.
    result = stochastic_stability(params, 1034, workers=1)
    assert result.table["converged"].tolist() == [True, True]
    assert result.winner == log_chances(params, 120, result.attractors).argmax()


def test_a_cycle_of_overshooting_generations_is_not_judged():
    result = stochastic_stability(steep([0, 6, 0, 3], [1, 1, 5, 0], 2.2, 0.01), **QUICK)
    assert {end.kind for end in result.attractors} == {"cycle", "fixed point"}
    assert result.winner is None
    assert "long steps" in result.verdict


def test_an_attractor_that_no_start_reaches_is_found_by_its_root(monkeypatch):
    params = stag_hunt()
    hares, _ = attractors(params, 1, 20)
    monkeypatch.setattr(
        "mean_field.limits.landmarks.search_for_attractors", lambda *_: ([hares], 0)
    )
    found = find_landmarks(params, 1, 1, 12, 1, ignore)
    assert [round(end.cooperation) for end in found.ends] == [0, 1]
    assert found.ends[1].basin == 0 < found.ends[1].basin_interval[1]
    assert len(found.unstable) == 1


@pytest.mark.parametrize("budget", [1e-7, 0.004, 0.015])
def test_a_small_budget_holds_and_names_no_winner(budget, monkeypatch):
    calls, solve = itertools.count(), pieces._solve_with_noise
    monkeypatch.setattr(pieces, "_solve_with_noise", lambda *each: (next(calls), solve(*each))[1])
    params = Parameters(group_size=4, punishment=0.4, mutation_rate=0.002)
    result = stochastic_stability(params, budget=budget, **QUICK)
    assert next(calls) * 1e-4 <= 60 * budget  # No call is quicker.
    assert result.winner is None
    assert "raise budget" in repr(result)
    assert not result.table["converged"].any()


def test_ctrl_c_stops_the_descent():
    def interrupt(done):
        if 0.34 < done < 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stochastic_stability(Parameters(group_size=4, punishment=0.4), 1, progress=interrupt)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(params=stag_hunt(mutation_rate=0)), "mutation_rate above 0"),
        (dict(params=stag_hunt(mutation_matrix=[[1, 0], [1, 0]])), "from Stag to Hare"),
        (dict(params=Parameters(strategies=["TFT"])), "strateg"),
        (dict(params="defaults"), "Parameters"),
        (dict(budget=0), "budget"),
        (dict(workers=0), "workers"),
        (dict(seed=-1), "seed"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        stochastic_stability(**dict(params=stag_hunt()) | changes)
