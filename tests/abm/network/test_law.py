"""The engine against the exact chain over all assignments of strategies."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import (
    Network,
    Parameters,
    TriggerModel,
    fixation,
    fixation_matrix,
    stationary_distribution,
    time_averages,
)
from abm.engines.network import deaths
from abm.engines.population import new_population
from abm.parameters.descriptions import SELECTION_RULES
from mean_field import steady_state
from tests import twins
from tests.drawn import lopsided
from tests.laws import ACCEPT, REJECT, Z, chi_square
from tests.network_twin import Twin, donation, irregular_graph, public_good

PAW = nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3)])
KITE = nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3), (3, 4), (2, 4)])
BROOM = nx.Graph([(0, 1), (1, 2), (2, 3), (2, 4), (2, 5), (4, 5)])
PATH = nx.path_graph(4)
GOOD = dict(game=public_good(2.5, [2, 3, 4, 5]), mutation_rate=0.02)
CYCLIC = twins.game(list("RPS"), [[0, -2, 1], [1, 0, -2], [-2, 1, 0]], [2, 3], [1, 0.3, 0])
ERRING = dict(strategies=["TFT", "WSLS", "AllD"], error_rate=0.1, continuation=0.8)
RARE = dict(initial="defect", mutation_rate=0.15, mutation_matrix=lopsided(3, 1))

# The parameters, the deaths in a generation, and the network.
CASES = {
    "fermi, one death": (dict(**GOOD, selection="fermi", intensity=2), 1, BROOM, {"scores": "sum"}),
    "fermi, several": (dict(**GOOD, selection="fermi", intensity=4), 3.5, BROOM, {}),
    "exponential, one death": (dict(**GOOD, selection="exponential", intensity=3), 1, BROOM, {}),
    "exponential, all die": (dict(**GOOD, selection="exponential", intensity=3), 6, BROOM, {}),
    "the paper's game": (dict(group_size=4, mutation_rate=0.05), 2.5, PAW, {}),
    "finite games": (dict(group_size=3, continuation=0.4, selection="linear"), 1, PATH, {}),
    "no weight at all": (dict(group_size=2, punishment=0), 0.7, KITE, {"groups": "edges"}),
    "errors": (dict(**ERRING, group_size=4, selection="fermi", intensity=9), 2, KITE, {}),
    "listed groups": (
        dict(game=CYCLIC, intensity=0.12, mutation_rate=0.3, mutation_matrix=lopsided(3, 2)),
        1.5,
        KITE,
        {"groups": [(0, 4), (4, 1, 2), (3, 0, 4)], "scores": "sum"},
    ),
    "waits": (dict(group_size=2, **RARE), 1.3, KITE, {"groups": "edges"}),
    "waits, all die": (dict(group_size=2, **RARE), 5, KITE, {"groups": "edges"}),
    "two parts": (dict(group_size=2), 2, nx.Graph([(0, 1), (2, 3)]), {}),
}
GENERATIONS = 4


def twin_of(case, error=None):
    values, dead, graph, options = CASES[case]
    return Twin(Parameters(**values, replacement=dead / len(graph)), graph, **options, error=error)


@cache
def ends_of_runs(case):
    twin = twin_of(case)
    population = new_population(twin.params, len(twin.graph), "individuals", network=twin.network)
    ends = []
    for replicate in range(30_000):
        population.begin(1, replicate)
        population.advance(GENERATIONS)
        ends.append(tuple(population.buffers.strategies.tolist()))
    return ends


@pytest.mark.parametrize("case", CASES)
def test_who_has_which_strategy_follows_the_exact_chain(case):
    assert chi_square(ends_of_runs(case), twin_of(case).law_after(GENERATIONS)) > ACCEPT


@pytest.mark.parametrize(
    ("case", "error"),
    [
        ("fermi, one death", "sums for means"),
        ("fermi, several", "only the host's game"),
        ("fermi, several", "the dead compete"),
        ("exponential, one death", "the dead compete"),
        ("exponential, one death", "placed in order"),
        ("exponential, all die", "deaths one after another"),
        ("the paper's game", "deaths one after another"),
        ("waits", "deaths rounded down"),
    ],
)
def test_a_planted_error_fails(case, error):
    assert chi_square(ends_of_runs(case), twin_of(case, error).law_after(GENERATIONS)) < REJECT


def is_near(estimate, error, truth):
    return np.all(np.abs(estimate - truth) <= Z * error + 1e-12)


@pytest.mark.parametrize("case", ["fermi, one death", "listed groups", "waits"])
def test_long_runs_have_the_stationary_means(case):
    twin = twin_of(case)
    truth = twin.long_run()
    table = time_averages(twin.params, twin.network, 200_000, replicates=4, seed=1).table
    assert is_near(table["mean"], table["standard_error"], truth)
    assert not is_near(
        table["mean"], table["standard_error"], twin_of(case, "the dead compete").long_run()
    )
    found = steady_state(twin.params, twin.network, seed=1)
    assert found.kind == "precise"
    low, high = found.table["low"], found.table["high"]
    assert is_near(found.table["mean"], (high - low) / 4, truth)


@pytest.mark.parametrize(
    ("graph", "selection", "scores", "chance"),
    [
        (nx.cycle_graph(6), "exponential", "mean", 0.115933),
        (nx.cycle_graph(6), "fermi", "sum", 0.000473348),
        (nx.star_graph(5), "exponential", "mean", 0.129076),
        (nx.star_graph(5), "fermi", "sum", 0.106441),
    ],
)
def test_a_cooperator_takes_over_as_often_and_as_soon_as_in_the_chain(
    graph, selection, scores, chance
):
    game = public_good(2.5, Network(graph).group_sizes)
    params = Parameters(game=game, selection=selection, replacement=1 / 6, mutation_rate=0)
    twin = Twin(params, graph, scores=scores)
    exact, time = twin.fixation()
    assert exact == pytest.approx(chance, rel=1e-5)
    found = fixation(params, twin.network, "D", "C", 200_000, seed=1)
    assert is_near(found.probability, np.sqrt(exact / 200_000), exact)
    assert is_near(found.mean_time, np.ptp(found.mean_time_interval) / 4, time)


@pytest.mark.parametrize(("graph", "border"), [(nx.cycle_graph(8), 3), (nx.petersen_graph(), 6)])
def test_donors_are_favoured_above_the_known_ratio(graph, border):
    size, trials = len(graph), 400_000
    process = dict(selection="linear", replacement=1 / size, mutation_rate=0)
    at_the_border = Parameters(game=donation(border), intensity=1e-5, **process)
    assert Twin(at_the_border, graph, "edges").fixation()[0] == pytest.approx(1 / size, abs=1e-9)
    for benefit, sign in ((border / 3, -1), (2 * border, 1)):
        params = Parameters(game=donation(benefit), intensity=0.05, **process)
        found = fixation(params, Network(graph, "edges"), "D", "C", trials, seed=1)
        assert sign * (found.probability - 1 / size) > Z * np.sqrt(1 / size / trials)


def test_the_complete_graph_is_the_well_mixed_population():
    params = Parameters(group_size=2, selection="fermi", intensity=3, replacement=1 / 12)
    clique = Network(nx.complete_graph(12), "edges")
    exact = stationary_distribution(params.replace(mutation_rate=0.05), 12)
    table = time_averages(params.replace(mutation_rate=0.05), clique, 2_000_000, seed=1).table
    truth = [*exact.shares, exact.mean_payoff, exact.cooperation]
    assert is_near(table["mean"], table["standard_error"], truth)
    pairs = fixation_matrix(params, 12).table.set_index(["resident", "mutant"])
    chance = pairs.loc[(2, 1), "probability"]
    found = fixation(params, clique, 2, 1, 100_000, seed=1)
    assert is_near(found.probability, np.sqrt(chance / 100_000), chance)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "share"), [(3.6, 0), (4, 0.51), (5, 0.93), (5.6, 1)])
def test_a_public_good_on_a_large_torus_has_the_known_share_of_cooperators(factor, share):
    torus = Network(nx.grid_2d_graph(100, 100, periodic=True), scores="sum")
    process = dict(selection="fermi", intensity=2, replacement=1e-4, mutation_rate=0)
    params = Parameters(game=public_good(factor, 5), **process)
    found = time_averages(params, torus, 6 * 10**7, 3 * 10**7, seed=1)
    assert found.cooperation == pytest.approx(share, abs=0.02)


def test_a_network_that_is_fetched_ahead_has_the_law_of_its_parts():
    """Where all die, separate parts are independent, so each is one sample."""
    case, copies = "exponential, all die", 10_000
    twin = twin_of(case)
    many = Network(nx.disjoint_union_all([BROOM] * copies))
    assert len(many) > deaths._FITS_CACHE
    # With one survivor in all, the dead are drawn, and not just listed.
    params = twin.params.replace(replacement=1 - 1 / len(many))
    model, start = TriggerModel(params, many, rng=1), (0, 1, 0, 1, 1, 0)
    model.strategy_indices = np.tile(start, copies)
    model.advance(1)
    law = dict(zip(twin.states, twin.matrix[twin.states.index(start)], strict=True))
    assert chi_square(map(tuple, model.strategy_indices.reshape(-1, 6).tolist()), law) > ACCEPT


@st.composite
def drawn_twins(draw):
    seed = draw(st.integers(0, 10**6))
    graph, rng = irregular_graph(draw(st.integers(2, 60)), seed), np.random.default_rng(seed)
    teams = [(node, (node + 1) % len(graph)) for node in graph] + [tuple(graph)[:3]]
    groups = draw(st.sampled_from(["neighbourhoods", "edges", teams]))
    sizes, unit = Network(graph, groups).group_sizes, draw(st.sampled_from([1e-200, 1, 1e200]))

    def anything(counts):
        return np.random.default_rng([seed, *counts]).random(3)

    games = [
        dict(continuation=draw(st.sampled_from([0, 0.6, 1, 1]))),
        dict(strategies=[0, 1, sizes[-1]]),
        dict(game=twins.game(list("ABC"), lambda x: unit * anything(x), sizes, anything)),
    ]
    params = Parameters(
        group_size=sizes[-1],
        replacement=draw(st.sampled_from([1 / len(graph), rng.random(), 1])),
        mutation_rate=draw(st.sampled_from([0, 0.05, 1])),
        selection=draw(st.sampled_from(SELECTION_RULES)),
        intensity=draw(st.sampled_from([0, 0.3, 1])),
        **draw(st.sampled_from(games + [ERRING] * (sizes[-1] <= 5))),
    )
    return Twin(params, graph, groups, draw(st.sampled_from(["mean", "sum"])))


@given(drawn_twins())
def test_scores_and_rows_stay_right_through_any_changes(twin):
    model = TriggerModel(twin.params, twin.network, rng=1)
    for generations in (0, 1, 1, 2, 1, 50, 1):
        model.advance(generations)
        if generations == 2:
            model.agents[1].strategy = twin.params.labels[-1]
        state = model.strategy_indices
        assert model.scores == pytest.approx(twin.results(state)[:, 0], rel=1e-9, abs=0)
        row = [*model.counts / len(state), model.mean_payoff, model.cooperation]
        assert row == pytest.approx(twin.row(state), rel=1e-9, abs=0)


def test_a_hub_can_have_the_largest_group_of_the_papers_game():
    twin = Twin(Parameters(group_size=200, continuation=0.9), nx.star_graph(199), scores="sum")
    model = TriggerModel(twin.params, twin.network, rng=1)
    model.triggers = np.minimum(np.arange(200) ** 2 // 150, 200)
    model.advance(1)
    assert model.scores == pytest.approx(twin.results(model.triggers)[:, 0])
