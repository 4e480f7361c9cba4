"""Runs that start on an attractor, and end when they have settled in another one's basin.

Work is counted in the engines' estimated seconds, which are a formula and not a timing. So a
budget cuts a run off at the same generation on every machine.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from abm.engines.catalogue import ENGINES
from abm.engines.population import new_population
from abm.parameters.initial import largest_remainder
from abm.parameters.parameters import Parameters, mutation_of
from abm.parameters.rows import SHARES
from abm.sampling.seeds import derive_seed
from abm.support import checks
from abm.support.parallel import Tick
from mean_field.finite_size.lifetimes.basins import NOWHERE, BasinFinder, Cores
from mean_field.finite_size.population_sizes import engine_at

CENSORED = -1
_LOOKS_PER_DWELL = 4
_LOOK_SECONDS = 2e-6
_RUN_SECONDS = 3e-3


def default_dwell(params: Parameters, periods: Iterable[float] = ()) -> int:
    """Return a dwell in which a run at the border of two basins chooses a side.

    Selection needs some turnovers of 1/δ generations for that. Among neutral strategies only
    mutation pulls, on its own time scale. A cycle, of one of these `periods`, may run
    along the border for a part of each turn.
    """
    turnovers = max(10, 0.25 / mutation_of(params).mixing)
    dwell = max(turnovers / params.replacement, max(periods, default=0) / 8)
    return math.ceil(min(dwell, checks.MAX_GENERATIONS))


class EscapeSettings(NamedTuple):
    """What all the runs of one study share."""

    params: Parameters
    cores: Cores
    dwell: int
    engine: str
    tolerance: float | None
    seed: int


class Series(NamedTuple):
    """Runs from one attractor, one after another, until enough escaped or the work is spent."""

    attractor: int
    population_size: int
    escapes: int
    seconds: float
    name: str  # Series with different names are independent.


class Stay(NamedTuple):
    """One run's stay at its attractor."""

    generations: int
    destination: int  # The attractor that it left for, or `CENSORED`.
    brief: bool  # Whether it left that one's basin again within a second dwell.
    lost: bool  # Whether it spent a dwell where the map leads to no known attractor.


class Look(NamedTuple):
    """The basin in which a run was seen in one generation."""

    generation: int
    basin: int


def run_series(settings: EscapeSettings, series: Series, tick: Tick) -> list[Stay]:
    """Make a series. Each run starts at a random time on the orbit. Work is ticked."""
    home, size = series.attractor, series.population_size
    orbit = settings.cores.orbits[home]
    seed = derive_seed(settings.seed, f"{home}/{size}/{series.name}")
    starts = np.random.default_rng(seed).choice(orbit.points, series.escapes, p=orbit.weights)
    watcher = _Watcher(settings, series, tick)
    stays = []
    for replicate, start in enumerate(starts):
        looks = watcher.looks(seed, replicate, largest_remainder(start.tolist(), size))
        stays.append(stay_from(looks, home, settings.dwell))
        if watcher.seconds_left <= 0:
            break
    tick(max(watcher.seconds_left, 0))
    return stays


def stay_from(looks: Iterator[Look], home: int, dwell: int) -> Stay:
    """Read a run's looks until it has been in one other basin for `dwell` generations.

    The stay ends at the first of those looks. If the looks run out, it lasted at least up to the
    last look that cannot be the start of an escape.
    """
    entered = Look(0, home)  # The first of the latest looks that agree.
    lost = False
    for look in looks:
        if look.basin != entered.basin or look.basin == home:
            entered = look
        elif look.generation - entered.generation >= dwell:
            if look.basin != NOWHERE:
                brief = _leaves_before(looks, look.basin, look.generation + dwell)
                return Stay(entered.generation, look.basin, brief, lost)
            lost = True
    return Stay(entered.generation, CENSORED, False, lost)


def _leaves_before(looks: Iterator[Look], basin: int, generation: int) -> bool:
    for look in looks:
        if look.basin != basin:
            return True
        if look.generation >= generation:
            break
    return False


class _Watcher:
    """Makes the runs of one series and looks at them, for as long as its work lasts."""

    def __init__(self, settings: EscapeSettings, series: Series, tick: Tick) -> None:
        params, size = settings.params, series.population_size
        engine = engine_at(params, size, settings.engine)
        self.seconds_left = series.seconds
        self._tick = tick
        self._cores = settings.cores
        self._basins = BasinFinder(params, settings.cores, self._spend)
        self._population = new_population(params, size, engine, settings.tolerance)
        self._exact = ENGINES[engine].exact
        self._step_seconds = ENGINES[engine].seconds(params, size)
        self._spacing = math.ceil(settings.dwell / _LOOKS_PER_DWELL)

    def _spend(self, seconds: float) -> None:
        self._tick(min(seconds, max(self.seconds_left, 0)))
        self.seconds_left -= seconds

    def looks(self, seed: int, replicate: int, counts: np.ndarray) -> Iterator[Look]:
        """Start a run from `counts`, and yield four looks in each dwell."""
        self._population.begin(seed, replicate, counts)
        self._spend(_RUN_SECONDS)
        while self.seconds_left > 0 and self._population.generation < checks.MAX_GENERATIONS:
            generations, shares = self._move_on()
            basins = self._cores.holding(shares).tolist()
            for row, basin in enumerate(basins):
                if basin == NOWHERE:
                    if self.seconds_left <= 0:
                        return
                    basin = self._basins.basin_of(shares[row])
                yield Look(generations[row], basin)

    def _move_on(self) -> tuple[list[int], np.ndarray]:
        """Run for a while, and return the generations and the shares that are due for a look."""
        now = self._population.generation
        # Going on by an eighth at a time wastes little after an escape.
        ahead = self._spacing * max(now // (8 * self._spacing), _LOOKS_PER_DWELL)
        if self._exact:
            ahead = min(ahead, math.ceil(self.seconds_left / self._step_seconds))
        until = min(now + ahead, checks.MAX_GENERATIONS)
        ends, rows = self._population.path(until, self._spacing, lambda _: self._tick(0))
        due = 1 + np.flatnonzero(np.diff(ends // self._spacing))
        steps = int(ends[-1]) - now if self._exact else len(ends) - 1
        self._spend(steps * self._step_seconds + len(due) * _LOOK_SECONDS)
        return ends[due].tolist(), rows[due, SHARES]
