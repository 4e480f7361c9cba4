"""A population whose individuals can be read and changed one by one."""

from typing import Any

import numpy as np

from abm.engines.individuals import Individuals
from abm.engines.population import Population
from abm.engines.state import WAIT_LEFT, WAITED
from abm.model.rule_tools.returns import read_only
from abm.model.seating import Seating
from abm.parameters.parameters import Parameters, without_warning
from abm.parameters.rules import REALISED
from abm.sampling.seeds import derive_seed
from abm.support.parallel import Tick, ignore

_OF_A_WAIT = ("replacement", "mutation_rate", "mutation_matrix")  # What its length depends on.


def _generator_from(seed: int | list[int]) -> np.ndarray:
    return np.random.SFC64(seed).state["state"]["state"]


class EditablePopulation(Population):
    """The state behind `TriggerModel`. What is derived from it is computed on demand."""

    buffers: Individuals

    def __init__(self, params: Parameters, size: int) -> None:
        super().__init__(params, size, "individuals")
        self._params = params
        self._seating: Seating | None = None
        self._snapshots: dict[str, np.ndarray] = {}
        self._edited = False

    def advance(self, generations: int, tick: Tick = ignore) -> None:
        """Run some generations. After Ctrl-C, all that can be read is of the generation reached."""
        self.refresh()
        self._seating = None
        self._snapshots = {}
        if generations == 1:  # Calling a kernel is much of a small step's cost, so call only one.
            self._step_at_once(self.arrays, 1)
            tick(1)
            return
        try:
            super().advance(generations, tick)
        except BaseException:
            self._observe()
            raise

    def refresh(self) -> None:
        """Let the same groups play again after an assignment. No random numbers are used up."""
        if self._edited:
            self._regroup_in_a_wait()
            saved = self.state.rng.copy()
            self.state.rng[:] = self.buffers.grouping
            self._play()
            self.state.rng[:] = saved

    def _regroup_in_a_wait(self) -> None:
        """Give a quiet generation groups of its own, which the engine had no need to form."""
        if self.state.clock[WAITED]:
            words = [*self.state.rng.tolist(), self.state.clock.item(WAIT_LEFT)]
            self.buffers.grouping[:] = _generator_from(words)

    def _forget_wait(self) -> None:
        self._regroup_in_a_wait()
        self.state.clock[[WAIT_LEFT, WAITED]] = 0

    def _play(self) -> None:
        """Form groups from the generator as it stands, which only "realised" does unaided."""
        self.state.known[:] = False
        self.state.counts[:] = np.bincount(self.buffers.strategies, minlength=len(self.initial))
        realised = self.arrays._replace(rules=self.rules._replace(selection=REALISED))
        self._step_at_once(realised, 0)
        self._edited = False

    def assign(self, individuals: int | slice, indices: Any) -> None:
        """Change strategies, which the caller has checked."""
        if self._params.mutation_matrix and self.state.clock[WAIT_LEFT]:  # It was for the resident.
            self._forget_wait()
        self.buffers.strategies[individuals] = indices
        self._edited = True
        self._snapshots = {}
        if isinstance(individuals, slice) or self._params.preferred_sizes:
            self._seating = None
        elif self._seating is not None:
            self._seating.replay(individuals)

    def adopt(self, params: Parameters) -> None:
        """Go on under other parameters, starting with the games that decide the next parents."""
        old = self._params
        if any(getattr(params, name) != getattr(old, name) for name in _OF_A_WAIT):
            self._forget_wait()
        self.__setstate__({**self.__getstate__(), "parameters": params.to_dict()})
        if params.group_mix != old.group_mix:
            self._play()

    def reseed(self, seed: int) -> None:
        """Go on with another stream, unrelated to the one that a new run has from this seed."""
        self._forget_wait()
        self.state.rng[:] = _generator_from(derive_seed(seed, "reseeded"))

    @property
    def seating(self) -> Seating:
        """The current groups."""
        if self._seating is None:
            self.refresh()
            self._regroup_in_a_wait()
            self._seating = Seating(self._params, self.buffers, self.state.pools)
        return self._seating

    def snapshot(self, name: str) -> np.ndarray:
        """Return a read-only copy of the "indices" or the "scores"."""
        if name not in self._snapshots:
            array = self.buffers.strategies if name == "indices" else self.seating.scores
            self._snapshots[name] = read_only(array.copy())
        return self._snapshots[name]

    # A pickle holds only what a run depends on, so that it outlives changes to the engine's arrays.
    def __getstate__(self) -> dict[str, Any]:
        return {
            "parameters": self._params.to_dict(),
            "generation": self.generation,
            "levels": self.buffers.strategies,
            "grouping": self.buffers.grouping,
            "rng": self.state.rng,
            "wait": self.state.clock[[WAIT_LEFT, WAITED]],
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        params = without_warning(**saved["parameters"])
        EditablePopulation.__init__(self, params, len(saved["levels"]))
        self.generation = saved["generation"]
        self.buffers.grouping[:] = saved["grouping"]
        self.state.rng[:] = saved["rng"]
        self.assign(slice(None), saved["levels"])
        self.state.clock[[WAIT_LEFT, WAITED]] = saved.get("wait", 0)
