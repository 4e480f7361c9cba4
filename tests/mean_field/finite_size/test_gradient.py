"""The gradient of selection, against the slow twin's law and EGTtools."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Parameters
from mean_field import gradient_of_selection
from tests.abm.exact import chains
from tests.games import one_shot

GOOD = np.array([8 * k / 10 if k >= 5 else 0 for k in range(11)])
HUNT = Parameters(
    group_size=10,
    payoffs=[GOOD[1:] - 1, GOOD[:-1]],
    strategies=["AllC", "AllD"],
    continuation=0,
    selection="fermi",
)
CASES = [
    (dict(replacement=0.2), (1, 3)),
    (dict(replacement=0.45, continuation=0.7), (3, 2)),
    (dict(selection="linear", intensity=0.6, replacement=0.1, error_rate=0.05), (2, 0)),
    (dict(selection="exponential", intensity=3, replacement=1, group_mix={2: 1, 3: 1}), (1, 3)),
    (dict(selection="fermi", intensity=2, replacement=0.3), (3, 1)),
    (dict(selection="fermi", replacement=0.3, preferred_sizes=[2, 3]), (1, 6)),
]


@pytest.mark.parametrize(("changes", "pair"), CASES, ids=str)
def test_it_is_the_twins_law(changes, pair):
    params, size = Parameters(group_size=3, mutation_rate=0, **changes), 6
    matrix = chains.transitions(params, chains.two_level_states(params, size, pair[1], pair[0]))
    steps = np.arange(size + 1) - np.arange(size + 1)[:, None]
    between = [params.labels[k] for k in pair]
    table = gradient_of_selection(params.replace(mutation_rate=0.1), size, between).table
    mean = (matrix * steps).sum(axis=1) / (params.replacement * size)
    expected = [mean, (matrix * (steps > 0)).sum(axis=1), (matrix * (steps < 0)).sum(axis=1)]
    np.testing.assert_allclose(table[["gradient", "gain", "loss"]].T, expected, atol=1e-12)


@pytest.mark.parametrize(("changes", "pair"), CASES, ids=str)
def test_it_tends_to_that_of_the_map(changes, pair):
    params = Parameters(group_size=3, **changes | {"replacement": 1 / 600})
    between = [params.labels[k] for k in pair]
    finite, limit = (gradient_of_selection(params, N, between).table for N in (600, math.inf))
    inner = finite.query("0.1 < share < 0.9")
    expected = np.interp(inner["share"], limit["share"], limit["gradient"])
    assert np.abs(inner["gradient"] - expected).max() < 0.05 * np.abs(expected).max()


def test_a_small_population_lacks_the_stag_hunts_roots():
    assert gradient_of_selection(HUNT, 20).roots.empty
    roots = gradient_of_selection(HUNT, math.inf).roots
    assert roots["stable"].tolist() == [False, True]
    for x in roots["share"]:
        others = [math.comb(9, k) * x**k * (1 - x) ** (9 - k) for k in range(10)]
        assert others @ (GOOD[1:] - 1 - GOOD[:-1]) == pytest.approx(0, abs=1e-10)


def test_many_deaths_give_the_same_gradient_and_say_what_is_left_out():
    many, one = (gradient_of_selection(HUNT.replace(replacement=d), 1e4) for d in (0.1, 1e-4))
    assert many.table["gradient"].equals(one.table["gradient"])
    assert many.table["gain"].isna().all()
    assert "replacement=1/10000" in repr(many)
    assert not one.note


@pytest.mark.parametrize("size", [100, math.inf])
@pytest.mark.parametrize(
    "rule",
    [
        {},
        dict(selection="fermi", intensity=1e4),
        dict(selection="exponential", intensity=1e17),
        dict(selection="fermi", payoffs=Parameters().payoff_table + 1e4),
    ],
)
def test_neutral_strategies_have_no_roots(size, rule):
    result = gradient_of_selection(Parameters(strategies=["AllC", "TFT"], **rule), size)
    assert result.roots.empty
    assert result.table["gradient"].abs().max() < 1e-13


@settings(max_examples=12)
@given(st.floats(0.01, 0.98), st.floats(1e-5, 0.01), st.sampled_from([1e-15, 1, 1e9]))
def test_two_roots_are_found_however_close_and_at_any_intensity(first, gap, intensity):
    # Among two others, these differences in payoff give the advantage (x - first)·(x - second).
    second = first + gap
    middle = first * second - (first + second) / 2
    gains = [first * second, middle, (1 - first) * (1 - second)]
    params = one_shot(gains, [0, 0, 0], selection="fermi", intensity=intensity)
    roots = gradient_of_selection(params, math.inf).roots
    assert roots["share"].tolist() == pytest.approx([first, second], abs=1e-9)
    assert roots["stable"].tolist() == [True, False]


def test_a_tiny_score_is_no_rounding():
    params = one_shot([0] * 9 + [1], [0] * 10)
    table = gradient_of_selection(params, math.inf).table[1:]
    assert table["gradient"].tolist() == pytest.approx((1 - table["share"]).tolist())


@pytest.mark.parametrize(
    ("size", "between", "message"),
    [
        (20, None, "between must be two different"),
        (20, (1, "s1"), "between must be two different"),
        (20, ("s1", "TFT"), "add it to strategies"),
        (2, (1, 3), "population_size must be"),
        (1e9, (1, 3), "math.inf"),
    ],
)
def test_bad_input(size, between, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gradient_of_selection(Parameters(group_size=3), size, between)


@pytest.mark.extras
def test_it_is_that_of_egttools():
    egttools = pytest.importorskip("egttools")
    game = egttools.games.NPlayerStagHunt(10, 8, 5, 1)
    process = egttools.analytical.PairwiseComparison(40, game)
    theirs = [process.calculate_gradient_of_selection(1, np.array([40 - k, k])) for k in range(41)]
    ours = gradient_of_selection(HUNT, 40).table["gradient"]
    np.testing.assert_allclose(ours, np.array(theirs)[:, 1], atol=1e-12)
