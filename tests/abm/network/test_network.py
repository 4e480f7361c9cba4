"""What a `Network` takes and refuses, and what holds for its runs as for any others."""

import copy
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import triggersim as ts
from abm import Network, Parameters, TriggerModel, simulate
from abm.engines import loop
from abm.engines.population import new_population
from tests import twins
from tests.abm.model.helpers import batch_rows, collected, future, pickled
from tests.network_twin import donation, irregular_graph, public_good

GRAPH = nx.relabel_nodes(irregular_graph(120, 3), lambda node: f"n{node}")
NETWORK = Network(GRAPH, scores="sum")
PARAMS = Parameters(group_size=NETWORK.group_sizes[-1], mutation_rate=0.01, replacement=0.01)
RING = Network(nx.cycle_graph(8), "edges")
PAIRS = Parameters(group_size=2, mutation_rate=0.05)
STAR = nx.relabel_nodes(nx.star_graph(30), {0: "hub"})


def matrix(*rows):
    return sparse.csr_array(np.array(rows))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([nx.DiGraph([("a", "b"), ("b", "a")])], "edge from 'a' to 'b' is directed"),
        ([nx.MultiGraph([(0, 1), (1, 2), (2, 1)])], "edge from 1 to 2 is there more than once"),
        ([nx.Graph([(0, 1), (1, 2, {"weight": 3})])], "edge from 1 to 2 has the weight 3"),
        ([nx.Graph([(0, 1, {"weight": None})])], "has the weight None"),
        ([nx.Graph([(0, 1), ("x", "x"), ("x", 0)])], "node 'x' has a loop"),
        ([nx.Graph({0: [1], (2, 3): []})], r"node \(2, 3\) has no neighbour"),
        ([nx.Graph()], "no nodes"),
        ([matrix([0, 1, 1], [1, 0, 0], [0, 0, 0])], "edge from 0 to 2 has no reverse"),
        ([matrix([0, 0.5], [0.5, 0])], "edge from 0 to 1 has the weight 0.5"),
        ([matrix([0, math.nan], [1, 0])], "has the weight nan"),
        ([sparse.coo_array(([1, 1, 1], ([0, 1, 1], [1, 0, 0])))], "1 to 0 has the weight 2"),
        ([matrix([0, 1], [1, 1])], "node 1 has a loop"),
        ([matrix([0, 1, 0], [1, 0, 0], [0, 0, 0])], "node 2 has no neighbour"),
        ([matrix([0, 1, 0], [1, 0, 0])], "square"),
        ([nx.star_graph(200)], "node 0 and its neighbours are a group of 201"),
        ([nx.path_graph(300), [range(300)]], r"groups\[0\] has 300 members"),
        ([nx.path_graph(3), [[0, 1]]], "node 2 is in none of the groups"),
        ([nx.path_graph(3), []], "node 0 is in none of the groups"),
        ([nx.path_graph(3), [[0, 1], [2, 7]]], r"groups\[1\] has 7, which is not a node"),
        ([nx.path_graph(3), [[0, [1]]]], r"has \[1\], which is not a node"),
        ([nx.path_graph(3), [[0, 1, 2, 1]]], "node 1 twice"),
        ([nx.path_graph(3), [[0, 1], [2]]], r"groups\[1\] needs at least two"),
        ([nx.path_graph(3), "neighborhoods"], "did you mean 'neighbourhoods'"),
        ([nx.path_graph(3), "edges", "total"], "scores must be one of"),
    ],
)
def test_a_graph_that_cannot_serve_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Network(*arguments)


@pytest.mark.parametrize(
    "arguments", [[[(0, 1)]], [np.ones((2, 2))], [nx.path_graph(2), 2], [nx.path_graph(2), [0, 1]]]
)
def test_so_is_a_value_of_another_kind(arguments):
    with pytest.raises(TypeError, match="must be"):
        Network(*arguments)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (
            {},
            {},
            "got 6, but the node 'hub' and its neighbours are a group of 31; set group_size=31",
        ),
        ({"game": donation(3)}, {}, 'group_size=network.group_sizes, or .* groups="edges"'),
        ({"game": public_good(2, 31)}, {}, "node 1 and .* of 2, but the game is for groups of 31"),
        ({"group_size": 31, "payoffs": np.ones((2, 31))}, {}, "payoffs are for groups of 31"),
        ({"group_size": 31, "error_rate": 0.1}, {}, "'hub' .* of 31, which is too large"),
        ({"group_size": 31, "group_mix": {2: 1, 31: 1}}, {}, "group_mix does not go with"),
        ({"preferred_sizes": [2]}, {"groups": "edges"}, "preferred_sizes does not go with"),
        (
            {"game": donation(3)},
            {"groups": "edges", "scores": "sum"},
            "'hub' has 30 groups.* at most 0.03225",
        ),
        (
            {"game": donation(1e307), "selection": "fermi"},
            {"groups": "edges", "scores": "sum"},
            "overflows",
        ),
    ],
)
def test_parameters_that_do_not_fit_are_refused(values, options, message):
    for run in (simulate, ts.time_averages, ts.regimes, ts.steady_state, TriggerModel):
        with pytest.raises(ValueError, match=message):
            run(Parameters(**{"intensity": 0.1} | values), Network(STAR, **options))


def test_a_graph_gives_the_same_runs_however_it_is_written_and_is_not_kept():
    backwards = nx.empty_graph(GRAPH)
    backwards.add_edges_from(reversed(list(GRAPH.edges)), weight=1.0)
    dense = nx.to_numpy_array(GRAPH)
    with_zeros = sparse.csr_matrix(dense + 2)
    with_zeros.data -= 2
    runs = simulate(PARAMS, NETWORK, 300, seed=1)
    for graph in (nx.MultiGraph(GRAPH), sparse.lil_array(dense > 0), with_zeros, backwards):
        network = Network(graph, scores="sum")
        again = simulate(PARAMS, network, 300, seed=1)
        assert again.equals(runs)
        assert again.attrs == runs.attrs
    backwards.clear()
    assert simulate(PARAMS, network, 300, seed=1).equals(runs)
    assert with_zeros.nnz == len(GRAPH) ** 2
    with pytest.raises(AttributeError, match="make another"):
        network.group_sizes = (2,)


WELL_MIXED = {
    "fixation_matrix": lambda: ts.fixation_matrix(PAIRS, RING),
    "small_mutation_limit": lambda: ts.small_mutation_limit(PAIRS, RING),
    "stationary_distribution": lambda: ts.stationary_distribution(PAIRS, RING),
    "gradient": lambda: ts.gradient_of_selection(PAIRS.replace(strategies=[0, 2]), RING),
    "by size": lambda: ts.steady_state_by_size(PAIRS, [RING]),
    "by size, bare": lambda: ts.steady_state_by_size(PAIRS, RING),
    "lifetimes": lambda: ts.lifetimes(PAIRS, [RING, RING]),
    "deviations": lambda: ts.deviations(PAIRS, [RING, RING]),
    "check_convergence": lambda: ts.check_convergence(PAIRS, [RING] * 3),
    "ExtensibleModel": lambda: ts.ExtensibleModel(PAIRS, RING),
    "batch": lambda: ts.run_batch({"parameters": {"N": RING}}, "unmade", dry_run=True),
}


@pytest.mark.parametrize("name", WELL_MIXED)
def test_what_is_well_mixed_refuses_a_network_and_names_what_would_do(name):
    with pytest.raises((TypeError, ValueError), match=r"well-mixed .* fixation, steady_state"):
        WELL_MIXED[name]()


@pytest.mark.parametrize("engine", ["counts", "leap"])
def test_so_do_the_other_engines(engine):
    for run in (simulate, ts.time_averages, ts.regimes, ts.fixation, ts.steady_state):
        with pytest.raises(ValueError, match=r"well-mixed .* leave out engine"):
            run(PAIRS, RING, engine=engine)


def test_a_bare_graph_is_pointed_to_the_class():
    with pytest.raises(TypeError, match=r"Network\(graph\)"):
        simulate(PAIRS, nx.cycle_graph(8))


def test_a_steady_state_is_sampled_without_any_well_mixed_theory(monkeypatch):
    assert ts.steady_state(PAIRS, len(RING)).kind == "solved"
    monkeypatch.setattr("mean_field.finite_size.steady.study.find_landmarks", None)
    assert ts.steady_state(PAIRS, RING, seed=1).kind == "precise"
    large = Network(nx.cycle_graph(5000), "edges")
    for params, network in ((PAIRS.replace(mutation_rate=1e-9), RING), (PAIRS, large)):
        short = ts.steady_state(params, network, 1e-4, budget=0.001, seed=1)
        assert "budget" in short.advice
        assert ";" not in short.advice  # Nothing else is offered.
        assert short.table.attrs["engine"] == "individuals"
    for given in ({"method": "exact"}, {"model": ts.ExtensibleModel}):
        with pytest.raises(ValueError, match="samples the Network"):
            ts.steady_state(PAIRS, RING, **given)


def test_fixation_says_that_a_mutant_cannot_take_over_separate_parts():
    parts = Network(nx.Graph([("a", "b"), ("c", "d")]))
    with pytest.raises(ValueError, match=r"cannot take over .* 2 separate parts.* 'a' to 'c'"):
        ts.fixation(PAIRS, parts)


def test_fixation_on_a_ring_has_time_for_drift_and_offers_no_other_method():
    ring, neutral = Network(nx.cycle_graph(300), "edges"), PAIRS.replace(intensity=0)
    result = ts.fixation(neutral.replace(selection="fermi"), ring, replicates=1500, seed=1)
    assert (result.unfinished, result.fixed > 0) == (0, True)
    with pytest.warns(UserWarning, match="raise max_generations$"):
        ts.fixation(neutral, ring, replicates=50, max_generations=2, seed=1)


def test_results_name_their_network(tmp_path):
    results = [
        ts.time_averages(PAIRS, RING, 100, seed=1),
        ts.regimes(PAIRS, RING, 100, seed=1),
        ts.fixation(PAIRS, RING, replicates=10, seed=1),
        ts.steady_state(PAIRS, RING, seed=1),
    ]
    for result in results:
        assert "8 nodes and 8 edges, scores averaged over edges" in repr(pickled(result))
    simulate(PAIRS, RING, 5).to_parquet(tmp_path / "runs.parquet")
    record = pd.read_parquet(tmp_path / "runs.parquet").attrs["network"]
    assert (record["nodes"], record["edges"], record["groups"]) == (8, 8, "edges")
    squares = Network(nx.disjoint_union_all([nx.cycle_graph(4)] * 2), "edges")
    assert simulate(PAIRS, squares, 5).attrs["network"]["digest"] != record["digest"]
    assert "network" not in simulate(PAIRS, 8, 5).attrs


def test_summed_payoffs_get_intervals_beyond_the_range_of_one_game():
    params = PARAMS.replace(mutation_rate=0.2, punishment=0.8)
    for result in (
        ts.time_averages(params, NETWORK, seed=1),
        ts.steady_state(params, NETWORK, seed=1),
    ):
        payoff = result.table.loc["mean_payoff"]
        assert params.temptation < payoff["low"] < payoff["mean"] < payoff["high"]


@pytest.mark.parametrize(
    "changes", [{}, {"replacement": 0.3}, {"initial": 1, "mutation_rate": 1e-4}]
)
def test_a_seed_fixes_the_run_however_it_is_recorded_or_shared_out(changes):
    params = PARAMS.replace(**changes)
    full = simulate(params, NETWORK, 20_000, 3, seed=1, workers=1)
    sparse_rows = simulate(params, NETWORK, 20_000, 3, seed=1, record_every=1000, workers=2)
    assert sparse_rows.equals(full[full["generation"] % 1000 == 0].reset_index(drop=True))
    assert full["mean_payoff"].nunique() > 1
    assert simulate(params.replace(selection="linear"), NETWORK, 20_000, 3, seed=1).equals(full)
    means = ts.time_averages(params, NETWORK, 20_000, 0, 3, seed=1).table["mean"]
    assert means.tolist() == pytest.approx(
        full[full["generation"] > 0].mean()[means.index].tolist()
    )

    model = TriggerModel(params, NETWORK, rng=1)
    for _ in range(20):
        model.advance(999, collect=False)
        model = pickled(model)
        model.step()
    assert collected(model).equals(sparse_rows.iloc[:21, 1:])


def test_a_pure_population_costs_nothing():
    params = PARAMS.replace(initial="defect", mutation_rate=1e-13)
    population = new_population(params, len(NETWORK), "individuals", network=NETWORK)
    population.begin(1)
    population.buffers.tree[2:] = math.nan  # Adding up anew would show, or would mend this.
    population.advance(10**9)
    assert population.work == 0
    assert population.row[-1] == 0
    assert np.isnan(population.buffers.tree[2:]).all()


def test_a_row_looks_only_at_what_has_changed():
    ring = Network(nx.cycle_graph(1000))
    model = TriggerModel(Parameters(group_size=3, initial="defect"), ring, rng=1)
    scores = model._population.buffers.tree[1000:, 0]
    scores[:] = math.nan
    model.agents[500].trigger = 0
    assert np.flatnonzero(np.isfinite(model.scores)).tolist() == [498, 499, 500, 501, 502]


def test_after_an_interruption_the_model_goes_on_as_if_there_had_been_none(monkeypatch):
    def interrupted(*arguments, run=loop.run):
        run(*arguments)
        raise KeyboardInterrupt

    model, twin = (TriggerModel(PARAMS, NETWORK, rng=1) for _ in range(2))
    with monkeypatch.context() as patch:
        patch.setattr(loop, "run", interrupted)
        with pytest.raises(KeyboardInterrupt):
            model.advance(10**12)
    twin.advance(model.generation)
    assert model.mean_payoff == twin.mean_payoff
    assert future(model) == future(twin)


def test_agents_know_their_node_their_neighbours_and_their_games():
    model = TriggerModel(PARAMS, NETWORK, rng=1, agent_reporters={"node": "node"})
    model.agents.shuffle(inplace=True)
    model = pickled(model)
    by_node = {agent.node: agent for agent in model.agents}
    for node, agent in by_node.items():
        assert {other.node for other in agent.neighbours} == set(GRAPH[node])
        assert agent.score == model.scores[list(GRAPH).index(node)]
        stays = []
        for host in (node, *GRAPH[node]):
            others = [by_node[each].trigger for each in (host, *GRAPH[host]) if each != node]
            stays.append(twins.stayers((agent.trigger, *others))[0])
        assert agent.cooperates == all(stays)
    assert set(model.agents.get("cooperates")) == {True, False}
    with pytest.raises(AttributeError, match="network is fixed"):
        by_node["n0"].neighbours = []


def test_a_running_model_takes_new_parameters_that_fit_and_a_new_seed():
    model = TriggerModel(PARAMS, NETWORK, rng=1)
    model.advance(100)
    unchanged, reseeded = copy.copy(model), copy.copy(model)
    model.temptation = 1.9
    model.temptation = PARAMS.temptation
    assert future(model, 500) == future(unchanged, 500)
    with pytest.raises(ValueError, match="group_mix does not go with a Network"):
        model.group_mix = {PARAMS.group_size: 1}
    model.params = PARAMS.replace(mutation_rate=1, replacement=1, punishment=0.9)
    model.step()
    anew = TriggerModel(model.params, NETWORK)
    anew.triggers = model.triggers
    assert anew.scores.tolist() == model.scores.tolist()

    reseeded.params = PARAMS.replace(mutation_rate=1, replacement=1 / 120)
    first_to_die = set()
    for seed in range(10):
        branch = copy.copy(reseeded)
        branch.reset_rng(seed)
        branch.step()
        first_to_die.update(np.flatnonzero(branch.triggers != reseeded.triggers))
    assert len(first_to_die) > 5


def test_a_subclass_keeps_its_own_network_node_and_neighbours():
    class Own(TriggerModel):
        def __init__(self, population_size):
            super().__init__(PAIRS, population_size, rng=1)
            self.population_size = population_size
            self.network = self._network = "mine"

    assert future(Own(RING)) == future(TriggerModel(PAIRS, RING, rng=1))
    mixed = Own(8)
    mixed.agents[0].node = mixed.agents[0].neighbours = 3
    assert (mixed.network, mixed.agents[0].node) == ("mine", 3)


def test_mesa_runs_a_batch_on_a_network():
    rows = batch_rows(TriggerModel, {"population_size": RING, "group_size": 2}, 3)
    runs = simulate(Parameters(group_size=2), RING, 2, seed=3)
    assert [row["mean_payoff"] for row in rows[:3]] == runs["mean_payoff"].tolist()


def test_a_batch_reaches_a_network_through_a_function_and_notices_another(tmp_path):
    def on(network):
        return lambda params, _size, seed: ts.time_averages(params, network, 500, seed=seed)

    spec = {"seed": 1, "replicates": 2, "parameters": {"n": 2, "N": 8}, "sweep": {"T": [1.1, 1.9]}}
    result = ts.run_batch(spec | {"measure": on(RING)}, tmp_path, workers=1)
    assert result.summary["parameters_used"].str.contains('"edges": 8').all()
    again = Network(nx.cycle_graph(8), "edges")
    assert ts.run_batch(spec | {"measure": on(again)}, tmp_path).summary.equals(result.summary)
    with pytest.raises(ValueError, match="measure"):
        ts.run_batch(spec | {"measure": on(Network(nx.path_graph(8), "edges"))}, tmp_path)
