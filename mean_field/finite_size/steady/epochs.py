"""Take runs on in epochs, each as long as all before it, and keep only their moments."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.engines.base import step_weights
from abm.measures.quantities import quantity_ranges
from abm.parameters.labels import size_weights
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters
from abm.parameters.rows import SHARES
from abm.support.checks import MAX_GENERATIONS
from abm.support.parallel import Progress, Tick, thread_map
from mean_field.finite_size.steady.plan import Request
from mean_field.finite_size.steady.runs import Run

_FIRST_EPOCH = 20  # In lifetimes of an individual.


class Epoch(NamedTuple):
    """The generations after `start`, up to `end`. Arrays are [run, quantity], as scaled."""

    start: int
    end: int
    mean: np.ndarray
    variance: np.ndarray  # Over time.
    least: np.ndarray
    most: np.ndarray

    @property
    def length(self) -> int:
        """Its number of generations."""
        return self.end - self.start


class Scale:
    """Measures each quantity from 0 at its least to 1 at its most."""

    def __init__(self, params: Parameters, network: Network | None = None) -> None:
        ranges = quantity_ranges(params, network)
        self.names = ranges.index
        self.main_names = list(self.names) if params.game else ["cooperation", "mean_payoff"]
        self._size_weights = size_weights(params)
        self._least = ranges["least"].to_numpy()
        widths = ranges["most"].to_numpy() - self._least
        self._widths = np.where(widths > 0, widths, 1)
        self.top = widths / self._widths  # 0 for a quantity that cannot vary.

    def with_sizes(self, rows: np.ndarray) -> np.ndarray:
        """Add the preferred sizes' columns to rows of a result table."""
        return np.hstack([rows, rows[..., SHARES] @ self._size_weights])

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        """Return all quantities, given rows of a result table."""
        return (self.with_sizes(rows) - self._least) / self._widths

    def unscaled(self, values: np.ndarray) -> np.ndarray:
        """Return quantities in their own units."""
        return self._least + values * self._widths


class _OverBudgetError(Exception):
    """Ends a run's part of an epoch that costs too much."""


class Epochs:
    """Some runs, and what they did in each epoch so far.

    Attributes:
        made: The epochs that were finished.
        seconds: The estimated cost of those.
        next_seconds: What one more is expected to cost.
        strains: Each run's strain at the end of the last.
    """

    def __init__(self, runs: Sequence[Run], request: Request, most_seconds: float) -> None:
        params = request.params
        self.scale = Scale(params, request.network)
        self.made: list[Epoch] = []
        self.seconds = 0.0
        self.strains = [run.strain.copy() for run in runs]
        self.runs = runs
        self.most_seconds = most_seconds
        # Looking only so often widens the interval by about a quarter of the precision.
        self._rows = math.ceil(request.precision**-2)
        self._next_end = math.ceil(min(_FIRST_EPOCH / params.replacement, MAX_GENERATIONS))
        self.next_seconds = runs[0].least_seconds(self._next_end) * len(runs)

    @property
    def generations(self) -> int:
        """The length of each run."""
        return self.made[-1].end if self.made else 0

    def _spent(self) -> float:
        return sum(run.seconds for run in self.runs)

    def add_one(self, workers: int, progress: Progress) -> bool:
        """Make the next epoch, and tell whether the budget allowed it.

        One that turns out too costly is dropped whole, so that it does not matter which run was
        first to notice.
        """
        too_costly = self.seconds + self.next_seconds > self.most_seconds
        if too_costly or self._next_end > MAX_GENERATIONS:
            return False

        def report(_done: float) -> None:
            progress(min(self._spent() / self.most_seconds, 1))

        moments = thread_map(self._take_on, self.runs, workers, 1, report)
        if self._spent() > self.most_seconds:
            self.next_seconds = 2 * (self.most_seconds - self.seconds)
            return False
        self.made.append(Epoch(self.generations, self._next_end, *np.stack(moments, axis=1)))
        self.strains = [run.strain.copy() for run in self.runs]
        growth = 2 if len(self.made) > 1 else 1
        self.next_seconds = growth * (self._spent() - self.seconds)
        self.seconds = self._spent()
        self._next_end *= 2
        return True

    def _take_on(self, run: Run, tick: Tick) -> np.ndarray:
        """Return a run's four rows of the next `Epoch`."""

        def check(_generations: float) -> None:
            tick(0)
            if self._spent() > self.most_seconds:
                raise _OverBudgetError

        try:
            return self._moments(run, self.generations, self._next_end, check)
        except _OverBudgetError:
            return np.empty(0)

    def _moments(self, run: Run, start: int, end: int, tick: Tick) -> np.ndarray:
        spacing = run.spacing(end - start, self._rows)
        sums, squares = np.zeros((2, len(self.scale.names)))
        least, most = sums + math.inf, sums - math.inf
        now = start
        while now < end:
            ends, rows = run.path(end, spacing, tick)
            values = self.scale.scaled(rows)
            before, after = step_weights(ends, start + 1, end + 1)
            weights = np.append(before, 0) + np.append(0, after)
            sums += (weights[:, None] * values).sum(axis=0)
            squares += (weights[:, None] * values**2).sum(axis=0)
            least = np.minimum(least, values.min(axis=0))
            most = np.maximum(most, values.max(axis=0))
            now = int(ends[-1])
        mean = sums / (end - start)
        return np.array([mean, (squares / (end - start) - mean**2).clip(0), least, most])
