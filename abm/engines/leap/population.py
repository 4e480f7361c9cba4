"""The Python side of the `leap` engine."""

import numpy as np

from abm.engines.base import BasePopulation, RunSettings, Steps, add_steps
from abm.engines.catalogue import seconds_per_generation
from abm.engines.leap.state import LeapState, new_leap_state
from abm.engines.leap.step import Stops, fill_steps
from abm.engines.loop import NEVER, RunOutputs
from abm.engines.state import new_state
from abm.engines.strain import LEAST_GROUPS, SMALL_POOL
from abm.game.expected_scores import new_scorer
from abm.parameters import labels
from abm.parameters.parameters import Parameters, pools_of
from abm.parameters.rows import PAYOFF, SHARES
from abm.sampling.generator import seed_generator
from abm.support.checks import MAX_GENERATIONS
from abm.support.parallel import MustPause, Tick, ignore

_CALL_SECONDS = 0.03


class LeapPopulation(BasePopulation):
    """A population whose steps are leaps."""

    state: LeapState
    _SAVED = ("rng", "counts", "clock", "strain")

    def __init__(self, params: Parameters, size: int, tolerance: float, **limits: float) -> None:
        super().__init__(params, size)
        exact = new_state(len(params.labels), pools_of(params, size))
        self.state = new_leap_state(exact, self.rules, tolerance, **limits)
        self.strain = self.state.strain
        self._params = params
        squares = new_scorer(params, squared_weights=True)
        self._arrays = (self.state, exact, self.rules, new_scorer(params), squares)
        each = seconds_per_generation(params, size, "leap", record_every=1)
        self._most_steps = min(self._most_steps, 2 + int(_CALL_SECONDS / each))

    def _start(self, key: np.ndarray, counts: np.ndarray) -> None:
        seed_generator(self.state.rng, key)
        self.state.counts[:] = counts
        self.state.clock[:] = self.strain[:] = self.sums[:] = self.generation = 0
        self._observe()

    def _observe(self) -> None:
        self.path(self.generation)

    def _leap(self, stops: Stops, tick: Tick) -> Steps:
        ends, rows = self._step_buffers()
        filled = fill_steps(*self._arrays, stops, ends, rows)
        self.generation = int(ends[filled - 1])
        self.row[:] = rows[filled - 1]
        self.work += filled - 1
        if self._params.preferred_sizes and self._has_small_pool(rows[:filled, SHARES]):
            self.strain[SMALL_POOL] = 1
        tick(self.generation - int(ends[0]))
        return Steps(ends[:filled], rows[:filled])

    def _has_small_pool(self, shares: np.ndarray) -> bool:
        """Tell whether a preferred size has too few members in any row of `shares`."""
        members = np.rint(shares @ labels.size_weights(self._params)[:, :-1] * self.state.size)
        small = members < LEAST_GROUPS * np.array(self._params.preferred_sizes)
        if self.rules.mutation_rate == 0:  # An empty pool then stays empty.
            small &= members > 0
        return bool(small.any())

    def path(self, until: int, longest: int | None = None, tick: Tick = ignore) -> Steps:
        stops = Stops(pause=until, last=until, every=NEVER, longest=longest or MAX_GENERATIONS)
        return self._leap(stops, tick)

    def advance(self, generations: int, tick: Tick = ignore) -> None:
        until = self.generation + generations
        while self.generation < until:
            self.path(until, None, tick)

    def _record(
        self, settings: RunSettings, rows: np.ndarray, until: int, tick: Tick, must_pause: MustPause
    ) -> None:
        last, every = settings.generations, settings.record_every
        stops = Stops(pause=until, last=last, every=every, longest=last)
        measured = np.array([settings.burn_in + 1, last + 1])
        while self.generation < until:
            ends, seen = self._leap(stops, tick)
            kept = (ends % every == 0) | (ends == last)
            rows[(ends[kept] + every - 1) // every] = seen[kept]
            if self.generation > settings.burn_in:
                seen[:, PAYOFF] /= self.rules.scale
                add_steps(ends, seen, measured, self.sums[None], np.zeros_like(self.sums))
            if must_pause():
                break

    def last_shared_generation(self, settings: RunSettings) -> int:
        return settings.generations - settings.generations % settings.record_every

    def fill_outputs(self, settings: RunSettings, outputs: RunOutputs, tick: Tick) -> None:
        each = 1 / (settings.generations + 1)
        for run, key in enumerate(outputs.keys):
            self._start(key, self.initial)
            self.record(settings, outputs.rows[run], tick=lambda made: tick(made * each))
            outputs.sums[run] += self.sums
            outputs.strain[run] = self.strain
            tick(each)
