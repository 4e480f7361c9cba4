"""The process on a network, written out plainly, and its exact chain over all assignments."""

import itertools
import math
from functools import cached_property

import networkx as nx
import numpy as np

from abm import Network
from tests import twins


class Twin:
    """A population on a graph whose nodes are 0 to N - 1. An `error` is planted on purpose."""

    def __init__(self, params, graph, groups="neighbourhoods", scores="mean", error=None):
        assert list(graph) == list(range(len(graph)))
        self.params, self.graph, self.error = params, graph, error
        self.network = Network(graph, groups, scores)
        self.sums = (scores == "sum") != (error == "sums for means")
        self.groups = groups
        if groups == "neighbourhoods":
            self.groups = [(node, *graph[node]) for node in graph]
        elif groups == "edges":
            self.groups = list(graph.edges)

    def results(self, state):
        """Return [node, 2]: the score and the cooperation."""
        earned = [[] for _ in state]
        for group in self.groups:
            members = [int(state[node]) for node in group]
            found = twins.scores(self.params, members), twins.cooperation(self.params, members)
            for node, *result in zip(group, *found, strict=True):
                if self.error != "only the host's game" or node == group[0]:
                    earned[node].append(result)
        means = np.array([np.mean(each, axis=0) for each in earned])
        means[:, 0] *= [len(each) if self.sums else 1 for each in earned]
        return means

    def row(self, state):
        shares = np.bincount(state, minlength=len(self.params.labels)) / len(state)
        return np.append(shares, self.results(state).mean(axis=0))

    def offspring(self, state):
        """Return [node, strategy]: the chances of what each place gets, if its holder dies."""
        params, scores = self.params, self.results(state)[:, 0]
        s, mu = params.intensity, params.mutation_rate
        chances = np.zeros((len(state), len(params.labels)))
        for node in self.graph:
            rivals = list(self.graph[node]) + [node] * (self.error == "the dead compete")
            if params.selection == "fermi":
                weights = (1 + np.tanh(s * (scores[rivals] - scores[node]) / 2)) / 2 / len(rivals)
                chances[node, state[node]] = max(1 - weights.sum(), 0)
            else:
                best = scores[rivals].max() * (params.selection == "exponential")
                weights = twins._weights(params, scores[rivals] - best)
                weights = weights / weights.sum() if weights.any() else 1 / len(rivals)
            np.add.at(chances[node], np.array(state)[rivals], weights)
        return (1 - mu) * chances + mu * chances @ twins.mutation_matrix(params)

    @cached_property
    def states(self):
        return list(itertools.product(range(len(self.params.labels)), repeat=len(self.graph)))

    def _next_law(self, state, deaths):
        """Sum over all sets of so many dead, node after node. `by_dead[d]` has d of them so far."""
        kept = np.eye(len(self.params.labels))[list(state)]
        by_dead = np.eye(deaths + 1)[:, :1]
        for stays, new in zip(kept, self.offspring(state), strict=True):
            with_one_more = np.vstack([0 * by_dead[:1], by_dead[:-1]])
            by_dead = by_dead[..., None] * stays + with_one_more[..., None] * new
            by_dead = by_dead.reshape(deaths + 1, -1)
        return by_dead[deaths] / math.comb(len(state), deaths)

    def _matrix(self, deaths):
        if self.error == "deaths one after another" and deaths > 1:
            return np.linalg.matrix_power(self._matrix(1), deaths)
        return np.array([self._next_law(state, deaths) for state in self.states])

    @cached_property
    def matrix(self):
        fewer, extra = divmod(round(self.params.replacement * len(self.graph), 12), 1)
        if extra == 0 or self.error == "deaths rounded down":
            return self._matrix(int(fewer))
        return (1 - extra) * self._matrix(int(fewer)) + extra * self._matrix(int(fewer) + 1)

    def placed(self, counts):
        """Return the law of the state, if these counts are placed at random."""
        wanted = np.repeat(range(len(counts)), counts).tolist()
        arrange = list if self.error == "placed in order" else sorted
        fits = np.array([arrange(state) == wanted for state in self.states])
        return fits / fits.sum()

    def law_after(self, generations):
        law = self.placed(self.params.initial_counts(len(self.graph)))
        for _ in range(generations):
            law = law @ self.matrix
        return dict(zip(self.states, law, strict=True))

    def long_run(self):
        """Return the row, averaged over the stationary distribution."""
        balance = (self.matrix - np.eye(len(self.states))).T
        balance[0] = 1
        law = np.linalg.solve(balance, np.eye(len(balance))[0])
        return law @ [self.row(state) for state in self.states]

    def fixation(self):
        """Return the chance and the mean time for one of the first of two strategies to win."""
        assert len(self.params.labels) == 2
        assert self.params.mutation_rate == 0
        leaving = np.eye(len(self.states) - 2) - self.matrix[1:-1, 1:-1]
        chances = np.linalg.solve(leaving, self.matrix[1:-1, 0])
        start = self.placed([1, len(self.graph) - 1])[1:-1]
        return start @ chances, start @ np.linalg.solve(leaving, chances) / (start @ chances)


def irregular_graph(size, seed):
    """Return a random tree with a few more edges."""
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(size)
    graph.add_edges_from((node, int(rng.integers(node))) for node in range(1, size))
    for _ in range(rng.integers(size // 2 + 1)):
        graph.add_edge(*rng.choice(size, 2, replace=False).tolist())
    return graph


def public_good(factor, sizes):
    """Each cooperator pays 1, which is multiplied and shared by the whole group."""

    def payoffs(counts):
        share = factor * counts[0] / sum(counts)
        return [share - 1, share]

    return twins.game(["C", "D"], payoffs, sizes)


def donation(benefit):
    return twins.game(["C", "D"], [[benefit - 1, -1], [benefit, 0]])
