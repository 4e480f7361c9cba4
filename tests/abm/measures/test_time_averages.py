import tracemalloc

import numpy as np
import pytest
from scipy import signal, stats

from abm import Parameters, simulate, time_averages
from abm.estimates.autocorrelation import uncertainty
from tests.laws import ACCEPT, REJECT

# AllAgents mutates, so a share is an autoregression with correlation 1 - δ and a known mean.
SCRAMBLED = Parameters(group_size=2, replacement=0.05, mutation_rate=1)


def test_averages_are_those_of_simulates_rows(engine):
    settings = dict(population_size=50, generations=25_000, replicates=2, seed=4, engine=engine)
    result = time_averages(Parameters(), burn_in=11_500, **settings)
    rows = simulate(Parameters(), **settings).query("generation > 11_500").iloc[:, 2:]
    assert result.table["mean"].to_numpy() == pytest.approx(rows.mean().to_numpy(), abs=1e-12)
    assert result.table["std"].to_numpy() == pytest.approx(rows.std(ddof=0).to_numpy(), abs=1e-10)
    assert [*result.shares, result.mean_payoff, result.cooperation] == result.table["mean"].tolist()


def coverage_p_value(covered):
    return stats.binomtest(sum(covered), len(covered), 0.95, alternative="less").pvalue


@pytest.mark.slow
def test_intervals_cover_a_known_mean_where_naive_ones_do_not():
    rows = [time_averages(SCRAMBLED, 40, 6000, seed=seed).table.loc["x0"] for seed in range(200)]
    assert coverage_p_value([row["low"] < 1 / 3 < row["high"] for row in rows]) > ACCEPT
    exact = np.sqrt(2 / 9 / 40 * (2 - 0.05) / 0.05 / 5400)
    assert np.mean([row["standard_error"] for row in rows]) == pytest.approx(exact, rel=0.15)
    naive = [abs(row["mean"] - 1 / 3) < 1.96 * row["std"] / np.sqrt(5400) for row in rows]
    assert coverage_p_value(naive) < REJECT


@pytest.mark.parametrize(("correlation", "runs"), [(0, 1), (0.5, 1), (0.9, 4), (0.999, 4)])
def test_coverage_on_autoregressions(correlation, runs):
    noise = np.random.default_rng(1).standard_normal((400, runs, 4000))
    series = signal.lfilter([1], [1, -correlation], noise)[:, :, -256:]
    assert coverage_p_value([abs(s.mean()) < uncertainty(s).half_width for s in series]) > ACCEPT


def test_short_runs_are_flagged():
    assert not time_averages(SCRAMBLED, 40, 50_000, seed=1).too_short
    assert time_averages(SCRAMBLED, 40, 300, seed=1).too_short
    assert "too short" in repr(time_averages(SCRAMBLED, 40, 1, seed=1))


def test_intervals_stay_within_what_is_possible():
    table = time_averages(Parameters(), 1000, 2000, replicates=2, seed=1).table
    assert (table["low"].min(), table["high"].drop("mean_payoff").max()) == (0, 1)


def test_waiting_for_the_first_mutant_is_flagged():
    waiting = time_averages(Parameters(initial="defect", mutation_rate=1e-12), 60, 5000, seed=1)
    assert waiting.too_short


def test_runs_that_stay_apart_are_flagged():
    noise = np.random.default_rng(1).standard_normal((4, 256))
    assert not uncertainty(noise).too_short
    assert uncertainty(noise + np.array([[0], [0], [3], [3]])).too_short


def test_an_oscillation_does_not_hide_runs_that_were_caught():
    phases = np.random.default_rng(1).integers(16, size=(16, 1))
    blocks = np.where((np.arange(256) + phases) % 16 < 2, 0.34, 1)
    assert not uncertainty(blocks).too_short
    blocks[:3, 40:] = 0.69
    judged = uncertainty(blocks)
    assert judged.too_short
    assert judged.standard_error == pytest.approx(stats.sem(blocks.mean(axis=1)))


def test_memory_does_not_grow_with_generations():
    peaks = []
    for generations in (100, 50_000, 1_000_000):
        tracemalloc.start()
        time_averages(SCRAMBLED, 10, generations, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000


def test_a_burn_in_must_leave_something():
    with pytest.raises(ValueError, match="burn_in must be a whole number from 0 to 99"):
        time_averages(Parameters(), generations=100, burn_in=100)


def test_a_few_runs_without_mutation_that_end_alike_leave_room_for_other_ends():
    neutral = Parameters(group_size=2, mutation_rate=0, initial={0: 1, 1: 1})
    for seed in range(20):
        share = time_averages(neutral, 20, 20_000, replicates=2, seed=seed).table.loc["x0"]
        assert share["low"] < 0.5 < share["high"]
    share = time_averages(neutral, 20, 20_000, replicates=200, seed=1).table.loc["x0"]
    assert 0.3 < share["low"] < 0.5 < share["high"] < 0.7
