"""Mark the points whose time averages may not be long-run values.

The runs may show that they still move. But a run that has not begun to move cannot show that it
will. Two other things can: the number of times that mutation has had to replace the population,
and the map, followed for much longer than the runs. The map's work is counted by a formula, so the
same points are checked on every machine.
"""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.engines.tables import recorded_generations
from abm.parameters.parameters import Parameters, mutation_of, rules_of
from experiments.batch.measures.columns import DOUBT
from experiments.batch.points import Point
from experiments.batch.results.moments import Moments
from experiments.batch.row_parameters import parameters_of
from experiments.batch.spec.settings import Settings
from experiments.batch.storage.result_files import ResultFile
from experiments.batch.storage.schema import as_array
from mean_field.dynamics.replicator import iterate, seconds_per_step

_LEAST_SHIFTS = (0.002, 0.01)  # A shift must exceed 1/√N, kept within these.
_FALSE_ALARMS = 1e-3  # For each point.
_LEAST_RATIO = 3  # A steady drift shifts the last quarter by 5.2 of its standard deviations.
_ROWS_FOR_A_SPREAD = 4
# Over √N: the spread that is assumed with fewer rows, and the least that is believed with more. A
# rare strategy may lie still for a quarter, between bursts.
_ASSUMED_SPREAD = 10
_LEAST_SPREAD = 2

LONGER = 50  # The runs are judged against runs so many times as long.
_MOST_GAP = 0.1  # In cooperation.
# Generations over the time scale of mutation: how often that alone would mix the population.
_ENOUGH_TURNOVERS = 30  # With these a run has forgotten its start.
_NO_TURNOVER = 0.05  # With fewer than these in a longer run, drift has no mutant to carry.
_NOISY_BELOW = 3000  # In smaller populations drift can take a mutant where the map does not go.
_LARGEST_CHANGE = 0.25  # The replacement at which the map is followed, in fewer generations.
_FIRST_SECONDS = 0.5
_SHARE_OF_THE_RUNS = 0.1  # What the check may cost, beyond `_FIRST_SECONDS`.
_SECONDS_PER_POINT = 3e-4

STILL_MOVING = "the runs still drift, or swing slowly or in step with record_every"
ELSEWHERE = "the map reaches another level of cooperation in much longer runs"
FEW_MUTANTS = "the runs had too few mutants to show where drift takes so small a population"
UNCHECKED = "the runs had too few mutants to forget their start, and the map could not be checked"


class Drift:
    """Gathers the shifts of the shares among `columns`, at points whose N is in `sizes`.

    A run's *shift* in a share is its mean over the rows in the last quarter of the measured
    generations, less its time average. Once the start is forgotten, the expected shift is 0.
    """

    def __init__(self, settings: Settings, columns: list[str], sizes: np.ndarray) -> None:
        shares = columns[: columns.index("mean_payoff")]  # As in every row of a trajectory.
        self._names = [*shares, "cooperation"]
        times = recorded_generations(settings.generations, settings.record_every)
        self._late = times > settings.generations - (settings.generations - settings.burn_in) / 4
        self._noise = np.nan_to_num(1 / np.sqrt(sizes))[:, None]  # The mean field has none.
        self._shifts = Moments(len(sizes), len(self._names))
        self._spreads = Moments(len(sizes), len(self._names))

    def add(self, part: ResultFile, points: np.ndarray) -> None:
        """Take in a part's runs, given the index of each one's point."""
        held = [name for name in self._names if name in part.schema.names]
        rows = as_array(part.read("trajectories", held), self._names)
        late = rows.reshape(len(points), len(self._late), -1)[:, self._late]
        self._shifts.add(points, late.mean(axis=1) - as_array(part.read("runs", held), self._names))
        if late.shape[1] >= _ROWS_FOR_A_SPREAD:
            self._spreads.add(points, late.std(axis=1))

    def found(self) -> np.ndarray:
        """Tell by point whether a mean shift stands out from the scatter between or within runs."""
        shift = np.abs(self._shifts.mean)
        runs = self._shifts.count.clip(2)
        critical = -special.stdtrit(runs - 1, _FALSE_ALARMS / 2 / len(self._names))
        between = shift > critical * self._shifts.std / np.sqrt(runs)
        least = _LEAST_SPREAD if self._late.sum() >= _ROWS_FOR_A_SPREAD else _ASSUMED_SPREAD
        spread = np.fmax(self._spreads.mean, least * self._noise)
        within = shift > np.fmax(_LEAST_RATIO * spread, self._shifts.std)
        return ((shift > self._noise.clip(*_LEAST_SHIFTS)) & (between | within)).any(axis=1)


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
    """Return each point's generations, in units of its time scale of mutation."""
    paces = np.array(summary["replacement"] * summary["mutation_rate"])  # Quick, for a large sweep.
    if "mutation_matrix" in summary:
        for index in np.flatnonzero(summary["mutation_matrix"].notna()):
            paces[index] = mutation_of(parameters_of(summary.iloc[index])).pace
    return paces * generations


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


def with_drifting(summary: pd.DataFrame, drift: Drift, settings: Settings) -> pd.DataFrame:
    """Add `drifting`, and give its reason in `doubt`."""
    moving = drift.found()
    reasons = np.where(moving, STILL_MOVING, reasons_to_doubt(summary, settings, moving))
    doubts = summary.pop(DOUBT) if DOUBT in summary else ""
    return summary.assign(drifting=reasons != "", doubt=np.where(reasons != "", reasons, doubts))
