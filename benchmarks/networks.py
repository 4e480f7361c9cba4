"""Populations on networks, beside EGTtools and beside a script. Each checks for equal values."""

import functools
import tracemalloc
from collections.abc import Iterator

import networkx as nx
import numba
import numpy as np
from scipy import sparse

from abm import Game, Network, Parameters, fixation, simulate
from benchmarks.egt import egttools
from benchmarks.timing import Comparison, Timer, seconds

UPDATES, TRIALS = 30_000_000, 50_000
SNOWDRIFT = np.array([[1, 0.6], [1.4, 0]])  # Both strategies stay common, so updates have work.
FERMI = {"selection": "fermi", "intensity": 2, "mutation_rate": 0.001}
DRIFT = {"intensity": 0, "mutation_rate": 0.1}  # Scores are still found, but steer nothing.
BENEFIT, INTENSITY = 6, 0.01


def _public_good(counts: np.ndarray) -> list[float]:
    return [4 * counts[0] / 5 - 1, 4 * counts[0] / 5]


PAIRS = Parameters(game=Game(["C", "D"], SNOWDRIFT), **FERMI)
FIVES = {
    "a public good": Parameters(game=Game(["C", "D"], _public_good, 5), **FERMI),
    "the paper's triggers": Parameters(group_size=5, **FERMI),
}


def _torus(side: int) -> sparse.csr_array:
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(side), dtype=np.int8)
    return sparse.kronsum(ring, ring, format="csr")


@functools.cache
def _network(side: int, group_size: int) -> Network:
    return Network(_torus(side), "edges" if group_size == 2 else "neighbourhoods", "sum")


def _run(params: Parameters, network: Network, updates: int, runs: int = 1) -> float:
    """Return the cooperation at the end of runs with one death a generation."""
    params = params.replace(replacement=1 / len(network))
    table = simulate(params, network, updates, runs, 1, updates, workers=1)
    return table["cooperation"].iloc[-1]


def _update(params: Parameters, side: int, runs: int = 1) -> Timer:
    """Time an update, with the start and the rows."""
    network = functools.partial(_network, side, params.group_size)

    def timer() -> float:
        return seconds(functools.partial(_run, params, network(), UPDATES // runs, runs)) / UPDATES

    return timer


def _their_update() -> float:
    from egttools.numerical import NetworkEvolver, structure

    updates, neighbours = 2_000_000, dict(enumerate(_torus(100).tolil().rows))
    game = egttools.games.NormalFormNetworkGame(1, SNOWDRIFT)
    # Their mutants always change strategy, and half of ours do.
    theirs = structure.Network(2, FERMI["intensity"], FERMI["mutation_rate"] / 2, neighbours, game)
    spent = seconds(lambda: NetworkEvolver.evolve(updates, theirs))
    share = theirs.population_strategies().count(0) / len(neighbours)
    assert abs(share - _run(PAIRS, _network(100, 2), updates)) < 0.03
    return spent / updates


@numba.njit
def _scripted_wins(neighbours: np.ndarray, trials: int) -> int:
    """Do death-birth for donation alone. Like ours, it skips a death among neighbours who agree."""
    np.random.seed(1)  # noqa: NPY002
    size, degree = neighbours.shape
    wins, weights = 0, np.zeros(2)
    for _ in range(trials):
        donor = np.zeros(size, np.uint8)
        donor[np.random.randint(size)] = count = 1  # noqa: NPY002
        while 0 < count < size:
            dead, near = np.random.randint(size), 0  # noqa: NPY002
            for i in range(degree):
                near += donor[neighbours[dead, i]]
            new = int(near == degree)
            if 0 < near < degree:
                weights[0] = weights[1] = 0
                for i in range(degree):
                    rival, gifts = neighbours[dead, i], 0
                    for j in range(degree):
                        gifts += donor[neighbours[rival, j]]
                    score = BENEFIT * gifts - degree * donor[rival]
                    weights[donor[rival]] += 1 - INTENSITY + INTENSITY * score
                new = int(np.random.random() * (weights[0] + weights[1]) < weights[1])  # noqa: NPY002
            count += new - donor[dead]
            donor[dead] = new
        wins += count == size
    return wins


def _fixations() -> tuple[Timer, Timer]:
    graph = nx.random_regular_graph(4, 100, seed=1)
    neighbours = np.array([list(graph[node]) for node in range(100)])
    game = Game(["C", "D"], [[BENEFIT - 1, -1], [BENEFIT, 0]])
    params = Parameters(game=game, selection="linear", intensity=INTENSITY, replacement=0.01)
    wins = []

    def ours() -> None:
        network = Network(graph, "edges", "sum")
        wins.append(fixation(params, network, "D", "C", TRIALS, seed=1, workers=1).fixed)

    def script() -> None:
        scripted = _scripted_wins(neighbours, TRIALS)
        assert all(abs(scripted - each) < 4 * (scripted + each) ** 0.5 for each in wins)

    return functools.partial(seconds, ours), functools.partial(seconds, script)


def bytes_for_a_node(params: Parameters) -> float:
    """Return the peak of what reading a torus of a million nodes and a run on it allocate."""
    graph = _torus(1000)
    _run(params, _network(100, params.group_size), 1)
    tracemalloc.start()
    _run(params, Network(graph, "edges" if params.group_size == 2 else "neighbourhoods"), 10**6)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / graph.shape[0]


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    if egttools:
        yield "on a network: EGTtools / ours, pairs on a torus", _their_update, _update(PAIRS, 100)
    for name, params in FIVES.items():
        yield f"on a network: {name} in fives / pairs", _update(params, 100), _update(PAIRS, 100)
    drifting = (_update(each.replace(**DRIFT), 100) for each in (FIVES["a public good"], PAIRS))
    yield "on a network: fives / pairs, with equally many changes", *drifting
    for name, params in {"pairs": PAIRS, **FIVES}.items():
        # A hundred short runs go through the same stages as one on a hundred times the nodes.
        sizes = _update(params, 1000), _update(params, 100, runs=100)
        yield f"on a network: a million nodes / ten thousand, {name}", *sizes
    yield "on a network: `fixation` / a numba script, 50,000 trials", *_fixations()
