"""`ExtensibleModel`, unchanged and on a graph, against enumerated laws."""

import itertools
import math
from collections import defaultdict
from functools import cache

import networkx as nx
import numpy as np
import pytest

from abm import ExtensibleModel
from examples.assortment import Assortative
from tests import twins
from tests.abm.engines.test_exact_law import CASES, case
from tests.abm.model.helpers import one_generation_samples
from tests.laws import ACCEPT, REJECT, chi_square, uniform_over
from tests.on_graph import OnGraph

SAMPLES = 4000
MORE_SAMPLES = {"errors in mixed sizes": 20_000}  # None of its outcomes is common.
PLANTED = {
    "two leftovers": "guests defect",
    "everyone dies": "expected payoffs",
    "one leftover, fractional deaths": "deaths rounded down",
    "much mutation": "mean of mu events",
    "many imitate": "meets itself",
    "Wright-Fisher": "infinite scores",
    "errors": "no error in the first round",
    "a pool too small": "the lone score nothing",
}
QUICK = ("two leftovers", "everything", "a pool too small")


@cache
def sampled(name):
    params, counts = case(name)
    model = ExtensibleModel(params, sum(counts), rng=1)
    return one_generation_samples(model, counts, MORE_SAMPLES.get(name, SAMPLES))


def slow_unless_quick(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in names]


@pytest.mark.parametrize("name", slow_unless_quick(CASES))
def test_one_generation(name):
    assert chi_square(sampled(name), twins.one_generation(*case(name))) > ACCEPT


@pytest.mark.parametrize("name", slow_unless_quick(PLANTED))
def test_a_planted_error_is_seen(name):
    assert chi_square(sampled(name), twins.one_generation(*case(name), PLANTED[name])) < REJECT


GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])  # Degrees 2, 2, 3, 2 and 1.
LEVELS = (0, 2, 4, 1, 3)
ON_GRAPH = {
    "realised": dict(replacement=0.3, mutation_rate=0.05),
    "weak, short games": dict(replacement=0.4, mutation_rate=0, intensity=0.8, continuation=0.5),
    "only zero scores": dict(replacement=0.2, mutation_rate=0, punishment=0),
    "exponential": dict(replacement=0.2, mutation_rate=0, selection="exponential", intensity=3),
    "fermi": dict(replacement=0.3, mutation_rate=0.05, selection="fermi", intensity=3),
}


def law_on_graph(params, error=None):
    """Return the law of the next level at each node, by listing every way to get there."""
    score = [twins.scores(params, [LEVELS[j] for j in (i, *GRAPH[i])])[0] for i in GRAPH]
    s, mu, new = params.intensity, params.mutation_rate, np.zeros((5, 5))
    for node in GRAPH:
        rivals = [node, *GRAPH[node]] if error == "the dead compete" else list(GRAPH[node])
        weights = [1 - s + s * score[j] for j in rivals]
        if params.selection == "exponential":
            weights = [math.exp(s * score[j]) for j in rivals]
        if params.selection == "fermi" or not any(weights) or error == "no selection":
            weights = [1] * len(rivals)
        for j, weight in zip(rivals, weights, strict=True):
            wins = 1
            if params.selection == "fermi":
                wins = 1 / (1 + math.exp(-s * (score[j] - score[node])))
            new[node, LEVELS[j]] += weight / sum(weights) * wins
            new[node, LEVELS[node]] += weight / sum(weights) * (1 - wins)
    new, law = (1 - mu) * new + mu / 5, defaultdict(float)
    fewer, extra = divmod(5 * params.replacement, 1)
    for deaths, chance in ((int(fewer), 1 - extra), (int(fewer) + 1, extra)):
        for dead in itertools.combinations(range(5), deaths):
            for born in itertools.product(range(5), repeat=deaths):
                after = np.array(LEVELS)
                after[list(dead)] = born
                law[tuple(after)] += chance / math.comb(5, deaths) * new[dead, born].prod()
    return {after: chance for after, chance in law.items() if chance}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "realised")) for n in ON_GRAPH]
)
def test_the_graph_example(name):
    model, drawn = OnGraph(GRAPH, group_size=4, rng=1, **ON_GRAPH[name]), []
    for _ in range(SAMPLES):
        model.triggers = LEVELS
        model.advance(1, collect=False)
        drawn.append(tuple(model.triggers))
    assert chi_square(drawn, law_on_graph(model.params)) > ACCEPT
    assert chi_square(drawn, law_on_graph(model.params, "the dead compete")) < REJECT
    if name != "fermi":
        assert chi_square(drawn, law_on_graph(model.params, "no selection")) < REJECT


def test_the_assortment_example_runs_from_random_to_pure_groups():
    settings = dict(population_size=60, group_size=3, initial=[1, 0, 0, 1], rng=1)
    assert Assortative(0, **settings).scores.tolist() == ExtensibleModel(**settings).scores.tolist()
    pure = Assortative(1, **settings)
    assert pure.scores.tolist() == np.where(pure.triggers == 0, 1, 0.33).tolist()


@pytest.mark.parametrize("order", [range(5), range(4, -1, -1)])
def test_cooperation_on_a_star_does_not_depend_on_the_order_of_the_nodes(order):
    star = nx.Graph()
    star.add_nodes_from(order)
    star.add_edges_from((0, leaf) for leaf in range(1, 5))
    model = OnGraph(star, group_size=5, rng=1)
    model.triggers = [5 if node == 0 else 3 for node in star]
    assert model.cooperation == 0  # The leaves cooperate only in the hub's game.
    assert not any(model.agents.get("cooperates"))


def test_a_hub_invites_uniform_neighbours_and_a_loose_node_plays_alone():
    graph = nx.star_graph(4)
    graph.add_edges_from([(0, 0), ("loop", "loop")])
    model = OnGraph(nx.MultiGraph([*graph.edges, (0, 1)]), group_size=3, mutation_rate=0, rng=1)
    loose, invited = model.triggers[5], []
    for _ in range(600):
        model.advance(1, collect=False)
        invited.append(tuple(model.circles[0, 1:]))
    assert chi_square(invited, uniform_over(itertools.permutations(range(1, 5), 2))) > ACCEPT
    assert (model.triggers[5], model.scores[5], model.agents[5].group) == (loose, 0.33, -1)
