"""The favoured place among several, and the infinite population as a size."""

import math

import numpy as np
import pytest

from abm import ExtensibleModel, Parameters, stationary_distribution
from mean_field import long_run, steady_state, steady_state_by_size
from mean_field.finite_size.steady import favoured
from tests.games import stag_hunt, steep

QUICK = dict(budget=0.03, seed=1)


@pytest.mark.parametrize("stag", [4, 9])
def test_the_favoured_place_is_where_the_exact_chain_lives(stag):
    params = stag_hunt(stag, replacement=0.02)
    result = steady_state(params, 300, method="sample", **QUICK)
    assert result.kind == "several"
    assert result.table["mean"].isna().all()
    (place,) = result.states.index[result.states["favoured"]]
    exact = stationary_distribution(params, 300).cooperation
    assert result.states.loc[place, "cooperation"] == pytest.approx(exact, abs=0.005)
    assert f"place {place + 1} is favoured: by the approximation" in result.advice


def test_a_narrow_lead_favours_no_place_until_the_population_is_large():
    found = steady_state_by_size(stag_hunt(6.15), [200, 1e6], method="sample", **QUICK)
    assert found.table["kind"].tolist() == ["several"] * 2
    assert found.table["favoured"].tolist() == [False, True]
    assert "only from about N =" in found.results[0].advice
    assert found.table["favoured_cooperation"].tolist() == pytest.approx(
        [math.nan, 0.99], abs=0.01, nan_ok=True
    )


def test_the_escapes_are_paid_from_the_budget(monkeypatch):
    usual, find = steady_state(stag_hunt(), 1e6, **QUICK), favoured.find_escapes

    def spend_all(params, found, seconds, *rest):
        assert seconds < 0.03 * 60 / 2
        return find(params, found, seconds, *rest)._replace(seconds=2 * seconds)

    monkeypatch.setattr(favoured, "find_escapes", spend_all)
    assert steady_state(stag_hunt(), 1e6, **QUICK).generations < usual.generations / 4


def test_one_attractor_is_solved_at_infinity():
    params = Parameters(group_size=2, mutation_rate=0.05)
    result = steady_state(params, math.inf, **QUICK)
    assert (result.kind, result.advice, result.doubts) == ("solved", "", ())
    assert result.shares == pytest.approx(long_run(params).shares)
    assert result.table["low"].equals(result.table["high"])
    assert result.states["favoured"].tolist() == [False]
    assert "∞" in repr(result)
    assert "exact chain" not in repr(result)


def test_several_attractors_are_spanned_at_infinity():
    found = steady_state_by_size(stag_hunt(), [np.float64("inf"), 10], **QUICK)
    assert found.table["population_size"].tolist() == [10, math.inf]
    result = found.results[1]
    ends = sorted((end.cooperation for end in found.attractors), reverse=True)
    assert result.kind == "several"
    assert result.states["cooperation"].tolist() == ends
    assert result.states["favoured"].tolist() == [False, True]
    assert result.table.loc["cooperation", ["high", "low"]].tolist() == ends
    assert math.isnan(result.cooperation)
    assert result.states.equals(steady_state(stag_hunt(), math.inf, **QUICK).states)


@pytest.mark.filterwarnings("ignore:.*Prisoner")
@pytest.mark.parametrize("budget", [1e-9, 0.02])
def test_without_an_attractor_infinity_is_unsettled(budget):
    chaos = steep([1, 0], [0, 3], 4.1, 0.001)
    result = steady_state(chaos, math.inf, budget=budget, seed=1)
    assert result.kind == "unsettled"
    assert result.table.loc["cooperation", ["low", "high"]].tolist() == [0, 1]
    assert result.doubts


@pytest.mark.parametrize(
    ("size", "more", "words"),
    [
        (math.inf, dict(engine="counts"), "drop engine"),
        (math.inf, dict(method="sample"), "drop method"),
        (math.inf, dict(model=ExtensibleModel), "no infinite population"),
        (-math.inf, {}, "population_size"),
        (math.nan, {}, "population_size"),
    ],
)
def test_what_cannot_apply_at_infinity_is_refused(size, more, words):
    with pytest.raises(ValueError, match=words):
        steady_state(stag_hunt(), size, **more)
