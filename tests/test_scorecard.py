"""A small, seeded scorecard. Each bound is a promised rate, with room for chance."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import mean_field
from abm.measures import time_averages as averaging
from abm.measures.other_starts import OtherStarts
from benchmarks.calibration.draw import draw_swinging
from benchmarks.calibration.rows import (
    batches,
    bifurcation,
    fixation,
    leap,
    long_run,
    mutation_matrices,
    networks,
    own_games,
    required_population,
    stability,
    steady_state,
    steady_state_any_size,
    steady_state_wide,
    time_averages,
    valid_below,
)
from benchmarks.calibration.stag_hunts import draw_stag_hunt
from benchmarks.calibration.trials import Trial, scores
from mean_field.finite_size.steady import sampling
from mean_field.finite_size.steady.places import Bounds
from mean_field.finite_size.steady.runs import EngineRun
from tests.games import steep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:nobody starts with", "ignore:temptation="),
]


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
        (partial(own_games.trials, budget=0.01), 6, 0.8),
        (partial(mutation_matrices.trials, budget=0.01), 4, 0.9),
        (partial(networks.trials, budget=0.02), 15, 0.9),
    ],
    ids=lambda value: getattr(value, "__module__", value),
)
def test_unmarked_answers_are_right(trials, settings, promised):
    card = scorecard(trials, settings)
    assert any(score.unmarked for score in card.values())
    for row, score in card.items():
        assert chance_of(score, promised) > 1e-4, (row, score)


def test_winners_are_right_and_mostly_named():
    card = scorecard(stability.trials, 3)
    assert len(card) == 4
    for row, score in card.items():
        assert chance_of(score, 0.98) > 1e-4, (row, score)
        assert stats.binom.cdf(score.unmarked, score.answers, 0.9) > 0.01, (row, score)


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


def test_they_fail_with_intervals_that_leave_out_chance(monkeypatch):
    def means_alone(places, *_range):
        mean = places[0].run_means().mean(axis=0)
        return Bounds(mean, mean, 0 * mean)

    monkeypatch.setattr(sampling, "bounds_at_rest", means_alone)
    card = scorecard(partial(steady_state.trials, budget=0.05), 25)
    assert chance_of(card[steady_state.HOLDS], 0.95) < 1e-8


def places_of_a_stag_hunt(seed):
    hunt = draw_stag_hunt(np.random.default_rng(seed))
    result = mean_field.steady_state(hunt.params, 1e9, budget=0.02, seed=seed, workers=1)
    found = result.states["cooperation"].tolist()
    yield Trial("places", found == pytest.approx([hunt.high, hunt.low], abs=0.005), False)


def test_runs_in_separate_places_have_not_met():
    assert chance_of(scorecard(places_of_a_stag_hunt, 8)["places"], 0.95) > 1e-4


def test_that_fails_if_they_count_as_met_from_the_start(monkeypatch):
    def at_once(epochs, _floor):
        return [sampling.Place(list(range(len(epochs[-1].mean))), epochs[-1:])]

    monkeypatch.setattr(sampling, "find_places", at_once)
    assert chance_of(scorecard(places_of_a_stag_hunt, 8)["places"], 0.95) < 1e-8


def swinging_states(seed):
    return steady_state_wide.large(seed, steady_state_wide.SWINGING, budget=0.02)


def test_steady_states_hold_where_the_map_swings():
    holds, _answered = scorecard(swinging_states, 12).values()
    assert chance_of(holds, 0.95) > 1e-4


def alternating_states(seed):
    """Judge a steep game in which the rarer strategy gains, so that the map overshoots."""
    rng = np.random.default_rng(seed)
    while True:
        gains = rng.uniform(1, 3, 2)
        params = steep([gains[0], 0], [0, gains[1]], rng.uniform(3, 30), rng.uniform(0.01, 0.1))
        cycle = mean_field.long_run(params.replace(initial="AllD"))
        if cycle.period == 2:
            break
    result = mean_field.steady_state(params, 1e6, budget=0.02, seed=seed, workers=1)
    low, high = result.table.loc["cooperation", ["low", "high"]]
    yield Trial("phases", result.kind == "precise" and low <= cycle.cooperation <= high, False)


def test_steady_states_are_precise_and_right_where_the_map_alternates():
    assert chance_of(scorecard(alternating_states, 12)["phases"], 0.95) > 1e-4


def test_they_are_not_if_each_step_is_seen_at_its_end(monkeypatch):
    def at_even_gaps(run, *arguments):
        return run._population.path(*arguments)

    monkeypatch.setattr(EngineRun, "_sampled_path", at_even_gaps)
    assert chance_of(scorecard(alternating_states, 12)["phases"], 0.95) < 1e-8


def swinging_ends(seed):
    return long_run.one_end(long_run.SWINGING, draw_swinging(np.random.default_rng(seed), 1e-3))


def test_cycles_and_chaos_are_those_of_plain_iteration():
    card = scorecard(swinging_ends, 30)
    assert card[long_run.END.format(long_run.SWINGING)].unmarked > 15
    for row, score in card.items():
        assert chance_of(score, 0.99) > 1e-4, (row, score)


def test_they_are_not_if_a_period_is_miscounted(monkeypatch):
    monkeypatch.setattr("mean_field.limits.swings.exact_period", lambda *_: 12)
    score = scorecard(swinging_ends, 15)[long_run.END.format(long_run.SWINGING)]
    assert chance_of(score, 0.99) < 1e-8


def test_steady_states_hold_at_any_size():
    card = scorecard(partial(steady_state_any_size.trials, budget=0.004), 15)
    assert chance_of(card[steady_state_any_size.HOLDS], 0.93) > 1e-4
    assert chance_of(card[steady_state_any_size.ANSWERED.format(0.08)], 0.7) > 1e-4


def test_a_batch_marks_the_points_that_are_far_off():
    score = scorecard(batches.trials, 25)[batches.FAR_OFF]
    assert 0.05**score.answers < 1e-8  # Enough points are far off for the test to fail.
    assert stats.binom.cdf(score.marked, score.answers, 0.95) > 1e-4
