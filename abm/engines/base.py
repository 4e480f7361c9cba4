"""What a population can do on any engine: begin a run, move on, show its rows, and be saved."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.engines.loop import RunOutputs
from abm.engines.strain import CAUSES
from abm.engines.tables import record_count
from abm.parameters.parameters import Parameters, rules_of, start_counts
from abm.parameters.rows import row_length
from abm.sampling.seeds import stream_keys
from abm.support import checks
from abm.support.arrays import private_zeros
from abm.support.jit import kernel
from abm.support.parallel import MustPause, Tick, ignore, never

_BUFFERED_VALUES = 100_000


class RunSettings(NamedTuple):
    """What to do with each run of a block."""

    generations: int
    record_every: int
    burn_in: int  # Generations after this one enter the time averages.
    until_absorbed: bool  # Stop a run once one strategy holds everyone. It needs no sums.


class Steps(NamedTuple):
    """Some rows of a run. The generations in between are taken to lie on straight lines."""

    ends: np.ndarray  # The generation of each row, rising.
    rows: np.ndarray  # [step, column]: the shares, the mean payoff and cooperation.


def step_weights(ends: np.ndarray, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the rows before and after each step, in a sum over generations.

    The sum runs from `first` to `stop` - 1. A step holds its last generation but not its start, so
    a step of one generation has the weights 0 and 1.
    """
    cuts, starts = ends.clip(first - 1, stop - 1), ends[:-1]
    held = np.diff(cuts)
    after = held * ((cuts[:-1] + cuts[1:] + 1 - 2 * starts) / (2 * np.diff(ends)))
    return held - after, after


@kernel
def add_steps(
    ends: np.ndarray, rows: np.ndarray, edges: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> None:
    """Add each generation of some `Steps` to `sums[block, column]`, and to `squares[column]`.

    A block runs from its entry in `edges` to before the next, and the last must hold `ends[-1]`.
    Squares are weighted like the rows, since a straight line would hide their noise. The terms are
    added in order, so the sums do not depend on how a run is cut into calls.
    """
    block = 0
    for step in range(1, len(ends)):
        start, end = ends[step - 1], ends[step]
        done = max(start, edges[0] - 1)
        while done < end:
            while edges[block + 1] - 1 <= done:
                block += 1
            stop = min(end, edges[block + 1] - 1)
            middle = (done - start + 1 + stop - start) / 2
            of_new = (stop - done) * (middle / (end - start))
            of_old = (stop - done) - of_new
            for column in range(len(squares)):
                old, new = rows[step - 1, column], rows[step, column]
                sums[block, column] += of_old * old + of_new * new
                squares[column] += of_old * old * old + of_new * new * new
            done = stop


class BasePopulation(ABC):
    """The arrays of one population, which can be used for run after run, on one thread.

    Attributes:
        generation: The generation that it has reached.
        row: That generation's row of a result table.
        sums: The rows that `record` has summed, with the payoff in units of `rules.scale`.
        work: The leaps, or the generations outside waits, that `path` and `advance` have made.
        strain: How hard the run has pressed an approximation. `strain.doubts_of` reads it.
    """

    state: Any  # The engine's named tuple, with `rng`, `counts` and `clock`.
    _SAVED: tuple[str, ...]  # The fields of `state` that fix the run's future.

    def __init__(self, params: Parameters, size: int) -> None:
        columns = row_length(params)
        self.rules = rules_of(params)
        self.initial = start_counts(params, size)
        self.row = private_zeros(columns, np.float64)
        self.sums = private_zeros(columns, np.float64)
        self.generation = 0
        self.work = 0
        self.strain = np.zeros(CAUSES)
        self._most_steps = _BUFFERED_VALUES // columns
        self._steps: Steps | None = None

    @property
    def counts(self) -> np.ndarray:
        """The number of individuals with each strategy."""
        return self.state.counts.copy()

    def begin(self, seed: int, replicate: int = 0, counts: Any = None) -> None:
        """Start a run at generation 0, from `counts` or else from the initial population."""
        start = self.initial if counts is None else self._checked_counts(counts)
        self._start(stream_keys(seed, replicate, 1)[0], start)

    @abstractmethod
    def _start(self, key: np.ndarray, counts: np.ndarray) -> None:
        """Make generation 0 and its row, from the words that seed the run."""

    def _checked_counts(self, counts: Any) -> np.ndarray:
        size = int(self.initial.sum())
        expected = f"{len(self.initial)} whole numbers that sum to {size:,}"
        given = checks.sequence("counts", counts, expected)
        whole = [checks.whole("counts", count, 0, size) for count in given]
        if len(whole) != len(self.initial) or sum(whole) != size:
            raise ValueError(f"counts must be {expected}, got {checks.shown(whole)}")
        return np.array(whole, np.int64)

    @abstractmethod
    def _observe(self) -> None:
        """Write `row`, and bring up to date whatever else follows from the saved fields."""

    @abstractmethod
    def advance(self, generations: int, tick: Tick = ignore) -> None:
        """Move on by so many generations, ticking them off."""

    @abstractmethod
    def path(self, until: int, longest: int | None = None, tick: Tick = ignore) -> Steps:
        """Like `steps`, but the first row is the one from which the population moved on."""

    def steps(self, until: int, longest: int | None = None, tick: Tick = ignore) -> Steps:
        """Take some thousands of steps at most, not past generation `until`, and return their rows.

        On an exact engine a step is `longest` generations. By default it is one, or the whole wait
        of a pure population. Otherwise it is a leap of at most so many. The next call overwrites
        the arrays that are returned.
        """
        ends, rows = self.path(until, longest, tick)
        return Steps(ends[1:], rows[1:])

    def _step_buffers(self) -> Steps:
        """Return room for a `path`, with the present generation first."""
        if self._steps is None:
            length = self._most_steps + 1
            self._steps = Steps(np.empty(length, np.int64), np.empty((length, len(self.row))))
        self._steps.ends[0] = self.generation
        self._steps.rows[0] = self.row
        return self._steps

    def record(
        self,
        settings: RunSettings,
        rows: np.ndarray,
        until: int | None = None,
        tick: Tick = ignore,
        must_pause: MustPause = never,
    ) -> bool:
        """Go on with a run: write its recorded rows to their places in `rows`, and add to `sums`.

        It stops at the first step that reaches generation `until`, and returns True. If it
        `must_pause` sooner, it returns False. Neither changes any result.
        """
        last, every = settings.generations, settings.record_every
        if self.generation % every == 0 or self.generation == last:
            rows[record_count(self.generation, every) - 1] = self.row
        until = last if until is None else min(until, last)
        self._record(settings, rows, until, tick, must_pause)
        return self.generation >= until

    @abstractmethod
    def _record(
        self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick, must_pause: MustPause
    ) -> None:
        """Do the work of `record` after the present generation."""

    def last_shared_generation(self, settings: RunSettings) -> int:
        """Return the last generation up to which `record` makes the start of any longer run."""
        return settings.generations

    @abstractmethod
    def fill_outputs(self, settings: RunSettings, outputs: RunOutputs, tick: Tick) -> None:
        """Make whole runs, and fill in `outputs`. Each run ticks 1 in all."""

    def save(self) -> dict[str, Any]:
        """Return the run's state as plain values, which JSON keeps exactly."""
        fields = {name: getattr(self.state, name).tolist() for name in self._SAVED}
        return {"generation": self.generation, "sums": self.sums.tolist(), **fields}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what `save` returned for the same parameters, size, engine and tolerance."""
        self._checked_counts(saved["counts"])
        for name in self._SAVED:
            field = getattr(self.state, name)
            field[:] = np.array(saved[name], field.dtype)
        self.generation = int(saved["generation"])
        self.sums[:] = saved["sums"]
        self._observe()
