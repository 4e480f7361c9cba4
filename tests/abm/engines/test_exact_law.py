"""Both engines against the enumerated law of one generation, and against each other."""

from collections import Counter
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

from abm import MemoryOne, Parameters, simulate
from abm.engines.population import Population
from abm.engines.state import EXPECTED
from tests import twins
from tests.laws import ACCEPT, REJECT, chi_square

CYCLIC = twins.game(["Rock", "Paper", "Scissors"], [[0, -2, 1], [1, 0, -2], [-2, 1, 0]])


def drawn_game(kinds, sizes):
    def eighths(counts, low, high):
        return np.random.default_rng([high, *counts]).integers(low, high, kinds) / 8

    payoffs, rates = partial(eighths, low=-8, high=30), partial(eighths, low=0, high=9)
    return twins.game(list("ABCD"[:kinds]), payoffs, sizes, rates)


CASES = {
    "no leftovers": dict(initial=(1, 2, 1, 2), replacement=0.5, mutation_rate=0.1),
    "one leftover, fractional deaths": dict(
        initial=(1, 2, 2, 2), replacement=0.2, mutation_rate=0.05
    ),
    "two leftovers": dict(initial=(1, 1, 2, 1), replacement=0.3, mutation_rate=0.2),
    "everyone dies": dict(
        initial=(2, 0, 2, 2), replacement=1, mutation_rate=0.01, temptation=2, punishment=0
    ),
    "no mutation": dict(initial=(0, 3, 2, 2), replacement=0.4, mutation_rate=0),
    "much mutation": dict(initial=(0, 0, 4, 1), replacement=0.5, mutation_rate=0.8),
    "only mutation": dict(initial=(1, 1, 1, 1), replacement=0.6, mutation_rate=1),
    "often no death": dict(initial=(1, 0, 1, 1), replacement=0.1, mutation_rate=0.3),
    "pairs": dict(initial=(2, 3, 2), replacement=0.35, mutation_rate=0.1),
    "groups of four": dict(initial=(1, 2, 1, 2, 1), replacement=0.2, mutation_rate=0.1),
    "two groups of four": dict(initial=(0, 2, 3, 1, 2), replacement=0.25, mutation_rate=0),
    "scores can all be zero": dict(
        initial=(0, 0, 3, 3), replacement=0.5, mutation_rate=0.1, payoffs=([0, 1, 5], [0, 2, 7])
    ),
    "weak realised": dict(initial=(2, 1, 2, 2), replacement=0.5, intensity=0.4),
    "Moran": dict(initial=(2, 1, 2, 2), replacement=1 / 7, selection="linear", mutation_rate=0.1),
    "Wright-Fisher": dict(initial=(2, 0, 1, 2), replacement=1, selection="linear", intensity=0.9),
    "exponential": dict(
        initial=(1, 2, 0, 2), replacement=0.3, selection="exponential", intensity=3
    ),
    "pairwise comparison": dict(
        initial=(1, 2, 1, 1), replacement=0.2, selection="fermi", intensity=4, mutation_rate=0.05
    ),
    "many imitate": dict(initial=(2, 1, 2), replacement=0.7, selection="fermi", intensity=2),
    "one-shot": dict(initial=(1, 2, 2, 2), replacement=0.3, continuation=0),
    "short games": dict(initial=(1, 1, 2, 2, 1), replacement=0.3, continuation=0.7),
    "short games of five": dict(initial=(1, 1, 1, 1, 2, 1), replacement=0.2, continuation=0.6),
    "mixed sizes": dict(initial=(1, 2, 2, 2), replacement=0.3, group_mix={2: 3, 3: 4}),
    "mixed short games": dict(
        initial=(1, 0, 3, 2, 2), replacement=0.2, group_mix={2: 3, 4: 5}, continuation=0.4
    ),
    "everything": dict(
        initial=(2, 2, 1, 2),
        replacement=0.25,
        mutation_rate=0.1,
        continuation=0.5,
        group_mix={2: 3, 3: 4},
        selection="fermi",
        intensity=5,
    ),
    "errors": dict(initial=(1, 2, 1, 1), replacement=0.3, error_rate=0.1, continuation=0.7),
    "endless errors": dict(initial=(2, 1, 2, 2), replacement=0.2, error_rate=0.02),
    "named strategies": dict(
        group_size=3,
        strategies=["AllD", "WSLS", "Grim", MemoryOne("Own", 0.5, [0, 0.3, 1], [0.2, 0, 0.9])],
        initial=(1, 2, 1, 1),
        replacement=0.3,
        error_rate=0.05,
    ),
    "negative payoffs": dict(
        group_size=2,
        strategies=["AllC", "AllD", "TFT"],
        payoffs=([-1, 2], [0, 3]),
        initial=(2, 2, 1),
        replacement=0.2,
        selection="fermi",
        error_rate=0.01,
    ),
    "errors in mixed sizes": dict(
        initial=(1, 2, 2, 2), replacement=0.2, group_mix={2: 3, 3: 4}, error_rate=0.2
    ),
    "a pool too small": dict(
        preferred_sizes=[2, 3], initial=(1, 1, 1, 2, 0, 0, 0), replacement=0.3, mutation_rate=0.1
    ),
    "an empty pool": dict(
        preferred_sizes=[2, 3], initial=(0, 0, 0, 1, 1, 1, 1), replacement=0.4, mutation_rate=0.4
    ),
    "two pools with errors": dict(
        preferred_sizes=[2, 3],
        initial=(0, 2, 1, 1, 0, 2, 1),
        replacement=0.2,
        error_rate=0.1,
        continuation=0.5,
    ),
    "pools by imitation": dict(
        preferred_sizes=[2, 3],
        initial=(0, 1, 0, 1, 0, 2, 1),
        replacement=0.2,
        selection="fermi",
        intensity=6,
    ),
    "a matrix": dict(game=CYCLIC, initial=(2, 2, 1), replacement=0.4, selection="fermi"),
    "a weight of 0": dict(game=CYCLIC, initial=(1, 1, 2), replacement=0.5, intensity=1 / 3),
    "all weights 0": dict(
        game=twins.game(["A", "B"], [[0.4, -0.7], [-0.7, 0.9]]),
        initial=(3, 3),
        replacement=0.5,
        intensity=1 / 1.7,
        mutation_rate=0.1,
    ),
    "a drawn game": dict(game=drawn_game(3, 3), initial=(2, 3, 2), replacement=0.3, intensity=0.45),
    "a drawn game by expected scores": dict(
        game=drawn_game(4, 4),
        initial=(1, 2, 1, 2),
        replacement=0.3,
        selection="linear",
        intensity=0.5,
    ),
    "a drawn game in mixed sizes": dict(
        game=drawn_game(3, [2, 3]),
        group_mix={2: 3, 3: 4},
        initial=(2, 3, 2),
        replacement=0.3,
        intensity=0.5,
    ),
    "negative payoffs under weak selection": dict(
        initial=(1, 2, 2, 1), replacement=0.4, payoffs=([-2, 0, 1], [-1, 1, 3]), intensity=0.3
    ),
}


def case(name):
    values, counts = CASES[name], CASES[name]["initial"]
    if not values.keys() & {"preferred_sizes", "game"}:
        values = {"group_size": len(counts) - 1, **values}
    return Parameters(**values), counts


@cache
def exact_law(name, error):
    return twins.one_generation(*case(name), error)


@cache
def sampled(name, engine):
    params, counts = case(name)
    size = sum(counts)
    table = simulate(params, size, 1, replicates=100_000, seed=1, engine=engine)
    before, after = table.iloc[::2] * size, (table.iloc[1::2].filter(like="x") * size).round()
    return list(
        zip(
            before["cooperation"].round(5),
            before["mean_payoff"].round(5),
            after.astype(int).itertuples(index=False, name=None),
            strict=True,
        )
    )


def slow_unless_quick(name, *more):
    quick = ("two leftovers", "Wright-Fisher", "many imitate", "exponential", "everything")
    quick += ("errors", "a pool too small", "a drawn game", "all weights 0")
    return pytest.param(name, *more, marks=[pytest.mark.slow] * (name not in quick))


@pytest.mark.parametrize("name", [slow_unless_quick(name) for name in CASES])
def test_one_generation(name, engine):
    assert chi_square(sampled(name, engine), exact_law(name, None)) > ACCEPT


@pytest.mark.parametrize(
    ("name", "error"),
    [
        slow_unless_quick("two leftovers", "guests defect"),
        slow_unless_quick("a drawn game", "expected payoffs"),
        slow_unless_quick("a drawn game by expected scores", "infinite scores"),
        slow_unless_quick("everyone dies", "expected payoffs"),
        slow_unless_quick("one leftover, fractional deaths", "deaths rounded down"),
        slow_unless_quick("much mutation", "mean of mu events"),
        slow_unless_quick("no leftovers", "mutants differ"),
        slow_unless_quick("Wright-Fisher", "infinite scores"),
        slow_unless_quick("many imitate", "meets itself"),
        slow_unless_quick("mixed short games", "guests defect"),
        slow_unless_quick("weak realised", "deaths rounded down"),
        slow_unless_quick("errors", "no error in the first round"),
        slow_unless_quick("a pool too small", "the lone score nothing"),
    ],
)
def test_a_planted_error_is_seen(name, error, engine):
    assert chi_square(sampled(name, engine), exact_law(name, error)) < REJECT


def smallest_p_value(first, second):
    """Compare every column by Kolmogorov-Smirnov, with Bonferroni's correction."""
    columns = first.columns[2:]
    return len(columns) * min(
        stats.ks_2samp(first[c].round(10), second[c].round(10), method="asymp").pvalue
        for c in columns
    )


def last_rows(params, size, generations, replicates, engine):
    seed = {"individuals": 1, "counts": 2}[engine]
    return simulate(params, size, generations, replicates, seed, generations, engine).iloc[1::2]


@pytest.mark.parametrize(
    ("n", "size", "delta", "generations", "replicates"),
    [
        (6, 10_001, 0.1, 20, 3000),
        (6, 9_998, 1, 3, 10_000),
        (10, 1_003, 1, 2, 5000),
        (17, 500, 0.5, 2, 3000),
        pytest.param(6, 10_001, 0.1, 200, 10_000, marks=pytest.mark.slow),
        pytest.param(60, 1_000, 0.5, 2, 3000, marks=pytest.mark.slow),
        pytest.param(6, 8_000_005, 1, 1, 600, marks=pytest.mark.slow, id="shuffled in piles"),
    ],
)
def test_the_engines_agree(n, size, delta, generations, replicates):
    weights = np.linspace(2, 1, n + 1)
    params = Parameters(group_size=n, replacement=delta, mutation_rate=0.01, initial=weights)
    runs = [last_rows(params, size, generations, replicates, e) for e in ("individuals", "counts")]
    assert smallest_p_value(*runs) > ACCEPT


@pytest.mark.parametrize(
    "changes",
    [
        dict(continuation=0.8),
        dict(group_size=9, continuation=0.6, group_mix={2: 1, 5: 2, 9: 3}),
        dict(group_size=17, group_mix={3: 1, 17: 2}, selection="exponential", intensity=4),
        dict(selection="fermi", intensity=1e308, replacement=0.002),
        dict(group_size=12, continuation=0.9),
        dict(error_rate=0.02),
        dict(preferred_sizes=[2, 5, 9], initial="s4of5", mutation_rate=0.03),
        dict(preferred_sizes=[3, 4], error_rate=0.1, selection="linear", initial="s1of3"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_engines_agree_on_wider_games(changes):
    params = Parameters(**{"replacement": 0.8, "mutation_rate": 0.01, **changes})
    runs = [last_rows(params, 503, 3, 1500, e) for e in ("individuals", "counts")]
    assert smallest_p_value(*runs) > ACCEPT


@pytest.mark.parametrize("selection", ["linear", "exponential", "fermi"])
@pytest.mark.parametrize("replacement", [0.01, 0.3])
def test_recording_does_not_change_a_run(selection, replacement, engine):
    params = Parameters(selection=selection, replacement=replacement, mutation_rate=0.05)
    every, some = (simulate(params, 101, 300, 1, 1, step, engine) for step in (1, 50))
    assert (every.to_numpy()[::50] == some.to_numpy()).all()


def test_the_comparison_of_engines_sees_a_small_change():
    params = Parameters(replacement=1)
    right = last_rows(params, 9_998, 3, 10_000, "individuals")
    wrong = last_rows(params.replace(temptation=1.61), 9_998, 3, 10_000, "counts")
    assert smallest_p_value(right, wrong) < REJECT


@pytest.mark.parametrize("intensity", [0.3, 3, 30])
def test_imitation_from_older_scores_decides_as_fresh_ones_do(intensity):
    params = Parameters(
        group_size=3, selection="fermi", intensity=intensity, replacement=1 / 40, mutation_rate=0.05
    )
    lazy, fresh = (Population(params, 40, "counts") for _ in range(2))
    rows = np.empty((2, 16_000, 6))
    lazy.begin(1), fresh.begin(1)
    rows[0] = lazy.steps(rows.shape[1], longest=1).rows
    for t in range(rows.shape[1]):
        fresh.state.known[EXPECTED] = 0
        fresh.advance(1)
        rows[1, t] = fresh.row
    assert len(np.unique(rows[0, :, :4], axis=0)) > 100
    assert (rows[0] == rows[1]).all()


@pytest.mark.parametrize("selection", ["realised", pytest.param("fermi", marks=pytest.mark.slow)])
def test_pools_empty_and_refill_as_the_exact_chain_says(selection, engine):
    """The engine itself makes generation 1, so stale pools would show in generation 2."""
    params = Parameters(
        preferred_sizes=[2, 3],
        initial=(0, 0, 0, 0, 0, 2, 1),
        replacement=0.5,
        mutation_rate=0.5,
        selection=selection,
    )
    table = simulate(params, 3, 2, replicates=60_000, seed=1, engine=engine)
    counts = (table.iloc[2::3].filter(regex="^x") * 3).round().astype(int)

    def after_two(error):
        law = Counter()
        for (*_, middle), chance in twins.one_generation(params, params.initial_counts(3)).items():
            for (_, score, after), more in twins.one_generation(params, middle, error).items():
                law[score, after] += chance * more
        return law

    scores = (table["mean_payoff"].iloc[1::3] * 3).round(5)
    drawn = list(zip(scores, counts.itertuples(index=False, name=None), strict=True))
    assert chi_square(drawn, after_two(None)) > ACCEPT
    assert chi_square(drawn, after_two("the lone score nothing")) < REJECT
