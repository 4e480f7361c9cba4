"""A population on a network, whose individuals can be read and changed one by one."""

from typing import Any

import numpy as np

from abm.engines.network import totals
from abm.engines.network.state import AHEAD, OnNetwork, assign
from abm.engines.state import PLAYED, WAIT_LEFT, WAITED
from abm.game.interface import score_lone_group
from abm.model.editable import Editable
from abm.parameters.network.fit import as_played
from abm.parameters.network.network import Network, list_at
from abm.parameters.parameters import Parameters, without_warning
from abm.sampling.seeds import derive_seed


class EditableNetwork(Editable):
    """The state behind a `TriggerModel` on a network."""

    buffers: OnNetwork

    def __init__(self, params: Parameters, network: Network) -> None:
        super().__init__(params, len(network), network)
        self._network = network
        self._played = as_played(params, network)

    def refresh(self) -> None:
        if self._edited:
            self.state.known[PLAYED] = False
            self._observe()
            self._edited = False

    def _write(self, individuals: int | slice, indices: Any) -> None:
        first = individuals if isinstance(individuals, int) else 0
        assign(self.buffers, self.state, first, np.array(indices, np.uint8, ndmin=1))

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        rng = np.random.default_rng(derive_seed(seed, "coming deaths"))
        self.buffers.queue[:] = rng.integers(len(self._network), size=AHEAD)
        self.buffers.turn[0] = 0

    def scores(self, individuals: int | slice = slice(None)) -> Any:
        self.refresh()
        return totals.node_scores(self.buffers)[individuals] * self.rules.scale

    def cooperates(self, individual: int) -> bool | None:
        """Tell whether it cooperates to the end in all its groups; None if games do not settle."""
        for group in list_at(self.buffers.groups, individual):
            members = list_at(self.buffers.members, group)
            stays = score_lone_group(self._played, self.buffers.strategies[members]).stays
            if stays is None:
                return None
            if not stays[0, members.searchsorted(individual)]:
                return False
        return True

    def __getstate__(self) -> dict[str, Any]:
        return {
            "parameters": self._params.to_dict(),
            "network": self._network,
            "generation": self.generation,
            "strategies": self.buffers.strategies,
            "coming_deaths": np.roll(self.buffers.queue, -self.buffers.turn.item()),
            "rng": self.state.rng,
            "wait": self.state.clock[[WAIT_LEFT, WAITED]],
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        EditableNetwork.__init__(self, without_warning(**saved["parameters"]), saved["network"])
        self.begin(0)  # This sets the groups up. All that it draws is replaced.
        self.assign(slice(None), saved["strategies"])
        self.generation = saved["generation"]
        self.buffers.queue[:] = saved["coming_deaths"]
        self.state.rng[:] = saved["rng"]
        self.state.clock[[WAIT_LEFT, WAITED]] = saved["wait"]
