import itertools
import math
import sys

import numpy as np
import pandas as pd
import pytest

from abm import Parameters
from mean_field import attractors, lifetimes
from mean_field.finite_size.lifetimes.basins import NOWHERE, Cores
from mean_field.finite_size.lifetimes.escapes import CENSORED, Look, default_dwell, stay_from
from mean_field.finite_size.lifetimes.growth import fitted_growth, log_lifetime, winner_of
from mean_field.finite_size.lifetimes.sizes import _largest_quick_size
from mean_field.limits.paths import Orbit
from tests import laws
from tests.games import one_shot

# A one-shot stag hunt, in which s0 and s1 cooperate. Defection has the larger basin.
STAG_HUNT = Parameters(
    group_size=2, payoffs=([0, 1.8], [1, 1]), continuation=0, selection="linear"
).replace(mutation_rate=0.1, replacement=0.05)
WEAK = STAG_HUNT.replace(intensity=0.008, mutation_rate=0.0006, replacement=0.2)


def exact_lifetime(params, size, start, dwell):
    """Solve the Moran chain of STAG_HUNT for the first of five looks in the other basin."""
    states = [c for c in itertools.product(range(size + 1), repeat=3) if sum(c) == size]
    index, chain = {c: i for i, c in enumerate(states)}, np.zeros((len(states),) * 2)
    for counts in map(np.array, states):
        stag = 1.8 * (counts[0] + counts[1] - 1) / (size - 1)
        weights = counts * [stag, stag, 1]
        born = (1 - params.mutation_rate) * weights / weights.sum() + params.mutation_rate / 3
        for dead, new in itertools.product(np.flatnonzero(counts), range(3)):
            after = counts - np.eye(3, dtype=int)[dead] + np.eye(3, dtype=int)[new]
            chain[index[tuple(counts)], index[tuple(after)]] += counts[dead] / size * born[new]
    ends = np.array(states)[:, :2].sum(axis=1) / size  # The map takes the stags' shares here.
    for _ in range(500):
        stags = 1.8 * ends**2 / (1.8 * ends**2 + 1 - ends)
        ends = (1 - params.mutation_rate) * stags + params.mutation_rate * 2 / 3
    first = index[tuple(params.replace(initial=start).initial_counts(size))]
    away = (ends > 0.5) != (ends[first] > 0.5)
    look, count = dwell // 4, len(states)
    step, looking = np.linalg.matrix_power(chain, look), np.zeros((5, count, 5, count))
    for streak in range(5):  # The looks in a row that have found the run away.
        looking[streak, :, 0] = step * ~away
        if streak < 4:
            looking[streak, :, streak + 1] = step * away
    looks = np.linalg.solve(np.eye(5 * count) - looking.reshape(5 * count, -1), np.ones(5 * count))
    return look * (looks[first] - 4)


def z_scores(table, expected):
    errors = np.log(table["lifetime_high"] / table["lifetime_low"]) / 4
    return np.abs(np.log(table["lifetime"] / expected) / errors)


@pytest.mark.slow
def test_lifetimes_are_those_of_the_exact_chain():
    result = lifetimes(STAG_HUNT, [20], 200, 0.02, seed=1, engine="counts", starts=4, dwell=200)
    places = [end.state for end in result.attractors]

    def exact(params):
        return [exact_lifetime(params, 20, place, 200) for place in places]

    assert result.table["escapes"].tolist() == [200, 200]
    assert result.table[["to_0", "to_1"]].to_numpy().tolist() == [[0, 200], [200, 0]]
    assert z_scores(result.table, exact(STAG_HUNT)).max() < laws.Z
    assert z_scores(result.table, exact(STAG_HUNT.replace(mutation_rate=0.07))).max() > 6
    assert "approximation" not in repr(result)
    assert "fewer than two sizes" in result.verdict


@pytest.mark.slow
def test_leap_agrees_with_counts():
    settings = dict(population_sizes=[1000], escapes=100, radius=0.2, seed=1, starts=4)
    leap, counts = (lifetimes(WEAK, engine=e, **settings).table for e in ("leap", "counts"))
    assert z_scores(leap, counts["lifetime"]).max() < laws.Z * math.sqrt(2)


@pytest.fixture(scope="module")
def searched():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys.modules[lifetimes.__module__], "_SECONDS_PER_SIZE", 6)
        lopsided = WEAK.replace(payoffs=([0, 1.5], [1, 1]), intensity=0.005, mutation_rate=0.0004)
        return lifetimes(lopsided, escapes=18, radius=0.2, budget=0.2, seed=1, starts=4)


@pytest.mark.slow
def test_sizes_are_found_and_the_risk_dominant_attractor_wins(searched):
    assert "wins as N grows" in searched.verdict, searched
    assert searched.attractors[searched.winner].cooperation < 0.1
    assert "approximation" in repr(searched)
    assert (searched.growth["slope_low"] > 0).all()
    assert (searched.table.groupby("attractor").size() == 5).all()


@pytest.mark.slow
def test_predictions_say_when_they_are_extrapolated(searched):
    fit = searched.growth.iloc[0]
    inside, far = searched.predict(fit["fitted_to"]).iloc[0], searched.predict(1e12).iloc[0]
    assert inside["lifetime"] == pytest.approx(math.exp(fit.intercept + fit.slope * fit.fitted_to))
    assert (inside["extrapolated"], far["extrapolated"]) == (False, True)
    assert far["lifetime"] == math.inf
    assert far["log10_lifetime"] == pytest.approx(1e12 * fit["slope"] / math.log(10), rel=1e-6)


def test_runs_that_never_escape_give_a_lower_bound_whatever_the_workers():
    settings = dict(population_sizes=[1000, 1e7], escapes=3, radius=0.2, budget=0.003, starts=4)
    one, two = (lifetimes(WEAK, seed=2, workers=w, **settings) for w in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table)
    rows = one.table[one.table["population_size"] == 1e7]
    assert (rows["escapes"] == 0).all()
    assert (rows["censored"] == 3).all()
    assert (rows[["lifetime", "lifetime_high"]] == math.inf).all(axis=None)
    assert rows["lifetime_low"].tolist() == pytest.approx(rows["generations"] / -math.log(0.025))
    assert one.winner is None


def test_one_attractor_gets_a_plain_answer():
    result = lifetimes(Parameters(group_size=3, mutation_rate=0.1), seed=1, starts=2)
    assert "only one attractor" in repr(result)
    assert result.table.empty
    assert result.predict(1e6).empty


def test_so_does_none(monkeypatch):
    def hurried(params, seed, starts, *_, **more):
        return attractors(params, seed, starts, 1e-6, **more)

    monkeypatch.setattr(sys.modules[lifetimes.__module__], "attractors", hurried)
    result = lifetimes(Parameters(), seed=1, starts=0)
    assert "no attractor was confirmed" in repr(result)
    assert result.winner is None


def test_the_dwell_outlasts_a_cycles_stretch_along_the_border():
    assert default_dwell(Parameters()) == 2500
    assert default_dwell(Parameters(), [65_640]) == 8205


def test_a_core_surrounds_the_whole_orbit():
    line = np.linspace([1, 0, 0], [0, 1, 0], 500)
    cores = Cores([Orbit(np.array([[0, 0, 1.0]]), [1]), Orbit(line, None)], 0.05)
    path = np.array([[0, 0, 1], [0.3, 0.65, 0.05], [0.31, 0.66, 0.03], [1, 0, 0]])
    assert cores.holding(path).tolist() == [0, NOWHERE, 1, 1]


@pytest.mark.parametrize(
    ("basins", "expected"),
    [([0, 1, 1, 0, 1, 1, 1, 1, 1], (5, 1)), ([0, 1, 0, 1, 1, 0, 1], (7, CENSORED))],
)
def test_a_touch_of_another_basin_is_no_escape(basins, expected):
    looks = (Look(generation, basin) for generation, basin in enumerate(basins, 1))
    assert stay_from(looks, home=0, dwell=2)[:2] == expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (dict(params=STAG_HUNT.replace(mutation_rate=0)), "mutation_rate above 0"),
        (dict(radius=0.9), "cores overlap; use a radius such as"),
        (dict(radius=0), "radius"),
        (dict(escapes=0), "escapes"),
        (dict(population_sizes=[1e3, 1000]), "all different"),
        (dict(engine="count"), "did you mean 'counts'"),
        (dict(engine="counts", tolerance=0.01), "tolerance goes with"),
        (dict(engine="individuals"), "give population_sizes"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(ValueError, match=words):
        lifetimes(**{"params": STAG_HUNT, "starts": 2, **settings})


def test_sizes_are_sought_below_a_thousand_if_no_larger_one_shows_escapes():
    ladder = [30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000]
    assert 100 < _largest_quick_size(lambda size: 6 * (size < 150), ladder) < 200
    assert 15e3 < _largest_quick_size(lambda size: 6 * (5e3 < size < 2e4), ladder) < 25e3


def test_small_populations_put_leap_in_doubt():
    with pytest.warns(UserWarning, match="in doubt"):
        lifetimes(STAG_HUNT, [20], 1, 0.2, budget=0.001, seed=1, starts=2)


def fit_to_drawn_escapes(rng, log_lifetimes, sizes):
    """Wait for 30 escapes at each size, but no longer than 3e6 generations in all."""
    times = rng.exponential(np.exp(log_lifetimes), (30, len(sizes))).cumsum(axis=0)
    return fitted_growth(sizes, (times < 3e6).sum(axis=0), times[-1].clip(max=3e6))


def test_the_fits_intervals_cover_the_truth_with_censored_sizes():
    rng, sizes = np.random.default_rng(1), np.array([1e4, 2e4, 3e4, 4e4, 5e4, 1e9])
    fits = pd.DataFrame(
        fit_to_drawn_escapes(rng, (7 + 1.5e-4 * sizes).clip(max=99), sizes) for _ in range(500)
    )
    log, half = log_lifetime(fits, 1e5)
    least = 0.95 - laws.Z * math.sqrt(0.95 * 0.05 / 500)
    assert least < ((fits["slope_low"] < 1.5e-4) & (fits["slope_high"] > 1.5e-4)).mean() < 0.995
    assert least < (abs(log - 22) < half).mean() < 0.995
    assert fits["straight"].mean() > 0.97


def test_a_bent_curve_is_not_called_straight():
    fit = fit_to_drawn_escapes(np.random.default_rng(1), [9, 7, 7, 10], np.arange(1.0, 5))
    assert not fit["straight"]


@pytest.mark.parametrize(
    ("slopes", "winner", "words"),
    [
        ([1, 3], 1, "attractor 1 (cycle) wins"),
        ([3, 2.5], None, "no lifetime clearly grows fastest"),
        ([-3, 0.55], None, "attractor 1 (cycle) has the largest slope, but"),
        ([1, 3, 1], None, "where the escapes lead"),
    ],
)
def test_the_verdict(slopes, winner, words):
    growth = pd.DataFrame({"attractor": range(len(slopes)), "kind": "cycle", "slope": slopes})
    ends = dict(slope_low=growth["slope"] - 0.5, slope_high=growth["slope"] + 0.5)
    found, verdict = winner_of(growth.assign(**ends, fitted_from=1, fitted_to=5))
    assert found == winner
    assert words in verdict


@pytest.mark.filterwarnings("ignore:.*leap")
def test_no_verdict_rests_on_rows_that_are_all_in_doubt():
    rule = dict(selection="exponential", intensity=0.87, mutation_rate=2.6e-5, replacement=0.05)
    params = one_shot([1.89, 1, 1.11, 1.21, 1.13], [1.61, 0.52, 0.63, 1.77, 1], **rule)
    result = lifetimes(params, [14, 28, 42], 6, budget=0.02, seed=1, starts=6, dwell=200)
    assert (result.table["doubt"] != "").all()
    assert result.growth["slope"].notna().all()
    assert result.winner is None
    assert "that are all in doubt" in result.verdict
