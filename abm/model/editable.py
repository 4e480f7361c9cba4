"""What the state behind a `TriggerModel` can do, on a network or not."""

from abc import abstractmethod
from typing import Any

import numpy as np

from abm.engines.population import Population
from abm.engines.state import WAIT_LEFT, WAITED
from abm.model.rule_tools.returns import read_only
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters
from abm.sampling.seeds import derive_seed
from abm.support.parallel import Tick, ignore

_OF_A_WAIT = ("replacement", "mutation_rate", "mutation_matrix")  # What its length depends on.


def generator_from(seed: int | list[int]) -> np.ndarray:
    """Return the state of a kernels' generator."""
    return np.random.SFC64(seed).state["state"]["state"]


class Editable(Population):
    """A population whose individuals can be read and changed one by one.

    What is derived from them is computed on demand. A pickle holds only what a run depends on, so
    that it outlives changes to the engine's arrays.
    """

    def __init__(self, params: Parameters, size: int, network: Network | None = None) -> None:
        super().__init__(params, size, "individuals", network=network)
        self._params = params
        self._snapshots: dict[str, np.ndarray] = {}
        self._edited = False

    @abstractmethod
    def refresh(self) -> None:
        """Let the same groups play again after an assignment. No random numbers are used up."""

    @abstractmethod
    def scores(self) -> np.ndarray:
        """Return each individual's score."""

    @abstractmethod
    def _write(self, individuals: int | slice, indices: Any) -> None:
        """Change the strategy of one individual, or of all."""

    @abstractmethod
    def __getstate__(self) -> dict[str, Any]: ...

    @abstractmethod
    def __setstate__(self, saved: dict[str, Any]) -> None: ...

    def _forget_generation(self) -> None:
        self._snapshots = {}

    def _forget_wait(self) -> None:
        self.state.clock[[WAIT_LEFT, WAITED]] = 0

    def advance(self, generations: int, tick: Tick = ignore) -> None:
        """Run some generations. After Ctrl-C, all that can be read is of the generation reached."""
        self.refresh()
        self._forget_generation()
        if generations == 1:  # Calling a kernel is much of a small step's cost, so call only one.
            self._step_at_once(self.arrays, 1)
            tick(1)
            return
        try:
            super().advance(generations, tick)
        except BaseException:
            self._observe()
            raise

    def assign(self, individuals: int | slice, indices: Any) -> None:
        """Change strategies, which the caller has checked."""
        if self._params.mutation_matrix and self.state.clock[WAIT_LEFT]:  # It was for the resident.
            self._forget_wait()
        self._edited = True
        self._snapshots = {}
        self._write(individuals, indices)

    def adopt(self, params: Parameters) -> None:
        """Go on under other parameters, starting with the games that decide the next parents."""
        if any(getattr(params, name) != getattr(self._params, name) for name in _OF_A_WAIT):
            self._forget_wait()
        self.__setstate__({**self.__getstate__(), "parameters": params.to_dict()})

    def reseed(self, seed: int) -> None:
        """Go on with another stream, unrelated to the one that a new run has from this seed."""
        self._forget_wait()
        self.state.rng[:] = generator_from(derive_seed(seed, "reseeded"))

    def snapshot(self, name: str) -> np.ndarray:
        """Return a read-only copy of the "indices" or the "scores"."""
        if name not in self._snapshots:
            array = self.buffers.strategies if name == "indices" else self.scores()
            self._snapshots[name] = read_only(array.copy())
        return self._snapshots[name]
