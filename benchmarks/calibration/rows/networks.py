"""Estimates on small irregular graphs, against the exact chain over all assignments of strategies.

A setting has 4 to 9 nodes, either kind of group and of score, and a process from `draw_widely`, in
half of the cases with one death a generation. Its game is the paper's, one with errors, or a drawn
`Game`. A steady state holds the truth if its intervals for cooperation and the payoff both do.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm import Network, Parameters, fixation, time_averages
from benchmarks.calibration.draw import draw_widely, log_uniform, one_of
from benchmarks.calibration.trials import Trial, interval_trial
from mean_field import steady_state
from tests import twins
from tests.network_twin import Twin, irregular_graph

SETTINGS = 200
CHANCE = "Networks, `fixation`: the probability"
AVERAGES = "Networks, `time_averages`: runs of 1,000 to a million generations"
HOLDS = "Networks, `steady_state`: holds the truth"
NARROW = "Networks, `steady_state`: is as narrow as asked"
_MOST_STATES = 750
_MOST_INTENSITY = 3  # With steeper selection, plain elimination no longer gives the truth.
_QUANTITIES = ("mean_payoff", "cooperation")


def _draw_twin(rng: np.random.Generator, pair: bool) -> Twin:
    """Draw a population with few enough states. A `pair` has two strategies, and no mutation."""
    while True:
        graph = irregular_graph(int(rng.integers(4, 10)), rng.integers(10**6))
        groups = one_of(rng, ["neighbourhoods", "edges"])
        sizes = Network(graph, groups).group_sizes
        kinds, seed = 2 if pair else one_of(rng, [2, 3]), rng.integers(10**6)

        def payoffs(counts: np.ndarray, kinds: int = kinds, seed: int = seed) -> np.ndarray:
            return np.random.default_rng([seed, *counts]).uniform(0, 2, kinds)

        paper = {"temptation": rng.uniform(1, 2), "punishment": rng.uniform(0, 1)}
        paper["continuation"] = one_of(rng, [0.6, 0.95, 1])
        games: list[dict[str, Any]] = [
            paper,
            paper | {"strategies": ["TFT", "AllD", "WSLS"][:kinds], "error_rate": 0.02},
            {"game": twins.game(list("ABC"[:kinds]), payoffs, sizes)},
        ]
        process = draw_widely(rng)
        params = Parameters(
            group_size=sizes[-1],
            replacement=one_of(rng, [1 / len(graph), process.replacement]),
            mutation_rate=0 if pair else process.mutation_rate,
            selection=process.selection,
            intensity=min(process.intensity, _MOST_INTENSITY),
            **one_of(rng, games[1:] if pair else games),
        )
        can_fix = params.replacement < 1 or not pair  # If all die, two sides can swap for ever.
        if len(params.labels) ** len(graph) <= _MOST_STATES and sizes[-1] <= 6 and can_fix:
            return Twin(params, graph, groups, one_of(rng, ["mean", "sum"]))


def _fixation(rng: np.random.Generator, seed: int) -> Trial:
    twin = _draw_twin(rng, pair=True)
    mutant, resident = twin.params.labels
    replicates = round(log_uniform(rng, 100, 3000))
    with warnings.catch_warnings(action="ignore"):
        found = fixation(twin.params, twin.network, resident, mutant, replicates, seed, workers=1)
    return interval_trial(CHANCE, found.interval, twin.fixation()[0], bool(found.doubts))


def trials(seed: int, budget: float = 0.1) -> Iterator[Trial]:
    """Judge one answer of each kind."""
    rng = np.random.default_rng(seed)
    yield _fixation(rng, seed)
    twin = _draw_twin(rng, pair=False)
    truths = dict(zip(_QUANTITIES, twin.long_run()[-2:], strict=True))
    generations = round(log_uniform(rng, 1e3, 1e6))
    averages = time_averages(twin.params, twin.network, generations, seed=seed, workers=1).table
    steady = steady_state(twin.params, twin.network, budget=budget, seed=seed, workers=1)
    held = []
    for name, truth in truths.items():
        line = averages.loc[name]
        yield interval_trial(AVERAGES, line[["low", "high"]], truth, line["too_short"])
        held.append(interval_trial(HOLDS, steady.table.loc[name, ["low", "high"]], truth, False))
    yield min(held, key=lambda trial: trial.right)
    yield Trial(NARROW, steady.kind == "precise", False, steady.advice)
