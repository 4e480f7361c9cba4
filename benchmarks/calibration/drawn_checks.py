"""Seeded settings for the convergence check, from across the parameter space, and wrong maps."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from abm import Parameters
from abm.engines.catalogue import cheaper_engine, seconds_per_generation
from abm.parameters.descriptions import SELECTION_RULES
from abm.parameters.labels import share_columns
from abm.parameters.parameters import without_warning
from benchmarks.calibration.draw import log_uniform, with_another_game
from mean_field import trajectory
from mean_field.finite_size.convergence.prediction import (
    comparison_stride,
    distance,
    seconds_per_prediction,
)

Settings = dict[str, Any]  # Keyword arguments of `check_convergence`.
LONGEST = 5000
_SECONDS = 0.5  # What one check may cost. The longest horizons are let off.
_LEAST_GENERATIONS = 10


def _draw_initial(rng: np.random.Generator, n: int) -> Any:
    mixed = rng.dirichlet(np.ones(n + 1))
    lopsided = np.eye(n + 1)[rng.integers(n + 1)] + mixed * log_uniform(rng, 1e-9, 0.1)
    pair = {int(level): rng.uniform(0.1, 1) for level in rng.choice(n + 1, 2, replace=False)}
    return ("uniform", "defect", int(rng.integers(n)), mixed, lopsided, pair)[rng.integers(6)]


def _draw_parameters(rng: np.random.Generator, largest_group: int) -> Parameters:
    n, kind = round(log_uniform(rng, 1.6, largest_group + 0.4)), rng.random()
    values: Settings = {"temptation": rng.uniform(1, 2), "punishment": max(rng.uniform(-0.1, 1), 0)}
    if kind < 0.25:
        values = {"payoffs": (rng.uniform(0, 5, (2, n)) * (rng.random((2, n)) > 0.1)).tolist()}
    elif kind < 0.55:
        values["group_mix"] = {
            int(g): int(rng.integers(1, 4)) for g in (*rng.integers(2, n + 1, 2), n)
        }
    selection = SELECTION_RULES[rng.choice(4, p=[0.4, 0.2, 0.2, 0.2])]
    steep = selection in ("exponential", "fermi")
    return without_warning(
        group_size=n,
        replacement=min(log_uniform(rng, 0.01, 3), 1),
        mutation_rate=rng.choice(
            [0, log_uniform(rng, 1e-9, 1e-4), log_uniform(rng, 1e-4, 0.3), 0.3],
            p=[0.15, 0.2, 0.6, 0.05],
        ),
        initial=_draw_initial(rng, n),
        continuation=rng.choice([1, rng.random(), 0], p=[0.65, 0.3, 0.05]),
        selection=selection,
        intensity=log_uniform(rng, 0.1, 100) if steep else min(rng.uniform(0, 2), 1),
        **values,
    )


def seconds_for(settings: Settings) -> float:
    """Estimate what a check costs for each generation."""
    params, sizes = settings["params"], settings["population_sizes"]
    each = sum(seconds_per_generation(params, size, cheaper_engine(params, size)) for size in sizes)
    return settings["replicates"] * each + seconds_per_prediction(params, with_offset=True)


def draw_settings(number: int) -> Settings:
    """Return the setting with this number. Every tenth has the longest horizon, in small groups."""
    rng, long = np.random.default_rng([number, 0]), number % 10 == 9
    params = _draw_parameters(rng, 5 if long else 20)
    if number % 4 == 2 and not (params.payoffs or params.group_mix):
        params = with_another_game(params, np.random.default_rng([number, 2]))
    settings = {"params": params, "seed": number, "engine": "auto"}
    settings["replicates"] = 12 if long else int(rng.choice([12, 24, 48]))
    largest, ratio = log_uniform(rng, 1e3, 1e12), log_uniform(rng, 20, 1000)
    while True:
        smallest = max(largest / ratio, 10 * params.group_size)
        sizes = np.geomspace(smallest, max(largest, 20 * smallest), 2 if long else 3)
        settings["population_sizes"] = sizes.astype(int).tolist()
        affordable = int(_SECONDS / seconds_for(settings))
        if affordable >= _LEAST_GENERATIONS or largest < 1e3:
            break
        largest /= 2
    drawn = min(int(log_uniform(rng, _LEAST_GENERATIONS, LONGEST)), affordable)
    return settings | {"generations": LONGEST if long else max(drawn, _LEAST_GENERATIONS)}


def _changes(params: Parameters, rng: np.random.Generator) -> dict[str, Callable[[float], Any]]:
    """Return ways to spoil the map: for a parameter, its value at each amount from 0 to 1."""
    table, shares = params.payoff_table, params.initial_shares
    other_shares = rng.dirichlet(np.ones(len(shares)))
    other_table = rng.uniform(0, 5, table.shape)

    def towards(value: Any, end: Any) -> Callable[[float], Any]:
        return lambda amount: (1 - amount) * value + amount * end

    changes = {
        "initial": towards(shares, other_shares),
        "mutation_rate": towards(params.mutation_rate, rng.choice([0, 1])),
        "replacement": towards(params.replacement, 1 if params.replacement < 0.5 else 0.01),
        "intensity": towards(params.intensity, 0),
        "continuation": towards(params.continuation, params.continuation < 0.5),
    }
    if params.payoffs:
        return changes | {"payoffs": towards(table, other_table)}
    return changes | {
        "temptation": towards(params.temptation, 3),
        "punishment": towards(params.punishment, 2),
    }


def wrong_map(settings: Settings, beyond: float) -> tuple[str, Parameters] | None:
    """Change one parameter until the map's path is only just further than `beyond` from its own.

    Every other setting tries the initial shares first, as single steps cannot show that error.
    """
    params, generations = settings["params"], settings["generations"]
    rng = np.random.default_rng([settings["seed"], 1])
    changes, columns = _changes(params, rng), share_columns(params)

    def changed(name: str, amount: float) -> Parameters:
        return without_warning(**{**params.to_dict(), name: changes[name](amount)})

    def path(of: Parameters) -> np.ndarray:
        return trajectory(of, generations, comparison_stride(generations))[columns].to_numpy()[1:]

    right = path(params)
    first = ["initial"] if rng.random() < 0.5 else []
    for name in first + rng.permutation(list(changes)).tolist():
        low, high = 1e-15, 1.0
        if distance(path(changed(name, high)) - right) <= beyond:
            continue
        while high > 1.02 * low:
            middle = math.sqrt(low * high)
            far = distance(path(changed(name, middle)) - right) > beyond
            low, high = (low, middle) if far else (middle, high)
        return name, changed(name, high)
    return None
