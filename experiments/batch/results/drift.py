"""Tell whether a point's runs still drift, so that their time averages are not long-run values.

A run's *shift* in a share is its mean over the rows in the last quarter of the measured
generations, less its time average. Once the start is forgotten, the expected shift is 0.
"""

import numpy as np
from scipy import special

from abm.engines.tables import recorded_generations
from experiments.batch.results.moments import Moments
from experiments.batch.spec.settings import Settings
from experiments.batch.storage.result_files import ResultFile
from experiments.batch.storage.schema import as_array, is_share

_LEAST_SHIFTS = (0.002, 0.01)  # A shift must exceed 1/√N, kept within these.
_FALSE_ALARMS = 1e-3  # For each point.
_LEAST_RATIO = 3  # A steady drift shifts the last quarter by 5.2 of its standard deviations.
_ROWS_FOR_A_SPREAD = 4
# Over √N: the spread that is assumed with fewer rows, and the least that is believed with more. A
# rare strategy may lie still for a quarter, between bursts.
_ASSUMED_SPREAD = 10
_LEAST_SPREAD = 2


class Drift:
    """Gathers the shifts of the shares among `columns`, at points whose N is in `sizes`."""

    def __init__(self, settings: Settings, columns: list[str], sizes: np.ndarray) -> None:
        shares = [name for name in columns if is_share(name, settings.measure)]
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
