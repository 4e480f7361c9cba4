"""Mutation matrices through the methods. Those that draw their parameters cover them too."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest

import triggersim as ts
from mean_field.limits.three_levels import STABLE, UNSTABLE, ThreeLevels
from tests import twins
from tests.abm.exact import chains
from tests.games import constant_scores
from tests.laws import ACCEPT, REJECT, chi_square

# Its columns sum to 1 as well, so that its transpose is accepted, and must be told apart.
RING = np.array([[0.1, 0.9, 0], [0, 0.1, 0.9], [0.9, 0, 0.1]])
LOPSIDED = [[0, 0.9, 0.1], [0, 0.6, 0.4], [0.2, 0, 0.8]]
ONE_WAY = [[0, 1, 0], [0, 0, 1], [0, 0, 1]]
PAIRS = ts.Parameters(group_size=2, continuation=0.8, replacement=0.5, mutation_rate=0.3)
RULES = ["realised", "linear", "exponential", "fermi"]
each_model = pytest.mark.parametrize("make", [ts.TriggerModel, ts.ExtensibleModel])


def next_counts_law(params, counts, error=None):
    law = {}
    for (*_, after), chance in twins.one_generation(params, counts, error).items():
        law[after] = law.get(after, 0) + chance
    return law


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize("replacement", [0.2, 0.5])
def test_a_generation_has_the_twins_law(selection, replacement, engine):
    changes = dict(selection=selection, replacement=replacement, initial=[3, 2, 0])
    params = PAIRS.replace(mutation_matrix=LOPSIDED, **changes)
    table = ts.simulate(params, 5, 1, 30_000, 1, engine=engine)
    found = [tuple(row) for row in np.rint(table.iloc[1::2, 2:5] * 5).astype(int).to_numpy()]
    assert chi_square(found, next_counts_law(params, (3, 2, 0))) > ACCEPT
    assert chi_square(found, next_counts_law(params, (3, 2, 0), "transposed")) < REJECT


def test_the_extensible_model_mutates_by_rows():
    model = ts.ExtensibleModel(PAIRS.replace(mutation_matrix=LOPSIDED), 10, rng=1)
    for parent, row in enumerate(0.7 * np.eye(3) + 0.3 * np.array(LOPSIDED)):
        found = model.mutate(np.full(20_000, parent)).tolist()
        assert chi_square(found, {k: chance for k, chance in enumerate(row) if chance}) > ACCEPT


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize("mu", [0.05, 1])
def test_the_whole_chain_is_the_twins(selection, mu):
    params = PAIRS.replace(mutation_matrix=LOPSIDED, selection=selection, mutation_rate=mu)
    table = ts.stationary_distribution(params, 4).table
    states = np.rint(table[["x0", "x1", "x2"]] * 4).astype(int).to_numpy().tolist()
    twin = chains.stationary(params, 4)
    assert table["probability"].tolist() == pytest.approx([twin[*each] for each in states])


@pytest.mark.parametrize("matrix", [LOPSIDED, RING, "others", "neighbours"])
def test_the_small_mutation_limit_is_that_of_the_whole_chain(matrix):
    params = PAIRS.replace(mutation_matrix=matrix, mutation_rate=1e-12, selection="fermi")
    limit = ts.small_mutation_limit(params, 12)
    assert limit.shares == pytest.approx(ts.stationary_distribution(params, 12).shares, rel=1e-8)


def test_the_limit_knows_when_mutants_of_mutants_cross_a_valley():
    """B all but never fixes among A, but one of its few offspring can become C, which beats A."""
    game = ts.Game(["A", "B", "C"], [[3, 3, 0], [0, 0, 1], [4, 0.3, 1.3]])
    process = dict(selection="fermi", intensity=3, replacement=1 / 30, mutation_rate=0)
    params = ts.Parameters(game=game, mutation_matrix="neighbours", **process)
    limit = ts.small_mutation_limit(params, 30)
    without_matrix = ts.small_mutation_limit(params.replace(mutation_matrix=None), 30).valid_below

    def gap(mu):
        truth = ts.stationary_distribution(params.replace(mutation_rate=mu), 30)
        return np.abs(truth.shares - limit.shares).max()

    assert gap(limit.valid_below) < 0.05
    assert gap(without_matrix) > 0.2
    with pytest.warns(UserWarning, match="below about"):
        ts.small_mutation_limit(params.replace(mutation_rate=without_matrix), 30)


def test_the_limit_needs_only_one_end_and_draws_only_possible_steps():
    params = PAIRS.replace(mutation_matrix=ONE_WAY, mutation_rate=0)
    assert ts.small_mutation_limit(params, 10).shares.tolist() == [0, 0, 1]
    with pytest.raises(ValueError, match=r"depends on the start.* from s0 to s1 or back"):
        ts.small_mutation_limit(params.replace(mutation_matrix=np.eye(3)), 10)
    rising = ts.Parameters(game=constant_scores([1, 2, 3]), mutation_rate=0)

    def arrows(matrix):
        limit = ts.small_mutation_limit(rising.replace(mutation_matrix=matrix), 10)
        return len(ts.plot_invasions(limit).axes[0].patches) - 3

    assert (arrows(None), arrows("neighbours")) == (3, 2)
    plt.close("all")


@pytest.mark.parametrize("selection", ["realised", "fermi"])
def test_runs_converge_to_their_map_and_not_to_its_transpose(selection):
    params = PAIRS.replace(mutation_matrix=RING, mutation_rate=0.02, selection=selection)
    settings = dict(population_sizes=[1e5, 1e7, 1e9], generations=30, seed=1, engine="counts")
    assert ts.check_convergence(params, **settings).converged
    other = params.replace(mutation_matrix=RING.T)
    assert ts.check_convergence(params, **settings, reference=other).verdict == "does not converge"


@pytest.mark.parametrize("selection", RULES)
def test_the_noise_is_that_of_the_whole_chain(selection):
    game = ts.Game(["A", "B"], [[1, 3], [2, 0.5]])
    changes = dict(mutation_rate=0.6, mutation_matrix=[[0.2, 0.8], [0.1, 0.9]])
    params = ts.Parameters(game=game, selection=selection, replacement=0.25, **changes)
    rest = ts.long_run(params).shares[0]

    def scaled_moments(size):
        table = ts.stationary_distribution(params, size).table
        mean = table["probability"] @ table["x_A"]
        variance = table["probability"] @ (table["x_A"] - mean) ** 2
        return size * np.array([mean - rest, variance])

    # Richardson's extrapolation takes out the terms in 1/N and 1/N².
    limit = (8 * scaled_moments(160) - 6 * scaled_moments(80) + scaled_moments(40)) / 3
    theory = [ts.mean_offset(params, 300)[-1, 0], ts.stationary_fluctuations(params)[0, 0]]
    assert limit == pytest.approx(theory, abs=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda params: ts.stationary_distribution(params, 4),
        lambda params: ts.steady_state(params, 100),
        lambda params: ts.long_run(params, "stiff solver"),
        lambda params: ts.bifurcation(params, "P", [0.1, 0.2]),
        ts.stationary_fluctuations,
        ts.lifetimes,
    ],
)
def test_what_needs_mutation_names_a_strategy_that_is_out_of_reach(call):
    with pytest.raises(ValueError, match="no series of mutations leads from s1 to s0"):
        call(PAIRS.replace(mutation_matrix=ONE_WAY))


def test_a_time_average_names_the_reason_why_its_start_matters():
    params = PAIRS.replace(mutation_matrix=np.eye(3)[[1, 0, 2]], initial="s2")
    (doubt,) = ts.time_averages(params, 20, 2000, seed=1).doubts
    assert doubt.endswith("only for their start; no series of mutations leads from s0 to s2")


def test_the_map_with_one_way_mutation_rests_at_the_classical_balance():
    """The fitter strategy keeps the share 1 - μ/s, and is never made anew."""
    params = ts.Parameters(game=constant_scores([1, 0.9]), mutation_matrix=[[0, 1], [0, 1]])
    end = ts.long_run(params)
    assert (end.kind, end.shares[0]) == ("fixed point", pytest.approx(1 - 0.001 / 0.1))
    assert "no series of mutations leads from B to A" in end.note
    kinds = {round(each.shares[0], 6): each.kind for each in ts.attractors(params, 1, 3)}
    assert kinds == {0.99: "fixed point", 0: "unstable equilibrium"}


@pytest.mark.slow
def test_the_steady_state_finds_an_attractor_that_no_pure_population_leads_to():
    params = ts.Parameters(mutation_matrix="neighbours")
    result = ts.steady_state(params, 1e9, budget=0.2, seed=1)
    assert result.kind == "several"
    # No random start reaches the last, which is found as a root of the map.
    assert sorted(result.states["cooperation"]) == pytest.approx([0.481, 0.828, 0.968], abs=0.005)


def test_that_search_leaves_a_small_budget_something_for_its_runs():
    params = ts.Parameters(mutation_matrix="neighbours")
    assert ts.steady_state(params, 30, budget=0.01, seed=1).generations > 10_000


def test_a_strategy_that_is_very_many_steps_away_still_invades_the_map():
    """Its share would be about 1e-400 at first, which rounds to 0."""
    game = constant_scores([1, *[0.5] * 19, 2])
    params = ts.Parameters(
        game=game, mutation_matrix="neighbours", mutation_rate=1e-20, initial="A"
    )
    assert ts.trajectory(params, 6000).iloc[-1, -3] == pytest.approx(1)
    assert ts.long_run(params).shares[-1] == pytest.approx(1)


def test_a_triangle_has_fixed_points_on_the_faces_that_no_mutant_leaves():
    game = constant_scores([1, 0.9, 0.8])
    params = ts.Parameters(game=game, mutation_matrix=ONE_WAY, mutation_rate=0.01)
    points = ThreeLevels(params, [0, 1, 2]).fixed_points()
    assert {int((each.shares > 0).sum()): each.kind for each in points} == {
        3: STABLE,
        2: UNSTABLE,
        1: UNSTABLE,
    }
    for each in points:
        parents = each.shares * [1, 0.9, 0.8] / (each.shares @ [1, 0.9, 0.8])
        assert 0.99 * parents + 0.01 * parents @ ONE_WAY == pytest.approx(each.shares, abs=1e-9)


def test_methods_without_mutation_leave_the_matrix_out():
    params = PAIRS.replace(error_rate=0.01)
    with_one = params.replace(mutation_matrix=LOPSIDED)
    for method in (
        lambda each: ts.fixation_matrix(each, 8).table,
        lambda each: ts.gradient_of_selection(each, 8, between=[0, 2]).table,
    ):
        assert method(with_one).equals(method(params))
    assert len({ts.fixation(each, 8, 2, 1, 500, 1).fixed for each in (params, with_one)}) == 1


@each_model
def test_a_program_may_still_use_the_name_for_itself(make):
    own = np.array(LOPSIDED)

    class Own(make):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            self.mutation_matrix = own

    with pytest.warns(UserWarning, match="own attribute"):
        models = [Own(PAIRS, 30, rng=1), make(PAIRS, 30, rng=1), make(PAIRS, 30, rng=1)]
    with pytest.warns(UserWarning, match=r"params.replace\(mutation_matrix=...\)"):
        models[1].mutation_matrix = own
    for model in models:
        model.temptation = 1.5
        model.advance(20)
    assert models[0].mutation_matrix is models[1].mutation_matrix is own
    assert len({tuple(model.triggers) for model in models}) == 1

    opened = make.__new__(make)
    with warnings.catch_warnings(action="error"):
        opened.__setstate__(make(PAIRS, 30, rng=1).__getstate__() | {"mutation_matrix": own})
    assert opened.mutation_matrix is own


@each_model
@pytest.mark.parametrize("given", [{"mutation_matrix": "neighbours"}, {"error_rate": 0.1}])
def test_a_class_attribute_that_is_not_taken_as_the_parameter_draws_a_warning(make, given):
    with pytest.warns(UserWarning, match="subclass's own attribute"):
        model = type("Own", (make,), given)(PAIRS, 30)
    assert model.params == PAIRS
