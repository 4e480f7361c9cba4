"""A run that is made frame by frame, and is the same as the one that `simulate` makes at once."""

import math
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.engines.base import RunSettings
from abm.engines.catalogue import engine_settings
from abm.engines.population import new_population
from abm.engines.strain import doubts_of
from abm.engines.tables import result_table
from abm.parameters.rows import SHARES, row_length
from abm.support import checks
from experiments.explore.boxes import Setting
from mean_field.dynamics.replicator import iterate, seconds_per_step

FRAME_SECONDS = 0.7
MOST_VALUES = 10**6
_MAP_SECONDS = 0.3
_LAGGING = "The infinite population is slower to compute. Pause to let it catch up."


class Frame(NamedTuple):
    """A run so far. Later frames only add rows, so that this one never changes."""

    setting: Setting
    rows: np.ndarray
    map_rows: np.ndarray  # As many, or fewer where the map is slower than the engine.
    notes: tuple[str, ...]
    is_last: bool

    @property
    def generation(self) -> int:
        """The latest generation that was recorded."""
        return (len(self.rows) - 1) * self.setting.record_every

    @property
    def map_lags(self) -> bool:
        """Whether the infinite population has fewer records than the run."""
        return len(self.map_rows) < len(self.rows)

    def table(self) -> pd.DataFrame:
        """Return the run as `simulate` would."""
        setting = self.setting
        return result_table(
            self.rows[None].copy(),
            setting.params,
            population_size=setting.population_size,
            generations=self.generation,
            replicates=1,
            record_every=setting.record_every,
            seed=setting.seed,
            **engine_settings(setting.engine, setting.tolerance),
        )


class LiveRun:
    """One population and the map beside it. Only one thread at a time may use it."""

    def __init__(self, setting: Setting) -> None:
        params, every = setting.params, setting.record_every
        columns = row_length(params)
        records = min(MOST_VALUES // columns, checks.MAX_GENERATIONS // every)
        self.setting = setting
        self._last = records * every
        self._rows, self._map_rows = np.empty((2, records + 1, columns))
        self._map_rows[0] = iterate(params, 0, 1, 0)[0][0]
        self._map_generation = 0
        self._map_shares = self._map_rows[0, SHARES]
        self._population = new_population(
            params, setting.population_size, setting.engine, setting.tolerance
        )
        self._whole_run = RunSettings(self._last, every, burn_in=self._last, until_absorbed=False)
        # A trial step loads the compiled code, which would otherwise use up the first frame's time.
        self._population.begin(setting.seed)
        self._population.record(self._whole_run, self._rows, 1)
        self._population.begin(setting.seed)
        self._rows[0] = self._population.row
        self.frame = Frame(setting, self._rows[:1], self._map_rows[:1], setting.warnings, False)

    def step(self) -> None:
        """Make a frame's records, or as many of them as fit in a moment."""
        setting, population = self.setting, self._population
        every = setting.record_every
        done = len(self.frame.rows) - 1
        goal = min((done + setting.records_per_frame) * every, self._last)
        deadline = time.monotonic() + FRAME_SECONDS
        population.record(
            self._whole_run, self._rows, goal, must_pause=lambda: time.monotonic() > deadline
        )
        done = population.generation // every

        notes = [*setting.warnings, *doubts_of(population.strain, setting.tolerance)]
        is_last = population.generation == self._last
        if population.generation < goal:
            notes.append(
                f"This frame was cut short at generation {population.generation:,}, to keep the "
                "page responsive."
            )
        if is_last:
            notes.append(
                f"The page keeps no more than {done:,} records. For a longer run, raise "
                "Record every or use the command."
            )
        rows = self._rows[: done + 1]
        self.frame = Frame(setting, rows, self.frame.map_rows, tuple(notes), is_last)
        self.catch_up()

    def catch_up(self) -> None:
        """Move the map on for a moment towards the run, though that may not make a whole record."""
        params, every, frame = self.setting.params, self.setting.record_every, self.frame
        most = math.ceil(_MAP_SECONDS / seconds_per_step(params))
        goal = min(frame.generation, self._map_generation + most)
        while (now := self._map_generation) < goal:
            # Go to the next record first, so that the further rows fall on records.
            stop = min(now - now % every + every, goal) if now % every else goal
            rows, _ = iterate(params, stop - now, every, stop - now, start=self._map_shares)
            first, last = now // every + 1, stop // every
            self._map_rows[first : last + 1] = rows[1 : last - first + 2]
            self._map_generation, self._map_shares = stop, rows[-1, SHARES]
        notes = [note for note in frame.notes if note != _LAGGING]
        if goal < frame.generation:
            notes.append(_LAGGING)
        map_rows = self._map_rows[: goal // every + 1]
        self.frame = frame._replace(map_rows=map_rows, notes=tuple(notes))
