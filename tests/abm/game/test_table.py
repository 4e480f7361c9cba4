"""Errors in play and other strategies, against the chain on all outcomes and published results."""

import itertools
from functools import partial

import mpmath
import numpy as np
import pytest

import mean_field
from abm import MemoryOne, Parameters, play, simulate, small_mutation_limit, stationary_distribution
from abm.game.interface import score_seats
from tests import reference, twins
from tests.laws import Z

OWN = MemoryOne("Own", 0.3, [0, 0.5, 0.9, 1], [0.2, 1, 0, 0.6])
MANY = Parameters(group_size=4, strategies=[0, 2, "TFT", "AllD", "Grim", "WSLS", OWN])


@pytest.mark.parametrize("continuation", [0, 0.8, 1])
@pytest.mark.parametrize("error_rate", [0, 0.03, 1])
def test_every_composition_against_all_outcomes(error_rate, continuation):
    params = MANY.replace(error_rate=error_rate, continuation=continuation)
    groups = list(itertools.combinations_with_replacement(range(7), 4))[::3]
    found = score_seats(params, np.array(groups))
    expected = [(twins.scores(params, each), twins.cooperation(params, each)) for each in groups]
    np.testing.assert_allclose(np.stack(found[:2], axis=1), expected, atol=1e-10)


def sampled_scores(params, labels, games, rng):
    """Play games round by round. The last round of a game has just the law that a score weights."""
    size, results = len(labels), []
    for length in rng.geometric(1 - params.continuation, games):
        moves = None
        for _ in range(length):
            seen = [(move, sum(moves) - move) for move in moves] if moves else [()] * size
            wishes = [
                twins.intention(params, a, size, *b) for a, b in zip(labels, seen, strict=True)
            ]
            slips = rng.random(size) < params.error_rate
            moves = ((rng.random(size) < wishes) ^ slips).astype(int).tolist()
        results.append([params.payoff_table[1 - move, sum(moves) - move] for move in moves])
    return np.array(results)


def test_against_sampled_games():
    params, labels = MANY.replace(error_rate=0.1, continuation=0.7), ["s2", "WSLS", "Own", "Grim"]
    sampled = sampled_scores(params, labels, 6000, np.random.default_rng(1))

    def worst(params):
        gaps = np.abs(sampled.mean(axis=0) - play(params, labels).scores)
        return (gaps / sampled.std(axis=0)).max() * np.sqrt(len(sampled))

    assert worst(params) < Z < worst(params.replace(error_rate=0.05))


@pytest.mark.parametrize("continuation", [0.6, 1])
@pytest.mark.parametrize("n", [2, 5])
def test_triggers_written_as_memory_one_give_the_papers_game(n, continuation):
    paper = Parameters(group_size=n, continuation=continuation)
    rules = [(np.arange(n) >= level).astype(float) for level in range(n + 1)]
    written = [MemoryOne(f"T{k}", float(k < n), rule, rule) for k, rule in enumerate(rules)]
    ours, theirs = (
        mean_field.trajectory(p, 50) for p in (paper, paper.replace(strategies=written))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("error_rate", [1e-9, 0.01, 0.3])
def test_two_tit_for_tats_with_errors_score_the_mean_of_the_four_payoffs(error_rate):
    params = Parameters(group_size=2, strategies=["TFT", "AllD"], error_rate=error_rate)
    outcome = play(params, ["TFT", "TFT"])
    assert outcome.scores == pytest.approx([(1 + 0 + 1.6 + 0.33) / 4] * 2)
    assert outcome.left_in_round is outcome.cooperates is None


@pytest.mark.parametrize("case", reference.cases("donation_game"))
def test_imhof_fudenberg_and_nowak(case):
    params = reference.parameters(case).replace(mutation_rate=0)
    limit = small_mutation_limit(params, case["population_size"])
    np.testing.assert_allclose(limit.shares, case["limit_shares"], rtol=1e-8)
    benefit = params.payoffs[1][1]
    assert limit.labels[limit.shares.argmax()] == ("WSLS" if benefit > 2 else "AllD")


def test_too_large_a_table_is_refused():
    params = Parameters(group_size=14, error_rate=0.01)
    for use in (
        simulate,
        mean_field.trajectory,
        mean_field.long_run,
        partial(stationary_distribution, population_size=14),
    ):
        with pytest.raises(ValueError, match="take fewer strategies or smaller groups"):
            use(params)


def rate_by_fractions(size, level, error_rate):
    """Return the cooperation of equal triggers in an endless game, from the chain on counts."""
    with mpmath.workdps(2000):
        error = mpmath.mpf(error_rate)

        def binomial(trials, chance):
            ways = [mpmath.binomial(trials, k) for k in range(trials + 1)]
            return np.array(
                [w * chance**k * (1 - chance) ** (trials - k) for k, w in enumerate(ways)]
            )

        # The count matters only by whether it is below the level, at it, or above it.
        laws = [
            binomial(size, error),
            np.convolve(binomial(level, error), binomial(size - level, 1 - error)),
            binomial(size, 1 - error),
        ]
        chain = mpmath.matrix([[sum(p[:level]), p[level], sum(p[level + 1 :])] for p in laws])
        system = chain.T - mpmath.eye(3)
        system[2, :] = mpmath.ones(1, 3)
        weights = mpmath.lu_solve(system, [0, 0, 1])
        return float(
            sum(w * (p @ np.arange(size + 1)) for w, p in zip(weights, laws, strict=True)) / size
        )


@pytest.mark.parametrize(
    ("size", "level", "error_rate"),
    [
        (200, 110, 1e-4),
        (200, 90, 1e-4),
        (100, 55, 1e-8),
        (60, 33, 1e-12),
        (2, 1, 1e-300),
        (6, 2, 0.1),
    ],
)
def test_an_endless_game_that_turns_on_chances_below_any_double(size, level, error_rate):
    params = Parameters(group_size=size, strategies=[level], error_rate=error_rate)
    expected = rate_by_fractions(size, level, error_rate)
    assert play(params, [level] * size).cooperation == pytest.approx(expected, rel=1e-9, abs=0)


def test_so_can_one_without_errors():
    forgiving = MemoryOne("Forgiving", 0, [0, 1], [1e-200, 0])  # Both must forgive at once.
    params = Parameters(group_size=2, strategies=[forgiving])
    assert play(params, ["Forgiving"] * 2).cooperation == pytest.approx(1)
