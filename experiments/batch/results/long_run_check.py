"""Tell from outside evidence whether a point's runs could still go elsewhere.

A run that has not begun to move cannot show that it will. Two things can: the number of times that
mutation has had to replace the population, and the map, followed for much longer than the runs.
The map's work is counted by a formula, so the same points are checked on every machine.
"""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from abm.parameters.parameters import Parameters, rules_of
from experiments.batch.points import Point
from experiments.batch.spec.settings import Settings
from mean_field.dynamics.replicator import iterate, seconds_per_step

LONGER = 50  # The runs are judged against runs so many times as long.
_MOST_GAP = 0.1  # In cooperation.
# Counts of δμ·generations, the times that mutation alone would replace the population.
_ENOUGH_TURNOVERS = 30  # With these a run has forgotten its start.
_NO_TURNOVER = 0.05  # With fewer than these in a longer run, drift has no mutant to carry.
_NOISY_BELOW = 3000  # In smaller populations drift can take a mutant where the map does not go.
_LARGEST_CHANGE = 0.25  # The replacement at which the map is followed, in fewer generations.
_FIRST_SECONDS = 0.5
_SHARE_OF_THE_RUNS = 0.1  # What the check may cost, beyond `_FIRST_SECONDS`.
_SECONDS_PER_POINT = 3e-4

ELSEWHERE = "the map reaches another level of cooperation in much longer runs"
FEW_MUTANTS = "the runs had too few mutants to show where drift takes so small a population"
UNCHECKED = "the runs had too few mutants to forget their start, and the map could not be checked"


def _hastened(params: Parameters) -> Parameters:
    """Return parameters whose map takes about the same path in fewer generations."""
    rules = rules_of(params)
    steepness = 1.0
    if params.selection in ("exponential", "fermi"):
        steepness = max(rules.slope * (rules.highest - rules.lowest) / 2, 1)
    return params.replace(replacement=max(params.replacement, _LARGEST_CHANGE / steepness))


class _Map:
    """Follows the map for as long as the budget lasts."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._later_cooperation = functools.cache(self._follow)  # Points that differ in N share it.
        self.seconds_left = _FIRST_SECONDS

    def later_cooperation(self, row: dict[str, Any]) -> float:
        """Return the map's cooperation over the longer runs' generations, or NaN if too costly."""
        point = Point.stored_as(row, ())
        settings = self._settings
        runs = (
            row["runs"] * settings.generations * point.seconds_per_generation(settings.generations)
        )
        self.seconds_left += _SHARE_OF_THE_RUNS * runs - _SECONDS_PER_POINT
        return self._later_cooperation(point.params)

    def _follow(self, params: Parameters) -> float:
        quick = _hastened(params)
        factor = LONGER * params.replacement / quick.replacement
        steps = math.ceil(factor * self._settings.generations)
        burn_in = int(factor * self._settings.burn_in)
        seconds = steps * seconds_per_step(params)
        if seconds > self.seconds_left:
            return math.nan
        self.seconds_left -= seconds
        _, sums = iterate(quick, steps, steps, burn_in)
        return float(sums[-1]) / (steps - burn_in)


def _turnovers(summary: pd.DataFrame, generations: int) -> np.ndarray:
    return (summary["replacement"] * summary["mutation_rate"]).to_numpy() * generations


def advised_factor(summary: pd.DataFrame, generations: int) -> int:
    """Return how many times as long the runs at these points should be made next.

    That is enough for them to forget their start, if it takes no more than `LONGER`.
    """
    fewest = _turnovers(summary, generations).min(initial=_ENOUGH_TURNOVERS)
    for factor in (10, 20, LONGER):
        if factor * fewest >= _ENOUGH_TURNOVERS:
            return factor
    return 10


def reasons_to_doubt(summary: pd.DataFrame, settings: Settings, marked: np.ndarray) -> np.ndarray:
    """Say for each point of a summary why longer runs may differ, unless it is `marked` already."""
    turnovers = _turnovers(summary, settings.generations)
    sizes = summary["population_size"].to_numpy(float, na_value=math.inf)
    is_open = ~marked & summary["cooperation"].notna().to_numpy() & (turnovers < _ENOUGH_TURNOVERS)
    reasons = np.where(is_open, UNCHECKED, "").astype(object)
    noisy = is_open & (sizes < _NOISY_BELOW) & (LONGER * turnovers > _NO_TURNOVER)
    reasons[noisy] = FEW_MUTANTS

    the_map = _Map(settings)
    for index in np.flatnonzero(is_open & ~noisy):
        if the_map.seconds_left <= 0:
            break
        row = summary.iloc[index].to_dict()
        row = {name: None if pd.isna(value) else value for name, value in row.items()}
        gap = abs(the_map.later_cooperation(row) - row["cooperation"])
        if not math.isnan(gap):
            reasons[index] = ELSEWHERE if gap > _MOST_GAP else ""
    return reasons
