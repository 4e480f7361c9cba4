"""A small, seeded scorecard. Each bound is a promised rate, with room for chance."""

from functools import partial

import pytest
from scipy import stats

from abm.measures import time_averages as averaging
from abm.measures.other_starts import OtherStarts
from benchmarks.calibration.rows import (
    batches,
    bifurcation,
    fixation,
    leap,
    required_population,
    steady_state,
    steady_state_any_size,
    time_averages,
    valid_below,
)
from benchmarks.calibration.trials import scores
from mean_field.finite_size.steady import sampling
from mean_field.finite_size.steady.places import Bounds

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:nobody starts with")]


def scorecard(trials, settings):
    return scores(trial for seed in range(settings) for trial in trials(seed))


def chance_of(score, promised):
    """Return the chance of so few right answers among the unmarked, at the promised rate."""
    return stats.binom.cdf(score.unmarked_right, score.unmarked, promised)


@pytest.mark.parametrize(
    ("trials", "settings", "promised"),
    [
        (time_averages.any_length, 30, 0.9),
        (fixation.trials, 20, 0.9),
        (required_population.trials, 20, 0.9),
        (valid_below.trials, 10, 0.9),
        (leap.trials, 8, 0.98),
        (bifurcation.trials, 4, 0.98),
    ],
    ids=lambda value: getattr(value, "__module__", value),
)
def test_unmarked_answers_are_right(trials, settings, promised):
    card = scorecard(trials, settings)
    assert any(score.unmarked for score in card.values())
    for row, score in card.items():
        assert chance_of(score, promised) > 1e-4, (row, score)


def test_long_runs_are_right_and_seldom_marked():
    score = scorecard(time_averages.long_enough, 10)[time_averages.LONG]
    assert chance_of(score, 0.9) > 1e-4
    assert stats.binom.sf(score.marked // 3 - 1, 10, 0.1) > 1e-4  # A run has three answers.


def test_time_averages_fail_without_the_other_starts(monkeypatch):
    monkeypatch.setattr(averaging, "try_other_starts", lambda *_: OtherStarts())
    score = scorecard(time_averages.any_length, 60)[time_averages.ANY_LENGTH]
    assert chance_of(score, 0.9) < 1e-8


def test_steady_states_hold_the_exact_answer_and_are_mostly_narrow():
    card = scorecard(partial(steady_state.trials, budget=0.05), 40)
    assert chance_of(card[steady_state.HOLDS], 0.95) > 1e-4
    assert chance_of(card[steady_state.NARROW], 0.8) > 1e-4


def test_they_fail_if_runs_count_as_met_from_the_start(monkeypatch):
    def at_once(epochs, _floor):
        return [sampling.Place(list(range(len(epochs[-1].mean))), epochs[-1:])]

    def means_alone(places, *_range):
        mean = places[0].run_means().mean(axis=0)
        return Bounds(mean - 0.02, mean + 0.0199, 0 * mean)

    monkeypatch.setattr(sampling, "find_places", at_once)
    monkeypatch.setattr(sampling, "bounds_at_rest", means_alone)
    card = scorecard(partial(steady_state.trials, budget=0.05), 25)
    assert chance_of(card[steady_state.HOLDS], 0.95) < 1e-8


def test_steady_states_hold_at_any_size():
    card = scorecard(partial(steady_state_any_size.trials, budget=0.004), 15)
    assert chance_of(card[steady_state_any_size.HOLDS], 0.93) > 1e-4
    assert chance_of(card[steady_state_any_size.ANSWERED.format(0.08)], 0.7) > 1e-4


def test_a_batch_marks_the_points_that_are_far_off():
    score = scorecard(batches.trials, 25)[batches.FAR_OFF]
    assert 0.05**score.answers < 1e-8  # Enough points are far off for the test to fail.
    assert stats.binom.cdf(score.marked, score.answers, 0.95) > 1e-4
