import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import Parameters, regimes
from abm.estimates.waiting_times import waiting_time
from abm.measures.regimes import summarise_regimes
from abm.measures.runs import Runs
from abm.measures.spells import RegimeThresholds, SpellFinder
from tests.abm.measures.test_time_averages import coverage_p_value
from tests.laws import ACCEPT, REJECT

RULE = RegimeThresholds(low=0.6, high=0.9, dwell=5)


def analysed(series, burn_in=0, chunk=1000):
    runs = Runs(Parameters(mutation_rate=0), 100, len(series), burn_in, 1, 0, "counts")
    finder = SpellFinder(runs, RULE)
    ends, rows = np.arange(len(series) + 1), as_rows([0.5, *series])
    for start in range(0, len(series), chunk):
        finder.see(ends[start : start + chunk + 1], rows[start : start + chunk + 1])
    return summarise_regimes(runs, RULE, [finder], np.zeros(2))


def as_rows(cooperation):
    """Return rows of the default strategies, in which only the cooperation changes."""
    return np.column_stack([np.full((len(cooperation), 8), 1 / 7), cooperation])


def test_a_square_wave():
    result = analysed(([1] * 70 + [0] * 30) * 20 + [1] * 10, burn_in=10)
    assert (result.period, result.period_std, result.cycles) == (100, 0, 19)
    assert result.cooperating == 0.7
    assert (result.collapse.mean, result.collapse.events, result.collapse.censored) == (70, 20, 1)
    assert result.recovery == (30, (30, 30), 20, 0, False)
    assert result.spells.iloc[0].tolist() == [0, True, 11, 60, False, False]
    assert result.spells.iloc[-1].tolist() == [0, True, 2001, 10, True, True]


def test_noise_around_a_threshold_and_brief_dips_are_no_switch():
    noise = np.random.default_rng(1).normal(0, 0.03, 1000)
    result = analysed(
        [1] * 10 + [*(0.9 + noise)] + [0] * 4 + [1] * 10 + [0] * 10 + [*(0.6 + noise)]
    )
    assert result.spells["start"].tolist() == [1, 1025]


def test_a_regime_that_never_ends_has_only_a_lower_bound():
    result = analysed([1] * 1000)
    assert math.isnan(result.collapse.mean)
    assert result.collapse.interval == (pytest.approx(1000 / -math.log(0.025)), math.inf)
    assert str(result.recovery) == "never began"


def test_a_series_between_the_thresholds_has_no_spells():
    result = analysed([0.7] * 100)
    assert (len(result.spells), result.cooperating, result.cycles) == (0, 0, 0)
    assert result.in_neither == 1
    assert "in no regime" in repr(result)


@given(
    st.lists(st.tuples(st.sampled_from([0, 0.7, 1]), st.integers(1, 9)), min_size=1),
    st.integers(1, 9),
)
def test_chunks_make_no_difference(stretches, chunk):
    series = [value for value, length in stretches for _ in range(length)]
    assert analysed(series, chunk=chunk).spells.equals(analysed(series).spells)


@pytest.mark.parametrize("spells", [8, 60])
def test_censored_waits_are_estimated_without_dropping_them(spells):
    waits = np.random.default_rng(1).exponential(100, (400, spells))

    def covered(durations, censored):
        low, high = waiting_time(durations, censored, durations > 0).interval
        return low < 100 < high

    assert coverage_p_value([covered(w.clip(max=80), w > 80) for w in waits]) > ACCEPT
    assert coverage_p_value([covered(w[w <= 80], w[w <= 80] < 0) for w in waits]) < REJECT


def test_waits_of_any_law_under_random_censoring():
    rng = np.random.default_rng(1)
    waits, ends = rng.gamma(10, 10, (400, 60)), rng.uniform(0, 400, (400, 60))
    estimates = [
        waiting_time(np.minimum(w, e), w > e, w > 0) for w, e in zip(waits, ends, strict=True)
    ]
    assert (
        coverage_p_value([each.interval[0] < 100 < each.interval[1] for each in estimates]) > ACCEPT
    )
    assert np.median([each.mean for each in estimates]) == pytest.approx(100, rel=0.02)


def test_where_a_run_cuts_a_regular_cycle_does_not_matter():
    assert analysed(([1] * 70 + [0] * 30) * 20 + [1] * 65, burn_in=10).collapse.mean == 70


def test_a_run_that_is_caught_is_reported():
    result = analysed(([1] * 70 + [0] * 30) * 20 + [0.5] * 1000)
    assert (result.recovery.outlasted, result.collapse.outlasted) == (True, False)
    assert "may be far too low" in repr(result)


@pytest.mark.slow
def test_a_huge_population_has_the_mean_fields_period():
    result = regimes(Parameters(initial="defect"), 1e12, 280_000, 100_000, seed=1, engine="counts")
    assert result.period == pytest.approx(65_642, rel=0.005)


@pytest.mark.parametrize(
    "settings", [dict(thresholds=(0.9, 0.6)), dict(thresholds=0.5), dict(dwell=0)]
)
def test_bad_settings(settings):
    with pytest.raises((ValueError, TypeError), match=next(iter(settings))):
        regimes(Parameters(), **settings)


@given(st.lists(st.tuples(st.integers(1, 40), st.floats(0, 1)), min_size=1, max_size=12))
def test_long_steps_give_the_spells_of_the_straight_lines_between_them(steps):
    lengths, values = zip(*steps, strict=True)
    # The offset keeps the lines from meeting a threshold exactly, where rounding would decide.
    ends, values = np.cumsum([0, *lengths]), np.array([0.5, *values]) * (1 - 1e-7 * math.pi)
    whole = analysed(np.interp(np.arange(1, ends[-1] + 1), ends, values))
    runs = Runs(Parameters(mutation_rate=0), 100, ends[-1], 0, 1, 0, "counts")
    finder = SpellFinder(runs, RULE)
    finder.see(ends, as_rows(values))
    assert summarise_regimes(runs, RULE, [finder], np.zeros(2)).spells.equals(whole.spells)


def test_a_swing_that_misses_a_threshold_is_pointed_out():
    result = analysed([1] * 3 + ([0.8] * 50 + [0.1] * 50) * 5, burn_in=10)
    assert result.cooperation_range == (0.1, 0.8)
    assert "ranged from 0.100 to 0.800, and the thresholds are 0.6 and 0.9" in repr(result)
    assert "ranged" not in repr(analysed(([1] * 50 + [0] * 50) * 5))
