"""The range from which the scorecard draws its settings."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from abm import Game, MemoryOne, Parameters
from abm.parameters.descriptions import DEFAULTS
from abm.parameters.parameters import game_of, mutation_of
from mean_field import trajectory

SELECTION_RULES = ("realised", "linear", "exponential", "fermi")
Draw = Callable[..., Parameters]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def one_of(rng: np.random.Generator, options: Any) -> Any:
    """Draw one of `options`, which keeps its Python type."""
    return options[rng.integers(len(options))]


def with_another_game(params: Parameters, rng: np.random.Generator) -> Parameters:
    """Add errors, other strategies or preferred sizes, in groups of up to 4."""
    n = min(params.group_size, 4)
    error_rate = log_uniform(rng, 1e-4, 0.1)
    own = MemoryOne("Own", rng.random(), rng.random(n), rng.random(n))
    candidates = [*range(1, n - 1), "AllC", "AllD", "TFT", "WSLS", own]
    strategies = [candidates[k] for k in rng.choice(len(candidates), 3, replace=False)]
    games = [
        {"error_rate": error_rate},
        {"error_rate": one_of(rng, [0, error_rate]), "strategies": strategies},
        {"error_rate": one_of(rng, [0, error_rate]), "preferred_sizes": sorted({2, n})},
    ]
    return params.replace(group_size=n, initial="uniform", **one_of(rng, games))


def with_mixed_sizes(params: Parameters, rng: np.random.Generator) -> Parameters:
    """Let pairs play beside groups of 3 or 4, with about equally many groups of each size."""
    n = one_of(rng, [3, 4])
    return params.replace(group_size=n, group_mix={2: 2, n: n})


def with_own_payoffs(params: Parameters, rng: np.random.Generator) -> Parameters:
    """Draw payoffs that rise with the cooperators. They can be negative if the rule allows it."""
    lowest = -1 if params.selection in ("exponential", "fermi") else 0
    payoffs = np.sort(rng.uniform(lowest, 2, (2, params.group_size)))
    unused = {name: DEFAULTS[name] for name in ("temptation", "punishment")}
    return params.replace(payoffs=payoffs.tolist(), **unused)


def draw_parameters(rng: np.random.Generator, largest_group: int = 6) -> Parameters:
    """Draw a game, a process and a start. Half of the starts are pure.

    Half of the games are not the paper's.
    """
    selection = one_of(rng, SELECTION_RULES)
    if selection in ("exponential", "fermi"):
        intensity = log_uniform(rng, 0.3, 10)
    else:
        intensity = one_of(rng, [1, 1, rng.uniform(0.1, 1)])
    params = Parameters(
        group_size=int(rng.integers(2, largest_group + 1)),
        temptation=rng.uniform(1, 2),
        punishment=rng.uniform(0, 1),
        replacement=log_uniform(rng, 0.02, 0.2),
        mutation_rate=log_uniform(rng, 1e-5, 0.05),
        continuation=one_of(rng, [0.6, 0.95, 1]),
        selection=selection,
        intensity=intensity,
    )
    game = rng.random()
    if game < 1 / 3:
        params = with_another_game(params, rng)
    elif game < 5 / 12:
        params = with_mixed_sizes(params, rng)
    elif game < 1 / 2:
        params = with_own_payoffs(params, rng)
    return _with_a_start(params, rng)


def _with_a_start(params: Parameters, rng: np.random.Generator) -> Parameters:
    strategies = len(params.labels)
    pure = np.eye(strategies)[rng.integers(strategies)]
    mixed = rng.dirichlet(np.ones(strategies))
    return params.replace(initial=one_of(rng, [pure, mixed]).tolist())


def _with_any_payoffs(params: Parameters, rng: np.random.Generator) -> Parameters:
    """Let two or three strategies play for payoffs that follow no order."""
    n = min(params.group_size, 5)
    lowest = -3 if params.selection in ("exponential", "fermi") else 0
    if rng.random() < 0.5:
        game = {"strategies": ["AllC", "AllD"], "continuation": 0}
    else:
        own = MemoryOne("Own", rng.random(), rng.random(n), rng.random(n))
        candidates = ["AllC", "AllD", "TFT", "WSLS", own]
        chosen = [candidates[k] for k in rng.choice(len(candidates), 3, replace=False)]
        game = {"strategies": chosen, "continuation": params.continuation}
    process = ("replacement", "mutation_rate", "selection", "intensity")
    return Parameters(
        group_size=n,
        payoffs=rng.uniform(lowest, 5, (2, n)).tolist(),
        **game,
        **{name: getattr(params, name) for name in process},
    )


def draw_widely(rng: np.random.Generator, least_inflow: float = 0) -> Parameters:
    """Draw from nearly all that is accepted, with δμ at least `least_inflow`.

    Beyond `draw_parameters` that is δ up to 1, steep selection, any payoffs, and negative T and P.
    """
    params = draw_parameters(rng).replace(initial="uniform")
    replacement = one_of(rng, [log_uniform(rng, 0.02, 1), rng.uniform(0.2, 1), 1])
    rate = log_uniform(rng, max(1e-5, least_inflow / replacement), 0.1)
    params = params.replace(replacement=replacement, mutation_rate=rate)
    steep = params.selection in ("exponential", "fermi") or rng.random() < 0.3
    if steep:
        rule = one_of(rng, ["exponential", "fermi"])
        params = params.replace(selection=rule, intensity=log_uniform(rng, 0.3, 100))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That such a game is no Prisoner's Dilemma.
        if rng.random() < 0.6:
            params = _with_any_payoffs(params, rng)
        elif steep and not params.payoffs and rng.random() < 0.5:
            params = params.replace(temptation=rng.uniform(-2, 3), punishment=rng.uniform(-2, 2))
    return _with_a_start(params, rng)


def draw_game(rng: np.random.Generator, least_inflow: float = 0) -> Parameters:
    """Draw a `Game` of two to four strategies, with the process of `draw_widely`.

    A third are matrices, a third are cyclic like rock, paper, scissors, and a third follow no
    order. Linear weights go down to 0.
    """
    process = draw_widely(rng, least_inflow)
    kinds, n, least = int(rng.integers(2, 5)), int(rng.integers(2, 6)), one_of(rng, [0, -1, -3])
    matrix = rng.uniform(least, 3, (kinds, kinds))
    wins = np.roll(np.eye(kinds), 1, axis=0)
    cyclic = matrix / 10 + rng.uniform(0.5, 2) * wins - rng.uniform(0.5, 2) * wins.T
    payoffs = one_of(rng, [matrix, cyclic, lambda _counts: rng.uniform(least, 3, kinds)])
    sizes = sorted({n, one_of(rng, [2, n, n, n])})
    game = Game(list("ABCD"[:kinds]), payoffs, sizes, one_of(rng, [None, rng.random(kinds)]))
    params = Parameters(
        game=game,
        group_mix={size: size for size in sizes} if len(sizes) > 1 else None,
        intensity=0,
        **{name: getattr(process, name) for name in ("replacement", "mutation_rate", "selection")},
    )
    intensity = process.intensity
    if params.selection in ("realised", "linear"):
        intensity /= 1 - min(game_of(params).least, 0)
    return _with_a_start(params.replace(intensity=intensity), rng)


def draw_with_matrix(draw: Draw, rng: np.random.Generator, least_inflow: float = 0) -> Parameters:
    """Add a mutation matrix to a `draw`. Mutation's time scale is at most 1/`least_inflow`.

    A third are "neighbours". The others are lopsided: a ring of one-way steps joins all strategies,
    most other entries are 0, and the rest differ by factors of up to 100.
    """
    while True:
        params = draw(rng)
        kinds = len(params.labels)
        ring = rng.permutation(kinds)
        is_step = rng.random((kinds, kinds)) < 0.3
        is_step[ring, np.roll(ring, 1)] = True
        weights = is_step * 100 ** rng.random((kinds, kinds))
        lopsided = weights / weights.sum(axis=1, keepdims=True)
        params = params.replace(mutation_matrix=one_of(rng, ["neighbours", lopsided, lopsided]))
        if mutation_of(params).pace >= least_inflow:
            return params


def draw_swinging(rng: np.random.Generator, least_inflow: float = 0) -> Parameters:
    """Draw widely until the map still swings after 20,000 generations, as about one in 20 does."""
    while True:
        params = draw_widely(rng, least_inflow)
        changes = trajectory(params, 25_000)["cooperation"][20_000:].diff()
        if min(changes[changes > 0].sum(), -changes[changes < 0].sum()) > 0.01:
            return params
