"""The gradient of selection between two strategies, in a finite or an infinite population."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev
from scipy.optimize import brentq

from abm.engines.tables import provenance
from abm.exact.offspring import scored
from abm.exact.reach import Cost, pair_cost, size_in_reach
from abm.exact.two_strategies import changes
from abm.parameters.labels import position_of, require_several_strategies
from abm.parameters.parameters import Parameters, among_only, require_parameters, rules_of
from abm.parameters.rules import ModelRules
from abm.parameters.strategies import listing
from abm.support import checks
from abm.support.report import Report
from mean_field.dynamics.replicator import fitness, iterate
from mean_field.finite_size.population_sizes import is_infinite

_SECONDS_FOR_CHANCES = 5
_ROUNDING = 1e-13  # A smaller relative difference counts as 0, so neutral strategies have no roots.
_EDGE = 1e-12  # A root is at least this far from a pure population.
_NEAR_AN_END = np.geomspace(1e-6, 1e-3, 6, endpoint=False)
_SHARES = np.sort([*np.linspace(0, 1, 1001), *_NEAR_AN_END, *(1 - _NEAR_AN_END)])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Gradient(Report):
    """The outcome of `gradient_of_selection`.

    Attributes:
        table: The first strategy's `share` from 0 to 1, and the `gradient` there. A finite
            population has a row for each number k of that strategy, with the chances that k rises
            (`gain`) and falls (`loss`) in a generation. Its `attrs` hold the settings.
        roots: Each interior `share` at which the gradient changes sign, and whether it is `stable`.
            In a finite population it is interpolated between two values of k.
        note: Why `gain` and `loss` are NaN, if they are.
    """

    table: pd.DataFrame
    roots: pd.DataFrame
    note: str = ""

    def _facts(self) -> dict[str, str]:
        first, second = self.table.attrs["between"]
        size = self.table.attrs["population_size"]
        roots = [
            f"{share:.4g} ({'stable' if stable else 'unstable'})"
            for share, stable in self.roots.itertuples(index=False)
        ]
        return {
            "share": f"of {first}, among {second}",
            "population size": f"{size:,}" if size else "infinite",
            "gradient": "from {:.4g} to {:.4g}".format(*self.table["gradient"].agg(["min", "max"])),
            "roots": ", ".join(roots) or "none",
            "note": self.note,
        }


def _checked_pair(params: Parameters, between: Any) -> list[int]:
    require_several_strategies(params, "the gradient of selection")
    if between is None and len(params.labels) == 2:
        return [0, 1]
    expected = f"two different strategies among {listing(params.labels)}"
    pair = [
        position_of(params, "between", each)
        for each in checks.sequence("between", between, expected)
    ]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"between must be {expected}, got {checks.shown(between)}")
    return pair


def _advantage(rules: ModelRules, first: Any, second: Any) -> Any:
    """Subtract scores, in units of the scale. Steep selection must not magnify their rounding."""
    largest_term = np.maximum(np.maximum(first, second), -rules.lowest)
    return np.where(np.abs(first - second) > _ROUNDING * largest_term, first - second, 0.0)


def _finite_table(params: Parameters, size: int, pair: list[int]) -> tuple[pd.DataFrame, str]:
    """Return the table and the note. The gradient does not depend on δ, so any chain gives it."""
    is_quick = pair_cost(params, size, np.sort(pair)).seconds <= _SECONDS_FOR_CHANCES
    solved = params if is_quick or params.replacement * size <= 1 else _one_death(params, size)
    counts = np.arange(size + 1)
    mean, gain, loss = changes(solved, size, *pair)
    gradient = mean / (solved.replacement * size)
    if params.selection != "realised":
        scores = scored(params, np.array(pair), np.column_stack([counts, size - counts])).scores
        gradient[_advantage(rules_of(params), *scores.T) == 0] = 0
    table = pd.DataFrame({"share": counts / size, "gradient": gradient, "gain": gain, "loss": loss})
    if solved is params:
        return table, ""
    note = (
        "gain and loss would take too long with so many deaths in a generation, and are NaN; "
        f"replacement=1/{size} gives them, and the same gradient"
    )
    return table.assign(gain=math.nan, loss=math.nan), note


def _one_death(params: Parameters, size: int) -> Parameters:
    return params.replace(replacement=1 / size)


def _of_the_map(params: Parameters, pair: list[int]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table and the roots of the infinite population.

    Under every rule the gradient has the sign of the first strategy's advantage in score. That is a
    polynomial of degree n - 1 in the share, so at most one root lies between two of its turns.
    """
    whole_turnover, rules = params.replace(replacement=1), rules_of(params)

    def mixture(share: float) -> np.ndarray:
        x = np.zeros(len(params.labels))
        x[pair] = share, 1 - share
        return x

    @functools.cache  # The table and the roots ask for the same shares.
    def advantage(share: float) -> float:
        scores = fitness(params, mixture(share))[pair] / rules.scale
        return float(_advantage(rules, *scores)) if params.intensity else 0.0

    def gradient(share: float) -> float:
        if advantage(share) == 0:
            return 0.0
        rows, _ = iterate(whole_turnover, 1, 1, 1, start=mixture(share))
        return float(rows[1, pair[0]] - share)

    curve = Chebyshev.interpolate(np.vectorize(advantage), params.group_size - 1, domain=[0, 1])
    turns = curve.deriv().roots().real.clip(_EDGE, 1 - _EDGE)
    shares = np.unique([_EDGE, *turns, *_SHARES[1:-1], 1 - _EDGE])
    table = pd.DataFrame({"share": _SHARES, "gradient": map(gradient, _SHARES)})
    return table, _roots(shares, map(advantage, shares), advantage)


def _roots(
    shares: Iterable[float], values: Iterable[float], value_at: Callable[[float], Any]
) -> pd.DataFrame:
    """Find where a function changes sign, given its `values` at some rising `shares`."""
    signed = [(share, value) for share, value in zip(shares, values, strict=True) if value]
    rows = []
    for (left, before), (right, after) in itertools.pairwise(signed):
        if (before > 0) != (after > 0):
            rows.append((brentq(value_at, left, right), before > 0))
    return pd.DataFrame(rows, columns=["share", "stable"]).astype({"share": float, "stable": bool})


def gradient_of_selection(
    params: Parameters, population_size: float, between: Sequence[int | str] | None = None
) -> Gradient:
    """Compute, exactly, how selection moves the share of one strategy among another.

    With k of the first strategy among N, the gradient is the expected change in k in a generation,
    over δN. It is the same for every δ. With one death a generation it is T⁺(k) − T⁻(k), as in
    Pacheco and others (2009).

    Args:
        params: The game and the selection rule. Mutation and `initial` have no effect.
        population_size: N, or `math.inf` for the infinite population.
        between: Two strategies, by label or level. They can be left out if there are no others.

    Returns:
        A `Gradient`, with its `table` and its `roots`.

    Raises:
        ValueError: If `between` is not two of the strategies, or N is too large for the exact
            chain.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = gradient_of_selection(Parameters(group_size=2), 10, between=[0, 2])
        >>> bool((result.table["gradient"][1:-1] < 0).all())
        True
    """
    require_parameters(params)
    pair = _checked_pair(params, between)
    labels = [params.labels[position] for position in pair]
    unmutated, positions = among_only(params.replace(mutation_rate=0), pair)
    pair = positions.tolist()

    def least_cost(params: Parameters, size: int) -> Cost:
        return pair_cost(_one_death(params, size), size, np.sort(pair))

    if is_infinite(population_size):
        size, note = None, ""
        table, roots = _of_the_map(unmutated, pair)
    else:
        what, otherwise = "the gradient of selection", "math.inf, for the infinite population"
        size = size_in_reach(unmutated, population_size, least_cost, what, otherwise)
        table, note = _finite_table(unmutated, size, pair)
        gradient_at = functools.partial(np.interp, xp=table["share"], fp=table["gradient"])
        clear = table[table["gradient"].abs() > _ROUNDING]
        roots = _roots(clear["share"], clear["gradient"], gradient_at)
    table.attrs = provenance(params, population_size=size, between=labels)
    return Gradient(table, roots, note)
