"""A well-mixed population whose individuals can be read and changed one by one."""

from typing import Any

import numpy as np

from abm.engines.individuals import Individuals
from abm.engines.state import WAIT_LEFT, WAITED
from abm.model.editable import Editable, generator_from
from abm.model.seating import Seating
from abm.parameters.parameters import Parameters, without_warning
from abm.parameters.rules import REALISED


class EditablePopulation(Editable):
    """The state behind a well-mixed `TriggerModel`."""

    buffers: Individuals

    def __init__(self, params: Parameters, size: int) -> None:
        super().__init__(params, size)
        self._seating: Seating | None = None

    def _forget_generation(self) -> None:
        super()._forget_generation()
        self._seating = None

    def refresh(self) -> None:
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
            self.buffers.grouping[:] = generator_from(words)

    def _forget_wait(self) -> None:
        self._regroup_in_a_wait()
        super()._forget_wait()

    def _play(self) -> None:
        """Form groups from the generator as it stands, which only "realised" does unaided."""
        self.state.known[:] = False
        self.state.counts[:] = np.bincount(self.buffers.strategies, minlength=len(self.initial))
        realised = self.arrays._replace(rules=self.rules._replace(selection=REALISED))
        self._step_at_once(realised, 0)
        self._edited = False

    def _write(self, individuals: int | slice, indices: Any) -> None:
        self.buffers.strategies[individuals] = indices
        if isinstance(individuals, slice) or self._params.preferred_sizes:
            self._seating = None
        elif self._seating is not None:
            self._seating.replay(individuals)

    def adopt(self, params: Parameters) -> None:
        regroups = params.group_mix != self._params.group_mix
        super().adopt(params)
        if regroups:
            self._play()

    @property
    def seating(self) -> Seating:
        """The current groups."""
        if self._seating is None:
            self.refresh()
            self._regroup_in_a_wait()
            self._seating = Seating(self._params, self.buffers, self.state.pools)
        return self._seating

    def scores(self) -> np.ndarray:
        return self.seating.scores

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
