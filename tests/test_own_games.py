"""Games of one's own through the methods, against known values and the paper's game."""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest

import triggersim as ts
from abm.game.table import build
from tests.abm.model.helpers import future, pickled
from tests.games import CYCLIC, optional_good, weakly_selected

CYCLING = ts.Parameters(game=CYCLIC, selection="fermi", mutation_rate=0.02, initial=[3, 1, 1])
each_model = pytest.mark.parametrize("make", [ts.TriggerModel, ts.ExtensibleModel])


def test_the_figures_of_hauert_and_others():
    def limit(game):
        return ts.small_mutation_limit(weakly_selected(game, mutation_rate=0), 100)

    with_loners = limit(optional_good())
    assert with_loners.shares == pytest.approx([0.078212, 0.055099, 0.102508, 0.764180], abs=6e-7)
    assert with_loners.cooperation == pytest.approx(0.078212 + 0.764180, abs=2e-6)
    assert limit(optional_good(names=["C", "D", "Punisher"])).shares[1] > 0.999


@pytest.mark.parametrize("selection", ["linear", "realised"])
def test_runs_of_that_game_converge_to_its_map_and_to_no_other(selection):
    params = weakly_selected(optional_good(), selection=selection, replacement=0.1)
    settings = dict(population_sizes=[1e5, 1e7, 1e9], generations=60, seed=1, engine="counts")
    assert ts.check_convergence(params, **settings).converged
    other = params.replace(game=optional_good(fine=1.01))
    assert ts.check_convergence(params, **settings, reference=other).verdict == "does not converge"


def test_the_hopf_point_of_rock_paper_scissors_by_a_parameter_and_by_a_function():
    def by_loss(loss):
        matrix = [[0, -loss, 1], [1, 0, -loss], [-loss, 1, 0]]
        return CYCLING.replace(game=ts.Game(CYCLIC.strategies, matrix), mutation_rate=0.084184)

    events = ts.bifurcation(CYCLING, "mu", [0.05, 0.1, 0.2], seed=1, budget=0.05).events
    assert events["kind"].tolist() == ["hopf"]
    assert events["mutation_rate"][0] == pytest.approx(0.084184, abs=1e-6)
    result = ts.bifurcation(by_loss, "loss", [1.2, 1.7, 2.5], seed=1, budget=0.05)
    assert result.events[["kind", "loss"]].to_numpy().tolist() == [["hopf", pytest.approx(2, 1e-5)]]
    assert ts.plot_bifurcation(result, quantity="x_Rock").axes[0].get_xlabel() == "loss"
    plt.close("all")


@pytest.mark.parametrize(
    ("params", "name", "cause"),
    [
        (CYCLING, "fine", "a function from that number"),
        (CYCLING, "T", "does not go with temptation"),
        (lambda _: CYCLIC, "a", "result at a = 0.1 must be a Parameters, got a Game"),
        (lambda _: CYCLING, "a", "the same Parameters at every a"),
        (lambda a: CYCLING if a < 0.15 else ts.Parameters(), "a", "strategies must stay Rock"),
        (lambda a: CYCLING.replace(mutation_rate=a - 0.1), "a", "mutation_rate above 0"),
        (lambda a: CYCLING.replace(intensity=a), "cooperation", "a column of the result"),
    ],
)
def test_a_bifurcation_that_cannot_be_followed_is_refused(params, name, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ts.bifurcation(params, name, [0.1, 0.2])


@pytest.mark.parametrize("engine", ["individuals", "counts", "leap"])
def test_a_game_with_the_scores_of_a_table_gives_its_very_runs(engine):
    errors = ts.Parameters(group_size=3, error_rate=0.05, temptation=1.9)

    def of_each(field):
        def values(counts):
            members, result = np.repeat(range(4), counts), np.zeros(4)
            result[members] = getattr(ts.play(errors, members), field)
            return result

        return values

    own = ts.Parameters(
        game=ts.Game(errors.labels, of_each("scores"), 3, of_each("cooperation_rates"))
    )
    size = 10**7 if engine == "leap" else 1000
    runs = [ts.simulate(each, size, 900, seed=1, engine=engine) for each in (own, errors)]
    assert list(runs[0])[2:4] == ["x_s0", "x_s1"]
    np.testing.assert_allclose(*runs, rtol=1e-12)


def test_negative_payoffs_have_the_law_of_their_weights():
    weak = weakly_selected(CYCLIC, selection="realised", intensity=1 / 3, replacement=0.1)
    weak = weak.replace(initial=[5, 1, 0], mutation_rate=0.01)
    weights = ts.Game(CYCLIC.strategies, np.array([[2, 0, 3], [3, 2, 0], [0, 3, 2]]) / 3)
    plain = weak.replace(game=weights, intensity=1)
    for theory in (ts.fluctuations, ts.mean_offset):
        np.testing.assert_allclose(theory(weak, 40), theory(plain, 40), rtol=1e-5, atol=1e-6)
    for size in (7, 60):  # By listing the groupings, and by the integral.
        one, other = (ts.fixation_matrix(each, size).log_probability for each in (weak, plain))
        np.testing.assert_allclose(one, other, rtol=1e-10)
    assert np.isneginf(one[1, 0])  # A lone rock among paper has no weight.
    one, other = (ts.simulate(p, 1e5, 300, 2000, 1, 300, "leap") for p in (weak, plain))
    one, other = (table["x_Rock"][1::2] for table in (one, other))
    assert abs(one.mean() - other.mean()) < 4 * other.std() / 30
    assert one.std() == pytest.approx(other.std(), rel=0.1)


def test_a_steady_state_is_as_precise_for_every_share():
    everyone_cooperates = ts.Game(CYCLIC.strategies, np.ones((3, 3)) + np.eye(3) / 1e3, 2, [1] * 3)
    params = ts.Parameters(game=everyone_cooperates, mutation_rate=0.02, selection="linear")
    result = ts.steady_state(params, 20, 0.005, seed=1, method="sample")
    assert result.kind == "precise"
    assert (result.table["high"] - result.table["low"]).max() <= 0.01
    assert result.shares == pytest.approx([1 / 3] * 3, abs=0.008)
    assert "x_Scissors" in repr(result)


def test_summaries_say_what_cooperation_is_by_default():
    def results(params):
        with warnings.catch_warnings(action="ignore"):
            yield from (
                ts.steady_state(params, 6),
                ts.steady_state_by_size(params, [6], budget=0.01),
            )
            yield from (ts.stationary_distribution(params, 6), ts.small_mutation_limit(params, 6))
            yield from (ts.time_averages(params, 6, 100), ts.regimes(params, 6, 100))

    assert all("cooperation is the share of Rock" in repr(each) for each in results(CYCLING))
    defined = CYCLING.replace(game=f"{CYCLIC}; cooperation 1,1,0")
    assert not any("is the share" in repr(each) for each in results(defined))


def test_what_cannot_apply_says_why():
    with pytest.raises(ValueError, match=r"about the paper's game.*leave out game"):
        ts.rare_mutation_equilibrium(CYCLING)
    with pytest.raises(ValueError, match="needs both resident and mutant; name two of Rock"):
        ts.fixation(CYCLING)
    with pytest.raises(ValueError, match="Rock has no trigger level"):
        _ = ts.TriggerModel(CYCLING.replace(initial="Rock"), 10).triggers


def memory_one(n):
    moves = itertools.product([0, 1], repeat=n + 2)
    strategies = [ts.MemoryOne(f"m{k}", a, b[1:], b[:-1]) for k, (a, *b) in enumerate(moves)]
    return ts.Parameters(
        group_size=n,
        strategies=strategies,
        payoffs=[0.85 * np.arange(1, n + 1) - 1, 0.85 * np.arange(n)],
        error_rate=0.05,
        continuation=0.96,
        selection="fermi",
        replacement=0.01,
        mutation_rate=0,
    )


@pytest.mark.parametrize(
    ("n", "share"), [(2, 0.91), (3, 0.98), (4, 0.81), pytest.param(5, 0.53, marks=pytest.mark.slow)]
)
def test_all_or_none_leads_among_all_memory_one_strategies(n, share):
    all_or_none = 2**n + 1  # With either first move.
    shares = ts.small_mutation_limit(memory_one(n), 100).shares
    assert shares[all_or_none :: 2 ** (n + 1)].sum() == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize("params", [memory_one(5), weakly_selected(optional_good(0.77))], ids=type)
def test_methods_for_a_pair_make_only_its_table(params, monkeypatch):
    widths, plain = set(), build.score_groups

    def watched(params, players, *more):
        widths.add(len(players.strategies))
        return plain(params, players, *more)

    build._kept.clear()
    monkeypatch.setattr(build, "score_groups", watched)
    mutant, resident = params.labels[3], params.labels[1]
    params = params.replace(replacement=0.1, intensity=0.2)
    sampled = ts.fixation(params, 10, resident, mutant, 20_000, seed=1)
    gradients = [ts.gradient_of_selection(params, n, [mutant, resident]) for n in (10, np.inf)]
    assert widths == {2}
    assert (
        sampled.attrs["parameters"]
        == params.replace(mutation_rate=0, initial={resident: 9, mutant: 1}).to_dict()
    )
    steps = gradients[0].table[1:-1]
    truth = 1 / (1 + (steps["loss"] / steps["gain"]).cumprod().sum())
    assert abs(sampled.probability - truth) < 4 * np.sqrt(truth / 20_000)


@each_model
def test_a_model_can_go_on_with_another_game_of_its_strategies(make):
    params = weakly_selected(optional_good(), replacement=0.5)
    model, twin = make(params, 100, rng=1), make(params.replace(game=optional_good(0)), 100, rng=1)
    unchanged = pickled(model)
    model.game = optional_good(0)
    assert future(pickled(model)) == future(twin) != future(unchanged)
    with pytest.raises(AttributeError, match="only to one with its strategies"):
        model.game = ts.Game(["A", "B"], np.eye(2), 5)


@each_model
def test_a_program_may_still_use_the_name_game_for_itself(make):
    class Later(make):
        def step(self):
            self.game = self.generation
            super().step()

    class Before(make):
        game = "chess"

    models = [make(30, rng=1), Later(30, rng=1), Before(30, rng=1)]
    models[0].game = "go"
    for model in models:
        model.step()
        model.temptation = 1.5
    assert [model.game for model in models] == ["go", 0, "chess"]
    assert all(model.params.game is None for model in models)

    state = make(30, rng=1).__getstate__() | {"game": "pickled before games"}
    opened = make.__new__(make)
    opened.__setstate__(state)
    assert opened.game == "pickled before games"


def test_own_groups_need_the_games_sizes():
    class InPairs(ts.ExtensibleModel):
        def form_groups(self):
            return [[0, 1], [2, 3], [4, 5]]

    matrix = [[1, 2], [3, 4]]
    model = InPairs(6, game=ts.Game(["A", "B"], matrix, [2, 3]), initial="B")
    assert model.scores.tolist() == [4] * 6
    with pytest.raises(ValueError, match="group of 2, but the game is for groups of 3"):
        InPairs(6, game=ts.Game(["A", "B"], matrix, 3))


def test_a_batch_of_fixations_needs_no_table_of_all_strategies(tmp_path):
    params = memory_one(5).replace(mutation_rate=1e-3)
    measure = {"name": "fixation", "resident": "m0", "mutant": "m33", "replicates": 50}
    spec = {"seed": 1, "measure": measure, "parameters": params, "sweep": {"N": [20]}}
    (row,) = ts.run_batch(spec, tmp_path).summary.itertuples()
    assert row.fixed + row.lost == 50
